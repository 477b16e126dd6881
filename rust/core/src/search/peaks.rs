//! The ends of ascents.

use crate::{
    model::{Model, Sweep},
    search::SEARCH,
    state::{Outline, Parameters},
};

#[derive(Clone)]
pub struct Peak {
    pub log_posterior: f64,
    pub parameters: Parameters,
    pub outline: Outline,
}

impl Peak {
    /// Memberships that differ by as little as two ascents to one peak leave them count as the same.
    pub fn new(
        model: &Model,
        log_posterior: f64,
        parameters: Parameters,
        mut outline: Outline,
    ) -> Self {
        let size = parameters.prior.terms().values.len() + model.spec.clusters;
        outline.tolerance = SEARCH.same_peak * (size as f64 / model.n_assessors() as f64).sqrt();
        // Annealing ends without noise, but anywhere among rankings that the data do not tell apart.
        if model.plan.sweep == Sweep::Collapsed && model.spec.clusters > 1 {
            (outline.tolerance, outline.consensus) = (0.2 * outline.tolerance, Vec::new());
        }
        Self { log_posterior, parameters, outline }
    }
}

/// The best distinct peaks met, best first.
#[derive(Default)]
pub struct Peaks(pub Vec<Peak>);

impl Peaks {
    pub fn best(&self) -> f64 {
        self.0.first().map_or(f64::NEG_INFINITY, |peak| peak.log_posterior)
    }

    /// Whether it is the same as one that is about as high.
    pub fn have(&self, peak: &Peak) -> bool {
        let mut high =
            self.0.iter().filter(|own| own.log_posterior > peak.log_posterior - SEARCH.noise);
        high.any(|own| own.outline.is_same(&peak.outline))
    }

    /// Of peaks that are the same only the best is kept.
    pub fn add(&mut self, peak: Peak) {
        let place = self.0.partition_point(|own| own.log_posterior >= peak.log_posterior);
        let is_same = |own: &Peak| own.outline.is_same(&peak.outline);
        if place < SEARCH.most_peaks && !self.0[..place].iter().any(is_same) {
            self.0.retain(|own| own.log_posterior >= peak.log_posterior || !is_same(own));
            self.0.insert(place, peak);
            self.0.truncate(SEARCH.most_peaks);
        }
    }
}
