//! A state with the labels and the latent rankings summed out.
//!
//! It holds each cluster's log probability of every row of the answers, in double precision. So a
//! change of one cluster costs one column, and nothing in the number of assessors who share a row.

pub mod curvature;
pub mod focus;
mod mixing;

use std::{ops::Range, sync::Arc};

use self::{
    curvature::Curvature,
    mixing::{Given, by_rows, chunks, with_mixed},
};
use crate::{
    data::work,
    likelihood::{Answers, Component, Estimation, Memo},
    model::{Cluster, Model},
    prior::{LabelPrior, Needs, Support, Terms},
    state::{Evidence, Parameters},
    support::{BLOCK, Tasks, add_into, double, with_scratch},
};

pub struct Collapsed<'a> {
    pub model: &'a Model,
    pub answers: &'a Answers,
    pub clusters: Vec<Cluster>,
    pub terms: Terms,
    /// Its own terms may be out of date.
    prior: Arc<dyn LabelPrior>,
    estimation: Estimation,
    /// [cluster][row]: the log probability of the answer.
    pub likelihoods: Vec<Vec<f64>>,
    /// By cluster, what the likelihoods keep of those.
    memos: Vec<Vec<Memo>>,
    /// [cluster][row]: what the covariates add to the log weight; empty without them.
    added: Vec<Vec<f64>>,
    /// The log posterior less the log prior.
    pub log_total: f64,
    /// If nothing has changed since it was found.
    curvature: Option<Curvature>,
}

impl Clone for Collapsed<'_> {
    fn clone(&self) -> Self {
        let (clusters, terms, prior) = (Vec::new(), Terms::new(0, 1), self.prior.clone());
        let (likelihoods, memos, added) = (Vec::new(), Vec::new(), Vec::new());
        let mut copy =
            Self { clusters, terms, prior, likelihoods, memos, added, curvature: None, ..*self };
        copy.copy_from(self);
        Self { curvature: self.curvature.clone(), ..copy }
    }
}

/// With very many rows, even clearing and copying the columns are worth sharing out.
fn by_whole_columns(rows: usize) -> Tasks {
    Tasks::new("whole columns", 0.2 * rows as f64)
}

fn zeros(columns: usize, rows: usize) -> Vec<Vec<f64>> {
    by_whole_columns(rows).map(0..columns, |_, _| vec![0.0; rows])
}

fn copy_columns(to: &mut Vec<Vec<f64>>, from: &[Vec<f64>]) {
    to.resize(from.len(), Vec::new());
    let tasks = by_whole_columns(from.first().map_or(0, Vec::len));
    tasks.for_each(to, |index, column| column.clone_from(&from[index]));
}

impl<'a> Collapsed<'a> {
    pub fn new(model: &'a Model, parameters: &Parameters) -> Self {
        Self::estimated(model, parameters, Estimation::default())
    }

    /// With the particles and the key of `estimation`, for any likelihood that is not exact.
    pub fn estimated(model: &'a Model, parameters: &Parameters, estimation: Estimation) -> Self {
        let mut state = Self {
            model,
            answers: &model.answers,
            clusters: Vec::new(),
            terms: Terms::new(0, 1),
            prior: parameters.prior.clone().into(),
            estimation,
            likelihoods: zeros(model.spec.clusters, model.answers.padded_rows()),
            memos: vec![Vec::new(); model.spec.clusters],
            added: Vec::new(),
            log_total: 0.0,
            curvature: None,
        };
        state.load(parameters);
        state
    }

    pub fn load(&mut self, parameters: &Parameters) {
        (self.estimation.error_rate, self.curvature) = (parameters.error_rate, None);
        self.weigh_answers(&parameters.clusters);
        self.prior = parameters.prior.clone().into();
        self.terms.clone_from(parameters.prior.terms());
        if self.terms.width > 1 {
            self.weigh_covariates();
        }
        self.log_total = self.log_sum(Given::Answers);
        if self.is_conditional() {
            self.log_total -= self.log_sum(Given::Covariates);
        }
    }

    /// As `clone_from`, but reusing the columns' memory.
    pub fn copy_from(&mut self, other: &Self) {
        self.clusters.clone_from(&other.clusters);
        self.terms.clone_from(&other.terms);
        self.prior = other.prior.clone();
        copy_columns(&mut self.likelihoods, &other.likelihoods);
        self.memos.clone_from(&other.memos);
        copy_columns(&mut self.added, &other.added);
        (self.log_total, self.curvature) = (other.log_total, None);
    }

    pub fn parameters(&self) -> Parameters {
        let mut prior = dyn_clone::clone_box(&*self.prior);
        prior.set_terms(self.model, self.terms.clone());
        Parameters {
            clusters: self.clusters.clone(),
            prior,
            error_rate: self.estimation.error_rate,
        }
    }

    pub fn supports(&self) -> &[Support] {
        self.prior.supports(self.model)
    }

    pub fn evidence(&self) -> Evidence {
        let (log_total, log_likelihood) = (self.log_total, self.log_total);
        let mut evidence = Evidence { log_total, log_likelihood, shares: Vec::new() };
        if self.is_conditional() {
            let probabilities = self.mixed(Given::Covariates).0;
            evidence.shares =
                probabilities.iter().map(|rows| rows[..self.answers.n_rows].iter().sum()).collect();
        } else if !self.added.is_empty() {
            evidence.log_likelihood -= self.log_sum(Given::Covariates);
        }
        evidence
    }

