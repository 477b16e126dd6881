//! The flattened posteriors along which tempering and annealing travel.

use crate::{collapsed::Collapsed, mixture::log_scale_prior, model::Model};

/// The hottest posterior is about that of this many assessors to a cluster.
const HOTTEST_SIZE: f64 = 8.0;

/// The likelihood to a `power`, and a prior on the scales with this `rate`.
#[derive(Clone, Copy, Debug)]
pub struct Heat {
    pub power: f64,
    pub rate: f64,
}

impl Heat {
    /// The posterior itself.
    pub fn cold(model: &Model) -> Self {
        Self { power: 1.0, rate: model.spec.alpha_rate }
    }

    /// The prior on the scales is narrowed too. A vague one would turn every cluster that the data
    /// no longer hold into a spike on one ranking, from which there is hardly a way back.
    pub fn hottest(model: &Model) -> Self {
        let halfway = model.mallows.theta_at_distance(0.5 * model.mallows.expected_distance(0.0));
        Self {
            power: (HOTTEST_SIZE * model.spec.clusters as f64 / model.n_assessors() as f64)
                .min(0.5),
            rate: model.spec.alpha_rate.max(1.0 / (halfway * model.n_items as f64)),
        }
    }

    /// A `share` of the way to `other`.
    pub fn toward(self, other: Self, share: f64) -> Self {
        let between = |from: f64, to: f64| from * (to / from).powf(share);
        Self { power: between(self.power, other.power), rate: between(self.rate, other.rate) }
    }

    /// The part of the log density that depends on the heat.
    pub fn log_density(self, state: &Collapsed) -> f64 {
        let priors =
            state.clusters.iter().map(|one| log_scale_prior(state.model, self.rate, one.alpha));
        self.power * state.log_total + priors.sum::<f64>()
    }
}
