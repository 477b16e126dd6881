//! Spearman's distance: the sum of squared differences of rank.

mod enumeration;
mod extrapolation;
mod sampling;

use std::sync::OnceLock;

use super::counts::LogCounts;
use super::{Family, Sampler};
use extrapolation::Extrapolation;

const LARGEST_EXACT: usize = 20;
/// The exact sampler's table has 2^n entries.
const LARGEST_QUICK: usize = 10;

pub(super) struct SpearmanFamily {
    pub n: usize,
}

/// Exact log Z. The counts are small and every larger n extrapolates from them, so they are kept.
fn exact_log_normalizer(n: usize, theta: f64) -> f64 {
    static COUNTS: [OnceLock<LogCounts>; LARGEST_EXACT + 1] =
        [const { OnceLock::new() }; LARGEST_EXACT + 1];
    let counts = COUNTS[n].get_or_init(|| enumeration::count_by_half_distance(n));
    counts.log_normalizer(2.0 * theta)
}

impl Family for SpearmanFamily {
    fn log_normalizer(&self, theta: f64) -> f64 {
        if self.is_exact() {
            return exact_log_normalizer(self.n, theta);
        }
        Extrapolation::from_sizes_up_to(LARGEST_EXACT).log_normalizer(self.n, theta)
    }

    fn sampler(&self, theta: f64) -> Box<dyn Sampler> {
        if self.is_exact() {
            Box::new(sampling::SubsetSampler::new(self.n, theta))
        } else {
            Box::new(sampling::SwapChain::new(self.n, theta))
        }
    }

    fn is_exact(&self) -> bool {
        self.n <= LARGEST_EXACT
    }

    fn has_quick_exact_sampler(&self) -> bool {
        self.n <= LARGEST_QUICK
    }
}
