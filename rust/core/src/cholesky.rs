//! A positive definite matrix, held as its Cholesky factor.

use crate::random::{Stream, normal};

/// The diagonal of the factor, and the rows below it if it is dense.
pub struct Cholesky {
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

impl Cholesky {
    /// Of `scale` times the lower triangle of a square, semidefinite matrix, plus a positive `diagonal`.
    pub fn new(matrix: &[f64], scale: f64, diagonal: &[f64]) -> Self {
        let width = diagonal.len();
        let (mut roots, mut below) =
            (Vec::with_capacity(width), Vec::with_capacity(width * width / 2));
        let mut factors = Vec::with_capacity(width);
        for (row, (entries, &added)) in matrix.chunks(width).zip(diagonal).enumerate() {
            factors.extend(entries[..row].iter().map(|entry| scale * entry));
            substitute(&roots, &below, &mut factors);
            // The added diagonal is a true lower bound, which rounding might otherwise cross.
            let left = scale * entries[row] - dot(&factors, &factors);
            roots.push((left.max(0.0) + added).sqrt());
            below.append(&mut factors);
        }
        Self { roots, below }
    }

    pub fn diagonal(entries: impl Iterator<Item = f64>) -> Self {
        Self { roots: entries.map(f64::sqrt).collect(), below: Vec::new() }
    }

    /// A normal draw with this covariance.
    pub fn draw(&self, rng: &mut Stream) -> Vec<f64> {
        let noise: Vec<f64> = self.roots.iter().map(|_| normal(rng)).collect();
        let entry =
            |row: usize| self.roots[row] * noise[row] + dot(left_part(&self.below, row), &noise);
        (0..noise.len()).map(entry).collect()
    }

    /// `vector` divided by the matrix.
    pub fn solve(&self, vector: &[f64]) -> Vec<f64> {
        let mut values = vector.to_vec();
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

    /// Half of `vector` times `solve(vector)`.
    pub fn half_inverse_form(&self, vector: &[f64]) -> f64 {
        0.5 * dot(vector, &self.solve(vector))
    }

    /// Half of `vector` times the matrix times `vector`.
    pub fn half_form(&self, vector: &[f64]) -> f64 {
        let mut product: Vec<f64> =
            self.roots.iter().zip(vector).map(|(root, v)| root * v).collect();
        for (row, value) in vector.iter().enumerate() {
            let factors = product.iter_mut().zip(left_part(&self.below, row));
            factors.for_each(|(sum, factor)| *sum += factor * value);
        }
        0.5 * dot(&product, &product)
    }

    pub fn half_log_determinant(&self) -> f64 {
        self.roots.iter().map(|root| root.ln()).sum()
    }
}
