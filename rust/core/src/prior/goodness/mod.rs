//! Goodness of fit by the assessor's own term, with the centroids as parameters.
//!
//! The labels and centroids have the joint prior `prod_j tau delta(x_j, m)`, times the probability of
//! each centroid, which is the share of the assessors who have that value.

mod centroids;

use std::sync::{Arc, OnceLock};

use self::centroids::Candidates;
use super::{LabelPrior, Labelled, Support, Terms};
use crate::{
    model::{Closeness, Model},
    support::{
        Attempts, BLOCK, Lanes, Move, Stream, accept, kernel, math::take_logs, padded, pick_by_logs,
    },
};

/// A cluster's terms are its log weight and a centroid for each covariate.
#[derive(Clone)]
pub struct Goodness {
    terms: Terms,
    theta: Vec<f32>,
    log_bonus: Vec<f64>,
    /// Prediction needs none.
    candidates: Arc<OnceLock<Candidates>>,
}

impl Goodness {
    pub fn new(model: &Model, closeness: &Closeness) -> Self {
        Self {
            terms: Terms::new(model.spec.clusters, 1 + model.covariates.n_columns()),
            theta: closeness.theta.iter().map(|&theta| theta as f32).collect(),
            log_bonus: closeness.gamma.iter().map(|gamma| gamma.ln_1p()).collect(),
            candidates: Arc::default(),
        }
    }

    fn candidates(&self, model: &Model) -> &Candidates {
        self.candidates.get_or_init(|| Candidates::new(model, &self.theta))
    }

    /// Let `choose` pick each categorical centroid by the logs of its conditional probabilities.
    fn renew_categories(
        &mut self,
        labelled: &Labelled,
        mut choose: impl FnMut(&mut [f64]) -> usize,
    ) {
        let (covariates, first) = (&labelled.model.covariates, self.theta.len());
        for cluster in 0..labelled.model.spec.clusters {
            for (column, &bonus) in self.log_bonus.iter().enumerate() {
                let counts = &labelled.counts.categories(cluster)[covariates.categories(column)];
                let probabilities =
                    &self.supports(labelled.model)[first + column].log_probabilities;
                let log =
                    |(&count, probability): (&i32, &f64)| probability + bonus * f64::from(count);
                let mut logs: Vec<f64> = counts.iter().zip(probabilities).map(log).collect();
                self.terms.row_mut(cluster)[1 + first + column] = choose(&mut logs) as f64;
            }
        }
    }

    /// A Metropolis step for each cluster's centroid of one numeric covariate, all judged in one pass.
    fn step_centroids(
        &mut self,
        labelled: &Labelled,
        column: usize,
        attempts: &mut Attempts,
        rng: &mut Stream,
    ) {
        let support = &self.supports(labelled.model)[column];
        let propose = |(row, &size): (&[f64], &i32)| {
            [row[1 + column], support.propose(row[1 + column], size.into(), rng)]
        };
        let moves: Vec<[f64; 2]> =
            self.terms.rows().zip(&labelled.counts.sizes).map(propose).collect();
        let mut gains = centroids::gains(labelled, column, self.theta[column], &moves);
        for (gain, &[old, new]) in gains.iter_mut().zip(&moves) {
            *gain += support.log_probability(new) - support.log_probability(old);
        }
        for ((row, [_, new]), gain) in self.terms.rows_mut().zip(moves).zip(gains) {
            if attempts.note(Move::Centroid, accept(gain, rng)) {
                row[1 + column] = new;
            }
        }
    }
}

impl LabelPrior for Goodness {
    fn update(&mut self, labelled: &Labelled, attempts: &mut Attempts, rng: &mut Stream) {
        self.terms.renew_weights(labelled, &mut Some(rng));
        for column in 0..self.theta.len() {
            self.step_centroids(labelled, column, attempts, rng);
        }
        self.renew_categories(labelled, |logs| pick_by_logs(logs, rng));
    }

