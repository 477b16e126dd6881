//! Goodness of fit by the assessor's own term: closeness to the last sweep's centroids.

use super::{
    LabelPrior, Labelled, Terms,
    linear::{self, Linear},
};
use crate::{
    layout::covariates::{CovariateBlock, mode},
    model::{Closeness, Model},
    moves::Attempts,
    random::Stream,
    vector::{
        Lanes, kernel,
        math::{line, ln},
        padded,
        registers::{Registers, with_registers},
    },
};

/// A cluster's terms are its log weight, its means and its modes.
#[derive(Clone)]
pub struct Goodness {
    terms: Terms,
    theta: Vec<f32>,
    log_bonus: Vec<f64>,
    /// The categorical covariates' part.
    linear: Vec<Linear>,
}

impl Goodness {
    pub fn new(model: &Model, closeness: &Closeness) -> Self {
        Self {
            terms: Terms::new(model.spec.clusters, 1 + model.covariates.n_columns()),
            theta: closeness.theta.iter().map(|&theta| theta as f32).collect(),
            log_bonus: closeness.gamma.iter().map(|gamma| gamma.ln_1p()).collect(),
            linear: vec![Linear::tables_only(&model.covariates); model.spec.clusters],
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
        self.compile(labelled.model);
    }

    fn compile(&mut self, model: &Model) {
        let modes = self.discrete_terms();
        for (row, linear) in self.terms.rows().zip(&mut self.linear) {
            for (column, (&mode, &bonus)) in
                row[modes.clone()].iter().zip(&self.log_bonus).enumerate()
            {
                let codes = 0..model.covariates.shares[column].len();
                let entries = codes.map(|code| if code == mode as usize { bonus } else { 0.0 });
                linear.set_table(&model.covariates, column, entries);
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

    fn set_terms(&mut self, model: &Model, terms: Terms) {
        self.terms = terms;
        self.terms.normalize_weights();
        self.compile(model);
    }

    fn log_density(&self, model: &Model) -> f64 {
        self.terms.log_weight_density(model)
    }

    fn fill(&self, model: &Model, block: usize, rows: &mut [Lanes<f32>]) -> bool {
        linear::fill(&self.linear, model, block, rows);
        let lanes = padded(model.block_len(block));
        for (row, terms) in rows.iter_mut().zip(self.terms.rows()) {
            add_numeric(
                model.path,
                &self.theta,
                &terms[1..],
                &model.covariates.blocks[block],
                &mut row.0[..lanes],
            );
        }
        true
    }

    fn duplicate(&self) -> Box<dyn LabelPrior> {
        Box::new(self.clone())
    }

    fn discrete_terms(&self) -> std::ops::Range<usize> {
        1 + self.theta.len()..self.terms.width
    }

    fn fill_term(
        &self,
        model: &Model,
        block: usize,
        place: usize,
        value: f64,
        out: &mut Lanes<f32>,
    ) {
        let column = place - self.discrete_terms().start;
        let (mode, bonus) = (value as u16, self.log_bonus[column] as f32);
        for (out, &code) in
            out.0.iter_mut().zip(&model.covariates.blocks[block].categorical[column].0)
        {
            *out = if code == mode { bonus } else { 0.0 };
        }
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
                alternatives
                    .extend(codes.iter().take(3).map(|&code| (cluster, place, code as f64)));
            }
        }
        alternatives
    }
}

kernel! {
    fn add_numeric(path, theta: &[f32], means: &[f64], block: &CovariateBlock, out: &mut [f32]) {
        with_registers!(path, subtract_logs(theta, means, block, out));
    }
}

#[inline(always)]
fn subtract_logs<R: Registers>(
    r: R,
    theta: &[f32],
    means: &[f64],
    block: &CovariateBlock,
    out: &mut [f32],
) {
    // One logarithm serves as many factors as cannot overflow together.
    const FACTORS: usize = 3;
    let (zero, one) = (r.splat(0.0), r.splat(1.0));
    for first in (0..theta.len()).step_by(FACTORS) {
        for at in (0..out.len()).step_by(R::WIDTH) {
            let mut product = one;
            for column in first..theta.len().min(first + FACTORS) {
                let gap =
                    r.sub(r.load(&block.numeric[column].0[at..]), r.splat(means[column] as f32));
                let factor = line(r, 1.0, theta[column], r.max(gap, r.sub(zero, gap)));
                // A missing value is NaN, and loses to one.
                product = r.mul(product, r.max(factor, one));
            }
            r.store(r.sub(r.load(&out[at..]), ln(r, product)), &mut out[at..]);
        }
    }
}
