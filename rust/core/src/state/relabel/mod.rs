//! Undoing label switching by Stephens' (2000) Kullback-Leibler method.
//!
//! Within a chain it runs in its online form, on a fixed sample of the assessors, so that no draw's
//! probabilities need be kept. Across chains it runs in full: on their mean probabilities, and on
//! every draw's where those are few enough to keep.

pub mod jointly;

use crate::support::{
    Lanes, Path, Scratch, cheapest_assignment, kernel,
    math::{sum_by, take_logs},
    padded,
};

/// Keeps the reference's logs finite.
const FLOOR: f32 = 1e-6;
/// The assignment solver takes integers.
const RESOLUTION: f64 = 1e6;

#[derive(Clone)]
pub struct Relabeller {
    /// By label, the summed probabilities of the draws so far.
    sums: Vec<Lanes<f32>>,
    logs: Vec<Lanes<f32>>,
    probabilities: Vec<Lanes<f32>>,
    draws: usize,
    permutation: Vec<usize>,
}

impl Relabeller {
    pub fn new(clusters: usize) -> Self {
        let rows = || vec![Lanes::default(); clusters];
        Self {
            sums: rows(),
            logs: rows(),
            probabilities: rows(),
            draws: 0,
            permutation: (0..clusters).collect(),
        }
    }

    /// For each cluster of the latest draw, its label.
    pub fn permutation(&self) -> &[usize] {
        &self.permutation
    }

    /// Name the clusters whose weights for `len` assessors are in `scratch`, and learn from them.
    pub fn relabel(&mut self, path: Path, scratch: &Scratch, len: usize) -> &[usize] {
        let costs = divergences(path, self, scratch, len);
        if self.draws > 0 {
            self.permutation = cheapest_assignment(self.permutation.len(), costs);
        }
        self.draws += 1;
        learn(path, self, padded(len));
        &self.permutation
    }
}

kernel! {
    fn divergences(_path, state: &mut Relabeller, scratch: &Scratch, len: usize) -> Vec<i64> {
        for (probabilities, weights) in state.probabilities.iter_mut().zip(&scratch.rows) {
            probabilities.0[..padded(len)].copy_from_slice(&weights.0[..padded(len)]);
        }
        scratch.softmax.normalize(&mut state.probabilities, padded(len));
        let mut costs = Vec::with_capacity(state.logs.len() * state.logs.len());
        for probabilities in &state.probabilities {
            for logs in &state.logs {
                costs.push((-RESOLUTION * sum_by(probabilities, logs, len, |p, log| p * log)) as i64);
            }
        }
        costs
    }
}

kernel! {
    fn learn(path, state: &mut Relabeller, lanes: usize) {
        for (probabilities, &label) in state.probabilities.iter().zip(&state.permutation) {
            for (sum, probability) in state.sums[label].0[..lanes].iter_mut().zip(&probabilities.0) {
                *sum += probability;
            }
        }
        // The mean moves ever more slowly, so its logs are renewed ever more rarely.
        if state.draws.is_multiple_of(state.draws.next_power_of_two().div_ceil(16)) {
            let share = 1.0 / state.draws as f32;
            for (logs, sums) in state.logs.iter_mut().zip(&state.sums) {
                for (log, sum) in logs.0[..lanes].iter_mut().zip(&sums.0) {
                    *log = sum * share + FLOOR;
                }
                take_logs(path, &mut logs.0[..lanes]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, seq::SliceRandom};

    use super::*;
    use crate::support::stream;

    const CLUSTERS: usize = 5;
    const ASSESSORS: usize = 100;

    /// Noisy log weights in which row `planted[c]` favours the true cluster c.
    fn switched_draw(planted: &[usize], rng: &mut crate::support::Stream) -> Scratch {
        let mut scratch = Scratch { rows: vec![Lanes::default(); CLUSTERS], ..Scratch::default() };
        for (cluster, &row) in planted.iter().enumerate() {
            for lane in 0..ASSESSORS {
                let bonus = if lane % CLUSTERS == cluster { 2.0 } else { 0.0 };
                scratch.rows[row].0[lane] = bonus + rng.random_range(0.0..3.0);
            }
        }
        scratch.softmax.apply(Path::Portable, &mut scratch.rows, padded(ASSESSORS));
        scratch
    }

    #[test]
    fn switches_planted_within_a_chain_are_undone() {
        let mut rng = stream(3, 0);
        let mut relabeller = Relabeller::new(CLUSTERS);
        let mut planted: Vec<usize> = (0..CLUSTERS).collect();
        for _ in 0..500 {
            let permutation =
                relabeller.relabel(Path::Portable, &switched_draw(&planted, &mut rng), ASSESSORS);
            assert!(planted.iter().enumerate().all(|(cluster, &row)| permutation[row] == cluster));
            planted.shuffle(&mut rng);
        }
    }
}
