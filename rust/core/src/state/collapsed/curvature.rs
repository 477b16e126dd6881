//! The slope and the curvature of the log total, in the log scales and then the log weights.
//!
//! The last cluster's weight stands still. The curvature is the summed outer product of the rows'
//! slopes (Berndt, Hall, Hall and Hausman 1974), which is never negative.

use std::ops::Range;

use super::{
    Collapsed,
    mixing::{Chunk, Given, Mixed, by_rows, chunks, with_mixed},
};
use crate::{
    data::work,
    model::Cluster,
    support::{Tasks, added, double::dot, kernel},
};

/// In log alpha, for the slopes of incomplete answers.
const NUDGE: f64 = 1e-3;

#[derive(Clone)]
pub struct Curvature {
    pub slopes: Vec<f64>,
    /// The lower triangle of a square.
    pub products: Vec<f64>,
}

/// How the log probability of a row changes with its cluster's log scale.
enum Slope {
    /// For complete rankings it is the log probability plus this.
    Offset(f64),
    Nudged(Vec<f64>),
}

impl Collapsed<'_> {
    pub fn n_coordinates(&self) -> usize {
        2 * self.clusters.len() - 1
    }

    /// Add `step` to the coordinates, and find the curvature there. Scales must stay in range.
    pub fn shift(&mut self, step: &[f64]) -> Curvature {
        let (scales, weights) = step.split_at(self.clusters.len());
        let mut clusters = self.clusters.clone();
        clusters.iter_mut().zip(scales).for_each(|(cluster, step)| cluster.alpha *= step.exp());
        self.terms.rows_mut().zip(weights).for_each(|(row, step)| row[0] += step);
        self.terms.normalize_weights();
        self.weigh_answers(&clusters);
        let curvature;
        (curvature, self.log_total) = self.differentiate();
        self.curvature.insert(curvature).clone()
    }

    pub fn curvature(&mut self) -> Curvature {
        let found = self.curvature.take().unwrap_or_else(|| self.differentiate().0);
        self.curvature.insert(found).clone()
    }

    fn slope_of(&self, cluster: &Cluster) -> Slope {
        let (model, theta) = (self.model, self.model.theta(cluster.alpha));
        if self.answers.are_complete() {
            return Slope::Offset(
                model.log_normalizer(cluster.alpha)
                    + theta * model.mallows.expected_distance(theta),
            );
        }
        let mut column = vec![0.0; self.answers.padded_rows()];
        self.write_column(
            &Cluster { alpha: cluster.alpha * NUDGE.exp(), ..cluster.clone() },
            &mut Vec::new(),
            &mut column,
        );
        Slope::Nudged(column)
    }

    /// With the log total, which comes at no cost.
    fn differentiate(&self) -> (Curvature, f64) {
        let (path, size) = (self.model.path, self.n_coordinates());
        let nudging = if self.answers.are_complete() { 0.0 } else { self.model.costs.column };
        let tasks = Tasks::new("nudged columns", nudging);
        let slopes: Vec<Slope> = tasks.map(&self.clusters, |_, cluster| self.slope_of(cluster));
        let of_rows = |_, rows| {
            // The slopes, the products and the log total.
            let mut sums = vec![0.0; size + size * size + 1];
            with_mixed(|mixed, prior| {
                for rows in chunks(rows) {
                    let (len, counts) = (rows.len(), self.counts(&rows));
                    mixed.weigh(self, rows.clone(), Given::Answers, None);
                    sums[size + size * size] += mixed.sum_of_logs(path, len, counts);
                    mixed.normalize(path, len);
                    if self.is_conditional() {
                        prior.weigh(self, rows.clone(), Given::Covariates, None);
                        sums[size + size * size] -= prior.sum_of_logs(path, len, counts);
                        prior.normalize(path, len);
                    } else {
                        prior.weights.resize_with(self.clusters.len(), Chunk::default);
                        for (probabilities, log) in
                            prior.weights.iter_mut().zip(self.terms.log_weights())
                        {
                            probabilities.0[..len].fill(log.exp());
                        }
                    }
                    add_chunk(path, self, &rows, &slopes, mixed, prior, &mut sums);
                }
            });
            sums
        };
        let per_row = size as f64 * (work::MIXED_ROW + 0.06 * size as f64);
        let sums =
            by_rows("curvature", per_row).reduce(0..self.answers.padded_rows(), of_rows, added);
        let (slopes, products) = (sums[..size].to_vec(), sums[size..][..size * size].to_vec());
        (Curvature { slopes, products }, sums[size + size * size])
    }
}

kernel! {
    /// `mixed` holds the rows' posterior probabilities, and `prior` their prior ones.
    fn add_chunk(_path, state: &Collapsed, rows: &Range<usize>, slopes: &[Slope], mixed: &mut Mixed, prior: &mut Mixed, sums: &mut [f64]) {
        let (len, size) = (rows.len(), state.n_coordinates());
        // With the roots of the counts in the slopes, a product of two has the count itself.
        let roots = &mut mixed.top.0[..len];
        match state.counts(rows) {
            Some(counts) => roots.iter_mut().zip(counts).for_each(|(root, count)| *root = count.sqrt()),
            None => roots.fill(1.0),
        }
        roots[len.min(state.answers.n_rows - rows.start)..].fill(0.0);
        for (index, slope) in slopes.iter().enumerate() {
            let (of_scale, of_weight) = (&mut mixed.weights[index].0[..len], &mut prior.weights[index].0[..len]);
            let logs = &state.likelihoods[index][rows.clone()];
            let (other, log_factor, other_factor, offset) = match slope {
                Slope::Offset(offset) => (logs, 1.0, 0.0, *offset),
                Slope::Nudged(nudged) => (&nudged[rows.clone()], -1.0 / NUDGE, 1.0 / NUDGE, 0.0),
            };
            let (logs, other) = (&logs[..len], &other[..len]);
            for row in 0..len {
                of_weight[row] = roots[row] * (of_scale[row] - of_weight[row]);
                of_scale[row] *= roots[row] * (log_factor * logs[row] + other_factor * other[row] + offset);
            }
        }
        let column = |at: usize| {
            &at.checked_sub(slopes.len()).map_or_else(|| &mixed.weights[at], |at| &prior.weights[at]).0[..len]
        };
        for a in 0..size {
            sums[a] += dot(column(a), roots);
            for b in 0..=a {
                sums[size + a * size + b] += dot(column(a), column(b));
            }
        }
    }
}
