//! Cayley's distance: each item in turn starts a cycle for free or joins one for a transposition.

use std::hint::select_unpredictable;

use super::random::{below, uniform};
use super::{Family, Sampler, Stream};

pub(super) struct CayleyFamily {
    pub n: usize,
}

impl Family for CayleyFamily {
    fn log_normalizer(&self, theta: f64) -> f64 {
        let decay = libm::exp(-theta);
        (1..self.n).map(|j| libm::log1p(j as f64 * decay)).sum()
    }

    fn sampler(&self, theta: f64) -> Box<dyn Sampler> {
        Box::new(CycleSampler { decay: libm::exp(-theta) })
    }
}

struct CycleSampler {
    decay: f64,
}

impl Sampler for CycleSampler {
    fn draw(&self, rng: &mut Stream, ranks: &mut [u16]) {
        for item in 0..ranks.len() {
            let starts_cycle = uniform(rng) * (1.0 + item as f64 * self.decay) < 1.0;
            let partner = select_unpredictable(starts_cycle, item, below(rng, item));
            ranks[item] = ranks[partner];
            ranks[partner] = item as u16;
        }
    }
}
