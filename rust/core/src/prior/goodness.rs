//! Goodness of fit by the assessor's own term: closeness to the last sweep's centroids.

use super::{Closeness, LabelPrior, Labelled, Terms};
use crate::{
    model::{Model, covariates::{CovariateBlock, mode}},
    moves::Attempts,
    random::Stream,
    vector::{BLOCK, Lanes, kernel, math::ln, padded},
};

/// A cluster's terms are its log weight, its means and its modes.
#[derive(Clone)]
pub struct Goodness {
    terms: Terms,
    theta: Vec<f32>,
    log_bonus: Vec<f32>,
}

impl Goodness {
    pub fn new(model: &Model, closeness: &Closeness) -> Self {
        Self {
            terms: Terms::new(model.spec.clusters, 1 + model.covariates.n_columns()),
            theta: closeness.theta.iter().map(|&theta| theta as f32).collect(),
            log_bonus: closeness.gamma.iter().map(|gamma| gamma.ln_1p() as f32).collect(),
        }
    }

    fn renew(&mut self, labelled: &Labelled, mut rng: Option<&mut Stream>) {
        let Labelled { model: Model { covariates, .. }, counts, .. } = labelled;
        self.terms.renew_weights(labelled, &mut rng);
        for (cluster, row) in self.terms.rows_mut().enumerate() {
            let (means, modes) = row[1..].split_at_mut(covariates.n_numeric());
            for (mean, sums) in means.iter_mut().zip(counts.numeric(cluster)) {
                *mean = sums.mean();
            }
            for (column, term) in modes.iter_mut().enumerate() {
                let counts = &counts.categories(cluster)[covariates.categories(column)];
                *term = mode(counts, &covariates.shares[column]) as f64;
            }
        }
    }
}

impl LabelPrior for Goodness {
    fn update(&mut self, labelled: &Labelled, _: &mut Attempts, rng: &mut Stream) {
        self.renew(labelled, Some(rng));
    }

    fn settle(&mut self, labelled: &Labelled) {
        self.renew(labelled, None);
    }

    fn terms(&self) -> &Terms {
        &self.terms
    }

    fn set_terms(&mut self, _: &Model, terms: Terms) {
        self.terms = terms;
        self.terms.normalize_weights();
    }

    fn log_density(&self, model: &Model) -> f64 {
        self.terms.log_weight_density(model)
    }

    fn fill(&self, model: &Model, block: usize, rows: &mut [Lanes<f32>]) -> bool {
        let lanes = padded(model.block_len(block));
        for (row, terms) in rows.iter_mut().zip(self.terms.rows()) {
            fill(model.path, self, &terms[1..], &model.covariates.blocks[block], &mut row.0[..lanes]);
        }
        true
    }

    fn duplicate(&self) -> Box<dyn LabelPrior> {
        Box::new(self.clone())
    }

    fn discrete_terms(&self) -> std::ops::Range<usize> {
        1 + self.theta.len()..self.terms.width
    }

    /// A mode attracts its own category, so the runners-up might hold as well if given the chance.
    fn alternatives(&self, labelled: &Labelled) -> Vec<(usize, usize, f64)> {
        let mut alternatives = Vec::new();
        for (cluster, row) in self.terms.rows().enumerate() {
            for (column, place) in self.discrete_terms().enumerate() {
                let categories = labelled.model.covariates.categories(column);
                let counts = &labelled.counts.categories(cluster)[categories];
                let mode = row[place] as usize;
                let close = |&code: &usize| code != mode && 8 * counts[code] > counts[mode];
                let mut codes: Vec<usize> = (0..counts.len()).filter(close).collect();
                codes.sort_by_key(|&code| -counts[code]);
                alternatives.extend(codes.iter().take(3).map(|&code| (cluster, place, code as f64)));
            }
        }
        alternatives
    }
}

kernel! {
    fn fill(_path, prior: &Goodness, centroid: &[f64], block: &CovariateBlock, out: &mut [f32]) {
        // One logarithm serves as many factors as cannot overflow together.
        const FACTORS: usize = 3;
        let (means, modes) = centroid.split_at(prior.theta.len());
        out.fill(0.0);
        for first in (0..means.len()).step_by(FACTORS) {
            let mut products = [1.0; BLOCK];
            let products = &mut products[..out.len()];
            let columns = block.numeric.iter().zip(means).zip(&prior.theta);
            for ((values, &mean), theta) in columns.skip(first).take(FACTORS) {
                for (product, value) in products.iter_mut().zip(&values.0) {
                    let factor = 1.0 + theta * (value - mean as f32).abs();
                    *product *= if factor.is_nan() { 1.0 } else { factor };
                }
            }
            for (out, &product) in out.iter_mut().zip(&*products) {
                *out -= ln(product);
            }
        }
        for ((codes, &mode), &bonus) in block.categorical.iter().zip(modes).zip(&prior.log_bonus) {
            let mode = mode as u16;
            for (out, &code) in out.iter_mut().zip(&codes.0) {
                *out += if code == mode { bonus } else { 0.0 };
            }
        }
    }
}
