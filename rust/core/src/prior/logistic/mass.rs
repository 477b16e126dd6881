//! The mass matrix of the dynamics: roughly the coefficients' conditional precision.
//!
//! Any positive definite matrix keeps the sampler exact. One that knows which covariates go
//! together lets it move freely along the directions that the labels cannot tell apart.

use crate::{cholesky::Cholesky, layout::covariates::Covariates, model::Model};

/// Past this many terms in a row, factoring costs more than it gains and only the diagonal is kept.
const MAX_DENSE: usize = 128;
/// The assessors from which correlations are estimated.
const SAMPLE: usize = 2048;

/// The mean products of what the terms of a row multiply: square, or the diagonal alone.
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
            for (row, own) in entries.chunks_mut(width).zip(&features) {
                row.iter_mut()
                    .zip(&features)
                    .for_each(|(sum, other)| *sum += own * other / sample as f64);
            }
        }
        // A rare category may be absent from the sample.
        for (entry, spread) in entries.iter_mut().step_by(width + 1).zip(spreads) {
            *entry = if sample < model.n_assessors() { entry.max(spread) } else { *entry };
        }
        Self { width, entries }
    }

    /// `information` times this, plus the diagonal `precisions`.
    pub fn mass(&self, information: f64, precisions: &[f64]) -> Cholesky {
        if self.width > MAX_DENSE {
            let entries = self.entries.iter().zip(precisions);
            return Cholesky::diagonal(entries.map(|(gram, prior)| information * gram + prior));
        }
        Cholesky::new(&self.entries, information, precisions)
    }
}

fn features(covariates: &Covariates, assessor: usize) -> Vec<f64> {
    let mut features = vec![1.0];
    features
        .extend((0..covariates.n_numeric()).map(|k| covariates.value(assessor, k).unwrap_or(0.0)));
    for (column, shares) in covariates.shares.iter().enumerate() {
        let own = covariates.code(assessor, column);
        let centred =
            |(code, share): (usize, &f64)| own.map_or(0.0, |own| f64::from(own == code) - share);
        features.extend(shares.iter().enumerate().map(centred));
    }
    features
}
