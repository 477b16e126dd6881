//! Ulam's distance: n minus the length of the longest increasing subsequence.
//!
//! The Robinson-Schensted correspondence pairs a permutation with two standard tableaux of one
//! shape, whose first row is as long as that subsequence. So counting permutations is a sum over
//! shapes, and drawing one is drawing a distance, then a shape, then two tableaux.

mod partitions;
mod plancherel;
mod tableaux;

use std::sync::{Arc, OnceLock};

use super::counts::LogCounts;
use super::random::{pick, running_sums_from_logs};
use super::{Family, Sampler, Stream};
use partitions::Partitions;

use crate::support::with_zeros;

const LARGEST_EXACT: usize = 60;

pub(super) struct UlamFamily {
    n: usize,
    counts: OnceLock<LogCounts>,
    partitions: OnceLock<Arc<Partitions>>,
}

impl UlamFamily {
    pub fn new(n: usize) -> Self {
        Self { n, counts: OnceLock::new(), partitions: OnceLock::new() }
    }

    fn partitions(&self) -> Option<&Arc<Partitions>> {
        let list = || Arc::new(Partitions::of(self.n));
        self.is_exact().then(|| self.partitions.get_or_init(list))
    }

    fn counts(&self) -> &LogCounts {
        self.counts.get_or_init(|| match self.partitions() {
            Some(partitions) => partitions.count_by_distance(),
            None => plancherel::count_by_distance(self.n),
        })
    }
}

impl Family for UlamFamily {
    fn log_normalizer(&self, theta: f64) -> f64 {
        self.counts().log_normalizer(theta)
    }

    fn sampler(&self, theta: f64) -> Box<dyn Sampler> {
        Box::new(ShapeSampler {
            distances: running_sums_from_logs(&self.counts().log_weights(theta)),
            partitions: self.partitions().cloned(),
        })
    }

    fn is_exact(&self) -> bool {
        self.n <= LARGEST_EXACT
    }
}

struct ShapeSampler {
    distances: Vec<f64>,
    partitions: Option<Arc<Partitions>>,
}

impl Sampler for ShapeSampler {
    fn draw(&self, rng: &mut Stream, ranks: &mut [u16]) {
        let distance = pick(rng, &self.distances);
        with_zeros(ranks.len(), |rows| {
            match &self.partitions {
                Some(partitions) => partitions.draw_shape(rng, distance, rows),
                None => plancherel::draw_shape(rng, distance, rows),
            }
            tableaux::draw_permutation(rng, rows, ranks);
        });
    }
}
