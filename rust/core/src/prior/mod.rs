//! Priors on the labels: the only way in which covariates enter the model.

mod augmented;
mod cluster_mean;
mod goodness;
mod linear;
mod logistic;
mod plain;
pub mod similarity;
mod support;

pub use self::{cluster_mean::ClusterMean, logistic::Logistic, support::Support};
use crate::{
    model::{Model, Similarity},
    moves::Attempts,
    random::{Stream, log_gamma, log_sum_exp, overrelax},
    state::{Block, tally::LabelCounts},
    vector::Lanes,
};

/// The prior that the model asks for, at its starting values.
pub fn of(model: &Model) -> Box<dyn LabelPrior> {
    match &model.spec.similarity {
        Similarity::None => Box::new(plain::Plain::new(model)),
        Similarity::GoodnessOfFit(closeness) => Box::new(goodness::Goodness::new(model, closeness)),
        Similarity::ClusterMean(closeness) => Box::new(ClusterMean::new(model, closeness)),
        Similarity::Augmented(auxiliary) => Box::new(augmented::Augmented::new(model, *auxiliary)),
        Similarity::Logistic => Box::new(Logistic::new(model)),
    }
}

/// [block][cluster]: the log probability of each assessor's answer, less the largest of those.
pub type LogLikelihoods = [Vec<Lanes<f32>>];

/// The current labels, as a prior's update sees them.
pub struct Labelled<'a> {
    pub model: &'a Model,
    pub blocks: &'a [Block],
    pub counts: &'a LabelCounts,
    /// True in warm-up, when step sizes may still change.
    pub tuning: bool,
    /// Whether to overrelax the weights instead of drawing them.
    pub overrelax: bool,
}

pub trait LabelPrior: Send + Sync {
    /// Draw the parameters given the labels.
    fn update(&mut self, labelled: &Labelled, attempts: &mut Attempts, rng: &mut Stream);

    /// Move the parameters to, or toward, their best values given the labels.
    fn settle(&mut self, labelled: &Labelled);

    fn terms(&self) -> &Terms;

    /// Replace the terms, scaling any log probabilities among them to sum to one.
    fn set_terms(&mut self, model: &Model, terms: Terms);

    /// The log prior density of the terms, up to a constant, where they are shifted freely.
    fn log_density(&self, model: &Model) -> f64;

    /// The log of the covariates' terms' prior density times the volume that the posterior leaves
    /// them: what they add to a mode's mass. It need only be right up to what all modes share.
    fn log_occam_factor(&self, model: &Model) -> f64 {
        self.log_density(model) - self.terms().log_weight_density(model)
    }

    /// Write what the covariates add to each cluster's log weight, a row per cluster. Returns
    /// false, having written nothing, if they add nothing.
    fn fill(&self, model: &Model, block: usize, rows: &mut [Lanes<f32>]) -> bool;

    fn duplicate(&self) -> Box<dyn LabelPrior>;

    /// Whether an assessor's weights are scaled to sum to one. If not, they also model the covariates.
    fn is_conditional(&self) -> bool {
        false
    }

    /// The values that each term after the weight may take, if they are discrete; else empty.
    fn supports(&self, _model: &Model) -> &[Support] {
        &[]
    }

    /// Write what one of those terms adds to a cluster's log weight when it has this `value`.
    fn fill_term(
        &self,
        _model: &Model,
        _block: usize,
        _place: usize,
        _value: f64,
        _out: &mut Lanes<f32>,
    ) {
    }

    /// Each covariate's shrinkage scale, numeric covariates first, if the prior has them.
    fn shrinkage(&self) -> &[f64] {
        &[]
    }

    /// The prior itself, if its parameters are drawn with the labels summed out.
    fn regression(&mut self) -> Option<&mut Logistic> {
        None
    }

    /// The prior itself, if it has to draw the labels one at a time.
    fn in_turn(&mut self) -> Option<&mut ClusterMean> {
        None
    }
}

impl Clone for Box<dyn LabelPrior> {
    fn clone(&self) -> Self {
        self.duplicate()
    }
}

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
        let shapes =
            labelled.counts.sizes.iter().map(|&size| labelled.model.spec.psi + f64::from(size));
        match rng {
            Some(rng) if labelled.overrelax => {
                // With a fresh total, the weights are independent gammas.
                let log_total = log_gamma(shapes.clone().sum(), rng);
                for (row, shape) in self.rows_mut().zip(shapes) {
                    row[0] = overrelax(
                        row[0] + log_total,
                        shape.ln(),
                        |log| shape * log - log.exp(),
                        rng,
                    );
                }
            }
            _ => self
                .rows_mut()
                .zip(shapes)
                .for_each(|(row, shape)| row[0] = log_gamma_or_mean(shape, rng)),
        }
        self.normalize_weights();
    }

    pub fn log_weight_density(&self, model: &Model) -> f64 {
        model.spec.psi * self.log_weights().sum::<f64>()
    }
}

fn log_gamma_or_mean(shape: f64, rng: &mut Option<&mut Stream>) -> f64 {
    rng.as_mut().map_or_else(|| shape.ln(), |rng| log_gamma(shape, rng))
}
