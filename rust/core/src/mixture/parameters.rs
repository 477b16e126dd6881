//! All that the assessors share.

use crate::{latent::mover::Target, model::Model, prior::LabelPrior, state::Cluster};

/// Given these, the assessors are independent.
#[derive(Clone)]
pub struct Parameters {
    pub clusters: Vec<Cluster>,
    pub prior: Box<dyn LabelPrior>,
    /// Used under the Bernoulli error model only.
    pub error_rate: f64,
}

impl Parameters {
    /// The log odds against each contradicted pair.
    pub fn penalty(&self) -> f64 {
        ((1.0 - self.error_rate) / self.error_rate).ln()
    }

    pub fn targets(&self, model: &Model) -> Vec<Target<'_>> {
        let clusters = self.clusters.iter();
        clusters.map(|one| model.target(&one.consensus, one.alpha, self.penalty())).collect()
    }
}
