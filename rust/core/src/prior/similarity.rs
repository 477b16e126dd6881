//! The paper's two similarities, as functions of a partition.

use libm::lgamma;

use crate::{
    data::{Categorical, Numeric, commonest_category},
    model::{Auxiliary, Closeness, Similarity},
    support::{Error, Result, ensure},
};

/// The mean over a cluster's `values` of their closeness to its own mean, as a share of their
/// closeness to all `means`. With no values it is the share of no preference.
pub fn numeric_fit(
    values: impl Iterator<Item = f64>,
    means: &[f64],
    own: usize,
    theta: f64,
) -> f64 {
    let (mut sum, mut count) = (0.0, 0.0);
    for value in values {
        let closeness = |mean: &f64| 1.0 / (1.0 + theta * (value - mean).abs());
        sum += closeness(&means[own]) / means.iter().map(closeness).sum::<f64>();
        count += 1.0;
    }
    if count > 0.0 { sum / count } else { 1.0 / means.len() as f64 }
}

/// The same for a cluster with these `counts` of each category.
pub fn categorical_fit(counts: &[i32], modes: &[usize], own: usize, gamma: f64) -> f64 {
    let share = |(code, &count): (usize, &i32)| {
        let closeness = |&mode: &usize| if mode == code { 1.0 + gamma } else { 1.0 };
        f64::from(count) * closeness(&modes[own]) / modes.iter().map(closeness).sum::<f64>()
    };
    match counts.iter().sum::<i32>() {
        0 => 1.0 / modes.len() as f64,
        size => counts.iter().enumerate().map(share).sum::<f64>() / f64::from(size),
    }
}

pub struct Partition<'a> {
    pub numeric: &'a [Numeric],
    pub categorical: &'a [Categorical],
    pub labels: &'a [u8],
    pub clusters: usize,
}

impl Partition<'_> {
    /// Each cluster's log similarity: log g of the paper, over all covariates.
    pub fn log_similarity(&self, similarity: &Similarity) -> Result<Vec<f64>> {
        similarity.check(self.numeric.len(), self.categorical.len())?;
        ensure(self.labels.iter().all(|&label| (label as usize) < self.clusters), "unknown label")?;
        match similarity {
            Similarity::GoodnessOfFit(closeness) | Similarity::ClusterMean(closeness) => {
                Ok(self.goodness(closeness))
            }
            Similarity::Augmented(auxiliary) => Ok(self.augmented(*auxiliary)),
            _ => Err(Error::Invalid("this prior has no similarity function".into())),
        }
    }

    /// By cluster, the values that are present, each after `map`.
    fn values(&self, column: &Numeric, map: impl Fn(f64) -> f64) -> Vec<Vec<f64>> {
        let mut values = vec![Vec::new(); self.clusters];
        for (&value, &label) in column.values.iter().zip(self.labels) {
            values[label as usize].extend((!value.is_nan()).then(|| map(value)));
        }
        values
    }

    fn counts(&self, column: &Categorical) -> Vec<Vec<i32>> {
        let mut counts = vec![vec![0; column.shares.len()]; self.clusters];
        for (&code, &label) in column.codes.iter().zip(self.labels) {
            if let Some(count) = counts[label as usize].get_mut(code as usize) {
                *count += 1;
            }
        }
        counts
    }

    fn goodness(&self, closeness: &Closeness) -> Vec<f64> {
        let mut logs = vec![0.0; self.clusters];
        for (column, &theta) in self.numeric.iter().zip(&closeness.theta) {
            let values = self.values(column, |value| column.standardize(value));
            let mean = |values: &Vec<f64>| values.iter().sum::<f64>() / values.len().max(1) as f64;
            let means: Vec<f64> = values.iter().map(mean).collect();
            for (own, log) in logs.iter_mut().enumerate() {
                *log += numeric_fit(values[own].iter().copied(), &means, own, theta).ln();
            }
        }
        for (column, &gamma) in self.categorical.iter().zip(&closeness.gamma) {
            let counts = self.counts(column);
            let modes: Vec<usize> =
                counts.iter().map(|own| commonest_category(own, &column.shares)).collect();
            for (own, log) in logs.iter_mut().enumerate() {
                *log += categorical_fit(&counts[own], &modes, own, gamma).ln();
            }
        }
        logs
    }

    fn augmented(&self, auxiliary: Auxiliary) -> Vec<f64> {
        let mut logs = vec![0.0; self.clusters];
        for column in self.numeric {
            let scaled = |value| if column.is_count { value } else { column.standardize(value) };
            for (log, values) in logs.iter_mut().zip(self.values(column, scaled)) {
                *log += if column.is_count {
                    poisson_marginal(&values, column.mean, auxiliary.weight)
                } else {
                    normal_marginal(&values, auxiliary)
                };
            }
        }
        let Auxiliary { phi, weight, .. } = auxiliary;
        for column in self.categorical {
            let rise = |from: f64, by: i32| lgamma(from + weight * f64::from(by)) - lgamma(from);
            for (log, counts) in logs.iter_mut().zip(self.counts(column)) {
                *log += counts.iter().map(|&count| rise(phi, count)).sum::<f64>()
                    - rise(phi * counts.len() as f64, counts.iter().sum());
            }
        }
        logs
    }
}

fn normal_marginal(values: &[f64], Auxiliary { c1, c2, weight, .. }: Auxiliary) -> f64 {
    let (size, scale) = (values.len() as f64, weight / (c1 * c1));
    let precision = size * scale + 1.0 / (c2 * c2);
    let sum = scale * values.iter().sum::<f64>();
    let squares = scale * values.iter().map(|value| value * value).sum::<f64>();
    -0.5 * (weight * size * (std::f64::consts::TAU * c1 * c1).ln() + (precision * c2 * c2).ln())
        - 0.5 * (squares - sum * sum / precision)
}

/// The rate is exponential around the overall `mean`.
fn poisson_marginal(values: &[f64], mean: f64, weight: f64) -> f64 {
    let shape = 1.0 + weight * values.iter().sum::<f64>();
    let factorials: f64 = values.iter().map(|value| lgamma(value + 1.0)).sum();
    lgamma(shape)
        - shape * (1.0 / mean + weight * values.len() as f64).ln()
        - mean.ln()
        - weight * factorials
}
