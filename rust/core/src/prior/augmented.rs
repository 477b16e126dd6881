//! The product partition prior, with each cluster's auxiliary parameters drawn, not summed out.

use super::{
    LabelPrior, Labelled, Terms,
    linear::{self, Linear},
    log_gamma_or_mean,
};
use crate::{
    model::{Auxiliary, Model},
    prior::Needs,
    support::{Attempts, Lanes, Stream, log_sum_exp, normal},
};

/// A cluster's terms are its log weight; for each numeric covariate a normal mean, or for a count
/// the log of a Poisson rate over the overall mean; and the log probability of each category.
#[derive(Clone)]
pub struct Augmented {
    auxiliary: Auxiliary,
    terms: Terms,
    linear: Vec<Linear>,
}

impl Augmented {
    pub fn new(model: &Model, auxiliary: Auxiliary) -> Self {
        let Model { covariates, spec, .. } = model;
        Self {
            auxiliary,
            terms: Terms::new(
                spec.clusters,
                1 + covariates.n_numeric() + covariates.n_categories(),
            ),
            linear: vec![Linear::zeros(covariates); spec.clusters],
        }
    }

    fn renew(&mut self, labelled: &Labelled, mut rng: Option<&mut Stream>) {
        let Labelled { model, counts, .. } = labelled;
        let Auxiliary { c1, c2, phi, weight } = self.auxiliary;
        self.terms.renew_weights(labelled, &mut rng);
        for (cluster, row) in self.terms.rows_mut().enumerate() {
            let (numeric, categories) = row[1..].split_at_mut(model.covariates.n_numeric());
            let columns = counts.numeric(cluster).iter().zip(&model.covariates.counts);
            for (term, (sums, count_scale)) in numeric.iter_mut().zip(columns) {
                *term = if let Some((mean, deviation)) = count_scale {
                    let total = (sums.present * mean + sums.sum * deviation).round().max(0.0);
                    log_gamma_or_mean(1.0 + weight * total, &mut rng)
                        - (weight * sums.present * mean).ln_1p()
                } else {
                    let precision = weight * sums.present / (c1 * c1) + 1.0 / (c2 * c2);
                    let noise = rng.as_mut().map_or(0.0, |rng| normal(rng));
                    weight * sums.sum / (c1 * c1) / precision + noise / precision.sqrt()
                };
            }
            for (term, &count) in categories.iter_mut().zip(counts.categories(cluster)) {
                *term = log_gamma_or_mean(phi + weight * f64::from(count), &mut rng);
            }
        }
        self.compile(model);
    }
}

impl LabelPrior for Augmented {
    fn needs(&self) -> Needs {
        Needs::CovariateSums
    }

    fn update(&mut self, labelled: &Labelled, _: &mut Attempts, rng: &mut Stream) {
        self.renew(labelled, Some(rng));
    }

    fn maximize(&mut self, labelled: &Labelled) {
        self.renew(labelled, None);
    }

    /// Factors that are the same for all clusters and all values of the terms are left out.
    fn compile(&mut self, model: &Model) {
        let covariates = &model.covariates;
        let Auxiliary { c1, weight, .. } = self.auxiliary;
        for (row, linear) in self.terms.rows_mut().zip(&mut self.linear) {
            let (numeric, categories) = row[1..].split_at_mut(covariates.n_numeric());
            for (column, (&term, count_scale)) in numeric.iter().zip(&covariates.counts).enumerate()
            {
                let (offset, slope) = match count_scale {
                    Some((mean, deviation)) => (mean * (term - term.exp_m1()), deviation * term),
                    None => (-term * term / (2.0 * c1 * c1), term / (c1 * c1)),
                };
                linear.set_line(column, weight * offset, weight * slope);
            }
            for column in 0..covariates.n_categorical() {
                let logs = &mut categories[covariates.categories(column)];
                let total = log_sum_exp(logs.iter().copied());
                logs.iter_mut().for_each(|log| *log -= total);
                linear.set_table(covariates, column, logs.iter().map(|log| weight * log));
            }
        }
    }

    fn terms(&self) -> &Terms {
        &self.terms
    }

    fn terms_mut(&mut self) -> &mut Terms {
        &mut self.terms
    }

    fn log_density(&self, model: &Model) -> f64 {
        let Auxiliary { c2, phi, .. } = self.auxiliary;
        let of_numeric = |(term, count_scale): (&f64, &Option<_>)| match count_scale {
            Some(_) => term - term.exp(),
            None => -term * term / (2.0 * c2 * c2),
        };
        let of_cluster = |row: &[f64]| {
            let (numeric, categories) = row[1..].split_at(model.covariates.n_numeric());
            numeric.iter().zip(&model.covariates.counts).map(of_numeric).sum::<f64>()
                + phi * categories.iter().sum::<f64>()
        };
        self.terms.log_weight_density(model) + self.terms.rows().map(of_cluster).sum::<f64>()
    }

    /// By Laplace's method, with each cluster's counts at their expected values.
    fn log_occam_factor(&self, model: &Model) -> f64 {
        let (Auxiliary { c1, c2, phi, weight }, covariates) = (self.auxiliary, &model.covariates);
        let log_precision = |row: &[f64]| {
            let size = weight * model.n_assessors() as f64 * row[0].exp();
            let (numeric, categories) = row[1..].split_at(covariates.n_numeric());
            let of_numeric = |(term, count_scale): (&f64, &Option<(f64, f64)>)| match count_scale {
                Some((mean, _)) => (size * mean * term.exp()).ln_1p(),
                None => (size / (c1 * c1) + 1.0 / (c2 * c2)).ln(),
            };
            let of_categorical = |column: usize| {
                let logs = &categories[covariates.categories(column)];
                (logs.len() - 1) as f64 * (size + phi * logs.len() as f64).ln()
                    + logs.iter().sum::<f64>()
            };
            numeric.iter().zip(&covariates.counts).map(of_numeric).sum::<f64>()
                + (0..covariates.n_categorical()).map(of_categorical).sum::<f64>()
        };
        let of_terms = self.log_density(model) - self.terms.log_weight_density(model);
        of_terms - 0.5 * self.terms.rows().map(log_precision).sum::<f64>()
    }

    fn fill(&self, model: &Model, block: usize, rows: &mut [Lanes<f32>]) -> bool {
        linear::fill(&self.linear, model, block, rows);
        true
    }
}
