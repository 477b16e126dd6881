//! The mixture of experts: a multinomial regression of the label on the covariates.
//!
//! Hamiltonian Monte Carlo draws the coefficients with the labels summed out, at a cost linear in
//! their number. The scales are drawn both with their coefficients fixed and with them rescaled along,
//! which between them mix for strong and for weak covariates.

mod gradient;
mod hamiltonian;
mod likelihood;
mod mass;
mod shrinkage;
mod targets;

use std::{
    ops::Range,
    sync::{Arc, OnceLock},
};

use rand::RngExt;

use self::{
    hamiltonian::Density,
    likelihood::Point,
    mass::{Gram, Information, Mass},
    shrinkage::Shrinkage,
    targets::{Coefficients, Scaled, Scales},
};
use super::{
    LabelPrior, Terms,
    linear::{self, Linear},
};
use crate::{
    model::Model,
    prior::{Labelled, Marginal, Needs, Observation, Tuning},
    support::{Attempts, Lanes, Move, Stream, log_gamma, normal, stream},
};

/// Twice the gain in log density that is too small for a step uphill.
const SETTLED: f64 = 1.0;

/// A cluster's terms are its log weight at average covariates, then its coefficients.
#[derive(Clone)]
pub struct Logistic {
    terms: Terms,
    linear: Vec<Linear>,
    /// The places of each covariate's coefficients in a row of terms.
    groups: Arc<[Range<usize>]>,
    /// Prediction needs none.
    gram: Arc<OnceLock<Gram>>,
    shrinkage: Shrinkage,
    /// The length of the search's next step uphill.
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
            gram: Arc::default(),
            ascent: 0.5,
        }
    }

    fn gram(&self, model: &Model) -> &Gram {
        self.gram.get_or_init(|| Gram::new(model))
    }

    /// The prior precision of each place in a row; zero for the weight.
    fn precisions(&self) -> Vec<f64> {
        let mut precisions = vec![0.0; self.terms.width];
        for (group, scale) in self.groups.iter().zip(&self.shrinkage.scales) {
            precisions[group.clone()].fill(scale.powi(-2));
        }
        precisions
    }

    fn coefficients<'a>(
        &self,
        likelihood: Marginal<'a>,
        information: &Information,
    ) -> Coefficients<'a> {
        let precisions = self.precisions();
        let mut with_weight = precisions.clone();
        with_weight[0] = likelihood.model.spec.psi.max(1.0);
        Coefficients {
            likelihood,
            mass: Mass::new(self.gram(likelihood.model), information, &with_weight),
            precisions,
        }
    }

    fn with_total_weight(&self, log_total: f64) -> Terms {
        let mut terms = self.terms.clone();
        terms.rows_mut().for_each(|row| row[0] += log_total);
        terms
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
        let noise: Vec<f64> = kept.iter().map(|_| normal(rng)).collect();
        // Exact zeros are only ever the starting point, and say nothing of the scale.
        if squares > 0.0 {
            self.shrinkage.update(covariate, count as f64, squares, rng);
        }
        let scale = self.shrinkage.scales[covariate];
        let unwanted = contrasts(noise.clone());
        let places = self.terms.rows_mut().flat_map(|row| &mut row[group.clone()]);
        for (index, term) in places.enumerate() {
            *term = kept[index] + scale * (noise[index] - unwanted[index]);
        }
    }

    /// Returns whether the scales moved, and the probability of that.
    fn rescale(
        &mut self,
        likelihood: Marginal,
        information: &Information,
        point: Point,
        step_size: f64,
        rng: &mut Stream,
    ) -> (bool, Option<f64>) {
        let (groups, shrinkage, gram) =
            (&self.groups, &self.shrinkage, self.gram(likelihood.model));
        let mut standardized = point.terms.clone();
        for row in standardized.rows_mut() {
            for (group, scale) in groups.iter().zip(&shrinkage.scales) {
                row[group.clone()].iter_mut().for_each(|term| *term /= scale);
            }
        }
        let deviation = |group: &Range<usize>| {
            (information.along(gram, &standardized, group.clone()) + shrinkage.precision())
                .sqrt()
                .recip()
        };
        let deviations = groups.iter().map(deviation).collect();
        let start = Scaled { scales: shrinkage.scales.clone(), point };
        let target = Scales { likelihood, shrinkage, groups, standardized, deviations };
        let (end, acceptance) = hamiltonian::step(&target, &start, step_size, rng);
        let Some(end) = end else { return (false, acceptance) };
        self.shrinkage.scales =
            end.scales.iter().map(|&scale| Shrinkage::reflect(scale).0.abs()).collect();
        self.terms = end.point.terms;
        (true, acceptance)
    }

    fn update_once(
        &mut self,
        likelihood: Marginal,
        information: &Information,
        step_sizes: [f64; 2],
        attempts: &mut Attempts,
        rng: &mut Stream,
    ) -> Observation {
        // A stream for each part, so that two chains with one stream stay in step.
        let (model, key) = (likelihood.model, rng.random());
        let log_total = log_gamma(model.spec.psi * model.spec.clusters as f64, rng);
        let start = likelihood.at(self.with_total_weight(log_total));
        let left = (start.surprise / information.surprise.max(1e-9)).clamp(1e-3, 1.0);
        let target = self.coefficients(likelihood, information);
        let (end, first) = hamiltonian::step(&target, &start, step_sizes[0], &mut stream(key, 0));
        attempts.note(Move::Coefficients, end.is_some());
        let point = end.unwrap_or(start);
        self.terms.clone_from(&point.terms);
        let (moved, second) =
            self.rescale(likelihood, information, point, step_sizes[1], &mut stream(key, 1));
        attempts.note(Move::Shrinkage, moved);
        for covariate in 0..self.groups.len() {
            let is_categorical = covariate >= model.covariates.n_numeric();
            self.update_scale(covariate, is_categorical, &mut stream(!key, covariate));
        }
        self.shrinkage.update_global(rng);
        self.compile(model);
        Observation { acceptance: [first, second], information: left }
    }
}

