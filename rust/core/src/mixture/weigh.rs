//! Each cluster's weight for each assessor: the kernel at the heart of a sweep.

use rayon::prelude::*;

use super::Parameters;
use crate::{
    latent::lattice::Sums,
    model::{Model, Similarity},
    parallel::add_into,
    ranking::Ranking,
    state::{Block, Cluster, scratch::Scratch},
    vector::{Lanes, kernel, math::sum_by, padded},
};

/// Sums over assessors, with the labels summed out.
#[derive(Clone, Debug, Default)]
pub struct Evidence {
    /// The log of the total weight: what the search climbs.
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
    /// A typical log weight.
    base: f64,
    /// By cluster; empty unless the latent rankings are summed out.
    pub sums: Vec<Sums<'a>>,
    wants_shares: bool,
}

/// Before covariates, a cluster's log weight is `base + offset - theta * (distance - centre)`.
///
/// Near the distances that matter both terms are small, so single precision rounds off little that
/// many assessors would add up.
#[derive(Clone, Copy)]
struct Line {
    log_weight: f64,
    offset: f64,
    theta: f64,
    centre: f64,
}

impl<'a> Weigher<'a> {
    pub fn new(model: &'a Model, parameters: &'a Parameters) -> Self {
        Self::with_weights(model, parameters, parameters.prior.terms().log_weights())
    }

    /// One that looks at nothing of the prior.
    pub fn of_answers(model: &'a Model, parameters: &'a Parameters) -> Self {
        Self::with_weights(model, parameters, std::iter::repeat(-(model.spec.clusters as f64).ln()))
    }

    fn with_weights(
        model: &'a Model,
        parameters: &'a Parameters,
        log_weights: impl Iterator<Item = f64> + Clone,
    ) -> Self {
        let sums_of = |cluster: &Cluster| model.sums(&cluster.consensus, cluster.alpha);
        let is_long =
            model.lattice.is_some() && model.split(model.costs.label).grain < model.n_blocks();
        let sums: Vec<Sums> = match model.spare_threads && is_long {
            true => parameters.clusters.par_iter().filter_map(sums_of).collect(),
            false => parameters.clusters.iter().filter_map(sums_of).collect(),
        };
        let clusters = parameters.clusters.iter().zip(log_weights);
        let typical = |(cluster, log_weight): (&Cluster, f64)| {
            let theta = model.theta(cluster.alpha);
            let log_normalizer = model.mallows.log_normalizer(theta);
            -log_weight.exp() * (log_normalizer + theta * model.mallows.expected_distance(theta))
        };
        let base: f64 = if sums.is_empty() { clusters.clone().map(typical).sum() } else { 0.0 };
        let lines = clusters.map(|(cluster, log_weight)| {
            // A lattice gives energies, which have the scale in them.
            let theta = if sums.is_empty() { model.theta(cluster.alpha) } else { 1.0 };
            let offset = log_weight - model.log_normalizer(cluster.alpha) - base;
            let centre = (offset / theta.max(1e-300)).round().clamp(-4e6, 4e6);
            Line { log_weight, offset: offset - theta * centre, theta, centre }
        });
        let wants_shares =
            matches!(model.spec.similarity, Similarity::Logistic | Similarity::ClusterMean(_));
        Self { model, parameters, lines: lines.collect(), base, sums, wants_shares }
    }

    /// Leave in `rows` the log of tau times the likelihood, plus any `covariates` rows, less a constant.
    pub fn log_weights(&self, block: &Block, covariates: &[Lanes<f32>], rows: &mut [Lanes<f32>]) {
        let Self { model, parameters, lines, .. } = self;
        let lanes = padded(block.rankings.n_assessors());
        for (index, (row, &line)) in rows.iter_mut().zip(lines).enumerate() {
            let consensus = &parameters.clusters[index].consensus;
            measure(model, block, consensus, line.theta, self.sums.get(index), row);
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
        let log_total = total(model.path, scratch, len) + self.base * len as f64;
        evidence.log_total += log_total;
        evidence.log_likelihood += log_total;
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
        let (offset, theta, centre) = (line.offset as f32, line.theta as f32, line.centre as f32);
        match covariates {
            None => distances.iter_mut().for_each(|distance| *distance = offset - theta * (*distance - centre)),
            Some(covariates) => {
                for (distance, added) in distances.iter_mut().zip(&covariates.0) {
                    *distance = offset - theta * (*distance - centre) + added;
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
