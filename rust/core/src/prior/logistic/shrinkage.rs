//! A scale for each covariate's coefficients: half-Cauchy, around a global scale that is learned too.

use crate::support::{Stream, slice};

/// Coefficients are in log odds per standard deviation, so this is past certainty. It keeps the
/// posterior's tails light under perfect separation.
const MAX_SCALE: f64 = 5.0;
/// The deviation of the global scale's half-normal prior.
const GLOBAL_DEVIATION: f64 = 0.5;
/// Too small to matter, and large enough that precisions stay finite.
const MIN_SCALE: f64 = 1e-9;

#[derive(Clone)]
pub struct Shrinkage {
    pub scales: Vec<f64>,
    global: f64,
}

impl Shrinkage {
    pub fn new(covariates: usize) -> Self {
        Self { scales: vec![GLOBAL_DEVIATION; covariates], global: GLOBAL_DEVIATION }
    }

    /// The log prior density of the log of a scale.
    fn log_density(&self, scale: f64) -> f64 {
        if !(MIN_SCALE..=MAX_SCALE).contains(&scale) {
            return f64::NEG_INFINITY;
        }
        log_cauchy(scale, self.global)
    }

    /// The log prior density of a scale that has been given a sign.
    pub fn log_signed_density(&self, scale: f64) -> f64 {
        self.log_density(scale.abs()) - scale.abs().max(MIN_SCALE).ln()
    }

    pub fn signed_slope(&self, scale: f64) -> f64 {
        -2.0 * scale / (self.global * self.global + scale * scale)
    }

    /// About that of a signed scale under the prior.
    pub fn precision(&self) -> f64 {
        self.global.powi(-2)
    }

    /// A signed scale mirrored into its range, and the sign of the mirroring's slope.
    pub fn reflect(scale: f64) -> (f64, f64) {
        let turns = (scale / (2.0 * MAX_SCALE)).round();
        let sign = if turns % 2.0 == 0.0 { 1.0 } else { -1.0 };
        (sign * (scale - 2.0 * MAX_SCALE * turns), sign)
    }

    /// Draw one covariate's scale, given that `count` coefficients have these summed `squares`.
    pub fn update(&mut self, covariate: usize, count: f64, squares: f64, rng: &mut Stream) {
        let density = |log: f64| {
            self.log_density(log.exp()) - count * log - 0.5 * squares * (-2.0 * log).exp()
        };
        self.scales[covariate] = slice(self.scales[covariate].ln(), 1.0, density, rng).exp();
    }

    /// The log prior density of the logs of all scales, the global one included.
    pub fn log_joint_density(&self) -> f64 {
        self.log_density_with_global(self.global.ln())
    }

    fn log_density_with_global(&self, log: f64) -> f64 {
        let global = log.exp();
        let of_global = log - 0.5 * (global / GLOBAL_DEVIATION).powi(2);
        let kept = (MAX_SCALE / global).atan().ln();
        of_global + self.scales.iter().map(|&scale| log_cauchy(scale, global) - kept).sum::<f64>()
    }

    pub fn update_global(&mut self, rng: &mut Stream) {
        self.global =
            slice(self.global.ln(), 1.0, |log| self.log_density_with_global(log), rng).exp();
    }
}

fn log_cauchy(scale: f64, global: f64) -> f64 {
    -(scale / global + global / scale).ln()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scale_is_mirrored_at_either_bound() {
        let found = [-22.0, -6.0, -1.0, 4.0, 7.0, 13.0, 16.0].map(Shrinkage::reflect);
        assert_eq!(found.map(|(scale, _)| scale), [-2.0, -4.0, -1.0, 4.0, 3.0, -3.0, -4.0]);
        assert_eq!(found.map(|(_, sign)| sign), [1.0, -1.0, 1.0, 1.0, -1.0, -1.0, 1.0]);
    }
}
