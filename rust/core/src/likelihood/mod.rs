//! The likelihood of an answer y in one cluster,
//!
//! P(y | rho, theta) = sum over the rankings R that y allows of exp(-theta d(R, rho)) / Z(theta),
//!
//! and draws of R given y. Each way to compute it is one implementation of `Likelihood`. `Answers`
//! shares the data out among them, and is all that the layers above use.

mod answers;
mod complete;
mod crossings;
pub mod lattice;
pub mod listing;
pub mod marginals;
pub mod particles;
pub mod subsets;
pub mod tables;
pub mod tiers;

use std::sync::Arc;

pub use self::answers::Answers;
use crate::{
    data::{Latent, Metric, Observed},
    support::{Divisible, Path, Ranking, Stream},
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

    /// The share of that work which a move of the consensus leaves to do.
    fn share_moved(&self) -> f64 {
        1.0
    }

    /// The modelled nanoseconds of a call of `draw`, however few answers it is given.
    fn draw_setup(&self) -> f64 {
        0.0
    }

    /// Write log P(answer | cluster) for each answer. The `memo` is empty, or as an earlier call left it.
    fn log_probabilities(&self, cluster: Component, memo: &mut Memo, out: &mut [f64]);

    /// For each of the `answers`, which may repeat, write an exact draw of the ranking to a row of
    /// `ranks`. It is called only if the method `can_draw`.
    fn draw(&self, _cluster: Component, _answers: &[u32], _rng: &mut Stream, _ranks: &mut [u16]) {}

    /// As `draw`, but each of the `answers` gets several rows in turn, from its own stream.
    fn draw_apart(
        &self,
        cluster: Component,
        answers: &[u32],
        rngs: &mut [Stream],
        ranks: &mut [u16],
    ) {
        let cells = ranks.len() / answers.len();
        for ((&answer, rng), ranks) in answers.iter().zip(rngs).zip(ranks.chunks_mut(cells)) {
            self.draw(cluster, &vec![answer; cells / cluster.consensus.n_items()], rng, ranks);
        }
    }

    /// The summed distance from the consensus of such draws, for as many `members` of each answer.
    /// `None` leaves it to `draw`, whose time grows with the members.
    fn draw_distance(&self, _: Component, _members: &[u64], _: &mut Stream) -> Option<u64> {
        None
    }

    /// Draw latent variables for as many `members` of each answer, for swaps to be judged by. `None`
    /// leaves it to `draw`.
    fn swap_gain(&self, _: Component, _members: &[u64], _: &mut Stream) -> Option<SwapGain<'_>> {
        None
    }
}

/// What a swap of two positions of a consensus adds to a log density.
pub type SwapGain<'a> = Box<dyn Fn(&Ranking, usize, usize) -> f64 + 'a>;

/// What a likelihood keeps of its work for one cluster, to recompute only what a move touches.
#[derive(Default)]
pub struct Memo {
    consensus: Ranking,
    theta: f64,
    values: Vec<f64>,
}

/// By hand, so that `clone_from` allocates nothing.
impl Clone for Memo {
    fn clone(&self) -> Self {
        Self { consensus: self.consensus.clone(), theta: self.theta, values: self.values.clone() }
    }

    fn clone_from(&mut self, source: &Self) {
        self.consensus.clone_from(&source.consensus);
        self.theta = source.theta;
        self.values.clone_from(&source.values);
    }
}

impl Memo {
    /// The items that have another rank in `consensus`. `None` if nothing is kept.
    fn moved(&self, consensus: &Ranking) -> Option<Vec<u16>> {
        let ranks = (0..).zip(self.consensus.ranks().iter().zip(consensus.ranks()));
        let moved = ranks.filter(|(_, (old, new))| old != new).map(|(item, _)| item);
        (!self.values.is_empty()).then(|| moved.collect())
    }

    fn note(&mut self, cluster: Component) {
        self.consensus.clone_from(cluster.consensus);
        self.theta = cluster.theta;
    }
}

/// The values that a move has touched, in a form that tasks can share out.
struct Touched<'a> {
    /// Rising.
    numbers: &'a [u32],
    values: &'a mut [f64],
    /// The number of the first of the values.
    offset: u32,
}

impl<'a> Touched<'a> {
    fn new(numbers: &'a [u32], values: &'a mut [f64]) -> Self {
        Self { numbers, values, offset: 0 }
    }

    /// Give each of these `numbers` the next of the `values`.
    #[inline(always)]
    fn write(&mut self, numbers: &[u32], values: impl IntoIterator<Item = f64>) {
        for (number, value) in numbers.iter().zip(values) {
            self.values[(number - self.offset) as usize] = value;
        }
    }
}

impl Divisible for Touched<'_> {
    fn units(&self) -> usize {
        self.numbers.len()
    }

    fn divide(self, at: usize) -> (Self, Self) {
        let Self { numbers, values, offset } = self;
        let (numbers, border) = (numbers.split_at(at), numbers[at]);
        let values = values.split_at_mut((border - offset) as usize);
        (
            Self { numbers: numbers.0, values: values.0, offset },
            Self { numbers: numbers.1, values: values.1, offset: border },
        )
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Accuracy {
    Exact,
    /// A formula that is near. The posterior is that of the formula.
    Approximate,
    /// Right on average, by simulation. No kernel uses it.
    Estimated,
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
    /// Whether a method that can draw will have to, and so needs the memory for it.
    pub must_draw: bool,
}

impl<'a> Request<'a> {
    /// With a row for each assessor, and ready to draw.
    pub fn new(
        observed: &'a Observed,
        metric: Metric,
        n_items: usize,
        n_assessors: usize,
        path: Path,
    ) -> Self {
        Self { observed, metric, n_items, n_assessors, path, may_group: false, must_draw: true }
    }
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
    pub accuracy: Accuracy,
    pub can_draw: bool,
    pub build: Build,
}

#[cfg(test)]
mod tests;
