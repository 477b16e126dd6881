//! Proposals for the scales and weights, to be judged with the labels summed out.
//!
//! Where clusters overlap, as they do with few items, labels and parameters hold each other still.

use rand::RngExt;

use crate::{
    mixture::Parameters,
    model::Model,
    random::{Stream, normal},
};

/// A cluster is sharp if its log normaliser is below this: a fifth of it is the consensus itself.
const SHARP: f64 = 1.5;

/// The log scales, then the log weights.
pub fn coordinates(parameters: &Parameters) -> Vec<f64> {
    let scales = parameters.clusters.iter().map(|cluster| cluster.alpha.ln());
    scales.chain(parameters.prior.terms().log_weights()).collect()
}

fn shifted(model: &Model, parameters: &Parameters, shift: impl Fn(usize) -> f64) -> Parameters {
    let (mut moved, mut terms) = (parameters.clone(), parameters.prior.terms().clone());
    for (index, (cluster, row)) in moved.clusters.iter_mut().zip(terms.rows_mut()).enumerate() {
        cluster.alpha *= shift(index).exp();
        row[0] += shift(model.spec.clusters + index);
    }
    moved.prior.set_terms(model, terms);
    moved
}

/// Steps along the difference between two points of warm-up, which follows the posterior's shape
/// (ter Braak and Vrugt 2008).
#[derive(Clone, Debug, Default)]
pub struct Drift {
    pub history: Vec<Vec<f64>>,
}

impl Drift {
    pub fn propose(&self, model: &Model, parameters: &Parameters, rng: &mut Stream) -> Parameters {
        let [from, to] = [(); 2].map(|()| &self.history[rng.random_range(0..self.history.len())]);
        let length = rng.random_range(0.7..2.2) / (from.len() as f64).sqrt();
        shifted(model, parameters, |index| length * (to[index] - from[index]))
    }
}

/// Another scale for a sharp cluster, with the weight that leaves as many on its consensus.
///
/// Such a cluster may be all copies of its consensus. Its scale is then huge, as the prior's is, and
/// no other assessor can join to bring it back.
pub fn resharpen(
    model: &Model,
    parameters: &Parameters,
    cluster: usize,
    rng: &mut Stream,
) -> Option<Parameters> {
    let log_normalizer = |alpha: f64| model.mallows.log_normalizer(model.theta(alpha));
    let (alpha, step) = (parameters.clusters[cluster].alpha, 3.0 * normal(rng));
    let (old, new) = (log_normalizer(alpha), log_normalizer(alpha * step.exp()));
    let shift = |index: usize| match index.checked_sub(cluster) {
        Some(0) => step,
        Some(gap) if gap == model.spec.clusters => new - old,
        _ => 0.0,
    };
    // The test is the same from either end, so the proposal stays symmetric.
    (old.max(new) < SHARP && (old - new).abs() > 1e-3).then(|| shifted(model, parameters, shift))
}

pub fn is_sharp(model: &Model, alpha: f64) -> bool {
    model.mallows.log_normalizer(model.theta(alpha)) < SHARP
}
