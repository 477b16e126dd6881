//! The mixture of experts: a multinomial regression of the label on the covariates.
//!
//! Hamiltonian Monte Carlo draws the coefficients, at a cost linear in their number. Each scale is
//! drawn both with its coefficients fixed and with them rescaled along, which between them mix for
//! strong and for weak covariates.

mod likelihood;
mod mass;
mod shrinkage;

use std::{ops::Range, sync::Arc};

use rand::RngExt;

use self::{likelihood::evaluate, mass::Gram, shrinkage::Shrinkage};
use super::{
    LabelPrior, Labelled, Terms,
    linear::{self, Linear},
};
use crate::{
    cholesky::Cholesky,
    model::Model,
    moves::{Attempts, Move},
    random::{Stream, accept, log_gamma, normal},
    vector::Lanes,
};

const MAX_LEAPS: f64 = 24.0;
/// Each rescaling costs a pass over all covariates, so a sweep makes only so many.
const MAX_RESCALINGS: usize = 8;

/// A cluster's terms are its log weight at average covariates, then its coefficients.
#[derive(Clone)]
pub struct Logistic {
    terms: Terms,
    linear: Vec<Linear>,
    /// The places of each covariate's coefficients in a row of terms.
    groups: Vec<Range<usize>>,
    gram: Arc<Gram>,
    /// What one member tells of a cluster's coefficients; near zero under separation.
    information: f64,
    shrinkage: Shrinkage,
    leap: f64,
    tunings: f64,
    ascent: f64,
}

impl Logistic {
    pub fn new(model: &Model) -> Self {
        let covariates = &model.covariates;
        let first = 1 + covariates.n_numeric();
        let categorical =
            (0..covariates.n_categorical()).map(|column| covariates.categories(column));
        let categorical = categorical.map(|range| first + range.start..first + range.end);
        let terms = Terms::new(model.spec.clusters, first + covariates.n_categories());
        Self {
            linear: likelihood::compile(&terms, covariates),
            groups: (1..first).map(|place| place..place + 1).chain(categorical).collect(),
            shrinkage: Shrinkage::new(covariates.n_columns()),
            terms,
            gram: Arc::new(Gram::new(model)),
            information: 1.0,
            leap: 0.2,
            tunings: 0.0,
            ascent: 0.5,
        }
    }

    /// The prior precision of each place in a row; zero for the weight.
    fn precisions(&self) -> Vec<f64> {
        let mut precisions = vec![0.0; self.terms.width];
        for (group, scale) in self.groups.iter().zip(&self.shrinkage.scales) {
            precisions[group.clone()].fill(scale.powi(-2));
        }
        precisions
    }

    /// One for each cluster. They depend on nothing that the dynamics move.
    fn masses(&self, labelled: &Labelled) -> Vec<Cholesky> {
        let mut precisions = self.precisions();
        precisions[0] = labelled.model.spec.psi.max(1.0);
        let mass = |&size: &i32| self.gram.mass(self.information * f64::from(size), &precisions);
        labelled.counts.sizes.iter().map(mass).collect()
    }

    /// The log conditional density and its gradient, with each weight an independent gamma.
    fn target(&self, terms: &Terms, labelled: &Labelled) -> (f64, Vec<f64>) {
        self.with_prior(terms, labelled, evaluate(terms, labelled, true))
    }

    fn with_prior(
        &self,
        terms: &Terms,
        labelled: &Labelled,
        (mut value, mut gradient): (f64, Vec<f64>),
    ) -> (f64, Vec<f64>) {
        let (psi, precisions) = (labelled.model.spec.psi, self.precisions());
        for (row, gradient) in terms.rows().zip(gradient.chunks_mut(terms.width)) {
            value += psi * row[0] - row[0].exp();
            gradient[0] += psi - row[0].exp();
            for ((term, slope), precision) in row.iter().zip(gradient).zip(&precisions) {
                value -= 0.5 * precision * term * term;
                *slope -= precision * term;
            }
        }
        (value, gradient)
    }

    fn with_total_weight(&self, log_total: f64) -> Terms {
        let mut terms = self.terms.clone();
        terms.rows_mut().for_each(|row| row[0] += log_total);
        terms
    }

