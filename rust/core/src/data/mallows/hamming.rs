//! Hamming's distance: the number of items out of place.

use std::sync::OnceLock;

use super::counts::{LogCounts, log_factorial};
use super::random::{below, pick, running_sums_from_logs};
use super::{Family, Sampler, Stream};
use crate::support::{POSITIONS, with_zeros};

pub(super) struct HammingFamily {
    pub n: usize,
    pub counts: OnceLock<LogCounts>,
}

/// C(n, k) times the derangements of k, which are k! (1 - 1/1! + 1/2! - ... ± 1/k!).
fn count_by_distance(n: usize) -> LogCounts {
    let (mut log_falling, mut term, mut deranged_share) = (0.0, 1.0, 1.0);
    let mut logs = vec![0.0];
    for k in 1..=n {
        log_falling += libm::log((n + 1 - k) as f64);
        term /= -(k as f64);
        deranged_share += term;
        logs.push(log_falling + libm::log(deranged_share));
    }
    LogCounts(logs)
}

impl Family for HammingFamily {
    fn log_normalizer(&self, theta: f64) -> f64 {
        let counts = self.counts.get_or_init(|| count_by_distance(self.n));
        counts.log_normalizer(theta)
    }

    /// exp(theta fixed) is the sum of (e^theta - 1)^|S| over the subsets S of the fixed points,
    /// so pinning a random S and shuffling the rest is exact, and needs no derangement.
    fn sampler(&self, theta: f64) -> Box<dyn Sampler> {
        let log_odds = libm::log(libm::expm1(theta));
        let log_weight = |pinned: usize| match pinned {
            0 => 0.0,
            _ => pinned as f64 * log_odds - log_factorial(pinned),
        };
        let log_weights: Vec<f64> = (0..=self.n).map(log_weight).collect();
        Box::new(PinningSampler { pinned: running_sums_from_logs(&log_weights) })
    }
}

struct PinningSampler {
    pinned: Vec<f64>,
}

impl Sampler for PinningSampler {
    fn draw(&self, rng: &mut Stream, ranks: &mut [u16]) {
        let n = ranks.len();
        let free = n - pick(rng, &self.pinned);
        ranks.copy_from_slice(&POSITIONS[..ranks.len()]);
        with_zeros(n, |items| {
            items.copy_from_slice(&POSITIONS[..items.len()]);
            for chosen in 0..free {
                items.swap(chosen, chosen + below(rng, n - chosen));
                let partner = items[below(rng, chosen + 1)];
                ranks.swap(usize::from(items[chosen]), usize::from(partner));
            }
        });
    }
}
