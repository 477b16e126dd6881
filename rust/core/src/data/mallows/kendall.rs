//! Kendall's distance: each item in turn jumps over a truncated geometric number of earlier ones.

use super::random::{pick, running_sums};
use super::{Family, Sampler, Stream};

pub(super) struct KendallFamily {
    pub n: usize,
}

impl Family for KendallFamily {
    fn log_normalizer(&self, theta: f64) -> f64 {
        let jumps = (1..self.n).map(|jump| libm::exp(-theta * jump as f64));
        running_sums(jumps).into_iter().map(libm::log1p).sum()
    }

    fn sampler(&self, theta: f64) -> Box<dyn Sampler> {
        let decay = libm::exp(-theta);
        let weights = std::iter::successors(Some(1.0), |weight| Some(weight * decay));
        Box::new(InsertionSampler { jumps: running_sums(weights.take(self.n)) })
    }
}

struct InsertionSampler {
    jumps: Vec<f64>,
}

impl Sampler for InsertionSampler {
    fn draw(&self, rng: &mut Stream, ranks: &mut [u16]) {
        for rank in 0..ranks.len() {
            let place = rank - pick(rng, &self.jumps[..=rank]);
            ranks.copy_within(place..rank, place + 1);
            ranks[place] = rank as u16;
        }
    }
}
