//! The small random and memory helpers that the samplers share.

use rand::{Rng, RngExt};

use super::Stream;

pub(super) fn uniform(rng: &mut Stream) -> f64 {
    rng.random()
}

/// Uniform on 0..bound, without a rejection branch; the bias is below bound / 2^64.
pub(super) fn below(rng: &mut Stream, bound: usize) -> usize {
    ((u128::from(rng.next_u64()) * bound as u128) >> 64) as usize
}

/// An index drawn in proportion to the weights whose running sums are given.
pub(super) fn pick(rng: &mut Stream, cumulative: &[f64]) -> usize {
    let last = cumulative.len() - 1;
    let target = uniform(rng) * cumulative[last];
    cumulative[..last].partition_point(|&sum| sum <= target)
}

pub(super) fn running_sums(weights: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut sum = 0.0;
    let add = |weight| {
        sum += weight;
        sum
    };
    weights.map(add).collect()
}

pub(super) fn running_sums_from_logs(log_weights: &[f64]) -> Vec<f64> {
    let largest = log_weights.iter().fold(f64::NEG_INFINITY, |a, &b| a.max(b));
    running_sums(log_weights.iter().map(|log| libm::exp(log - largest)))
}
