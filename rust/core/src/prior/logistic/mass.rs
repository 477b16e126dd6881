//! The mass matrix of the dynamics: roughly the coefficients' conditional precision.
//!
//! Any positive definite matrix keeps the sampler exact, if it depends on nothing that the dynamics
//! move. This one knows which covariates go together, and which clusters the answers hardly tell
//! apart: the likelihood's part is a Kronecker product of the two.

use std::ops::Range;

use nalgebra::DMatrix;

use crate::{
    data::Covariates,
    model::Model,
    prior::{Marginal, Terms},
    support::{Cholesky, Lanes, Scratch, Tasks, kernel, math::sum_by, padded, with_scratch},
};

/// Of what the labels themselves would tell, the share that is added to what the answers do. Where
/// those tell nothing, the posterior is a curved ridge that long steps would leave.
const LABELS_SHARE: f64 = 0.05;
/// Of EM, for the clusters' weights.
const ROUNDS: usize = 3;
/// Past this many terms in a row, factoring costs more than it gains and only the diagonal is kept.
const MAX_DENSE: usize = 128;
/// The assessors from which correlations are estimated.
const SAMPLE: usize = 2048;

/// The mean products of what the terms of a row multiply: a square's lower triangle, or its diagonal.
pub struct Gram {
    width: usize,
    entries: Vec<f64>,
}

impl Gram {
    pub fn new(model: &Model) -> Self {
        let covariates = &model.covariates;
        let mut spreads = vec![1.0; 1 + covariates.n_numeric()];
        spreads.extend(covariates.shares.iter().flatten().map(|share| share * (1.0 - share)));
        let width = spreads.len();
        if width > MAX_DENSE {
            return Self { width, entries: spreads };
        }
        let (mut entries, sample) = (vec![0.0; width * width], model.n_assessors().min(SAMPLE));
        for assessor in 0..sample {
            let features = features(covariates, assessor);
            for (at, row) in entries.chunks_mut(width).enumerate() {
                let scaled = features[at] / sample as f64;
                row[..=at]
                    .iter_mut()
                    .zip(&features)
                    .for_each(|(sum, other)| *sum += scaled * other);
            }
        }
        // A rare category may be absent from the sample.
        for (entry, spread) in entries.iter_mut().step_by(width + 1).zip(spreads) {
            *entry = if sample < model.n_assessors() { entry.max(spread) } else { *entry };
        }
        Self { width, entries }
    }

    fn diagonal(&self, place: usize) -> f64 {
        self.entries[if self.width > MAX_DENSE { place } else { place * (self.width + 1) }]
    }

    /// `information` times this, plus the diagonal `precisions`.
    fn factor(&self, information: f64, precisions: &[f64]) -> Cholesky {
        if self.width > MAX_DENSE {
            let entries = self.entries.iter().zip(precisions);
            return Cholesky::diagonal(
                entries.map(|(gram, prior)| information * gram + prior).collect::<Vec<_>>().into(),
            );
        }
        Cholesky::new(&self.entries, information, precisions)
    }
}

fn features(covariates: &Covariates, assessor: usize) -> Vec<f64> {
    let mut features = vec![1.0];
    features
        .extend((0..covariates.n_numeric()).map(|k| covariates.value(assessor, k).unwrap_or(0.0)));
    for (column, shares) in covariates.shares.iter().enumerate() {
        let category = covariates.code(assessor, column);
        let centred = |(code, share): (usize, &f64)| {
            category.map_or(0.0, |category| f64::from(category == code) - share)
        };
        features.extend(shares.iter().enumerate().map(centred));
    }
    features
}

/// What the answers tell of the contrasts between clusters, by principal axes.
pub struct Information {
    /// A direction among the clusters, and the information along it.
    axes: Vec<(Vec<f64>, f64)>,
    /// `Point::surprise`, if the covariates told nothing.
    pub surprise: f64,
}

impl Information {
    /// Estimated on the first block, which is a fair sample, and multiplied by `factor`.
    pub fn new(Marginal { model, logs }: Marginal, factor: f64) -> Self {
        let (clusters, len) = (model.spec.clusters, model.block_len(0));
        let (mut weights, mut products) = (vec![0.0; clusters], vec![0.0; clusters * clusters]);
        with_scratch(clusters, |scratch| {
            scratch.rows.copy_from_slice(&logs[0]);
            moments(model.path, scratch, len, &mut weights, &mut products);
        });
        let spread =
            |a: usize, b: usize| products[a.max(b) * clusters + a.min(b)] - weights[a] * weights[b];
        let floored: Vec<f64> =
            weights.iter().map(|w| (w * len as f64 + 1.0) / (len + clusters) as f64).collect();
        let of_labels = |a: usize, b: usize| floored[a] * (f64::from(a == b) - floored[b]);
        let entry = |a, b| spread(a, b) + LABELS_SHARE * of_labels(a, b);
        let eigen = DMatrix::from_fn(clusters, clusters, entry).symmetric_eigen();
        let scale = factor * model.n_assessors() as f64;
        let vectors = eigen.eigenvectors.column_iter().map(|axis| axis.iter().copied().collect());
        let mut axes: Vec<(Vec<f64>, f64)> =
            vectors.zip(eigen.eigenvalues.iter().map(|value| scale * value.max(1e-12))).collect();
        // The least is the shift of all clusters alike, which changes nothing.
        axes.sort_by(|a, b| b.1.total_cmp(&a.1));
        axes.pop();
        Self {
            axes,
            surprise: len as f64
                * (0..clusters).map(|cluster| spread(cluster, cluster)).sum::<f64>(),
        }
    }

