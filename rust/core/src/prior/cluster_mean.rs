//! Goodness of fit as the paper's Algorithm 1 prints it: a mean over the whole cluster, worked out
//! anew for each assessor in turn.

use super::{LabelPrior, Terms};
use crate::{
    model::{Closeness, Model},
    prior::Needs,
    support::{BLOCK, Control, Lanes, Stream, pick_by_logs},
};

#[derive(Clone)]
pub struct ClusterMean {
    closeness: Closeness,
    terms: Terms,
    /// [assessor, cluster]: the log similarities behind the latest labels.
    log_fits: Vec<f32>,
}

impl ClusterMean {
    pub fn new(model: &Model, closeness: &Closeness) -> Self {
        let terms = Terms::new(model.spec.clusters, 1);
        Self { closeness: closeness.clone(), terms, log_fits: Vec::new() }
    }

    /// For each cluster, its log similarity if `assessor` joined it.
    fn log_fit(&self, model: &Model, labels: &[u8], assessor: usize) -> Vec<f64> {
        let (covariates, clusters) = (&model.covariates, model.spec.clusters);
        let others = || {
            let all = labels.iter().enumerate().map(|(other, &label)| (other, label as usize));
            all.filter(|&(other, _)| other != assessor)
        };
        let mut logs = vec![0.0; clusters];
        for (column, &theta) in self.closeness.theta.iter().enumerate() {
            let Some(newcomer) = covariates.value(assessor, column) else { continue };
            let mut members = vec![Vec::new(); clusters];
            for (other, label) in others() {
                members[label].extend(covariates.value(other, column));
            }
            let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len().max(1) as f64;
            let mut means: Vec<f64> = members.iter().map(|values| mean(values)).collect();
            for (cluster, values) in members.iter_mut().enumerate() {
                values.push(newcomer);
                let without = std::mem::replace(&mut means[cluster], mean(values));
                logs[cluster] += numeric_fit(values.iter().copied(), &means, cluster, theta).ln();
                means[cluster] = without;
            }
        }
        for (column, &gamma) in self.closeness.gamma.iter().enumerate() {
            let Some(newcomer) = covariates.code(assessor, column) else { continue };
            let shares = &covariates.shares[column];
            let mut counts = vec![vec![0; shares.len()]; clusters];
            for (other, label) in others() {
                if let Some(code) = covariates.code(other, column) {
                    counts[label][code] += 1;
                }
            }
            let mut modes: Vec<usize> =
                counts.iter().map(|counts| commonest_category(counts, shares)).collect();
            for (cluster, counts) in counts.iter_mut().enumerate() {
                counts[newcomer] += 1;
                let without =
                    std::mem::replace(&mut modes[cluster], commonest_category(counts, shares));
                logs[cluster] += categorical_fit(counts, &modes, cluster, gamma).ln();
                modes[cluster] = without;
            }
        }
        logs
    }
}

impl LabelPrior for ClusterMean {
    fn needs(&self) -> Needs {
        Needs::LabelsInTurn
    }

    /// A pass takes time quadratic in the assessors, so it heeds `control` itself.
    fn draw_labels(
        &mut self,
        model: &Model,
        log_weights: &[f64],
        labels: &mut [u8],
        control: &Control,
        rng: &mut Stream,
    ) {
        let clusters = model.spec.clusters;
        self.log_fits.resize(log_weights.len(), 0.0);
        // This is no Gibbs sampler, so the order of the visits matters: it is that of the input.
        let mut visits: Vec<_> = log_weights.chunks(clusters).enumerate().collect();
        visits.sort_by_key(|&(assessor, _)| model.order[assessor]);
        for (assessor, log_weights) in visits {
            if control.is_cancelled() {
                return;
            }
            let mut logs = self.log_fit(model, labels, assessor);
            for (cluster, log) in logs.iter_mut().enumerate() {
                self.log_fits[assessor * clusters + cluster] = *log as f32;
                *log += log_weights[cluster];
            }
            labels[assessor] = pick_by_logs(&mut logs, rng) as u8;
        }
    }

    fn terms(&self) -> &Terms {
        &self.terms
    }

    fn terms_mut(&mut self) -> &mut Terms {
        &mut self.terms
    }

    /// Until labels have been drawn in turn, as in the search, this is the prior without covariates.
    fn fill(&self, _: &Model, block: usize, rows: &mut [Lanes<f32>]) -> bool {
        rows.fill(Lanes::default());
        let fits = self.log_fits.chunks(rows.len()).skip(block * BLOCK).take(BLOCK);
        for (lane, fits) in fits.enumerate() {
            rows.iter_mut().zip(fits).for_each(|(row, &fit)| row.0[lane] = fit);
        }
        true
    }

    /// One newcomer hardly moves a cluster's mean, so the shares are all there is to predict by.
    fn reported_weight(&self, cluster: usize, share: &dyn Fn() -> f64) -> (f64, f64) {
        (self.terms.row(cluster)[0].exp(), share().ln())
    }
}

/// The mean over a cluster's `values` of their closeness to its own mean, as a share of their
/// closeness to all `means`. With no values it is the share of no preference.
fn numeric_fit(
    values: impl Iterator<Item = f64>,
    means: &[f64],
    cluster: usize,
    theta: f64,
) -> f64 {
    let (mut sum, mut count) = (0.0, 0.0);
    for value in values {
        let closeness = |mean: &f64| 1.0 / (1.0 + theta * (value - mean).abs());
        sum += closeness(&means[cluster]) / means.iter().map(closeness).sum::<f64>();
        count += 1.0;
    }
    if count > 0.0 { sum / count } else { 1.0 / means.len() as f64 }
}

/// The same for a cluster with these `counts` of each category.
fn categorical_fit(counts: &[i32], modes: &[usize], cluster: usize, gamma: f64) -> f64 {
    let share = |(code, &count): (usize, &i32)| {
        let closeness = |&mode: &usize| if mode == code { 1.0 + gamma } else { 1.0 };
        f64::from(count) * closeness(&modes[cluster]) / modes.iter().map(closeness).sum::<f64>()
    };
    match counts.iter().sum::<i32>() {
        0 => 1.0 / modes.len() as f64,
        size => counts.iter().enumerate().map(share).sum::<f64>() / f64::from(size),
    }
}

/// The commonest category by `counts`. A tie, as in an empty cluster, goes to the category with the
/// larger overall share, then to the first.
fn commonest_category(counts: &[i32], shares: &[f64]) -> usize {
    let key = |code: usize| (counts[code], shares[code]);
    (1..counts.len()).fold(0, |best, code| if key(code) > key(best) { code } else { best })
}
