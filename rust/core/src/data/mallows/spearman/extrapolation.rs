//! Spearman's normaliser at large n, from the exact ones at small n.
//!
//! Two facts cover every theta. While theta n^2 is moderate and held fixed, (log Z - log n!) / n
//! is a power series in 1 / n. Once n is several times 1 / sqrt(theta), the distance over which an
//! item strays, the two ends no longer feel each other and log Z is linear in n.

use super::super::counts::log_factorial;
use super::exact_log_normalizer;

/// How many exact sizes, two apart, the series is fitted through.
const SIZES: usize = 5;
/// The n sqrt(theta) at which the series hands over to the straight line.
const HANDOVER: f64 = 5.0;
/// The power that rounds off the handover, to keep log Z smooth.
const SHARPNESS: f64 = 8.0;

pub(super) struct Extrapolation {
    /// Falling from the largest.
    sizes: [usize; SIZES],
}

impl Extrapolation {
    pub fn from_sizes_up_to(largest: usize) -> Self {
        let sizes = std::array::from_fn(|index| largest - 2 * index);
        Self { sizes }
    }

    pub fn log_normalizer(&self, n: usize, theta: f64) -> f64 {
        let anchor = self.anchor(n as f64, theta);
        let [at_anchor, before] = if anchor > self.sizes[0] as f64 {
            [anchor, anchor - 2.0].map(|size| self.series(size, theta))
        } else {
            [0, 1].map(|index| exact_log_normalizer(self.sizes[index], theta))
        };
        at_anchor + (n as f64 - anchor) * (at_anchor - before) / 2.0
    }

    /// HANDOVER / sqrt(theta), smoothly confined between the largest exact size and n.
    fn anchor(&self, n: f64, theta: f64) -> f64 {
        let largest = self.sizes[0] as f64;
        let stiffness = libm::pow(largest * theta.sqrt() / HANDOVER, SHARPNESS);
        let room = libm::pow(n / largest, SHARPNESS) - 1.0;
        let growth = 1.0 / (libm::expm1(stiffness) + 1.0 / room);
        largest * libm::pow(1.0 + growth, 1.0 / SHARPNESS)
    }

    /// Lagrange's polynomial in 1 / n through the exact sizes, at a real-valued n.
    fn series(&self, n: f64, theta: f64) -> f64 {
        let term = |&size: &usize| {
            let m = size as f64;
            let log_z = exact_log_normalizer(size, theta * (n / m) * (n / m));
            let others = self.sizes.iter().filter(|&&other| other != size);
            let factor = |&other: &usize| m * (n - other as f64) / (n * (m - other as f64));
            others.map(factor).product::<f64>() * (log_z - log_factorial(size)) / m
        };
        libm::lgamma(n + 1.0) + n * self.sizes.iter().map(term).sum::<f64>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn smaller_sizes_predict_the_largest_exact_one() {
        let extrapolation = Extrapolation::from_sizes_up_to(14);
        let fall = |log_z: &dyn Fn(f64) -> f64, theta: f64| log_z(theta) - log_z(1.001 * theta);
        for theta in (0..40).map(|step| 1e-4 * 1.35f64.powi(step)) {
            let estimate = fall(&|theta| extrapolation.log_normalizer(20, theta), theta);
            let exact = fall(&|theta| exact_log_normalizer(20, theta), theta);
            assert!((estimate / exact - 1.0).abs() < 1e-3, "theta = {theta}");
        }
    }
}
