//! A proposal that draws a small cluster anew: anywhere, or around one assessor's answer.
//!
//! Among few assessors a cluster may shrink to one or two who follow its consensus exactly. Any
//! assessor could be that one, and no local move leads from one to the next.
//!
//! The log scale is uniform on a range. With probability one half the consensus is uniform. Otherwise
//! an assessor is picked, then uniformly a ranking that their answer y allows, and the consensus is a
//! Mallows draw around that. So the density is in proportion to 1 + the mean over the assessors of
//! P(y | rho, alpha) / P(y | alpha = 0).

use std::ops::RangeInclusive;

use rand::RngExt;

use crate::{
    data::Latent,
    kernels::Temperature,
    likelihood::Accuracy,
    model::{Cluster, Mechanism, Model},
    support::{Ranking, Stream, log_sum_exp, log_uniform},
};

pub struct Reseeding<'a> {
    model: &'a Model,
    scales: RangeInclusive<f64>,
}

impl<'a> Reseeding<'a> {
    /// `None` if the density is not known, or the draws are slow.
    pub fn new(model: &'a Model, temperature: Temperature) -> Option<Self> {
        let is_known = model.observed.latent().is_none_or(Latent::has_levels);
        let highest = (5.0 / temperature.rate).min(model.spec.alpha_max);
        let scales = (0.2 / Temperature::hottest(model).rate).min(0.1 * highest)..=highest;
        let is_exact =
            model.answers.methods.iter().all(|method| method.accuracy == Accuracy::Exact);
        let applies = is_known && is_exact && model.mallows.has_quick_exact_sampler();
        (applies && model.spec.uses(Mechanism::Reseeding)).then_some(Self { model, scales })
    }

    pub fn draw(&self, rng: &mut Stream) -> Cluster {
        let (model, alpha) =
            (self.model, log_uniform(*self.scales.start(), *self.scales.end(), rng));
        if rng.random() {
            return Cluster { consensus: Ranking::random(model.n_items, rng), alpha };
        }
        let allowed = model.observed.draw_allowed(
            rng.random_range(0..model.n_assessors()),
            model.n_items,
            rng,
        );
        Cluster { consensus: model.mallows.draw_around(&allowed, model.theta(alpha), rng), alpha }
    }

    /// Up to a constant, of a cluster with this scale that gives the rows these `logs`.
    pub fn log_density(&self, alpha: f64, logs: &[f64]) -> f64 {
        let (answers, count) = (&self.model.answers, self.model.n_assessors() as f64);
        let rows = logs.iter().zip(self.model.uniform_logs()).enumerate();
        let terms: Vec<f64> = rows
            .map(|(row, (log, uniform))| log - uniform + (answers.count(row) / count).ln())
            .collect();
        if self.scales.contains(&alpha) {
            log_sum_exp(terms.iter().copied().chain([0.0]))
        } else {
            f64::NEG_INFINITY
        }
    }
}
