//! Each cluster's weight for each assessor: the kernel at the heart of a sweep.

use rayon::prelude::*;

use super::Parameters;
use crate::{
    latent::lattice::Sums,
    model::{Model, Similarity},
    parallel::add_into,
    ranking::Ranking,
    state::{
        Block, Cluster,
        scratch::{Scratch, with_scratch},
    },
    vector::{Lanes, kernel, math::sum_by, padded},
};

/// Sums over assessors, with the labels summed out.
#[derive(Clone, Debug, Default)]
pub struct Evidence {
    /// The log of the total weight: what the search climbs and what the jumps compare.
    pub log_total: f64,
    /// Of the rankings given the covariates; only when a draw is recorded.
    pub log_likelihood: f64,
    /// Each cluster's summed prior probability; only when recorded, and if tau does not tell it.
    pub shares: Vec<f64>,
}

impl Evidence {
    pub fn merged(mut self, other: Self) -> Self {
        self.log_total += other.log_total;
        self.log_likelihood += other.log_likelihood;
        add_into(&mut self.shares, &other.shares);
        self
    }
}

/// The parameters, made ready to weigh blocks.
pub struct Weigher<'a> {
    model: &'a Model,
    parameters: &'a Parameters,
    lines: Vec<Line>,
    /// By cluster; empty unless the latent rankings are summed out.
    pub sums: Vec<Sums<'a>>,
    wants_shares: bool,
}

/// A cluster's log weight before covariates is `log_weight - log_normalizer - theta * distance`.
#[derive(Clone, Copy)]
struct Line {
    log_weight: f64,
    log_normalizer: f64,
    theta: f64,
}

impl<'a> Weigher<'a> {
    /// For the first `n_blocks` blocks.
    pub fn new(model: &'a Model, parameters: &'a Parameters, n_blocks: usize) -> Self {
        let sums_of = |cluster: &Cluster| model.sums(&cluster.consensus, cluster.alpha, n_blocks);
        let is_long = model.lattice.is_some() && model.split(model.costs.label).grain < n_blocks;
        let sums = match model.spare_threads && is_long {
            true => parameters.clusters.par_iter().filter_map(sums_of).collect(),
            false => parameters.clusters.iter().filter_map(sums_of).collect(),
        };
        let clusters = parameters.clusters.iter().zip(parameters.prior.terms().log_weights());
        let lines = clusters.map(|(cluster, log_weight)| {
            let theta = model.theta(cluster.alpha);
            Line { log_weight, log_normalizer: model.mallows.log_normalizer(theta), theta }
        });
        let wants_shares =
            matches!(model.spec.similarity, Similarity::Logistic | Similarity::ClusterMean(_));
        Self { model, parameters, lines: lines.collect(), sums, wants_shares }
    }

    /// Leave in `rows` the log of tau times the likelihood, plus any `covariates` rows.
    pub fn log_weights(&self, block: &Block, covariates: &[Lanes<f32>], rows: &mut [Lanes<f32>]) {
        let Self { model, parameters, lines, .. } = self;
        let lanes = padded(block.rankings.n_assessors());
        for (index, (row, &line)) in rows.iter_mut().zip(lines).enumerate() {
            let consensus = &parameters.clusters[index].consensus;
            let theta = measure(model, block, consensus, line.theta, self.sums.get(index), row);
            let line = Line { theta, ..line };
            apply_line(model.path, &mut row.0[..lanes], line, covariates.get(index));
        }
    }

    /// Leave the block's weights in the scratch rows and their totals in its softmax.
    pub fn weigh(
        &self,
        block: &Block,
        scratch: &mut Scratch,
        recording: bool,
        evidence: &mut Evidence,
    ) {
        let (model, len) = (self.model, block.rankings.n_assessors());
        let has_covariates =
            self.parameters.prior.fill(model, block.index, &mut scratch.prior_rows);
        self.log_weights(
            block,
            if has_covariates { &scratch.prior_rows } else { &[] },
            &mut scratch.rows,
        );
        if has_covariates {
            let is_conditional = self.parameters.prior.is_conditional();
            if recording || is_conditional {
                let log_total = total_prior(model.path, &self.lines, scratch, len);
                evidence.log_likelihood -= log_total;
                evidence.log_total -= if is_conditional { log_total } else { 0.0 };
            }
            if recording && self.wants_shares {
                evidence.shares.resize(self.lines.len(), 0.0);
                add_shares(model.path, scratch, len, &mut evidence.shares);
            }
        }
        let log_total = total(model.path, scratch, len);
        evidence.log_total += log_total;
        evidence.log_likelihood += log_total;
    }

    /// `Evidence::log_total` over `blocks`, with nothing drawn.
    pub fn log_total(&self, blocks: &[Block]) -> f64 {
        let leaf = |_, blocks: &[Block]| {
            let mut evidence = Evidence::default();
            with_scratch(self.lines.len(), |scratch| {
                blocks.iter().for_each(|block| self.weigh(block, scratch, false, &mut evidence));
            });
            evidence.log_total
        };
        self.model.split(self.model.costs.label).read(blocks, leaf, |a, b| a + b)
    }
}

/// Write how far each assessor is from `consensus`. Returns the log weight that one unit of it costs.
pub fn measure(
    model: &Model,
    block: &Block,
    consensus: &Ranking,
    theta: f64,
    sums: Option<&Sums>,
    out: &mut Lanes<f32>,
) -> f64 {
    model.distance.to_block(model.path, &block.rankings, consensus, out);
    let Some(sums) = sums else { return theta };
    sums.energies(model.path, block.index, out);
    1.0
}

kernel! {
    fn apply_line(_path, distances: &mut [f32], line: Line, covariates: Option<&Lanes<f32>>) {
        let (offset, theta) = ((line.log_weight - line.log_normalizer) as f32, line.theta as f32);
        match covariates {
            None => distances.iter_mut().for_each(|distance| *distance = offset - theta * *distance),
            Some(covariates) => {
                for (distance, added) in distances.iter_mut().zip(&covariates.0) {
                    *distance = offset - theta * *distance + added;
                }
            }
        }
    }
}

kernel! {
    fn total_prior(path, lines: &[Line], scratch: &mut Scratch, len: usize) -> f64 {
        let Scratch { prior_rows, softmax, .. } = scratch;
        let lanes = padded(len);
        for (row, line) in prior_rows.iter_mut().zip(lines) {
            for log in &mut row.0[..lanes] {
                *log += line.log_weight as f32;
            }
        }
        softmax.apply(path, prior_rows, lanes);
        softmax.sum_of_logs(path, len)
    }
}

kernel! {
    fn add_shares(_path, scratch: &mut Scratch, len: usize, shares: &mut [f64]) {
        let Scratch { prior_rows, softmax, .. } = scratch;
        for inverse in &mut softmax.total.0[..padded(len)] {
            *inverse = 1.0 / *inverse;
        }
        for (share, row) in shares.iter_mut().zip(prior_rows) {
            *share += sum_by(row, &softmax.total, len, |weight, inverse| weight * inverse);
        }
    }
}

kernel! {
    fn total(path, scratch: &mut Scratch, len: usize) -> f64 {
        scratch.softmax.apply(path, &mut scratch.rows, padded(len));
        scratch.softmax.sum_of_logs(path, len)
    }
}
