//! The likelihood of an answer y in one cluster,
//!
//! P(y | rho, theta) = sum over the rankings R that y allows of exp(-theta d(R, rho)) / Z(theta),
//!
//! and draws of R given y. Each way to compute it is one implementation of `Likelihood`. `Answers`
//! shares the data out among them, and is all that the layers above use.

mod answers;
mod complete;
pub mod lattice;
pub mod listing;
pub mod particles;
pub mod tables;

use std::sync::Arc;

pub use self::answers::Answers;
use crate::{
    data::{Latent, Metric, Observed},
    support::{Path, Ranking, Stream},
};

/// One cluster's Mallows distribution.
#[derive(Clone, Copy)]
pub struct Component<'a> {
    pub consensus: &'a Ranking,
    pub theta: f64,
    pub log_normalizer: f64,
    pub estimation: Estimation,
}

/// What only a likelihood that is estimated by simulation needs to know.
#[derive(Clone, Copy)]
pub struct Estimation {
    /// Of a stated pair, under the Bernoulli error model.
    pub error_rate: f64,
    pub particles: usize,
    /// Estimates with one key use common random numbers.
    pub key: u64,
}

impl Default for Estimation {
    fn default() -> Self {
        Self { error_rate: 0.1, particles: 4, key: 0 }
    }
}

/// One way to compute the likelihood of some distinct answers, which it numbers from zero.
pub trait Likelihood: Send + Sync {
    /// The modelled nanoseconds of `log_probabilities`.
    fn work(&self) -> f64;

    /// Write log P(answer | cluster) for each answer.
    fn log_probabilities(&self, cluster: Component, out: &mut [f64]);

    /// For each of the `answers`, which may repeat, write an exact draw of the ranking to a row of
    /// `ranks`. It is called only if the method `can_draw`.
    fn draw(&self, _cluster: Component, _answers: &[u32], _rng: &mut Stream, _ranks: &mut [u16]) {}

    /// The summed distance from the consensus of such draws, for as many `members` of each answer.
    /// `None` leaves it to `draw`, whose time grows with the members.
    fn draw_distance(&self, _: Component, _members: &[u64], _: &mut Stream) -> Option<u64> {
        None
    }
}

/// What a method is built from.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub observed: &'a Observed,
    pub metric: Metric,
    pub n_items: usize,
    pub n_assessors: usize,
    pub path: Path,
    /// Whether assessors who gave one answer may share a row.
    pub may_group: bool,
}

/// A likelihood, and for each of its answers an assessor who gave it.
pub type Built = (Box<dyn Likelihood>, Vec<u32>);

/// Take on any of the answers of these assessors. `None` if it can take none. It may give up once its
/// work is sure to exceed the last argument.
pub type Build = fn(Request, &Arc<dyn Latent>, &[u32], f64) -> Option<Built>;

#[derive(Clone, Copy)]
pub struct Method {
    /// As `posterior.plan` shows it.
    pub name: &'static str,
    pub is_exact: bool,
    pub can_draw: bool,
    pub build: Build,
}
