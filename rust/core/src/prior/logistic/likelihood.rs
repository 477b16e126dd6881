//! The probability of the labels under a multinomial regression, and its gradient.

use crate::{
    layout::covariates::Covariates,
    model::Model,
    parallel::added,
    prior::{
        Labelled, Terms,
        linear::{self, Linear},
    },
    state::{
        Block,
        scratch::{Scratch, with_scratch},
    },
    vector::{BLOCK, Lanes, kernel, math::sum_by, padded},
};

/// The clusters whose residuals share a register.
const GROUP: usize = 8;

/// By category, the residuals of the even and of the odd assessors.
type CategorySums = Vec<[[f32; GROUP]; 2]>;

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
    let leaf = |_, blocks: &[Block]| {
        let mut gradient = vec![0.0; if with_gradient { terms.values.len() } else { 0 }];
        let (mut value, mut sums) = (0.0, CategorySums::new());
        with_scratch(linear.len(), |scratch| {
            for block in blocks {
                let len = model.block_len(block.index);
                linear::fill(&linear, model, block.index, &mut scratch.rows);
                value += log_probability(model.path, terms, &block.labels, scratch, len);
                if with_gradient {
                    add_gradient(model.path, model, block, scratch, &mut gradient, &mut sums);
                }
            }
        });
        (value, gradient)
    };
    let merge = |a: (f64, Vec<f64>), b: (f64, Vec<f64>)| (a.0 + b.0, added(a.1, b.1));
    let (value, mut gradient) = model.split(model.costs.label).read(blocks, leaf, merge);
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
        block: &Block,
        scratch: &mut Scratch,
        gradient: &mut [f64],
        sums: &mut CategorySums,
    ) {
        let (len, labels, covariates) = (model.block_len(block.index), &block.labels, &model.covariates);
        let (lanes, block) = (padded(len), &covariates.blocks[block.index]);
        scratch.softmax.normalize(&mut scratch.rows, lanes);
        let width = gradient.len() / scratch.rows.len();
        for (cluster, (row, gradient)) in (0..).zip(scratch.rows.iter_mut().zip(gradient.chunks_mut(width))) {
            for (residual, &label) in row.0[..lanes].iter_mut().zip(&labels.0) {
                *residual = if label == cluster { 1.0 } else { 0.0 } - *residual;
            }
            gradient[0] += sum_by(row, row, len, |residual, _| residual);
            for (slope, values) in gradient[1..].iter_mut().zip(&block.numeric) {
                *slope += sum_by(row, values, len, |r, x| if x.is_nan() { 0.0 } else { r * x });
            }
        }
        if block.categorical.is_empty() {
            return;
        }
        // With clusters in the lanes, an assessor costs one addition however many categories there are.
        let mut residuals = [[0.0; GROUP]; BLOCK];
        for (rows, gradient) in scratch.rows.chunks(GROUP).zip(gradient.chunks_mut(GROUP * width)) {
            for (cluster, row) in (0..GROUP).zip(rows) {
                residuals.iter_mut().zip(&row.0[..len]).for_each(|(own, &value)| own[cluster] = value);
            }
            for (column, codes) in block.categorical.iter().enumerate() {
                let places = covariates.categories(column);
                sum_by_category(&residuals[..lanes], codes, places.len(), sums);
                for (cluster, gradient) in (0..GROUP).zip(gradient.chunks_mut(width)) {
                    let effects = &mut gradient[1 + covariates.n_numeric()..][places.clone()];
                    for (effect, [even, odd]) in effects.iter_mut().zip(&*sums) {
                        *effect += f64::from(even[cluster] + odd[cluster]);
                    }
                }
            }
        }
    }
}

/// Even and odd assessors are summed apart, so that neighbours in one category need not wait for
/// each other. Missing values go last.
#[inline(always)]
fn sum_by_category(
    residuals: &[[f32; GROUP]],
    codes: &Lanes<u16>,
    categories: usize,
    sums: &mut CategorySums,
) {
    sums.clear();
    sums.resize(categories + 1, [[0.0; GROUP]; 2]);
    for (pair, codes) in residuals.as_chunks::<2>().0.iter().zip(codes.0.as_chunks::<2>().0) {
        for side in 0..2 {
            let sum = &mut sums[categories.min(codes[side].into())][side];
            *sum = std::array::from_fn(|cluster| sum[cluster] + pair[side][cluster]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        chain::tests::small_model,
        control::Control,
        mixture::ChainState,
        model::Similarity,
        random::{normal, stream},
    };

    /// A wrong gradient would leave the sampler exact, and only slow.
    #[test]
    fn the_gradient_matches_differences() {
        let (rng, control) = (&mut stream(1, 0), Control::default());
        let model = small_model(GROUP + 2, Similarity::Logistic, rng);
        let mut chain = ChainState::random(&model, &control, rng);
        let (prior, labelled) = chain.prior_and_labels();
        let mut terms = prior.terms().clone();
        terms.values.fill_with(|| 0.5 * normal(rng));
        for (index, slope) in evaluate(&terms, &labelled, true).1.into_iter().enumerate() {
            let [low, high] = [-0.02, 0.02].map(|step| {
                let mut moved = terms.clone();
                moved.values[index] += step;
                evaluate(&moved, &labelled, false).0
            });
            assert!((slope - (high - low) / 0.04).abs() < 5e-3, "term {index}");
        }
    }
}