impl LabelPrior for Logistic {
    fn needs(&self) -> Needs {
        Needs::Likelihoods
    }

    fn update(&mut self, _: &Labelled, _: &mut Attempts, _: &mut Stream) {}

    fn maximize(&mut self, _: &Labelled) {}

    fn update_marginally(
        &mut self,
        likelihood: Marginal,
        tuning: Tuning,
        attempts: &mut Attempts,
        rng: &mut Stream,
    ) -> Option<Observation> {
        let information = Information::new(likelihood, tuning.information);
        (0..tuning.repeats).fold(None, |_, _| {
            Some(self.update_once(likelihood, &information, tuning.step_sizes, attempts, rng))
        })
    }

    /// One step uphill, whose length adapts from call to call.
    fn ascend_marginally(&mut self, likelihood: Marginal) {
        let model = likelihood.model;
        let target = self.coefficients(likelihood, &Information::new(likelihood, 1.0));
        let total = model.spec.psi * model.spec.clusters as f64;
        let mut point = likelihood.at(self.with_total_weight(total.ln()));
        let (before, slopes) = (target.log_density(&point), target.slopes(&point));
        if slopes.iter().map(|slope| slope * slope).sum::<f64>() < SETTLED {
            return;
        }
        for (term, step) in point.terms.values.iter_mut().zip(target.mass.colour(&slopes)) {
            *term += (self.ascent * step).clamp(-1.0, 1.0);
        }
        likelihood.evaluate(&mut point);
        if target.log_density(&point) > before {
            (self.terms, self.ascent) = (point.terms, (self.ascent * 1.2).min(1.0));
        } else {
            self.ascent = (self.ascent * 0.6).max(1e-3);
        }
        self.compile(model);
    }

    fn reported_weight(&self, cluster: usize, share: &dyn Fn() -> f64) -> (f64, f64) {
        (share(), self.terms.row(cluster)[0])
    }

    fn compile(&mut self, model: &Model) {
        self.terms.normalize_weights();
        self.linear = likelihood::compile(&self.terms, &model.covariates);
    }

    fn terms(&self) -> &Terms {
        &self.terms
    }

    fn terms_mut(&mut self) -> &mut Terms {
        &mut self.terms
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

    fn shrinkage(&self) -> &[f64] {
        &self.shrinkage.scales
    }
}