    /// That on a factor by which the `terms` in these `places` are multiplied.
    pub fn along(&self, gram: &Gram, terms: &Terms, places: Range<usize>) -> f64 {
        let of_place = |place: usize| {
            let of_axis = |(axis, information): &(Vec<f64>, f64)| {
                let part: f64 =
                    terms.rows().zip(axis).map(|(row, loading)| row[place] * loading).sum();
                information * part * part
            };
            gram.diagonal(place) * self.axes.iter().map(of_axis).sum::<f64>()
        };
        places.map(of_place).sum()
    }
}

kernel! {
    /// The means of the clusters' probabilities, and the lower triangle of their products' means.
    fn moments(path, scratch: &mut Scratch, len: usize, weights: &mut [f64], products: &mut [f64]) {
        let (lanes, clusters) = (padded(len), weights.len());
        scratch.softmax.apply(path, &mut scratch.rows, lanes);
        scratch.prior_rows.copy_from_slice(&scratch.rows);
        weights.fill(1.0);
        for _ in 0..ROUNDS {
            scratch.softmax.total = Lanes::default();
            for ((row, likelihood), weight) in scratch.rows.iter_mut().zip(&scratch.prior_rows).zip(&*weights) {
                for ((probability, likelihood), total) in row.0[..lanes].iter_mut().zip(&likelihood.0).zip(&mut scratch.softmax.total.0) {
                    // Clear of the slow subnormals, also when squared.
                    *probability = likelihood.max(1e-9) * weight.max(1e-6) as f32;
                    *total += *probability;
                }
            }
            scratch.softmax.normalize(&mut scratch.rows, lanes);
            for (weight, row) in weights.iter_mut().zip(&scratch.rows) {
                *weight = sum_by(row, row, len, |probability, _| probability) / len as f64;
            }
        }
        for a in 0..clusters {
            for b in 0..=a {
                products[a * clusters + b] = sum_by(&scratch.rows[a], &scratch.rows[b], len, |a, b| a * b) / len as f64;
            }
        }
    }
}

/// Along each axis, the factor of its block. Axes of much the same information share one.
pub struct Mass {
    axes: Vec<(Vec<f64>, usize)>,
    factors: Vec<Cholesky>,
    width: usize,
}

impl Mass {
    pub fn new(gram: &Gram, information: &Information, precisions: &[f64]) -> Self {
        let (mut rest, mut axes, mut levels) =
            (information.axes.as_slice(), Vec::new(), Vec::new());
        while let Some(&(_, most)) = rest.first() {
            let alike;
            (alike, rest) = rest.split_at(rest.partition_point(|axis| 2.0 * axis.1 > most).max(1));
            axes.extend(alike.iter().map(|(axis, _)| (axis.clone(), levels.len())));
            levels.push((most * alike[alike.len() - 1].1).sqrt());
        }
        let tasks = Tasks::new("factors of the mass", 4.0 * gram.entries.len() as f64);
        let factors = tasks.map(levels, |_, level| gram.factor(level, precisions));
        Self { axes, factors, width: precisions.len() }
    }

    /// A gradient in the terms, as one in the coordinates in which the mass is the identity.
    pub fn whiten(&self, gradient: &[f64]) -> Vec<f64> {
        self.by_axis(gradient, false)
    }

    /// A step in those coordinates, as one in the terms.
    pub fn colour(&self, white: &[f64]) -> Vec<f64> {
        self.by_axis(white, true)
    }

    /// The result has a row for each cluster again, and so does not depend on the axes' signs: two
    /// chains with one stream move alike.
    fn by_axis(&self, rows: &[f64], is_transposed: bool) -> Vec<f64> {
        let (mut out, mut part) = (vec![0.0; rows.len()], vec![0.0; self.width]);
        for (axis, factor) in &self.axes {
            part.fill(0.0);
            for (row, loading) in rows.chunks(self.width).zip(axis) {
                part.iter_mut().zip(row).for_each(|(sum, value)| *sum += loading * value);
            }
            self.factors[*factor].divide(&mut part, is_transposed);
            for (row, loading) in out.chunks_mut(self.width).zip(axis) {
                row.iter_mut().zip(&part).for_each(|(sum, value)| *sum += loading * value);
            }
        }
        out
    }
}
