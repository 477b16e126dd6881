//! The distinct answers, and the exact probability of each in a cluster.
//!
//! Complete rankings come first, then the answers that tables hold, then those of a lattice. The
//! likelihood has a row for each answer, with a count, or else a row for each assessor.

mod dense;
mod distinct;
mod tables;

use std::sync::Arc;

pub use self::distinct::Request;
use self::tables::Tables;
use crate::{
    distance::Distance,
    latent::lattice::{Lattice, Sums},
    layout::rankings::Rankings,
    random::Stream,
    ranking::Ranking,
    vector::{BLOCK, Lanes, Path, double::STEP, kernel},
};

pub struct Answers {
    distance: &'static dyn Distance,
    path: Path,
    complete: Vec<Arc<Rankings>>,
    n_complete: usize,
    tables: Tables,
    lattice: Option<Lattice>,
    n_answers: usize,
    /// Each assessor's answer; `None` if each has their own, in order.
    of_assessor: Option<Vec<u32>>,
    /// How many assessors each row stands for, if the rows are the answers.
    pub counts: Option<Vec<f64>>,
    pub n_rows: usize,
    /// The work of `log_probabilities`.
    pub cost: f64,
}

impl Answers {
    /// Rows are padded with assessors who said nothing.
    pub fn padded_rows(&self) -> usize {
        self.n_rows.next_multiple_of(STEP)
    }

    pub fn row_of(&self, assessor: usize) -> usize {
        match (&self.counts, &self.of_assessor) {
            (Some(_), Some(answers)) => answers[assessor] as usize,
            _ => assessor,
        }
    }

    fn answers_of_rows(&self) -> Option<&[u32]> {
        self.of_assessor.as_deref().filter(|_| self.counts.is_none())
    }

    fn answer_in(&self, row: usize) -> usize {
        self.answers_of_rows().map_or(row, |answers| answers[row] as usize)
    }

    pub fn count(&self, row: usize) -> f64 {
        self.counts.as_ref().map_or(1.0, |counts| counts[row])
    }

    pub fn are_complete(&self) -> bool {
        self.n_complete == self.n_answers
    }

    /// Write each row's log probability in a cluster. The padding is left alone.
    pub fn log_probabilities(
        &self,
        consensus: &Ranking,
        theta: f64,
        log_normalizer: f64,
        out: &mut [f64],
    ) {
        let write = |out: &mut [f64]| {
            let (complete, others) = out[..self.n_answers].split_at_mut(self.n_complete);
            let (tabled, summed) = others.split_at_mut(self.tables.n_answers());
            if !complete.is_empty() {
                let mut distances = Lanes::default();
                for (block, out) in self.complete.iter().zip(complete.chunks_mut(BLOCK)) {
                    self.distance.to_block(self.path, block, consensus, &mut distances);
                    to_logs(self.path, &distances, theta, log_normalizer, out);
                }
            }
            self.tables.log_probabilities(self.path, consensus, theta, log_normalizer, tabled);
            if let Some(lattice) = &self.lattice {
                lattice.log_probabilities(
                    self.path,
                    self.distance,
                    consensus,
                    theta,
                    log_normalizer,
                    summed,
                );
            }
        };
        let Some(answers) = self.answers_of_rows() else { return write(out) };
        let mut logs = vec![0.0; self.n_answers];
        write(&mut logs);
        out.iter_mut().zip(answers).for_each(|(out, &answer)| *out = logs[answer as usize]);
    }

    /// The summed distance to `consensus` of rankings drawn for as many `members` of each row.
    pub fn draw_distance(
        &self,
        consensus: &Ranking,
        theta: f64,
        members: &[u64],
        rng: &mut Stream,
    ) -> u64 {
        let mut by_answer = vec![0; self.n_answers];
        members.iter().enumerate().for_each(|(row, count)| by_answer[self.answer_in(row)] += count);
        let (complete, others) = by_answer.split_at(self.n_complete);
        let (tabled, summed) = others.split_at(self.tables.n_answers());
        let (mut distances, mut total) = (Lanes::default(), 0);
        for (block, counts) in self.complete.iter().zip(complete.chunks(BLOCK)) {
            self.distance.to_block(self.path, block, consensus, &mut distances);
            total +=
                counts.iter().zip(&distances.0).map(|(count, &d)| count * d as u64).sum::<u64>();
        }
        if let Some(lattice) = &self.lattice {
            total += Sums::new(lattice, self.distance, consensus, theta).draw_distance(summed, rng);
        }
        total + self.tables.draw_distance(consensus, theta, tabled, rng)
    }
}

kernel! {
    fn to_logs(_path, distances: &Lanes<f32>, theta: f64, log_normalizer: f64, out: &mut [f64]) {
        for (out, &distance) in out.iter_mut().zip(&distances.0) {
            *out = -log_normalizer - theta * f64::from(distance);
        }
    }
}
