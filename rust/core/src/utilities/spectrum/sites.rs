//! Expectation propagation (Minka 2001): a normal factor to stand in for each link.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use nalgebra::{DMatrix, DVector};

use super::constraints::{Constraints, Link};

const MAX_PASSES: usize = 8;
/// In standard deviations of a difference: a pass that moves none further is the last.
const SETTLED: f64 = 0.5;
/// Further out, the normal tail is lost to rounding.
const DEEPEST: f64 = 30.0;

/// exp(shift d - precision d² / 2), where d is the earlier item's utility less the later one's.
pub struct Site<'a> {
    pub later: usize,
    pub link: &'a Link,
    pub precision: f64,
    pub shift: f64,
}

pub fn normal_below(x: f64) -> f64 {
    0.5 * libm::erfc(-x * FRAC_1_SQRT_2)
}

/// In the order of the links, for utilities with these `means` and `covariance`.
pub fn fit(
    constraints: &Constraints,
    mut means: DVector<f64>,
    mut covariance: DMatrix<f64>,
) -> Vec<Site<'_>> {
    let mut sites = Vec::new();
    for (later, links) in constraints.links.iter().enumerate() {
        sites.extend(links.iter().map(|link| Site { later, link, precision: 0.0, shift: 0.0 }));
    }
    let (size, mut along) = (means.len(), means.clone());
    for _ in 0..MAX_PASSES {
        let mut furthest: f64 = 0.0;
        for site in &mut sites {
            let (a, b) = (site.link.earlier, site.later);
            covariance.column(a).sub_to(&covariance.column(b), &mut along);
            let (mean, variance) = (means[a] - means[b], along[a] - along[b]);
            let (precision, shift) = site.update(mean, variance);
            let scale = 1.0 / (1.0 + precision * variance);
            let step = (shift - precision * mean) * scale;
            furthest = furthest.max(step * step * variance);
            means.axpy(step, &along, 1.0);
            for (column, loading) in covariance.as_mut_slice().chunks_mut(size).zip(&along) {
                let factor = precision * scale * loading;
                column.iter_mut().zip(along.as_slice()).for_each(|(cell, x)| *cell -= factor * x);
            }
        }
        if furthest < SETTLED * SETTLED {
            break;
        }
    }
    sites
}

impl Site<'_> {
    /// Match the moments that the link itself would give to a difference that now has these. Returns
    /// the changes in the precision and the shift.
    fn update(&mut self, mean: f64, variance: f64) -> (f64, f64) {
        let (cavity, cavity_shift) =
            (1.0 / variance - self.precision, mean / variance - self.shift);
        let (&Link { below, above, .. }, root) = (self.link, cavity.sqrt());
        let z = (cavity_shift / root).clamp(-DEEPEST, DEEPEST);
        let mass =
            if above == 0.0 { 0.0 } else { above * normal_below(-z) } + below * normal_below(z);
        let pull = (below - above) * (-0.5 * z * z).exp() / (TAU.sqrt() * mass);
        // A link that may be wrong can widen the difference, which no normal factor does.
        let precision = (cavity / (1.0 - pull * (pull + z)) - cavity).max(0.0);
        let shift = (z + pull) / root * (cavity + precision) - cavity_shift;
        if !(precision + shift).is_finite() {
            return (0.0, 0.0);
        }
        let changes = (precision - self.precision, shift - self.shift);
        (self.precision, self.shift) = (precision, shift);
        changes
    }
}
