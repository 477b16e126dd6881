//! The footrule as a sweep along the positions, which sums over matchings in polynomial time.
//!
//! A ranking matches items, which stand at their consensus positions, with ranks. Its distance is the
//! number of matches that cross each gap between positions, summed over the gaps. So a sweep needs to
//! know only how many items and ranks are still open. With `excess` more items than ranks behind it,
//! these are h of the scarcer kind and h + |excess| of the other, and the gap costs 2 h + |excess|.
//!
//! The weight of a height h is held times h!. An arrival of the commoner kind then gives
//! F'(h) = F(h) + F(h + 1), and one of the scarcer kind F'(h) = h F(h - 1) + (h + |excess'| + 1) F(h).

use crate::support::{Wide, double};

/// What arrives at one position, in each lane. `common` and `scarce` are one or zero.
#[derive(Clone, Copy, Default)]
pub struct Arrival {
    pub common: Wide,
    pub scarce: Wide,
    /// |excess| afterwards.
    pub gap: Wide,
}

impl Arrival {
    /// Of an `item` and a `rank` where those are one. If both come, the commoner is first.
    #[inline(always)]
    pub fn new(excess: &mut Wide, item: Wide, rank: Wide) -> Self {
        let (before, both) = (excess.abs(), item + rank);
        *excess += item - rank;
        let gap = excess.abs();
        let common = Wide::splat(0.5) * (both + gap - before);
        Self { common, scarce: both - common, gap }
    }

    /// If only one arrives: what the heights below, at and above `height` each add to it.
    #[inline(always)]
    pub fn factors(&self, height: usize) -> [Wide; 3] {
        let rise = self.scarce * Wide::splat(height as f64);
        [rise, Wide::ONE + rise + self.scarce * self.gap, self.common]
    }
}

/// exp(-2 theta h) for each height that matters among `size` items. Higher ones add less than 1e-11.
pub fn height_weights(theta: f64, size: usize) -> Vec<f64> {
    // The usual heights if the scale binds, and if the size does.
    let (bound, free) = (0.5 / theta, size as f64 / 4.0);
    let ceiling = (bound + 4.5 * bound.sqrt() + 4.0).min(free + 3.5 * free.sqrt() + 1.0);
    let ratio = (-2.0 * theta).exp();
    let next = |weight: &f64| Some(weight * ratio).filter(|&next| next > 1e-30);
    std::iter::successors(Some(1.0), next).take(1 + (ceiling as usize).min(size / 2)).collect()
}

/// Divide the `weights` by the largest in each lane, and return its log. Those far below become zero,
/// before they are slow subnormals.
#[inline(always)]
pub fn rescale(weights: &mut [Wide]) -> Wide {
    let largest = weights.iter().fold(Wide::splat(1e-290), |top, &weight| top.max(weight));
    let (factor, floor) = (Wide::ONE / largest, Wide::splat(1e-150));
    for weight in weights {
        *weight *= factor;
        *weight = weight.if_below(floor, Wide::ZERO, *weight);
    }
    largest.map(double::ln)
}
