//! The ends of ascents.

use crate::{
    model::Model,
    search::SEARCH,
    state::{Outline, Parameters},
};

#[derive(Clone)]
pub struct Peak {
    pub log_posterior: f64,
    pub parameters: Parameters,
    pub outline: Outline,
    /// How much of the membership moves to the most alike of the higher peaks that it has met.
    pub novelty: f64,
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
        if model.plan.anneals() && model.spec.clusters > 1 {
            (outline.tolerance, outline.consensus) = (0.2 * outline.tolerance, Vec::new());
        }
        Self { log_posterior, parameters, outline, novelty: 1.0 }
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
            self.0.iter().filter(|kept| kept.log_posterior > peak.log_posterior - SEARCH.noise);
        high.any(|kept| kept.outline.is_same(&peak.outline))
    }

    /// Of peaks that are the same only the best is kept. If too many are about as high as the best, the
    /// least novel goes, so that variants of one clustering do not crowd another out.
    pub fn add(&mut self, mut peak: Peak) {
        let place = self.0.partition_point(|kept| kept.log_posterior >= peak.log_posterior);
        let bar = self.best() - SEARCH.crowded;
        let is_same = |kept: &Peak| kept.outline.is_same(&peak.outline);
        if (place >= SEARCH.most_peaks && peak.log_posterior < bar)
            || self.0[..place].iter().any(is_same)
        {
            return;
        }
        self.0.retain(|kept| kept.log_posterior >= peak.log_posterior || !is_same(kept));
        let is_high = peak.log_posterior >= bar;
        for kept in self.0.iter_mut().filter(|kept| is_high && kept.log_posterior >= bar) {
            let moved = kept.outline.compare(&peak.outline).moved;
            let lower = if kept.log_posterior >= peak.log_posterior { &mut peak } else { kept };
            lower.novelty = lower.novelty.min(moved);
        }
        self.0.insert(place, peak);
        if let Some(lowest) = self.0.get(SEARCH.most_peaks) {
            let least_novel = (1..self.0.len())
                .rev()
                .min_by(|&a, &b| self.0[a].novelty.total_cmp(&self.0[b].novelty));
            self.0.remove(
                least_novel.filter(|_| lowest.log_posterior >= bar).unwrap_or(SEARCH.most_peaks),
            );
        }
    }
}
