//! A state with the labels and the latent rankings summed out.
//!
//! It holds each cluster's log probability of every row of the answers, in double precision. So a
//! change of one cluster costs one column, and nothing in the number of assessors who share a row.

pub mod curvature;
pub mod focus;
mod mixing;

use std::{ops::Range, sync::Arc};

use rayon::prelude::*;

use self::{
    curvature::Curvature,
    mixing::{CHUNK, Given, with_mixed},
};
use crate::{
    data::work,
    likelihood::{Answers, Component, Estimation, Memo},
    model::{Cluster, Model},
    prior::{LabelPrior, Needs, Support, Terms},
    state::{Evidence, Parameters},
    support::{BLOCK, add_into, double, with_scratch},
};

#[derive(Clone)]
pub struct Collapsed<'a> {
    pub model: &'a Model,
    pub answers: &'a Answers,
    pub clusters: Vec<Cluster>,
    pub terms: Terms,
    /// Its own terms may be out of date.
    prior: Arc<dyn LabelPrior>,
    estimation: Estimation,
    /// [cluster][row]: the log probability of the answer.
    pub own: Vec<Vec<f64>>,
    /// By cluster, what the likelihoods keep of those.
    memos: Vec<Vec<Memo>>,
    /// [cluster][row]: what the covariates add to the log weight; empty without them.
    added: Vec<Vec<f64>>,
    /// The log posterior less the log prior.
    pub log_total: f64,
    /// If nothing has changed since it was found.
    curvature: Option<Curvature>,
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
            own: vec![vec![0.0; model.answers.padded_rows()]; model.spec.clusters],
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
        self.own.clone_from(&other.own);
        self.memos.clone_from(&other.memos);
        self.added.clone_from(&other.added);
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
            logs.iter_mut().zip(self.mixed(Given::Covariates).1).for_each(|(log, own)| *log -= own);
        }
        (memberships, logs)
    }

    /// Each cluster's share of each row's weight, and the log of that weight.
    fn mixed(&self, given: Given) -> (Vec<Vec<f64>>, Vec<f64>) {
        let (mut columns, mut logs) = (vec![Vec::new(); self.clusters.len()], Vec::new());
        with_mixed(|mixed, _| {
            for rows in self.chunks() {
                mixed.weigh(self, rows.clone(), given, None);
                logs.extend_from_slice(&mixed.total.0[..rows.len()]);
                double::take_logs(self.model.path, &mut logs[rows.clone()], 0.0);
                add_into(&mut logs[rows.clone()], &mixed.top.0);
                mixed.normalize(self.model.path, rows.len());
                for (column, weights) in columns.iter_mut().zip(&mixed.weights) {
                    column.extend_from_slice(&weights.0[..rows.len()]);
                }
            }
        });
        (columns, logs)
    }

    fn write_column(&self, cluster: &Cluster, memos: &mut Vec<Memo>, out: &mut [f64]) {
        let component = Component { estimation: self.estimation, ..self.model.component(cluster) };
        self.answers.log_probabilities(component, memos, out);
    }

    /// Take these clusters. The total is left behind.
    fn weigh_answers(&mut self, clusters: &[Cluster]) {
        let (mut own, mut memos) = (std::mem::take(&mut self.own), std::mem::take(&mut self.memos));
        let write = |(index, (out, memos)): (usize, (&mut Vec<f64>, &mut Vec<Memo>))| {
            if self.clusters.get(index) != Some(&clusters[index]) {
                self.write_column(&clusters[index], memos, out);
            }
        };
        match self.model.spare_threads && self.model.costs.change > work::TASK {
            true => own.par_iter_mut().zip(&mut memos).enumerate().for_each(write),
            false => own.iter_mut().zip(&mut memos).enumerate().for_each(write),
        }
        (self.own, self.memos) = (own, memos);
        clusters.clone_into(&mut self.clusters);
    }

    fn weigh_covariates(&mut self) {
        let Self { model, answers, prior, added, .. } = self;
        added.resize_with(model.spec.clusters, || vec![0.0; answers.padded_rows()]);
        with_scratch(model.spec.clusters, |scratch| {
            for block in 0..model.n_blocks() {
                prior.fill(model, block, &mut scratch.prior_rows);
                for (column, row) in added.iter_mut().zip(&scratch.prior_rows) {
                    let cells = column[block * BLOCK..][..model.block_len(block)].iter_mut();
                    cells.zip(&row.0).for_each(|(cell, &value)| *cell = value.into());
                }
            }
        });
    }

    fn chunk(&self, index: usize) -> Range<usize> {
        index * CHUNK..self.answers.padded_rows().min((index + 1) * CHUNK)
    }

    fn chunks(&self) -> impl ExactSizeIterator<Item = Range<usize>> {
        (0..self.answers.padded_rows().div_ceil(CHUNK)).map(|index| self.chunk(index))
    }

    fn counts(&self, rows: &Range<usize>) -> Option<&'a [f64]> {
        self.answers.counts.as_ref().map(|counts| &counts[rows.clone()])
    }

    /// Apply `leaf` to runs of chunks, on any spare threads, and merge in a fixed order.
    fn over_chunks<R: Send>(
        &self,
        leaf: impl Fn(&mut dyn Iterator<Item = Range<usize>>) -> R + Sync,
        merge: impl Fn(R, R) -> R + Sync,
    ) -> R {
        let run = |first: usize, run: &mut [()]| {
            leaf(&mut (first..first + run.len()).map(|at| self.chunk(at)))
        };
        let split = self.model.split(self.model.costs.weighing);
        split.reduce(&mut vec![(); self.chunks().len()], run, merge)
    }

    /// The summed logs of the rows' total weights.
    fn log_sum(&self, given: Given) -> f64 {
        let leaf = |chunks: &mut dyn Iterator<Item = Range<usize>>| {
            with_mixed(|mixed, _| {
                let of_chunk = |rows: Range<usize>| {
                    mixed.weigh(self, rows.clone(), given, None);
                    mixed.sum_of_logs(self.model.path, rows.len(), self.counts(&rows))
                };
                chunks.map(of_chunk).sum::<f64>()
            })
        };
        self.over_chunks(leaf, |a, b| a + b)
    }

    pub fn is_conditional(&self) -> bool {
        self.prior.needs() == Needs::Likelihoods
    }
}
