//! The mass matrix of the dynamics: roughly the coefficients' conditional precision.
//!
//! Any positive definite matrix keeps the sampler exact. One that knows which covariates go
//! together lets it move freely along the directions that the labels cannot tell apart.

use crate::{
    layout::covariates::Covariates,
    model::Model,
    random::{Stream, normal},
};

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
    pub fn mass(&self, information: f64, precisions: &[f64]) -> Mass {
        let width = self.width;
        if width > MAX_DENSE {
            let roots =
                self.entries.iter().zip(precisions).map(|(g, p)| (information * g + p).sqrt());
            return Mass { roots: roots.collect(), below: Vec::new() };
        }
        let (mut roots, mut below) =
            (Vec::with_capacity(width), Vec::with_capacity(width * width / 2));
        for (row, (gram, &precision)) in self.entries.chunks(width).zip(precisions).enumerate() {
            let mut factors: Vec<f64> =
                gram[..row].iter().map(|entry| information * entry).collect();
            substitute(&roots, &below, &mut factors);
            // The prior's share is a true lower bound, which rounding might otherwise cross.
            let left = information * gram[row] - dot(&factors, &factors);
            roots.push((left.max(0.0) + precision).sqrt());
            below.extend(factors);
        }
        Mass { roots, below }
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

/// One cluster's mass, as its Cholesky factor: the diagonal, and the rows below it if dense.
pub struct Mass {
    roots: Vec<f64>,
    below: Vec<f64>,
}

/// The part of a factor's row that is left of the diagonal.
fn left_part(below: &[f64], row: usize) -> &[f64] {
    let start = row * row.saturating_sub(1) / 2;
    below.get(start..start + row).unwrap_or_default()
}

/// Four sums at once, because each addition would otherwise wait for the last.
#[inline(always)]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_tail), (b, b_tail)) = (a.as_chunks::<4>(), b[..a.len()].as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    let tail: f64 = a_tail.iter().zip(b_tail).map(|(a, b)| a * b).sum();
    (sums[0] + sums[2]) + (sums[1] + sums[3]) + tail
}

/// Divide `values` by the factor.
fn substitute(roots: &[f64], below: &[f64], values: &mut [f64]) {
    for (row, root) in roots.iter().enumerate() {
        values[row] = (values[row] - dot(left_part(below, row), values)) / root;
    }
}

impl Mass {
    pub fn momentum(&self, rng: &mut Stream) -> Vec<f64> {
        let noise: Vec<f64> = self.roots.iter().map(|_| normal(rng)).collect();
        let entry =
            |row: usize| self.roots[row] * noise[row] + dot(left_part(&self.below, row), &noise);
        (0..noise.len()).map(entry).collect()
    }

    /// `momentum` divided by the mass.
    pub fn velocity(&self, momentum: &[f64]) -> Vec<f64> {
        let mut values = momentum.to_vec();
        substitute(&self.roots, &self.below, &mut values);
        for row in (0..values.len()).rev() {
            values[row] /= self.roots[row];
            let solved = values[row];
            values
                .iter_mut()
                .zip(left_part(&self.below, row))
                .for_each(|(v, factor)| *v -= factor * solved);
        }
        values
    }

    pub fn kinetic_energy(&self, momentum: &[f64]) -> f64 {
        0.5 * dot(momentum, &self.velocity(momentum))
    }
}
