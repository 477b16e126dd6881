//! Priors on the labels: the only way in which covariates enter the model.

mod augmented;
mod cluster_mean;
mod goodness;
mod linear;
mod logistic;
mod plain;
mod support;

use dyn_clone::DynClone;
use rand::RngExt;

pub use self::support::Support;
use crate::{
    model::{Block, LabelCounts, Model, Similarity},
    support::{Attempts, Control, Lanes, Stream, log_gamma, log_sum_exp, stream},
};

/// The prior that the model asks for, at its starting values.
pub fn of(model: &Model) -> Box<dyn LabelPrior> {
    match &model.spec.similarity {
        Similarity::None => Box::new(plain::Plain::new(model)),
        Similarity::GoodnessOfFit(closeness) => Box::new(goodness::Goodness::new(model, closeness)),
        Similarity::ClusterMean(closeness) => {
            Box::new(cluster_mean::ClusterMean::new(model, closeness))
        }
        Similarity::Augmented(auxiliary) => Box::new(augmented::Augmented::new(model, *auxiliary)),
        Similarity::Logistic => Box::new(logistic::Logistic::new(model)),
    }
}

/// The answers, as a prior that sums the labels out sees them.
#[derive(Clone, Copy)]
pub struct Marginal<'a> {
    pub model: &'a Model,
    /// [block][cluster]: the log probability of each assessor's answer, less the largest of those.
    pub logs: &'a [Vec<Lanes<f32>>],
}

/// The current labels, as a prior's update sees them.
pub struct Labelled<'a> {
    pub model: &'a Model,
    pub blocks: &'a [Block],
    pub counts: &'a LabelCounts,
}

/// What a prior's update must be given.
#[derive(Clone, Copy, PartialEq)]
pub enum Needs {
    /// The labels, for terms that collapsed moves can change as well.
    Labels,
    /// The labels, and the sums of each cluster's numeric covariates.
    CovariateSums,
    /// The likelihoods of the answers, with the labels summed out. Such a prior is conditional: it
    /// scales each assessor's weights to sum to one, where the others model the covariates too.
    Likelihoods,
    /// To draw the labels itself, one at a time.
    LabelsInTurn,
}

/// The settings of `update_marginally`, which warm-up tunes.
#[derive(Clone, Copy)]
pub struct Tuning {
    /// Of the Hamiltonian trajectories of the coefficients, and of their scales.
    pub step_sizes: [f64; 2],
    /// The share of the answers' information that the covariates leave; near zero under separation.
    pub information: f64,
    /// The updates in a sweep.
    pub repeats: usize,
}

/// What one such update saw.
#[derive(Clone, Copy)]
pub struct Observation {
    /// Of each trajectory that had the usual step size.
    pub acceptance: [Option<f64>; 2],
    pub information: f64,
}

pub trait LabelPrior: DynClone + Send + Sync {
    fn needs(&self) -> Needs {
        Needs::Labels
    }

    /// Draw the parameters given the labels.
    fn update(&mut self, labelled: &Labelled, _: &mut Attempts, rng: &mut Stream) {
        self.terms_mut().renew_weights(labelled, &mut Some(rng));
    }

    /// Move the parameters to their best values given the labels.
    fn maximize(&mut self, labelled: &Labelled) {
        self.terms_mut().renew_weights(labelled, &mut None);
    }

    /// Under `Needs::Likelihoods`, draw the parameters with the labels summed out.
    fn update_marginally(
        &mut self,
        _: Marginal,
        _: Tuning,
        _: &mut Attempts,
        _: &mut Stream,
    ) -> Option<Observation> {
        None
    }

    /// The same, but one step uphill.
    fn ascend_marginally(&mut self, _: Marginal) {}

    /// Under `Needs::LabelsInTurn`, draw each label given all others. The slice, [assessor, cluster],
    /// holds log tau plus the log likelihood.
    fn draw_labels(&mut self, _: &Model, _: &[f64], _: &mut [u8], _: &Control, _: &mut Stream) {}

