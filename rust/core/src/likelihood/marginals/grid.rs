//! Where a Mallows ranking puts one item, on a grid of equal cells along the ranks.
//!
//! For many items the marginal is exp(-alpha |x - y|) u(x) u(y), on ranks scaled to the unit line, with
//! the u that makes both margins uniform (Mukherjee 2016). Sinkhorn's iteration finds it.

use crate::support::{Floats, double};

/// No cell has less, so that sums in single precision keep it.
const LEAST_MASS: f32 = 2e-6;
/// Past this the factors would overflow. The grid is too coarse long before.
const HIGHEST_ALPHA: f64 = 80.0;
const SINKHORN_ROUNDS: usize = 12;

/// Of an item: what its mass in a cell is in proportion to, if the cell's middle lies after it and if
/// before it. The lesser of the two products is the true one.
pub type Factors = [Floats; 2];

pub struct Grid {
    alpha: f64,
    /// The other side of those products.
    pub cells: Vec<Cell>,
}

#[derive(Clone, Copy)]
pub struct Cell([f32; 2]);

impl Cell {
    #[inline(always)]
    pub fn mass(self, [after, before]: &Factors) -> Floats {
        let mass = (*after * Floats::splat(self.0[0])).min(*before * Floats::splat(self.0[1]));
        mass.max(Floats::splat(LEAST_MASS))
    }
}

impl Grid {
    pub fn new(count: usize, alpha: f64) -> Self {
        let alpha = alpha.min(HIGHEST_ALPHA);
        let (ratio, mut scales, mut sums) =
            ((-alpha / count as f64).exp(), vec![1.0; count], vec![0.0; count]);
        for _ in 0..SINKHORN_ROUNDS {
            // The grid is symmetric, so the sums from the far end are these reversed.
            let mut carried = 0.0;
            for (sum, scale) in sums.iter_mut().zip(&scales) {
                (*sum, carried) = (0.5 * scale + carried, ratio * (carried + scale));
            }
            for (scale, (from_start, from_end)) in
                scales.iter_mut().zip(sums.iter().zip(sums.iter().rev()))
            {
                *scale = f64::sqrt(*scale / (from_start + from_end));
            }
        }
        let mut decay = (0.5 * alpha).exp() / ratio.sqrt();
        let cell = |scale: f64| {
            decay *= ratio;
            Cell([(scale * decay) as f32, (scale / decay) as f32])
        };
        Self { alpha, cells: scales.into_iter().map(cell).collect() }
    }

    /// Of an item at each of these points of the unit line.
    #[inline(always)]
    pub fn factors(&self, points: Floats) -> Factors {
        let rise = points.map(
            #[inline(always)]
            |x| double::exp(self.alpha * (f64::from(x) - 0.5)) as f32,
        );
        let (factors, mut total) = ([rise, Floats::ONE / rise], Floats::ZERO);
        for cell in &self.cells {
            total += cell.mass(&factors);
        }
        [factors[0] / total, factors[1] / total]
    }
}
