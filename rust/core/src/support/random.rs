//! Random streams, and the draws that several updates share.

use rand::{RngExt, SeedableRng};
use rand_distr::{Binomial, Distribution, Exp1, Gamma, StandardNormal};

pub type Stream = rand_xoshiro::Xoshiro256PlusPlus;

/// The `index`th output of SplitMix64 started at `key`.
#[inline(always)]
pub fn subkey(key: u64, index: u64) -> u64 {
    let mut z = key.wrapping_add(index.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

pub fn stream(key: u64, index: usize) -> Stream {
    Stream::seed_from_u64(subkey(key, index as u64))
}

pub fn normal(rng: &mut Stream) -> f64 {
    StandardNormal.sample(rng)
}

pub fn gumbel(rng: &mut Stream) -> f64 {
    -f64::ln(Exp1.sample(rng))
}

/// The Metropolis test. A NaN ratio is rejected.
#[inline]
pub fn accept(log_ratio: f64, rng: &mut Stream) -> bool {
    log_ratio >= 0.0 || (log_ratio > -40.0 && -log_ratio < Exp1.sample(rng))
}

/// The log of a Gamma(`shape`, 1) draw, finite even where the draw itself would underflow.
pub fn log_gamma(shape: f64, rng: &mut Stream) -> f64 {
    if shape < 1.0 {
        let boost: f64 = Exp1.sample(rng);
        return log_gamma(shape + 1.0, rng) - boost / shape;
    }
    Gamma::new(shape, 1.0).expect("a positive shape").sample(rng).ln()
}

pub fn log_sum_exp(logs: impl Iterator<Item = f64> + Clone) -> f64 {
    let top = logs.clone().fold(f64::NEG_INFINITY, f64::max);
    if top == f64::NEG_INFINITY {
        return top;
    }
    top + logs.map(|log| (log - top).exp()).sum::<f64>().ln()
}

/// An index in proportion to `weights`, which sum to `total`.
#[inline]
pub fn pick(weights: &[f64], total: f64, rng: &mut Stream) -> usize {
    // Counted, not searched for: a branch on the outcome could not be predicted.
    let (mut left, mut passed) = (rng.random::<f64>() * total, 0);
    for weight in weights {
        left -= weight;
        passed += usize::from(left >= 0.0);
    }
    if passed < weights.len() {
        passed
    } else {
        weights.iter().rposition(|&weight| weight > 0.0).unwrap_or(0)
    }
}

/// An index in proportion to the exponentials of `logs`, which are overwritten.
pub fn pick_by_logs(logs: &mut [f64], rng: &mut Stream) -> usize {
    let top = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let mut total = 0.0;
    for log in logs.iter_mut() {
        // Below this a weight is lost in the rounding of the total.
        *log = if *log - top < -37.0 { 0.0 } else { (*log - top).exp() };
        total += *log;
    }
    pick(logs, total, rng)
}

/// One slice-sampling update with stepping out and shrinkage (Neal 2003).
pub fn slice(start: f64, width: f64, log_density: impl Fn(f64) -> f64, rng: &mut Stream) -> f64 {
    const STEPS: u32 = 64;
    let drop: f64 = Exp1.sample(rng);
    let level = log_density(start) - drop;
    let mut low = start - width * rng.random::<f64>();
    let mut high = low + width;
    let steps_down = rng.random_range(0..STEPS);
    for _ in 0..steps_down {
        if log_density(low) <= level {
            break;
        }
        low -= width;
    }
    for _ in steps_down + 1..STEPS {
        if log_density(high) <= level {
            break;
        }
        high += width;
    }
    // The bound matters only where rounding has closed the slice.
    for _ in 0..200 {
        let candidate = low + (high - low) * rng.random::<f64>();
        if log_density(candidate) > level {
            return candidate;
        }
        if candidate < start { low = candidate } else { high = candidate }
    }
    start
}

/// How many of `count` tries succeed.
#[inline]
pub fn binomial(count: u64, probability: f64, rng: &mut Stream) -> u64 {
    match count {
        _ if probability <= 0.0 => 0,
        _ if probability >= 1.0 => count,
        ..=16 => (0..count).map(|_| u64::from(rng.random::<f64>() < probability)).sum(),
        _ => Binomial::new(count, probability).map_or(0, |binomial| binomial.sample(rng)),
    }
}

/// Deal `count` things out in proportion to `weights`, in a time that does not grow with `count`.
pub fn multinomial(
    count: u64,
    weights: &[f64],
    rng: &mut Stream,
    mut deal: impl FnMut(usize, u64),
) {
    let mut total: f64 = weights.iter().sum();
    if count <= 8.max(3 * weights.len() as u64) {
        return (0..count).for_each(|_| deal(pick(weights, total, rng), 1));
    }
    let (mut left, last) = (count, weights.iter().rposition(|&weight| weight > 0.0).unwrap_or(0));
    for (index, &weight) in weights[..last].iter().enumerate() {
        let dealt = binomial(left, if weight < total { weight / total } else { 1.0 }, rng);
        deal(index, dealt);
        (left, total) = (left - dealt, total - weight);
        if left == 0 {
            return;
        }
    }
    deal(last, left);
}

/// A draw from `low` to `high` whose logarithm is uniform.
pub fn log_uniform(low: f64, high: f64, rng: &mut Stream) -> f64 {
    low * (high / low).powf(rng.random())
}
