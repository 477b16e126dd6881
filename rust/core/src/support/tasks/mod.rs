//! The one way to cut work into tasks.
//!
//! A loop is halved until its parts are too short to be worth handing over, and their results are merged
//! up the same tree. The tree follows from the modelled work alone, so the threads change no result.

mod divisible;
mod pool;
pub mod timeline;

use std::sync::OnceLock;

use self::pool::fork;
pub use self::{
    divisible::*,
    pool::{Jobs, Pool},
};
use crate::support::{appended, options};

options! { TASKS:
    /// The least work of a task, in nanoseconds: several times that of handing it over.
    least_work: f64 = 3000.0,
    /// A task works at least this many times as long as it takes to set up.
    work_per_setup: f64 = 12.0,
    /// A long loop has tasks of the geometric mean of its work and this. Shorter ones would add
    /// forks, and longer ones would leave more threads waiting for the last.
    balance: f64 = 150.0,
    /// So the longest path through a sweep goes as the root of its work too. In `benches/scaling.py` it
    /// is about the geometric mean of that work and this.
    sweep_balance: f64 = 8e4,
}

/// How one loop is cut up.
#[derive(Clone, Copy)]
pub struct Tasks {
    /// For the timeline.
    name: &'static str,
    /// The modelled nanoseconds of one unit of the loop.
    unit_work: f64,
    setup_work: f64,
    step: usize,
}

impl Tasks {
    #[inline]
    pub fn new(name: &'static str, unit_work: f64) -> Self {
        Self { name, unit_work, setup_work: 0.0, step: 1 }
    }

    /// For units so long that each is a task.
    pub fn long(name: &'static str) -> Self {
        Self::new(name, f64::INFINITY)
    }

    /// Each task spends so many nanoseconds however few its units are.
    #[inline]
    pub fn with_setup(self, setup_work: f64) -> Self {
        Self { setup_work, ..self }
    }

    /// Each task begins at a multiple of `step` units.
    #[inline]
    pub fn in_steps(self, step: usize) -> Self {
        Self { step, ..self }
    }

    /// Apply `task` to parts of the `whole`, with the index of each part's first unit, and `merge`
    /// the results in order.
    #[inline(always)]
    pub fn reduce<D: Divisible, R: Send>(
        self,
        whole: D,
        task: impl Fn(usize, D) -> R + Sync,
        merge: impl Fn(R, R) -> R + Sync,
    ) -> R {
        if self.is_short(whole.units()) {
            return task(0, whole);
        }
        let balanced = (TASKS.balance * self.unit_work * whole.units() as f64).sqrt();
        let least = TASKS.least_work.max(TASKS.work_per_setup * self.setup_work).max(balanced);
        self.descend(least, 0, whole, &task, &merge)
    }

    #[inline(always)]
    pub fn for_parts<D: Divisible>(self, whole: D, task: impl Fn(usize, D) + Sync) {
        self.reduce(whole, task, |(), ()| ());
    }

    /// The results for each of the `units` and its index, in order.
    pub fn map<T: Send, R: Send, Results: FromIterator<R>>(
        self,
        units: impl IntoIterator<Item = T>,
        work: impl Fn(usize, T) -> R + Sync,
    ) -> Results {
        let units = units.into_iter();
        if units.size_hint().1.is_some_and(|most| self.is_short(most)) {
            return units.enumerate().map(|(index, unit)| work(index, unit)).collect();
        }
        let mut units: Vec<Option<T>> = units.map(Some).collect();
        let task = |first: usize, units: &mut [Option<T>]| {
            let units = (first..).zip(units.iter_mut().filter_map(Option::take));
            units.map(|(index, unit)| work(index, unit)).collect()
        };
        self.reduce(&mut units[..], task, appended).into_iter().collect()
    }

    pub fn for_each<T: Send>(
        self,
        units: impl IntoIterator<Item = T>,
        work: impl Fn(usize, T) + Sync,
    ) {
        self.map(units, work)
    }

    /// Two unlike units.
    pub fn both<A: Send, B: Send>(
        self,
        first: impl FnOnce() -> A + Send,
        second: impl FnOnce() -> B + Send,
    ) -> (A, B) {
        match self.unit_work < TASKS.least_work {
            true => (first(), second()),
            false => fork(self.name, first, second),
        }
    }

    /// Whether so many units are too few to cut, which is quicker to see than where to cut them.
    #[inline]
    fn is_short(&self, units: usize) -> bool {
        units <= self.step || self.unit_work * (units as f64) < 2.0 * TASKS.least_work
    }

    fn descend<D: Divisible, R: Send>(
        &self,
        least_work: f64,
        first: usize,
        whole: D,
        task: &(impl Fn(usize, D) -> R + Sync),
        merge: &(impl Fn(R, R) -> R + Sync),
    ) -> R {
        let half = whole.units().div_ceil(self.step) / 2 * self.step;
        if half == 0 || 0.5 * whole.units() as f64 * self.unit_work < least_work {
            return task(first, whole);
        }
        let (left, right) = whole.divide(half);
        let (left, right) = fork(
            self.name,
            || self.descend(least_work, first, left, task, merge),
            || self.descend(least_work, first + half, right, task, merge),
        );
        merge(left, right)
    }
}

/// The modelled span of a sweep of this `work`: the time that no number of threads would shorten.
pub fn span_of(work: f64) -> f64 {
    work.min((TASKS.sweep_balance * work).sqrt())
}

/// As `OnceLock::get_or_init`, for a value that is made in tasks. A thread that waits for those runs
/// others, which may ask for the same value, so no lock may be held meanwhile.
pub fn get_or_make<T>(cell: &OnceLock<T>, make: impl FnOnce() -> T) -> &T {
    cell.get().unwrap_or_else(|| {
        let value = make();
        cell.get_or_init(|| value)
    })
}

#[cfg(test)]
mod tests;
