//! Goodness of fit by the assessor's own term, with the centroids as parameters.
//!
//! The labels and centroids have the joint prior `prod_j tau delta(x_j, m)`, times the chance of
//! each centroid, which is the share of the assessors who have that value.

mod centroids;

use std::sync::{Arc, OnceLock};

use self::centroids::Candidates;
use super::{
    LabelPrior, Labelled, Support, Terms,
    linear::{self, Linear},
};
use crate::{
    model::{Closeness, Model},
    moves::{Attempts, Move},
    random::{Stream, accept, pick_by_logs},
    vector::{
        Lanes, kernel,
        math::{line, ln},
        padded,
        registers::{Registers, with_registers},
    },
};

/// A cluster's terms are its log weight and a centroid for each covariate.
#[derive(Clone)]
pub struct Goodness {
    terms: Terms,
    theta: Vec<f32>,
    log_bonus: Vec<f64>,
    /// The categorical covariates' part.
    linear: Vec<Linear>,
    /// Prediction needs none.
    candidates: Arc<OnceLock<Candidates>>,
}

impl Goodness {
    pub fn new(model: &Model, closeness: &Closeness) -> Self {
        Self {
            terms: Terms::new(model.spec.clusters, 1 + model.covariates.n_columns()),
            theta: closeness.theta.iter().map(|&theta| theta as f32).collect(),
            log_bonus: closeness.gamma.iter().map(|gamma| gamma.ln_1p()).collect(),
            linear: vec![Linear::tables_only(&model.covariates); model.spec.clusters],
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
                let chances = &self.supports(labelled.model)[first + column].log_chances;
                let log = |(&count, chance): (&i32, &f64)| chance + bonus * f64::from(count);
                let mut logs: Vec<f64> = counts.iter().zip(chances).map(log).collect();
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
            *gain += support.log_chance(new) - support.log_chance(old);
        }
        for ((row, [_, new]), gain) in self.terms.rows_mut().zip(moves).zip(gains) {
            if attempts.note(Move::Centroid, accept(gain, rng)) {
                row[1 + column] = new;
            }
        }
    }

    fn compile(&mut self, model: &Model) {
        let modes = 1 + self.theta.len()..self.terms.width;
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
    fn update(&mut self, labelled: &Labelled, attempts: &mut Attempts, rng: &mut Stream) {
        self.terms.renew_weights(labelled, &mut Some(rng));
        for column in 0..self.theta.len() {
            self.step_centroids(labelled, column, attempts, rng);
        }
        self.renew_categories(labelled, |logs| pick_by_logs(logs, rng));
        self.compile(labelled.model);
    }

    fn settle(&mut self, labelled: &Labelled) {
        self.terms.renew_weights(labelled, &mut None);
        for column in 0..self.theta.len() {
            let best = self.candidates(labelled.model).best(labelled, column);
            self.terms.rows_mut().zip(best).for_each(|(row, best)| row[1 + column] = best);
        }
        self.renew_categories(labelled, |logs| centroids::highest(logs));
        self.compile(labelled.model);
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
        let of_row = |row: &[f64]| -> f64 {
            self.supports(model).iter().zip(&row[1..]).map(|(all, &own)| all.log_chance(own)).sum()
        };
        self.terms.log_weight_density(model) + self.terms.rows().map(of_row).sum::<f64>()
    }

    fn fill(&self, model: &Model, block: usize, rows: &mut [Lanes<f32>]) -> bool {
        linear::fill(&self.linear, model, block, rows);
        let lanes = padded(model.block_len(block));
        for (row, terms) in rows.iter_mut().zip(self.terms.rows()) {
            add_numeric(
                model.path,
                &self.theta,
                &terms[1..],
                &model.covariates.blocks[block].numeric,
                &mut row.0[..lanes],
            );
        }
        true
    }

    fn duplicate(&self) -> Box<dyn LabelPrior> {
        Box::new(self.clone())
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
            return write_bonus(
                model.path,
                &values.categorical[column],
                value as u16,
                self.log_bonus[column] as f32,
                out,
            );
        }
        out.fill(0.0);
        add_numeric(
            model.path,
            &self.theta[place - 1..place],
            &[value],
            &values.numeric[place - 1..],
            out,
        );
    }
}

kernel! {
    fn write_bonus(_path, codes: &Lanes<u16>, centroid: u16, bonus: f32, out: &mut [f32]) {
        for (out, &code) in out.iter_mut().zip(&codes.0) {
            *out = if code == centroid { bonus } else { 0.0 };
        }
    }
}

kernel! {
    fn add_numeric(path, theta: &[f32], centroids: &[f64], values: &[Lanes<f32>], out: &mut [f32]) {
        with_registers!(path, subtract_logs(theta, centroids, values, out));
    }
}

#[inline(always)]
fn subtract_logs<R: Registers>(
    r: R,
    theta: &[f32],
    centroids: &[f64],
    values: &[Lanes<f32>],
    out: &mut [f32],
) {
    // One logarithm serves as many factors as cannot overflow together.
    const FACTORS: usize = 3;
    let (zero, one) = (r.splat(0.0), r.splat(1.0));
    for first in (0..theta.len()).step_by(FACTORS) {
        for at in (0..out.len()).step_by(R::WIDTH) {
            let mut product = one;
            for column in first..theta.len().min(first + FACTORS) {
                let gap = r.sub(r.load(&values[column].0[at..]), r.splat(centroids[column] as f32));
                let factor = line(r, 1.0, theta[column], r.max(gap, r.sub(zero, gap)));
                // A missing value is NaN, and loses to one.
                product = r.mul(product, r.max(factor, one));
            }
            r.store(r.sub(r.load(&out[at..]), ln(r, product)), &mut out[at..]);
        }
    }
}
