//! The probability of the labels under a multinomial regression, and its gradient.

use crate::{
    chain::weigh::{Scratch, with_scratch},
    model::{
        Model,
        covariates::{CovariateBlock, Covariates},
    },
    parallel::added,
    prior::{
        Labelled, Terms,
        linear::{self, Linear},
    },
    vector::{Lanes, kernel, math::sum_by, padded},
};

/// Categories are centred by their shares, so that a missing one stands for the average.
pub fn compile(terms: &Terms, covariates: &Covariates) -> Vec<Linear> {
    let of_cluster = |row: &[f64]| {
        let (slopes, effects) = row[1..].split_at(covariates.n_numeric());
        let mut linear = Linear::zeros(covariates);
        for (column, &slope) in slopes.iter().enumerate() {
            linear.set_line(column, 0.0, slope);
        }
        for (column, shares) in covariates.shares.iter().enumerate() {
            let effects = &effects[covariates.categories(column)];
            let average: f64 =
                effects.iter().zip(shares).map(|(effect, share)| effect * share).sum();
            linear.set_table(covariates, column, effects.iter().map(|effect| effect - average));
        }
        linear
    };
    terms.rows().map(of_cluster).collect()
}

/// The log probability of the labels, and if wanted its gradient, laid out like `terms`.
pub fn evaluate(terms: &Terms, labelled: &Labelled, with_gradient: bool) -> (f64, Vec<f64>) {
    let Labelled { model, blocks, .. } = *labelled;
    let covariates = &model.covariates;
    let linear = compile(terms, covariates);
    let leaf = |_, blocks: &[crate::chain::Block]| {
        let mut gradient = vec![0.0; if with_gradient { terms.values.len() } else { 0 }];
        let mut value = 0.0;
        with_scratch(linear.len(), |scratch| {
            for block in blocks {
                let len = model.block_len(block.index);
                linear::fill(&linear, model, block.index, &mut scratch.rows);
                value += log_probability(model.path, terms, &block.labels, scratch, len);
                if with_gradient {
                    let values = &covariates.blocks[block.index];
                    add_gradient(
                        model.path,
                        model,
                        values,
                        &block.labels,
                        scratch,
                        &mut gradient,
                        len,
                    );
                }
            }
        });
        (value, gradient)
    };
    let merge = |a: (f64, Vec<f64>), b: (f64, Vec<f64>)| (a.0 + b.0, added(a.1, b.1));
    let (value, mut gradient) = model.split(model.label_cost()).read(blocks, leaf, merge);
    for row in gradient.chunks_mut(terms.width) {
        for (column, shares) in covariates.shares.iter().enumerate() {
            let slopes = &mut row[1 + covariates.n_numeric()..][covariates.categories(column)];
            let total: f64 = slopes.iter().sum();
            slopes.iter_mut().zip(shares).for_each(|(slope, share)| *slope -= share * total);
        }
    }
    (value, gradient)
}

kernel! {
    /// Leaves the clusters' weights in the scratch rows.
    fn log_probability(path, terms: &Terms, labels: &Lanes<u8>, scratch: &mut Scratch, len: usize) -> f64 {
        let lanes = padded(len);
        let mut own = Lanes::<f32>::default();
        for (cluster, (row, offset)) in (0..).zip(scratch.rows.iter_mut().zip(terms.log_weights())) {
            for ((log, own), &label) in row.0[..lanes].iter_mut().zip(&mut own.0).zip(&labels.0) {
                *log += offset as f32;
                *own += if label == cluster { *log } else { 0.0 };
            }
        }
        scratch.softmax.apply(path, &mut scratch.rows, lanes);
        sum_by(&own, &own, len, |own, _| own) - scratch.softmax.sum_of_logs(path, len)
    }
}

kernel! {
    fn add_gradient(
        _path,
        model: &Model,
        block: &CovariateBlock,
        labels: &Lanes<u8>,
        scratch: &mut Scratch,
        gradient: &mut [f64],
        len: usize,
    ) {
        /// Up to here a vector pass for each category beats a scalar pass for all.
        const FEW_CATEGORIES: usize = 12;
        let (lanes, covariates) = (padded(len), &model.covariates);
        scratch.softmax.normalize(&mut scratch.rows, lanes);
        let width = gradient.len() / scratch.rows.len();
        for (cluster, (row, gradient)) in (0..).zip(scratch.rows.iter_mut().zip(gradient.chunks_mut(width))) {
            for (residual, &label) in row.0[..lanes].iter_mut().zip(&labels.0) {
                *residual = if label == cluster { 1.0 } else { 0.0 } - *residual;
            }
            gradient[0] += sum_by(row, row, len, |residual, _| residual);
            let (slopes, effects) = gradient[1..].split_at_mut(covariates.n_numeric());
            for (slope, values) in slopes.iter_mut().zip(&block.numeric) {
                *slope += sum_by(row, values, len, |r, x| if x.is_nan() { 0.0 } else { r * x });
            }
            for (column, codes) in block.categorical.iter().enumerate() {
                let effects = &mut effects[covariates.categories(column)];
                if effects.len() <= FEW_CATEGORIES {
                    for (wanted, effect) in (0..).zip(effects) {
                        *effect += sum_by(row, codes, len, |r, code| if code == wanted { r } else { 0.0 });
                    }
                    continue;
                }
                for (&residual, &code) in row.0[..len].iter().zip(&codes.0) {
                    if let Some(effect) = effects.get_mut(code as usize) {
                        *effect += f64::from(residual);
                    }
                }
            }
        }
    }
}
