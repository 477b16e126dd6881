//! The clusters' weights for a chunk of rows.

use std::{cell::RefCell, ops::Range};

use super::Collapsed;
use crate::support::{
    Path, Spares, Tasks,
    double::{self, exp, larger},
    kernel, with_spare,
};

pub const CHUNK: usize = 256;
/// Below any log weight.
const LOWEST: f64 = -1e300;
static ZEROS: Chunk = Chunk([0.0; CHUNK]);

#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Chunk(pub [f64; CHUNK]);

impl Default for Chunk {
    fn default() -> Self {
        ZEROS
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Given {
    Covariates,
    /// And the covariates.
    Answers,
}

/// A row's weights are `exp(top)` times these, of which the largest is 1.
#[derive(Default)]
pub struct Mixed {
    pub weights: Vec<Chunk>,
    pub top: Chunk,
    pub total: Chunk,
}

pub fn with_mixed<R>(work: impl FnOnce(&mut Mixed, &mut Mixed) -> R) -> R {
    thread_local!(static MIXED: Spares<(Mixed, Mixed)> = RefCell::default());
    with_spare(&MIXED, |both| work(&mut both.0, &mut both.1))
}

/// For a loop over the rows, in whole chunks, that takes so many nanoseconds for each row.
pub fn by_rows(name: &'static str, per_row: f64) -> Tasks {
    Tasks::new(name, per_row).in_steps(CHUNK)
}

pub fn chunks(Range { start, end }: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    (start..end).step_by(CHUNK).map(move |first| first..end.min(first + CHUNK))
}

/// The `rows` of a column, or zeros if there is none.
pub fn part<'c>(column: Option<&'c Vec<f64>>, rows: &Range<usize>) -> &'c [f64] {
    column.map_or(&ZEROS.0[..rows.len()], |column| &column[rows.clone()])
}

impl Mixed {
    /// Weigh all clusters but any that is `left_out`.
    pub fn weigh(
        &mut self,
        state: &Collapsed,
        rows: Range<usize>,
        given: Given,
        left_out: Option<usize>,
    ) {
        let (path, len) = (state.model.path, rows.len());
        let count = state.clusters.len() - usize::from(left_out.is_some());
        if self.weights.len() != count {
            self.weights.resize(count, ZEROS);
        }
        self.top.0[..len].fill(LOWEST);
        let clusters =
            state.terms.log_weights().enumerate().filter(|(index, _)| Some(*index) != left_out);
        for ((index, log_weight), logs) in clusters.zip(&mut self.weights) {
            let likelihood =
                part(state.likelihoods.get(index).filter(|_| given == Given::Answers), &rows);
            add_up(
                path,
                log_weight,
                likelihood,
                part(state.added.get(index), &rows),
                logs,
                &mut self.top,
            );
        }
        exponentiate(path, &mut self.weights, &self.top, &mut self.total.0[..len]);
    }

    pub fn sum_of_logs(&self, path: Path, len: usize, counts: Option<&[f64]>) -> f64 {
        sum_of_logs(path, &self.top.0[..len], &self.total.0[..len], counts)
    }

    pub fn normalize(&mut self, path: Path, len: usize) {
        normalize(path, &mut self.weights, &mut self.total.0[..len]);
    }
}

kernel! {
    fn add_up(_path, log_weight: f64, likelihood: &[f64], added: &[f64], logs: &mut Chunk, top: &mut Chunk) {
        for ((likelihood, added), (log, top)) in likelihood.iter().zip(added).zip(logs.0.iter_mut().zip(&mut top.0)) {
            *log = log_weight + likelihood + added;
            // Adding zero makes the compiler store every lane: a masked store is slow on some processors.
            *top = larger(*log, *top + 0.0);
        }
    }
}

kernel! {
    fn exponentiate(_path, weights: &mut [Chunk], top: &Chunk, total: &mut [f64]) {
        total.fill(0.0);
        for weights in weights {
            for ((total, weight), top) in total.iter_mut().zip(&mut weights.0).zip(&top.0) {
                *weight = exp(*weight - top);
                *total += *weight;
            }
        }
    }
}

kernel! {
    fn sum_of_logs(_path, top: &[f64], total: &[f64], counts: Option<&[f64]>) -> f64 {
        double::sum_of_logs(top, total, counts)
    }
}

kernel! {
    /// Leaves the totals inverted.
    fn normalize(_path, weights: &mut [Chunk], total: &mut [f64]) {
        total.iter_mut().for_each(|total| *total = 1.0 / *total);
        for weights in weights {
            weights.0.iter_mut().zip(&*total).for_each(|(weight, inverse)| *weight *= inverse);
        }
    }
}
