//! The Mallows distribution P(R) = exp(-theta d(R, identity)) / Z for six distances.
//!
//! Here theta is alpha / n and ranks count from 0. Each distance supplies log Z and a sampler;
//! the expected distance is always the derivative of that same log Z.

mod cayley;
mod counts;
mod footrule;
mod hamming;
mod interpolation;
mod kendall;
mod random;
mod spearman;
#[cfg(test)]
mod tests;
mod ulam;

use std::fmt;
use std::sync::Arc;

use interpolation::Interpolant;

use crate::support::{Ranking, Recent, Stream};

/// Past this theta, Z - 1 is below 1e-20 and only the identity's nearest neighbours add to it.
const FROZEN: f64 = 64.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, strum::Display, strum::EnumString)]
#[strum(serialize_all = "lowercase")]
pub enum Metric {
    Footrule,
    Spearman,
    Kendall,
    Cayley,
    Hamming,
    Ulam,
}

impl Metric {
    pub const ALL: [Self; 6] =
        [Self::Footrule, Self::Spearman, Self::Kendall, Self::Cayley, Self::Hamming, Self::Ulam];

    fn smallest_distance(self) -> f64 {
        match self {
            Self::Footrule | Self::Spearman | Self::Hamming => 2.0,
            Self::Kendall | Self::Cayley | Self::Ulam => 1.0,
        }
    }

    /// The order of the theta at which the distribution stops being close to uniform.
    fn uniform_scale(self, n: usize) -> f64 {
        match self {
            Self::Spearman => 1.0 / (n * n) as f64,
            Self::Footrule | Self::Kendall => 1.0 / n as f64,
            Self::Cayley | Self::Hamming | Self::Ulam => 1.0,
        }
    }
}

/// Independent draws around the identity, at one theta.
pub trait Sampler: Send + Sync {
    /// Overwrites `ranks`, which must hold n values, with a permutation of 0..n.
    fn draw(&self, rng: &mut Stream, ranks: &mut [u16]);
}

/// One distance at one n. Construction is cheap: tables are built on first use.
trait Family: Send + Sync {
    /// Must keep its relative precision as Z approaches 1, because it gets differentiated.
    fn log_normalizer(&self, theta: f64) -> f64;
    fn sampler(&self, theta: f64) -> Box<dyn Sampler>;

    fn is_exact(&self) -> bool {
        true
    }

    fn has_quick_exact_sampler(&self) -> bool {
        self.is_exact()
    }
}

/// The Mallows distributions of one distance on n items, for every theta >= 0.
pub struct Mallows {
    pub metric: Metric,
    n: usize,
    family: Box<dyn Family>,
    interpolant: Interpolant,
}

impl Mallows {
    /// The process's instance for this distance and n >= 1, so that tables outlive a fit.
    pub fn shared(metric: Metric, n: usize) -> Arc<Self> {
        static RECENT: Recent<(Metric, usize), Mallows> = Recent::empty();
        RECENT.get((metric, n), || Arc::new(Self::new(metric, n)))
    }

    fn new(metric: Metric, n: usize) -> Self {
        let family: Box<dyn Family> = match metric {
            Metric::Footrule => Box::new(footrule::FootruleFamily { n }),
            Metric::Spearman => Box::new(spearman::SpearmanFamily { n }),
            Metric::Kendall => Box::new(kendall::KendallFamily { n }),
            Metric::Cayley => Box::new(cayley::CayleyFamily { n }),
            Metric::Hamming => Box::new(hamming::HammingFamily { n, counts: Default::default() }),
            Metric::Ulam => Box::new(ulam::UlamFamily::new(n)),
        };
        // Extrapolation amplifies rounding, which a tight tolerance would chase in vain.
        let tolerance = if family.is_exact() { 1e-13 } else { 1e-10 };
        let interpolant =
            Interpolant::new(metric.uniform_scale(n.max(1)), FROZEN, tolerance, (n * n) as f64);
        Self { metric, n, family, interpolant }
    }

    /// log Z, in the same few nanoseconds at any n once theta's neighbourhood has been visited.
    #[inline]
    pub fn log_normalizer(&self, theta: f64) -> f64 {
        let direct = |theta| self.family.log_normalizer(theta);
        let value = self.interpolant.value(theta, &direct);
        value * self.frozen_decay(theta)
    }

    pub fn expected_distance(&self, theta: f64) -> f64 {
        let direct = |theta| self.family.log_normalizer(theta);
        let slope = self.interpolant.slope(theta, &direct);
        slope.abs() * self.frozen_decay(theta)
    }

    /// About the theta at which the expected distance is `distance`.
    pub fn theta_at_distance(&self, distance: f64) -> f64 {
        let (mut low, mut high) = (1e-9, FROZEN);
        for _ in 0..24 {
            let middle = (low * high).sqrt();
            *(if self.expected_distance(middle) > distance { &mut low } else { &mut high }) =
                middle;
        }
        low
    }

    /// Whether the normaliser, and so the expected distance, is exact up to rounding.
    pub fn is_exact(&self) -> bool {
        self.family.is_exact()
    }

    /// Whether draws are exact and `sampler` is cheap enough to call in every sweep.
    pub fn has_quick_exact_sampler(&self) -> bool {
        self.family.has_quick_exact_sampler()
    }

    pub fn sampler(&self, theta: f64) -> Box<dyn Sampler> {
        self.family.sampler(theta.clamp(0.0, FROZEN))
    }

    /// One draw around a consensus with these `ranks`.
    pub fn draw_around(&self, ranks: &[u16], theta: f64, rng: &mut Stream) -> Ranking {
        let mut drawn = vec![0; ranks.len()];
        self.sampler(theta).draw(rng, &mut drawn);
        Ranking::from_ranks(&ranks.iter().map(|&rank| drawn[rank as usize]).collect::<Vec<_>>())
    }

    #[inline]
    fn frozen_decay(&self, theta: f64) -> f64 {
        if theta <= FROZEN {
            return 1.0;
        }
        libm::exp((FROZEN - theta) * self.metric.smallest_distance())
    }
}

impl fmt::Debug for Mallows {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Mallows({}, n = {})", self.metric, self.n)
    }
}
