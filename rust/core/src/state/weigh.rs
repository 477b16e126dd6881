//! Each cluster's weight for each assessor: the kernel at the heart of a sweep.

use crate::{
    data::distance,
    likelihood::Component,
    model::{Block, Cluster, Model},
    prior::{Needs, Terms},
    state::Parameters,
    support::{
        BLOCK, Lanes, Scratch, Tasks, add_into, double::larger, kernel, math::sum_by, padded,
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
        self.shares.resize(self.shares.len().max(other.shares.len()), 0.0);
        add_into(&mut self.shares, &other.shares);
        self
    }
}

/// One cluster, made ready to give the log likelihoods of blocks.
#[derive(Clone)]
pub struct Column {
    pub cluster: Cluster,
    /// By row. Empty if the assessors are weighed by their rankings.
    pub logs: Vec<f64>,
}

impl Column {
    pub fn has_logs(&self) -> bool {
        !self.logs.is_empty()
    }

    /// Less a constant.
    pub fn log_weights(&self, model: &Model, block: &Block, out: &mut Lanes<f32>) {
        let theta = if self.has_logs() { -1.0 } else { model.theta(self.cluster.alpha) };
        self.measure(model, block, &[0.0; BLOCK], out);
        apply_line(model.path, &mut out.0, Line { theta, ..Line::default() }, None);
    }

    /// Write the logs of a block's assessors less their `tops`, or without logs their distances.
    fn measure(&self, model: &Model, block: &Block, tops: &[f64], out: &mut Lanes<f32>) {
        if !self.has_logs() {
            let consensus = &self.cluster.consensus;
            return distance::to_block(
                model.spec.metric,
                model.path,
                &block.rankings,
                consensus,
                out,
            );
        }
        out.0.fill(0.0);
        for ((out, log), top) in out.0.iter_mut().zip(self.logs_of(model, block)).zip(tops) {
            *out = (log - top) as f32;
        }
    }

    fn logs_of(&self, model: &Model, block: &Block) -> impl Iterator<Item = f64> {
        let assessors = block.index * BLOCK..block.index * BLOCK + block.rankings.n_assessors();
        assessors.map(|assessor| self.logs[model.answers.row_of(assessor)])
    }
}

/// The parameters, made ready to weigh blocks.
pub struct Weigher<'a> {
    model: &'a Model,
    parameters: &'a Parameters,
    columns: &'a [Column],
    lines: Vec<Line>,
    /// A typical log weight, if the assessors are weighed by their rankings.
    base: f64,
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
    /// The `columns` are those of the parameters' clusters.
    pub fn new(model: &'a Model, parameters: &'a Parameters, columns: &'a [Column]) -> Self {
        Self::with_weights(model, parameters, columns, parameters.prior.terms())
    }

    /// With the weights of other `terms`.
    pub fn with_weights(
        model: &'a Model,
        parameters: &'a Parameters,
        columns: &'a [Column],
        terms: &Terms,
    ) -> Self {
        debug_assert!(columns.iter().map(|column| &column.cluster).eq(&parameters.clusters));
        let clusters = parameters.clusters.iter().zip(terms.log_weights());
        if columns[0].has_logs() {
            let line =
                |(_, log_weight)| Line { log_weight, offset: log_weight, theta: -1.0, centre: 0.0 };
            return Self {
                model,
                parameters,
                lines: clusters.map(line).collect(),
                base: 0.0,
                columns,
            };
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

    /// Leave in `rows` the log of tau times the likelihood, plus any `covariates` rows, less a constant
    /// for each assessor. Returns the sum of those constants.
    pub fn log_weights(
        &self,
        block: &Block,
        covariates: &[Lanes<f32>],
        rows: &mut [Lanes<f32>],
    ) -> f64 {
        let (Self { model, columns, lines, .. }, len) = (self, block.rankings.n_assessors());
        // Single precision would round off too much of the logs themselves.
        let mut tops = vec![f64::MIN; if columns[0].has_logs() { len } else { 0 }];
        for column in *columns {
            let logs = tops.iter_mut().zip(column.logs_of(model, block));
            logs.for_each(|(top, log)| *top = larger(log, *top));
        }
        Tasks::new("clusters of a block", model.costs.distance * len as f64).for_parts(
            rows,
            |first, rows| {
                for (index, row) in (first..).zip(rows) {
                    columns[index].measure(model, block, &tops, row);
                    apply_line(
                        model.path,
                        &mut row.0[..padded(len)],
                        lines[index],
                        covariates.get(index),
                    );
                }
            },
        );
        self.base * len as f64 + tops.iter().sum::<f64>()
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
        let base = self.log_weights(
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
        let log_total = total(model.path, scratch, len) + base;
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