    /// A cluster's tau as it is reported, and the log weight to predict by. `share` gives its mean
    /// prior probability over the assessors.
    fn reported_weight(&self, cluster: usize, _share: &dyn Fn() -> f64) -> (f64, f64) {
        let log_weight = self.terms().row(cluster)[0];
        (log_weight.exp(), log_weight)
    }

    fn terms(&self) -> &Terms;

    fn terms_mut(&mut self) -> &mut Terms;

    /// Bring up to date what is derived from the terms.
    fn compile(&mut self, _: &Model) {}

    /// Replace the terms, scaling any log probabilities among them to sum to one.
    fn set_terms(&mut self, model: &Model, terms: Terms) {
        *self.terms_mut() = terms;
        self.terms_mut().normalize_weights();
        self.compile(model);
    }

    /// The log prior density of the terms, up to a constant, where they are shifted freely.
    fn log_density(&self, model: &Model) -> f64 {
        self.terms().log_weight_density(model)
    }

    /// The log of the covariates' terms' prior density times the volume that the posterior leaves
    /// them: what they add to a mode's mass. It need only be right up to what all modes share.
    fn log_occam_factor(&self, model: &Model) -> f64 {
        self.log_density(model) - self.terms().log_weight_density(model)
    }

    /// Write what the covariates add to each cluster's log weight, a row per cluster. Returns
    /// false, having written nothing, if they add nothing.
    fn fill(&self, model: &Model, block: usize, rows: &mut [Lanes<f32>]) -> bool;

    /// The values that each term after the weight may take, if they are discrete; else empty.
    fn supports(&self, _model: &Model) -> &[Support] {
        &[]
    }

    /// Write what one of those terms adds to a cluster's log weight when it has this `value`.
    fn fill_term(&self, _: &Model, _block: usize, _place: usize, _value: f64, _: &mut Lanes<f32>) {}

    /// Each covariate's shrinkage scale, numeric covariates first, if the prior has them.
    fn shrinkage(&self) -> &[f64] {
        &[]
    }
}

dyn_clone::clone_trait_object!(LabelPrior);

/// A prior's parameters, a row per cluster. Each row starts with the cluster's log weight; terms
/// for the numeric covariates follow, then those for the categorical ones.
#[derive(Clone, Debug, PartialEq)]
pub struct Terms {
    pub width: usize,
    pub values: Vec<f64>,
}

impl Terms {
    /// Equal weights, and zeros.
    pub fn new(clusters: usize, width: usize) -> Self {
        let mut terms = Self { width, values: vec![0.0; clusters * width] };
        terms.normalize_weights();
        terms
    }

    pub fn row(&self, cluster: usize) -> &[f64] {
        &self.values[cluster * self.width..][..self.width]
    }

    pub fn rows(&self) -> std::slice::Chunks<'_, f64> {
        self.values.chunks(self.width)
    }

    pub fn rows_mut(&mut self) -> std::slice::ChunksMut<'_, f64> {
        self.values.chunks_mut(self.width)
    }

    pub fn log_weights(&self) -> impl Iterator<Item = f64> + Clone {
        self.rows().map(|row| row[0])
    }

    pub fn row_mut(&mut self, cluster: usize) -> &mut [f64] {
        &mut self.values[cluster * self.width..][..self.width]
    }

    pub fn normalize_weights(&mut self) {
        let total = log_sum_exp(self.log_weights());
        self.rows_mut().for_each(|row| row[0] -= total);
    }

    /// The weights from their Dirichlet conditional: a draw, or the mean if there is no stream.
    fn renew_weights(&mut self, labelled: &Labelled, rng: &mut Option<&mut Stream>) {
        for (row, &size) in self.rows_mut().zip(&labelled.counts.sizes) {
            row[0] = log_gamma_or_mean(labelled.model.spec.psi + f64::from(size), rng);
        }
        self.normalize_weights();
    }

    pub fn log_weight_density(&self, model: &Model) -> f64 {
        model.spec.psi * self.log_weights().sum::<f64>()
    }
}

fn log_gamma_or_mean(shape: f64, rng: &mut Option<&mut Stream>) -> f64 {
    // A stream of its own, so that two chains with one stream stay in step.
    rng.as_mut().map_or_else(|| shape.ln(), |rng| log_gamma(shape, &mut stream(rng.random(), 0)))
}