    fn hamiltonian_step(&mut self, labelled: &Labelled, attempts: &mut Attempts, rng: &mut Stream) {
        let spec = &labelled.model.spec;
        let mut terms = self.with_total_weight(log_gamma(spec.psi * spec.clusters as f64, rng));
        let masses = self.masses(labelled);
        let mut momenta: Vec<f64> = masses.iter().flat_map(|mass| mass.draw(rng)).collect();
        let width = terms.width;
        let kinetic = |momenta: &[f64]| -> f64 {
            masses
                .iter()
                .zip(momenta.chunks(width))
                .map(|(mass, own)| mass.half_inverse_form(own))
                .sum()
        };
        let push = |momenta: &mut [f64], gradient: &[f64], time: f64| {
            momenta
                .iter_mut()
                .zip(gradient)
                .for_each(|(momentum, slope)| *momentum += time * slope);
        };
        let leap = self.leap * rng.random_range(0.6..1.2);
        let leaps = (rng.random_range(1.0..3.0) / leap).ceil().min(MAX_LEAPS) as usize;
        let (mut value, mut gradient) = self.target(&terms, labelled);
        let before = value - kinetic(&momenta);
        for _ in 0..leaps {
            push(&mut momenta, &gradient, leap / 2.0);
            let moves = terms.values.iter_mut().zip(velocities(&masses, &momenta));
            moves.for_each(|(term, velocity)| *term += leap * velocity);
            (value, gradient) = self.target(&terms, labelled);
            push(&mut momenta, &gradient, leap / 2.0);
        }
        let log_ratio = value - kinetic(&momenta) - before;
        if attempts.note(Move::Coefficients, accept(log_ratio, rng)) {
            self.terms = terms;
        }
        if labelled.tuning {
            let chance = if log_ratio.is_nan() { 0.0 } else { log_ratio.min(0.0).exp() };
            self.tunings += 1.0;
            self.leap = (self.leap * ((chance - 0.8) / self.tunings.sqrt()).exp()).clamp(1e-4, 1.5);
        }
    }

    /// Adding a constant across clusters, or across a covariate's categories, changes no
    /// probability. Those directions are drawn afresh from the prior, and the scale without them.
    fn update_scale(&mut self, covariate: usize, is_categorical: bool, rng: &mut Stream) {
        let group = self.groups[covariate].clone();
        let (clusters, width) = (self.terms.rows().len(), group.len());
        let contrasts = |mut table: Vec<f64>| {
            for column in 0..width {
                let mean = table[column..].iter().step_by(width).sum::<f64>() / clusters as f64;
                table[column..].iter_mut().step_by(width).for_each(|value| *value -= mean);
            }
            for row in table.chunks_mut(width).filter(|_| is_categorical) {
                let mean = row.iter().sum::<f64>() / width as f64;
                row.iter_mut().for_each(|value| *value -= mean);
            }
            table
        };
        let kept =
            contrasts(self.terms.rows().flat_map(|row| &row[group.clone()]).copied().collect());
        let count = (clusters - 1) * (width - usize::from(is_categorical));
        let squares: f64 = kept.iter().map(|value| value * value).sum();
        // Exact zeros are only ever the starting point, and say nothing of the scale.
        if squares > 0.0 {
            self.shrinkage.update(covariate, count as f64, squares, rng);
        }
        let scale = self.shrinkage.scales[covariate];
        let noise: Vec<f64> = kept.iter().map(|_| scale * normal(rng)).collect();
        let unwanted = contrasts(noise.clone());
        let places = self.terms.rows_mut().flat_map(|row| &mut row[group.clone()]);
        for (index, term) in places.enumerate() {
            *term = kept[index] + noise[index] - unwanted[index];
        }
    }