    /// [cluster][row]: the probability of belonging there.
    pub fn memberships(&self) -> Vec<Vec<f64>> {
        self.mixed(Given::Answers).0
    }

    /// The same, with each row's log probability given its covariates.
    pub fn predictive(&self) -> (Vec<Vec<f64>>, Vec<f64>) {
        let (memberships, mut logs) = self.mixed(Given::Answers);
        if !self.added.is_empty() {
            logs.iter_mut()
                .zip(self.mixed(Given::Covariates).1)
                .for_each(|(log, of_prior)| *log -= of_prior);
        }
        (memberships, logs)
    }

    /// Each cluster's share of each row's weight, and the log of that weight.
    fn mixed(&self, given: Given) -> (Vec<Vec<f64>>, Vec<f64>) {
        let (path, mut logs) = (self.model.path, vec![0.0; self.answers.padded_rows()]);
        let mut columns = zeros(self.clusters.len(), logs.len());
        let table = (&mut logs[..], Vec::from_iter(columns.iter_mut().map(Vec::as_mut_slice)));
        self.mixing("memberships").for_parts(table, |first, (logs, mut columns)| {
            with_mixed(|mixed, _| {
                for part in chunks(0..logs.len()) {
                    let (len, logs) = (part.len(), &mut logs[part.clone()]);
                    mixed.weigh(self, first + part.start..first + part.end, given, None);
                    logs.copy_from_slice(&mixed.total.0[..len]);
                    double::take_logs(path, logs, 0.0);
                    add_into(logs, &mixed.top.0);
                    mixed.normalize(path, len);
                    for (column, weights) in columns.iter_mut().zip(&mixed.weights) {
                        column[part.clone()].copy_from_slice(&weights.0[..len]);
                    }
                }
            })
        });
        (columns, logs)
    }

    fn write_column(&self, cluster: &Cluster, memos: &mut Vec<Memo>, out: &mut [f64]) {
        let component = Component { estimation: self.estimation, ..self.model.component(cluster) };
        self.answers.log_probabilities(component, memos, out);
    }

    /// Take these clusters. The total is left behind.
    fn weigh_answers(&mut self, clusters: &[Cluster]) {
        let mut columns = std::mem::take(&mut self.likelihoods);
        let mut memos = std::mem::take(&mut self.memos);
        let all = clusters.iter().zip(columns.iter_mut().zip(&mut memos)).enumerate();
        let changed =
            all.filter(|&(index, (cluster, _))| self.clusters.get(index) != Some(cluster));
        self.by_columns().for_each(changed, |_, (_, (cluster, (column, memos)))| {
            self.write_column(cluster, memos, column)
        });
        (self.likelihoods, self.memos) = (columns, memos);
        clusters.clone_into(&mut self.clusters);
    }

    fn weigh_covariates(&mut self) {
        let Self { model, answers, prior, added, .. } = self;
        if added.is_empty() {
            *added = zeros(model.spec.clusters, answers.padded_rows());
        }
        let columns: Vec<_> =
            added.iter_mut().map(|column| &mut column[..answers.n_rows]).collect();
        let tasks = Tasks::new("covariates of rows", 0.5 * model.costs.mixing).in_steps(BLOCK);
        tasks.for_parts(columns, |first, mut columns| {
            with_scratch(model.spec.clusters, |scratch| {
                for start in (0..columns[0].len()).step_by(BLOCK) {
                    prior.fill(model, (first + start) / BLOCK, &mut scratch.prior_rows);
                    for (column, row) in columns.iter_mut().zip(&scratch.prior_rows) {
                        let cells = column[start..].iter_mut().zip(&row.0);
                        cells.for_each(|(cell, &value)| *cell = value.into());
                    }
                }
            })
        });
    }

    fn counts(&self, rows: &Range<usize>) -> Option<&'a [f64]> {
        self.answers.counts.as_ref().map(|counts| &counts[rows.clone()])
    }

    /// For a loop that weighs the answers in some clusters.
    fn by_columns(&self) -> Tasks {
        Tasks::new("columns", self.model.costs.column)
    }

    /// For a loop over the rows that weighs each in all clusters.
    fn mixing(&self, name: &'static str) -> Tasks {
        by_rows(name, work::MIXED_ROW * self.clusters.len() as f64)
    }

    /// The summed logs of the rows' total weights.
    fn log_sum(&self, given: Given) -> f64 {
        let of_rows = |_, rows| {
            with_mixed(|mixed, _| {
                let of_chunk = |rows: Range<usize>| {
                    mixed.weigh(self, rows.clone(), given, None);
                    mixed.sum_of_logs(self.model.path, rows.len(), self.counts(&rows))
                };
                chunks(rows).map(of_chunk).sum::<f64>()
            })
        };
        self.mixing("totals").reduce(0..self.answers.padded_rows(), of_rows, |a, b| a + b)
    }

    pub fn is_conditional(&self) -> bool {
        self.prior.needs() == Needs::Likelihoods
    }
}
