//! A cluster's scale alpha, given its m members at the summed distance D from its consensus.
//!
//! Target, in log alpha: alpha p(alpha) exp(-theta D) / Z(theta)^m.

use rand::RngExt;

use crate::{
    model::Model,
    state::MIN_LOG_ALPHA,
    support::{Stream, accept, normal, slice},
};

pub fn scale_from_prior(model: &Model, rng: &mut Stream) -> f64 {
    let (rate, max) = (model.spec.alpha_rate, model.spec.alpha_max);
    let alpha = -(rng.random::<f64>() * (-rate * max).exp_m1()).ln_1p() / rate;
    alpha.clamp(MIN_LOG_ALPHA.exp(), max)
}

pub struct Conditional<'a> {
    pub model: &'a Model,
    pub size: usize,
    pub distance: i64,
}

impl Conditional<'_> {
    fn log_likelihood(&self, alpha: f64) -> f64 {
        let theta = self.model.theta(alpha);
        -theta * self.distance as f64 - self.size as f64 * self.model.mallows.log_normalizer(theta)
    }

    fn log_density(&self, log_alpha: f64) -> f64 {
        let alpha = log_alpha.exp();
        if alpha > self.model.spec.alpha_max * (1.0 + 1e-12) || log_alpha < MIN_LOG_ALPHA {
            return f64::NEG_INFINITY;
        }
        log_alpha - self.model.spec.alpha_rate * alpha + self.log_likelihood(alpha)
    }

    fn bounded(&self, log_alpha: f64) -> f64 {
        log_alpha.exp().min(self.model.spec.alpha_max)
    }

    /// Slice sampling on the log scale.
    pub fn draw(&self, alpha: f64, rng: &mut Stream) -> f64 {
        let width = (12.0 / ((self.size * self.model.n_items) as f64).sqrt()).clamp(0.05, 3.0);
        self.bounded(slice(alpha.ln(), width, |log| self.log_density(log), rng))
    }

    /// The paper's log-normal step, accepted with the ratio of the target. Returns whether it moved.
    pub fn step(&self, alpha: &mut f64, deviation: f64, rng: &mut Stream) -> bool {
        let proposed = alpha.ln() + deviation * normal(rng);
        let accepted = accept(self.log_density(proposed) - self.log_density(alpha.ln()), rng);
        if accepted {
            *alpha = self.bounded(proposed);
        }
        accepted
    }

    /// The mode, near enough, by parabolas through the density around `alpha`.
    pub fn best(&self, alpha: f64) -> f64 {
        const GAP: f64 = 0.01;
        let highest = self.model.spec.alpha_max.ln() - GAP;
        let mut log = alpha.ln().min(highest);
        for _ in 0..30 {
            let [left, here, right] = [-GAP, 0.0, GAP].map(|gap| self.log_density(log + gap));
            let curvature = (2.0 * here - left - right).max(1e-12);
            let step = (0.5 * GAP * (right - left) / curvature).clamp(-0.7, 0.7);
            log = (log + step).clamp(highest.min(0.0) - 20.0, highest);
            if step.abs() < 2.0 * GAP {
                break;
            }
        }
        self.bounded(log)
    }
}