    fn maximize(&mut self, labelled: &Labelled) {
        self.terms.renew_weights(labelled, &mut None);
        for column in 0..self.theta.len() {
            let best = self.candidates(labelled.model).best(labelled, column);
            self.terms.rows_mut().zip(best).for_each(|(row, best)| row[1 + column] = best);
        }
        self.renew_categories(labelled, |logs| centroids::highest(logs));
    }

    fn terms(&self) -> &Terms {
        &self.terms
    }

    fn terms_mut(&mut self) -> &mut Terms {
        &mut self.terms
    }

    fn log_density(&self, model: &Model) -> f64 {
        let of_row = |row: &[f64]| -> f64 {
            self.supports(model)
                .iter()
                .zip(&row[1..])
                .map(|(all, &centroid)| all.log_probability(centroid))
                .sum()
        };
        self.terms.log_weight_density(model) + self.terms.rows().map(of_row).sum::<f64>()
    }

    fn fill(&self, model: &Model, block: usize, rows: &mut [Lanes<f32>]) -> bool {
        let (values, lanes) = (&model.covariates.blocks[block], padded(model.block_len(block)));
        for (row, terms) in rows.iter_mut().zip(self.terms.rows()) {
            let ((numeric, modes), out) =
                (terms[1..].split_at(self.theta.len()), &mut row.0[..lanes]);
            write_bonuses(model.path, &self.log_bonus, modes, &values.categorical, out);
            add_numeric(model.path, &self.theta, numeric, &values.numeric, out);
        }
        true
    }

    fn supports(&self, model: &Model) -> &[Support] {
        &self.candidates(model).supports
    }

    fn fill_term(
        &self,
        model: &Model,
        block: usize,
        place: usize,
        value: f64,
        out: &mut Lanes<f32>,
    ) {
        let (values, lanes) = (&model.covariates.blocks[block], padded(model.block_len(block)));
        let out = &mut out.0[..lanes];
        if let Some(column) = (place - 1).checked_sub(self.theta.len()) {
            let (bonus, codes) = (&self.log_bonus[column..=column], &values.categorical[column..]);
            return write_bonuses(model.path, bonus, &[value], codes, out);
        }
        out.fill(0.0);
        let (theta, values) = (&self.theta[place - 1..place], &values.numeric[place - 1..]);
        add_numeric(model.path, theta, &[value], values, out);
    }
}

kernel! {
    /// Neighbouring covariates mostly have one bonus, and their matches are then counted together.
    fn write_bonuses(_path, bonuses: &[f64], centroids: &[f64], codes: &[Lanes<u16>], out: &mut [f32]) {
        out.fill(0.0);
        let mut columns = codes.iter().zip(centroids);
        for run in bonuses.chunk_by(|a, b| a == b) {
            let mut matches = Lanes::<u16>::default();
            for (codes, &centroid) in columns.by_ref().take(run.len()) {
                for (count, &code) in matches.0.iter_mut().zip(&codes.0) {
                    *count += u16::from(code == centroid as u16);
                }
            }
            for (out, &count) in out.iter_mut().zip(&matches.0) {
                *out += run[0] as f32 * f32::from(count);
            }
        }
    }
}

kernel! {
    fn add_numeric(path, theta: &[f32], centroids: &[f64], values: &[Lanes<f32>], out: &mut [f32]) {
        /// One logarithm serves as many factors as cannot overflow together.
        const FACTORS: usize = 3;
        let mut columns = values.iter().zip(centroids);
        for theta in theta.chunks(FACTORS) {
            let mut products = Lanes([1.0; BLOCK]);
            let products = &mut products.0[..out.len()];
            for (&theta, (values, &centroid)) in theta.iter().zip(columns.by_ref()) {
                for (product, value) in products.iter_mut().zip(&values.0) {
                    let factor = 1.0 + theta * (value - centroid as f32).abs();
                    // A missing value is NaN, and loses to one.
                    *product *= if factor > 1.0 { factor } else { 1.0 };
                }
            }
            take_logs(path, products);
            out.iter_mut().zip(products).for_each(|(out, log)| *out -= *log);
        }
    }
}
