//! A positive definite matrix, held as its Cholesky factor.

use nalgebra::{DMatrix, DVector, DVectorView, DVectorViewMut};

use crate::support::{Stream, normal};

pub enum Cholesky {
    Dense(DMatrix<f64>),
    /// The roots of a diagonal matrix.
    Diagonal(DVector<f64>),
}

impl Cholesky {
    /// Of `scale` times the lower triangle of a square, semidefinite matrix, plus a positive `diagonal`.
    pub fn new(matrix: &[f64], scale: f64, diagonal: &[f64]) -> Self {
        let mut sum = DMatrix::from_row_slice(diagonal.len(), diagonal.len(), matrix) * scale;
        diagonal.iter().enumerate().for_each(|(at, added)| sum[(at, at)] += added);
        let entries = sum.diagonal();
        // Only rounding can make it indefinite.
        sum.cholesky()
            .map_or_else(|| Self::diagonal(entries), |factor| Self::Dense(factor.unpack()))
    }

    pub fn diagonal(entries: DVector<f64>) -> Self {
        Self::Diagonal(entries.map(f64::sqrt))
    }

    /// Divide `values` by the factor, or by its transpose.
    pub fn divide(&self, values: &mut [f64], is_transposed: bool) {
        let mut values = DVectorViewMut::from(values);
        match self {
            Self::Diagonal(roots) => values.component_div_assign(roots),
            Self::Dense(factor) if is_transposed => {
                factor.tr_solve_lower_triangular_unchecked_mut(&mut values)
            }
            Self::Dense(factor) => factor.solve_lower_triangular_unchecked_mut(&mut values),
        }
    }

    /// `vector` divided by the matrix.
    pub fn solve(&self, vector: &[f64]) -> Vec<f64> {
        let mut values = vector.to_vec();
        [false, true].into_iter().for_each(|is_transposed| self.divide(&mut values, is_transposed));
        values
    }

    /// A normal draw of this `size`, with the matrix as its precision.
    pub fn draw(&self, size: usize, rng: &mut Stream) -> Vec<f64> {
        let mut values: Vec<f64> = (0..size).map(|_| normal(rng)).collect();
        self.divide(&mut values, true);
        values
    }

    /// Half of `vector` times the matrix times `vector`.
    pub fn half_form(&self, vector: &[f64]) -> f64 {
        0.5 * match self {
            Self::Diagonal(roots) => roots.component_mul(&DVectorView::from(vector)).norm_squared(),
            Self::Dense(factor) => factor.tr_mul(&DVectorView::from(vector)).norm_squared(),
        }
    }

    pub fn half_log_determinant(&self) -> f64 {
        match self {
            Self::Diagonal(roots) => roots.map(f64::ln).sum(),
            Self::Dense(factor) => factor.map_diagonal(f64::ln).sum(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::stream;

    #[test]
    fn it_matches_the_matrix_that_it_was_given() {
        let rng = &mut stream(1, 0);
        for width in [1, 2, 35] {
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
            let (drawn, noise) = (factor.draw(width, &mut stream(2, 0)), &mut stream(2, 0));
            let squares: f64 = (0..width).map(|_| normal(noise).powi(2)).sum();
            assert!((2.0 * factor.half_form(&drawn) - squares).abs() < 1e-9);
        }
    }
}
