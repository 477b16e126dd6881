//! Normal regressions on an intercept and the factors, with a lane of a vector for each.

use nalgebra::DMatrix;

use super::lanes::{Square, Vector, WIDTH, ZERO, each, plus};
use crate::support::{Path, Stream, log_gamma, normal};

/// Draws that rebound from their means carry on along the ridges that plain Gibbs draws would diffuse on.
pub const REBOUND: f32 = 0.9;

/// A precision matrix as U'U, where U is upper triangular. Only the first `width` lanes count.
pub struct Precision {
    /// U, above its diagonal.
    rows: Square,
    /// The inverses of its diagonal.
    inverses: Vector,
    width: usize,
}

impl Precision {
    #[inline(always)]
    pub fn new(path: Path, mut rows: Square, width: usize) -> Self {
        let (diagonal, mut inverses): (Vector, _) = (each(|lane| rows[lane][lane]), ZERO);
        for lane in 0..width {
            // Only rounding could take a pivot below this.
            let pivot = rows[lane][lane].max(1e-6 * diagonal[lane]);
            let (row, scaled) = (rows[lane], plus(path, ZERO, -1.0 / pivot, &rows[lane]));
            for later in lane + 1..width {
                rows[later] = plus(path, rows[later], row[later], &scaled);
            }
            inverses[lane] = pivot.sqrt().recip();
            rows[lane] = plus(path, ZERO, inverses[lane], &row);
        }
        Self { rows, inverses, width }
    }

    /// Divide each column by U'.
    #[inline(always)]
    pub fn whiten(&self, path: Path, columns: &mut Square) {
        for lane in 0..self.width {
            let mut rest = columns[lane];
            for (row, earlier) in self.rows.iter().zip(&columns[..lane]) {
                rest = plus(path, rest, -row[lane], earlier);
            }
            columns[lane] = plus(path, ZERO, self.inverses[lane], &rest);
        }
    }

    /// The next value of a normal vector with this precision. It is on the far side of the mean from its
    /// `current` one, by the share `rebound` of the distance (Adler 1981). With none it is a fresh draw.
    ///
    /// `whitened` is the mean times U, for the current value and for the next.
    #[inline(always)]
    pub fn redraw(
        &self,
        path: Path,
        current: &Vector,
        whitened: [Vector; 2],
        rebound: f32,
        rng: &mut Stream,
    ) -> Vector {
        let (mut left, mut drawn) = (plus(path, whitened[1], rebound, &whitened[0]), ZERO);
        let deviation = (1.0 - rebound * rebound).sqrt();
        left[..self.width].iter_mut().for_each(|value| *value += deviation * normal(rng) as f32);
        for lane in (0..self.width).rev() {
            drawn[lane] = left[lane] * self.inverses[lane];
            for earlier in 0..lane {
                left[earlier] -= self.rows[earlier][lane] * drawn[lane];
            }
        }
        plus(path, drawn, -rebound, current)
    }
}

/// A draw of a precision from a gamma distribution.
pub fn gamma(shape: f64, rate: f64, rng: &mut Stream) -> f64 {
    log_gamma(shape, rng).exp() / rate
}

/// The factors' part of a square.
pub fn of_factors(square: &Square, factors: usize) -> DMatrix<f64> {
    DMatrix::from_fn(factors, factors, |row, column| square[row + 1][column + 1].into())
}

/// The columns of a square that multiplies the factors' lanes by the `matrix`, and keeps the first.
pub fn on_factors(matrix: &DMatrix<f64>) -> Square {
    let mut columns = [ZERO; WIDTH];
    columns[0][0] = 1.0;
    for (column, entries) in columns[1..].iter_mut().zip(matrix.column_iter()) {
        column[1..].iter_mut().zip(&entries).for_each(|(cell, &entry)| *cell = entry as f32);
    }
    columns
}

#[inline(always)]
pub fn transform(path: Path, columns: &Square, vector: &mut Vector) {
    let mut sum = ZERO;
    for lane in 0..WIDTH {
        sum = plus(path, sum, vector[lane], &columns[lane]);
    }
    *vector = sum;
}

/// A root R such that R R' is Wishart, with the inverse of `scatter` as its scale (Bartlett 1933).
/// `None` if the scatter is singular.
pub fn wishart_root(
    freedom: f64,
    mut scatter: DMatrix<f64>,
    rng: &mut Stream,
) -> Option<DMatrix<f64>> {
    let size = scatter.nrows();
    // It was summed in single precision, which can leave it a little short of definite.
    scatter.set_diagonal(&(scatter.diagonal() * (1.0 + 1e-5)));
    let entry = |row: usize, column: usize| match row.cmp(&column) {
        std::cmp::Ordering::Less => 0.0,
        std::cmp::Ordering::Equal => gamma(0.5 * (freedom - row as f64), 0.5, rng).sqrt(),
        std::cmp::Ordering::Greater => normal(rng),
    };
    let standard = DMatrix::from_fn(size, size, entry);
    scatter.cholesky()?.l().tr_solve_lower_triangular(&standard)
}
