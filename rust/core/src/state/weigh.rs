//! Each cluster's weight for each assessor: the kernel at the heart of a sweep.

use crate::{
    likelihood::Component,
    model::{Block, Cluster, LatentStep, Model},
    prior::{Needs, Terms},
    state::Parameters,
    support::{
        BLOCK, Lanes, Ranking, Scratch, add_into, double::larger, kernel, math::sum_by, padded,
    },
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

/// One cluster, made ready to give the log likelihoods of blocks, less a constant.
pub struct Column<'a> {
    model: &'a Model,
    cluster: Cluster,
    /// By row. Empty if the assessors are weighed by their rankings.
    logs: Vec<f64>,
}

impl<'a> Column<'a> {
    pub fn new(model: &'a Model, cluster: Cluster) -> Self {
        Self { logs: summed(model, &cluster).unwrap_or_default(), model, cluster }
    }

    pub fn log_weights(&self, block: &Block, out: &mut Lanes<f32>) {
        let theta = if self.logs.is_empty() { self.model.theta(self.cluster.alpha) } else { -1.0 };
        measure(self.model, block, &self.cluster.consensus, &self.logs, out);
        apply_line(self.model.path, &mut out.0, Line { theta, ..Line::default() }, None);
    }
}

/// Each row's log likelihood, if the plan has latent rankings summed out.
fn summed(model: &Model, cluster: &Cluster) -> Option<Vec<f64>> {
    let mut logs =
        (model.plan.latent == LatentStep::Draw).then(|| vec![0.0; model.answers.n_rows])?;
    model.answers.log_probabilities(model.component(cluster), &mut Vec::new(), &mut logs);
    Some(logs)
}

/// Write the `logs` of a block's rows, or if there are none its distances from `consensus`.
fn measure(model: &Model, block: &Block, consensus: &Ranking, logs: &[f64], out: &mut Lanes<f32>) {
    if logs.is_empty() {
        return model.distance.to_block(model.path, &block.rankings, consensus, out);
    }
    out.0.fill(0.0);
    for (out, own) in out.0[..block.rankings.n_assessors()].iter_mut().zip(block.index * BLOCK..) {
        *out = logs[model.answers.row_of(own)] as f32;
    }
}

/// The parameters, made ready to weigh blocks.
pub struct Weigher<'a> {
    model: &'a Model,
    parameters: &'a Parameters,
    lines: Vec<Line>,
    /// A typical log weight.
    base: f64,
    /// [cluster][row]: the log likelihoods, less the largest of each row. Empty if the assessors are
    /// weighed by their rankings.
    columns: Vec<Vec<f64>>,
}

/// Before covariates, a cluster's log weight is `base + offset - theta * (distance - centre)`.
///
/// Near the distances that matter both terms are small, so single precision rounds off little that
/// many assessors would add up.
#[derive(Clone, Copy, Default)]
struct Line {
    log_weight: f64,
    offset: f64,
    theta: f64,
    centre: f64,
}

impl<'a> Weigher<'a> {
    pub fn new(model: &'a Model, parameters: &'a Parameters) -> Self {
        Self::with_weights(model, parameters, parameters.prior.terms())
    }

    /// With the weights of other `terms`.
    pub fn with_weights(model: &'a Model, parameters: &'a Parameters, terms: &Terms) -> Self {
        let clusters = parameters.clusters.iter().zip(terms.log_weights());
        let mut columns: Vec<_> =
            parameters.clusters.iter().filter_map(|own| summed(model, own)).collect();
        if !columns.is_empty() {
            let (answers, mut base) = (&model.answers, 0.0);
            for row in 0..answers.n_rows {
                let top = columns.iter().fold(f64::MIN, |top, column| larger(column[row], top));
                columns.iter_mut().for_each(|column| column[row] -= top);
                base += answers.count(row) * top / model.n_assessors() as f64;
            }
            let line =
                |(_, log_weight)| Line { log_weight, offset: log_weight, theta: -1.0, centre: 0.0 };
            return Self { model, parameters, lines: clusters.map(line).collect(), base, columns };
        }
        let typical = |(cluster, log_weight): (&Cluster, f64)| {
            let Component { theta, log_normalizer, .. } = model.component(cluster);
            -log_weight.exp() * (log_normalizer + theta * model.mallows.expected_distance(theta))
        };
        let base: f64 = clusters.clone().map(typical).sum();
        let lines = clusters.map(|(cluster, log_weight)| {
            let Component { theta, log_normalizer, .. } = model.component(cluster);
            let offset = log_weight - log_normalizer - base;
            let centre = (offset / theta.max(1e-300)).round().clamp(-4e6, 4e6);
            Line { log_weight, offset: offset - theta * centre, theta, centre }
        });
        Self { model, parameters, lines: lines.collect(), base, columns }
    }

    /// Leave in `rows` the log of tau times the likelihood, plus any `covariates` rows, less a constant.
    pub fn log_weights(&self, block: &Block, covariates: &[Lanes<f32>], rows: &mut [Lanes<f32>]) {
        let Self { model, parameters, lines, .. } = self;
        let lanes = padded(block.rankings.n_assessors());
        for (index, (row, &line)) in rows.iter_mut().zip(lines).enumerate() {
            let consensus = &parameters.clusters[index].consensus;
            measure(
                model,
                block,
                consensus,
                self.columns.get(index).map_or(&[], Vec::as_slice),
                row,
            );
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
            let needs = self.parameters.prior.needs();
            let is_conditional = needs == Needs::Likelihoods;
            if recording || is_conditional {
                let log_total = total_prior(model.path, &self.lines, scratch, len);
                evidence.log_likelihood -= log_total;
                evidence.log_total -= if is_conditional { log_total } else { 0.0 };
            }
            if recording && matches!(needs, Needs::Likelihoods | Needs::LabelsInTurn) {
                evidence.shares.resize(self.lines.len(), 0.0);
                add_shares(model.path, scratch, len, &mut evidence.shares);
            }
        }
        let log_total = total(model.path, scratch, len) + self.base * len as f64;
        evidence.log_total += log_total;
        evidence.log_likelihood += log_total;
    }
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
