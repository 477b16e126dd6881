//! Draws under Spearman's distance: exact for small n, by Metropolis beyond.

use super::super::random::{below, uniform};
use super::super::{Sampler, Stream};
use crate::support::{POSITIONS, members};

/// Hands out ranks from the last item to the first, knowing the weight of every remainder.
pub(super) struct SubsetSampler {
    by_displacement: Vec<f64>,
    /// For each set of k ranks, the total weight of giving them to the first k items.
    by_set: Vec<f64>,
}

impl SubsetSampler {
    pub fn new(n: usize, theta: f64) -> Self {
        let mut sampler = Self {
            by_displacement: (0..n).map(|d| libm::exp(-theta * (d * d) as f64)).collect(),
            by_set: vec![1.0; 1 << n],
        };
        for set in 1..1u32 << n {
            let item = set.count_ones() as usize - 1;
            let weights = members(set.into()).map(|rank| sampler.weight(set, item, rank));
            sampler.by_set[set as usize] = weights.sum();
        }
        sampler
    }

    fn weight(&self, set: u32, item: usize, rank: usize) -> f64 {
        self.by_displacement[item.abs_diff(rank)] * self.by_set[(set ^ (1 << rank)) as usize]
    }
}

impl Sampler for SubsetSampler {
    fn draw(&self, rng: &mut Stream, ranks: &mut [u16]) {
        let mut set = (1u32 << ranks.len()) - 1;
        for item in (0..ranks.len()).rev() {
            let target = uniform(rng) * self.by_set[set as usize];
            let (mut sum, mut chosen) = (0.0, 0);
            for rank in members(set.into()) {
                chosen = std::hint::select_unpredictable(sum <= target, rank, chosen);
                sum += self.weight(set, item, rank);
            }
            ranks[item] = chosen as u16;
            set ^= 1 << chosen;
        }
    }
}

/// Swaps span the distance over which items stray, so the sweeps needed do not grow with n.
const SWEEPS: usize = 100;

/// A fresh Metropolis chain from the identity for every draw, so draws are independent.
pub(super) struct SwapChain {
    theta: f64,
    reach: usize,
}

impl SwapChain {
    pub fn new(n: usize, theta: f64) -> Self {
        let reach = (1.0 + 1.5 / theta.abs().sqrt()).min((n / 2) as f64) as usize;
        Self { theta, reach }
    }
}

impl Sampler for SwapChain {
    fn draw(&self, rng: &mut Stream, ranks: &mut [u16]) {
        let n = ranks.len();
        ranks.copy_from_slice(&POSITIONS[..ranks.len()]);
        for _ in 0..SWEEPS {
            for item in 0..n {
                // Wrapping round keeps the ends as mobile as the middle near theta = 0, and the
                // empty swap keeps the chain from alternating in parity.
                let other = item + below(rng, self.reach + 1);
                let other = if other < n { other } else { other - n };
                let rank_gap = f64::from(ranks[other]) - f64::from(ranks[item]);
                let cost = 2.0 * self.theta * (other as f64 - item as f64) * rank_gap;
                if cost <= 0.0 || uniform(rng) < libm::exp(-cost) {
                    ranks.swap(item, other);
                }
            }
        }
    }
}
