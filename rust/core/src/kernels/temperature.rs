//! The flattened posteriors along which tempering and annealing travel.

use crate::{
    kernels::KERNELS,
    model::Model,
    state::{Collapsed, log_scale_prior},
};

/// The likelihood to the power `beta`, the inverse temperature, and a prior on the scales with this `rate`.
#[derive(Clone, Copy, Debug)]
pub struct Temperature {
    pub beta: f64,
    pub rate: f64,
}

impl Temperature {
    /// The posterior itself.
    pub fn cold(model: &Model) -> Self {
        Self { beta: 1.0, rate: model.spec.alpha_rate }
    }

    /// The prior on the scales is narrowed too. A vague one would turn every cluster that the data
    /// no longer hold into a spike on one ranking, from which there is hardly a way back.
    pub fn hottest(model: &Model) -> Self {
        let halfway = model.mallows.theta_at_distance(0.5 * model.mallows.expected_distance(0.0));
        Self {
            beta: (KERNELS.hottest_size * model.spec.clusters as f64 / model.n_assessors() as f64)
                .min(0.5),
            rate: model.spec.alpha_rate.max(1.0 / (halfway * model.n_items as f64)),
        }
    }

    /// A `share` of the way from the posterior to the hottest.
    pub fn between(model: &Model, share: f64) -> Self {
        let (cold, hottest) = (Self::cold(model), Self::hottest(model));
        let between = |from: f64, to: f64| from * (to / from).powf(share);
        Self { beta: between(cold.beta, hottest.beta), rate: between(cold.rate, hottest.rate) }
    }

    /// The part of the log density that depends on the temperature.
    pub fn log_density(self, state: &Collapsed) -> f64 {
        let priors =
            state.clusters.iter().map(|one| log_scale_prior(state.model, self.rate, one.alpha));
        self.beta * state.log_total + priors.sum::<f64>()
    }
}