    fn rescale(&mut self, labelled: &Labelled, attempts: &mut Attempts, rng: &mut Stream) {
        let count = self.groups.len();
        let mut current = evaluate(&self.terms, labelled, false).0;
        if labelled.tuning {
            let assessors: i32 = labelled.counts.sizes.iter().sum();
            let doubt = -(current / f64::from(assessors)).exp_m1();
            self.information += (doubt.max(1e-3) - self.information) / self.tunings.sqrt().max(4.0);
        }
        let first = rng.random_range(0..count.max(1));
        for covariate in (first..first + count.min(MAX_RESCALINGS)).map(|index| index % count) {
            let factor = (normal(rng) * if rng.random() { 0.4 } else { 1.5 }).exp();
            let scale = self.shrinkage.scales[covariate];
            let mut terms = self.terms.clone();
            for row in terms.rows_mut() {
                row[self.groups[covariate].clone()].iter_mut().for_each(|term| *term *= factor);
            }
            let proposed = evaluate(&terms, labelled, false).0;
            let odds =
                self.shrinkage.log_density(scale * factor) - self.shrinkage.log_density(scale);
            if attempts.note(Move::Shrinkage, accept(proposed - current + odds, rng)) {
                (self.terms, current) = (terms, proposed);
                self.shrinkage.scales[covariate] *= factor;
            }
        }
    }

    fn compile(&mut self, model: &Model) {
        self.terms.normalize_weights();
        self.linear = likelihood::compile(&self.terms, &model.covariates);
    }
}

fn velocities(masses: &[Cholesky], momenta: &[f64]) -> impl Iterator<Item = f64> {
    let rows = masses.iter().zip(momenta.chunks(momenta.len() / masses.len()));
    rows.flat_map(|(mass, momentum)| mass.solve(momentum))
}

impl LabelPrior for Logistic {
    fn update(&mut self, labelled: &Labelled, attempts: &mut Attempts, rng: &mut Stream) {
        self.hamiltonian_step(labelled, attempts, rng);
        for covariate in 0..self.groups.len() {
            self.update_scale(covariate, covariate >= labelled.model.covariates.n_numeric(), rng);
        }
        self.rescale(labelled, attempts, rng);
        self.shrinkage.update_global(rng);
        self.compile(labelled.model);
    }

    /// One step uphill, whose length adapts from call to call.
    fn settle(&mut self, labelled: &Labelled) {
        let spec = &labelled.model.spec;
        let mut terms = self.with_total_weight((spec.psi * spec.clusters as f64).ln());
        let (likelihood, slopes) = evaluate(&terms, labelled, true);
        let before = likelihood + self.log_density(labelled.model);
        let (_, gradient) = self.with_prior(&terms, labelled, (likelihood, slopes));
        let masses = self.masses(labelled);
        for (term, velocity) in terms.values.iter_mut().zip(velocities(&masses, &gradient)) {
            *term += (self.ascent * velocity).clamp(-1.0, 1.0);
        }
        terms.normalize_weights();
        std::mem::swap(&mut self.terms, &mut terms);
        if evaluate(&self.terms, labelled, false).0 + self.log_density(labelled.model) > before {
            self.ascent = (self.ascent * 1.1).min(1.0);
        } else {
            self.terms = terms;
            self.ascent = (self.ascent * 0.6).max(1e-3);
        }
        self.compile(labelled.model);
    }

    fn terms(&self) -> &Terms {
        &self.terms
    }

    fn set_terms(&mut self, model: &Model, terms: Terms) {
        self.terms = terms;
        self.compile(model);
    }

    fn log_density(&self, model: &Model) -> f64 {
        let precisions = self.precisions();
        let terms = self.terms.values.iter().zip(precisions.iter().cycle());
        let groups = self.groups.iter().zip(&self.shrinkage.scales);
        let log_scales: f64 = groups.map(|(group, scale)| group.len() as f64 * scale.ln()).sum();
        self.terms.log_weight_density(model)
            - 0.5 * terms.map(|(t, p)| p * t * t).sum::<f64>()
            - model.spec.clusters as f64 * log_scales
            + self.shrinkage.log_joint_density()
    }

    /// The scales adapt to the coefficients, so that all modes pay much the same for them.
    fn log_occam_factor(&self, _: &Model) -> f64 {
        0.0
    }

    fn fill(&self, model: &Model, block: usize, rows: &mut [Lanes<f32>]) -> bool {
        linear::fill(&self.linear, model, block, rows);
        true
    }

    fn duplicate(&self) -> Box<dyn LabelPrior> {
        Box::new(self.clone())
    }

    fn is_conditional(&self) -> bool {
        true
    }

    fn shrinkage(&self) -> &[f64] {
        &self.shrinkage.scales
    }
}
