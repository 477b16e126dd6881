//! What stored draws say of assessors, new or old.

pub mod likelihood;
pub mod ranks;

use rayon::prelude::*;

use self::likelihood::Likelihood;
use crate::{
    control::Control,
    error::{Result, ensure},
    mixture::Parameters,
    model::Model,
    prior::{self, Terms},
    random::{log_sum_exp, subkey},
    ranking::{Ranking, is_permutation},
    state::Cluster,
    vector::BLOCK,
};

/// Draws of all chains, one after another.
pub struct StoredDraws {
    /// [draw, cluster]
    pub alpha: Vec<f64>,
    /// [draw, cluster, item], from 1.
    pub rho: Vec<u16>,
    /// [draw, cluster, term]
    pub terms: Vec<f32>,
    /// [draw]
    pub error_rate: Vec<f64>,
}

impl StoredDraws {
    fn count(&self) -> usize {
        self.error_rate.len()
    }

    /// Evenly spaced draws: as many as `work` nanoseconds buy at `cost` per assessor, but a few at least.
    fn thinned(&self, model: &Model, work: f64, cost: f64) -> Result<Vec<Parameters>> {
        const FEWEST: usize = 48;
        let (clusters, n) = (model.spec.clusters, model.n_items);
        let prior = prior::of(model);
        let width = prior.terms().width;
        let rows = self.count() * clusters;
        let sizes = [self.alpha.len(), self.rho.len(), self.terms.len()];
        ensure(
            rows > 0 && sizes == [rows, rows * n, rows * width],
            "the draws do not fit the model",
        )?;
        let affordable = (work / (cost * model.n_assessors() as f64)) as usize;
        let kept = affordable.max(FEWEST).min(self.count());
        let parameters = |index: usize| {
            let draw = index * self.count() / kept;
            let cluster = |row: usize| {
                let ranks: Vec<u16> =
                    self.rho[row * n..][..n].iter().map(|r| r.wrapping_sub(1)).collect();
                let alpha = self.alpha[row];
                ensure(
                    is_permutation(&ranks) && alpha >= 0.0 && alpha.is_finite(),
                    "a draw is damaged",
                )?;
                Ok(Cluster { consensus: Ranking::from_ranks(&ranks), alpha })
            };
            let stored = &self.terms[draw * clusters * width..][..clusters * width];
            let mut prior = prior.clone();
            prior.set_terms(
                model,
                Terms { width, values: stored.iter().map(|&t| t.into()).collect() },
            );
            let clusters =
                (draw * clusters..(draw + 1) * clusters).map(cluster).collect::<Result<_>>()?;
            Ok(Parameters { clusters, prior, error_rate: self.error_rate[draw] })
        };
        (0..kept).map(parameters).collect()
    }
}

/// By assessor, in input order.
pub struct Prediction {
    /// Of the preferences given the covariates, averaged over draws.
    pub log_probability: Vec<f64>,
    /// The Monte Carlo standard error of `log_probability`, from its spread over draws.
    pub standard_error: Vec<f64>,
    /// [assessor, cluster]
    pub memberships: Vec<f64>,
}

/// One assessor's sums over draws, all divided by exp(`log_scale`).
#[derive(Clone)]
struct Running {
    log_scale: f64,
    by_cluster: Vec<f64>,
    squares: f64,
}

impl Running {
    fn add(&mut self, terms: &[likelihood::Term]) {
        let log_prior_total = log_sum_exp(terms.iter().map(|term| term.log_prior));
        let logs = terms.iter().map(|term| term.log_prior - log_prior_total + term.log_likelihood);
        let top = logs.clone().fold(self.log_scale, f64::max);
        if top > self.log_scale {
            let shrink = (self.log_scale - top).exp();
            self.by_cluster.iter_mut().for_each(|sum| *sum *= shrink);
            (self.squares, self.log_scale) = (self.squares * shrink * shrink, top);
        }
        let mut total = 0.0;
        for (sum, log) in self.by_cluster.iter_mut().zip(logs) {
            let weight = (log - top).exp();
            *sum += weight;
            total += weight;
        }
        self.squares += total * total;
    }
}

/// `work` is the modelled nanoseconds to spend.
pub fn predict(
    model: &Model,
    draws: &StoredDraws,
    work: f64,
    seed: u64,
    control: &Control,
) -> Result<Prediction> {
    /// Per assessor and cluster, these are enough.
    const PARTICLES: f64 = 20_000.0;
    let (clusters, count) = (model.spec.clusters, model.n_assessors());
    let (exact, particle) = Likelihood::costs(model);
    let parameters = draws.thinned(model, work, exact + particle)?;
    let particles = (work / (particle * count as f64)).min(PARTICLES) as usize / parameters.len();
    let empty =
        Running { log_scale: f64::NEG_INFINITY, by_cluster: vec![0.0; clusters], squares: 0.0 };
    let mut sums = vec![empty; count];
    for (draw, parameters) in (0..).zip(&parameters) {
        let likelihood = Likelihood::new(model, parameters, particles.max(1), subkey(seed, draw));
        sums.par_chunks_mut(BLOCK).enumerate().for_each(|(block, sums)| {
            let terms = likelihood.of_block(block, control);
            sums.iter_mut().zip(terms.chunks(clusters)).for_each(|(sum, terms)| sum.add(terms));
        });
        control.check()?;
    }
    let mut prediction = Prediction {
        log_probability: vec![0.0; count],
        standard_error: vec![0.0; count],
        memberships: vec![0.0; count * clusters],
    };
    let used = parameters.len() as f64;
    for (sum, row) in sums.iter().zip(model.order.iter().map(|&row| row as usize)) {
        let total: f64 = sum.by_cluster.iter().sum();
        prediction.log_probability[row] = sum.log_scale + (total / used).ln();
        prediction.standard_error[row] =
            (sum.squares / (total * total) - 1.0 / used).max(0.0).sqrt();
        let memberships = prediction.memberships[row * clusters..].iter_mut();
        memberships.zip(&sum.by_cluster).for_each(|(share, sum)| *share = sum / total);
    }
    Ok(prediction)
}
