//! All that the assessors share.

use rand::RngExt;

use crate::{
    data::Target,
    likelihood::Estimation,
    model::{Cluster, Model},
    prior::{self, LabelPrior, Terms},
    support::{Ranking, Stream},
};

/// Far below any value that can be told from zero.
pub const MIN_LOG_ALPHA: f64 = -200.0;
/// The error rate's prior is Beta(1, 3), cut off at one half (Crispino et al. 2019).
const ERROR_PRIOR: (f64, f64) = (1.0, 3.0);

/// The log density of log alpha, under an exponential prior with this `rate`.
pub fn log_scale_prior(model: &Model, rate: f64, alpha: f64) -> f64 {
    let log = alpha.ln();
    if alpha <= model.spec.alpha_max && log >= MIN_LOG_ALPHA {
        log - rate * alpha
    } else {
        f64::NEG_INFINITY
    }
}

/// The log density of the `log` of the error rate, together with so many pairs and mistakes.
pub fn log_error_density(log: f64, stated: usize, wrong: usize) -> f64 {
    let (a, b) = (ERROR_PRIOR.0 + wrong as f64, ERROR_PRIOR.1 + (stated - wrong) as f64);
    match log.exp() {
        rate if rate < 0.5 => a * log + (b - 1.0) * (-rate).ln_1p(),
        _ => f64::NEG_INFINITY,
    }
}

/// Given these, the assessors are independent.
#[derive(Clone)]
pub struct Parameters {
    pub clusters: Vec<Cluster>,
    pub prior: Box<dyn LabelPrior>,
    /// Used under the Bernoulli error model only.
    pub error_rate: f64,
}

impl Parameters {
    pub fn random(model: &Model, rng: &mut Stream) -> Self {
        let cluster = |_| Cluster {
            consensus: Ranking::random(model.n_items, rng),
            alpha: rng.random_range(0.5..1.0) * model.spec.alpha_max.min(2.0),
        };
        let clusters = (0..model.spec.clusters).map(cluster).collect();
        let mut prior = prior::of(model);
        let mut terms = prior.terms().clone();
        for row in terms.rows_mut() {
            for (term, support) in row[1..].iter_mut().zip(prior.supports(model)) {
                *term = support.values[rng.random_range(0..support.values.len())];
            }
        }
        prior.set_terms(model, terms);
        Self { clusters, prior, error_rate: Estimation::default().error_rate }
    }

    /// The clusters and terms of `other`, which may belong to a sample of the model's assessors,
    /// with all that this prior has learned besides.
    pub fn moved_to(&self, model: &Model, other: &Self) -> Self {
        let (mut prior, mut terms) = (self.prior.clone(), other.prior.terms().clone());
        for row in terms.rows_mut() {
            let discrete = row[1..].iter_mut().zip(prior.supports(model));
            discrete.for_each(|(term, support)| *term = support.shifted(*term, 0));
        }
        prior.set_terms(model, terms);
        Self { prior, ..other.clone() }
    }

    /// With the cluster `sources[c]` in each place c.
    pub fn permuted(&self, model: &Model, sources: &[usize]) -> Self {
        let rows = sources.iter().flat_map(|&source| self.prior.terms().row(source)).copied();
        let clusters = sources.iter().map(|&source| self.clusters[source].clone()).collect();
        Self { clusters, ..self.with_terms(model, |terms| terms.values = rows.collect()) }
    }

    /// A copy with its terms edited.
    pub fn with_terms(&self, model: &Model, edit: impl FnOnce(&mut Terms)) -> Self {
        let (mut edited, mut terms) = (self.clone(), self.prior.terms().clone());
        edit(&mut terms);
        edited.prior.set_terms(model, terms);
        edited
    }

    /// Of the log scales and the terms, up to a constant.
    pub fn log_prior(&self, model: &Model) -> f64 {
        self.prior.log_density(model) + self.log_scales_prior(model)
    }

    pub fn log_scales_prior(&self, model: &Model) -> f64 {
        let scale =
            |cluster: &Cluster| log_scale_prior(model, model.spec.alpha_rate, cluster.alpha);
        self.clusters.iter().map(scale).sum()
    }

    pub fn targets(&self, model: &Model) -> Vec<Target<'_>> {
        self.clusters.iter().map(|cluster| model.target(cluster, self.error_rate)).collect()
    }
}
