//! A positive definite matrix, held as its Cholesky factor.

use crate::support::{Stream, normal};

/// The rows of a column that are worked out side by side.
const ROWS: usize = 16;

pub struct Cholesky {
    /// The factor's diagonal.
    roots: Vec<f64>,
    /// Its columns, each padded to whole runs of rows; empty if it has nothing but the diagonal.
    columns: Vec<f64>,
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

impl Cholesky {
    /// Of `scale` times the lower triangle of a square, semidefinite matrix, plus a positive `diagonal`.
    pub fn new(matrix: &[f64], scale: f64, diagonal: &[f64]) -> Self {
        let width = diagonal.len();
        let stride = width.next_multiple_of(ROWS);
        let (mut roots, mut columns) = (Vec::with_capacity(width), vec![0.0; width * stride]);
        for (column, &added) in diagonal.iter().enumerate() {
            let (done, own) = columns.split_at_mut(column * stride);
            for first in (column / ROWS * ROWS..stride).step_by(ROWS) {
                let mut sums = [0.0; ROWS];
                for earlier in done.chunks_exact(stride) {
                    let (factor, rows) = (earlier[column], &earlier[first..first + ROWS]);
                    sums = std::array::from_fn(|row| sums[row] + factor * rows[row]);
                }
                own[first..first + ROWS].copy_from_slice(&sums);
            }
            // The added diagonal is a true lower bound, which rounding might otherwise cross.
            let left = scale * matrix[column * (width + 1)] - own[column];
            roots.push((left.max(0.0) + added).sqrt());
            let inverse = roots[column].recip();
            for row in column + 1..width {
                own[row] = (scale * matrix[row * width + column] - own[row]) * inverse;
            }
        }
        Self { roots, columns }
    }

    pub fn diagonal(entries: impl Iterator<Item = f64>) -> Self {
        Self { roots: entries.map(f64::sqrt).collect(), columns: Vec::new() }
    }

    /// The part of a column that is below the diagonal.
    fn below(&self, column: usize) -> &[f64] {
        let (width, start) = (self.roots.len(), column * self.roots.len().next_multiple_of(ROWS));
        self.columns.get(start + column + 1..start + width).unwrap_or_default()
    }

    /// Add `factor` times that part to the same rows of `values`.
    fn add_below(&self, column: usize, factor: f64, values: &mut [f64]) {
        let rows = values[column + 1..].iter_mut().zip(self.below(column));
        rows.for_each(|(value, entry)| *value += factor * entry);
    }

    /// A normal draw with this covariance.
    pub fn draw(&self, rng: &mut Stream) -> Vec<f64> {
        let mut values = vec![0.0; self.roots.len()];
        for (column, root) in self.roots.iter().enumerate() {
            let noise = normal(rng);
            values[column] += root * noise;
            self.add_below(column, noise, &mut values);
        }
        values
    }

    /// Divide `values` by the factor.
    pub fn divide(&self, values: &mut [f64]) {
        for (column, root) in self.roots.iter().enumerate() {
            values[column] *= root.recip();
            self.add_below(column, -values[column], values);
        }
    }

    pub fn divide_by_transpose(&self, values: &mut [f64]) {
        for (column, root) in self.roots.iter().enumerate().rev() {
            let later = dot(self.below(column), &values[column + 1..]);
            values[column] = (values[column] - later) * root.recip();
        }
    }

    /// `vector` divided by the matrix.
    pub fn solve(&self, vector: &[f64]) -> Vec<f64> {
        let mut values = vector.to_vec();
        self.divide(&mut values);
        self.divide_by_transpose(&mut values);
        values
    }

    /// Half of `vector` times the matrix times `vector`.
    pub fn half_form(&self, vector: &[f64]) -> f64 {
        let product = |(column, root): (usize, &f64)| {
            root * vector[column] + dot(self.below(column), &vector[column + 1..])
        };
        0.5 * self.roots.iter().enumerate().map(product).map(|value| value * value).sum::<f64>()
    }

    pub fn half_log_determinant(&self) -> f64 {
        self.roots.iter().map(|root| root.ln()).sum()
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;
    use crate::support::stream;

    #[test]
    fn it_matches_the_matrix_that_it_was_given() {
        let rng = &mut stream(1, 0);
        for width in [1, 2, ROWS - 1, ROWS, 2 * ROWS + 3] {
            let half = DMatrix::from_fn(width, width, |_, _| normal(rng));
            let (square, added) = (&half * half.transpose(), vec![0.5; width]);
            let matrix: DMatrix<f64> = 3.0 * &square + 0.5 * DMatrix::identity(width, width);
            let factor = Cholesky::new(square.as_slice(), 3.0, &added);
            let vector = DVector::from_fn(width, |_, _| normal(rng));
            let solved = DVector::from_vec(factor.solve(vector.as_slice()));
            assert!((&matrix * solved - &vector).norm() < 1e-9);
            let form = vector.dot(&(&matrix * &vector));
            assert!((2.0 * factor.half_form(vector.as_slice()) - form).abs() < 1e-9);
            assert!((2.0 * factor.half_log_determinant() - matrix.determinant().ln()).abs() < 1e-9);
            let (mut drawn, noise) = (factor.draw(&mut stream(2, 0)), &mut stream(2, 0));
            factor.divide(&mut drawn);
            assert!(drawn.iter().all(|value| (value - normal(noise)).abs() < 1e-9));
        }
    }
}
