//! Where a Mallows ranking puts one item, on a grid of equal cells along the ranks.

use crate::support::double;

/// No cell has less, so that sums in single precision keep it.
const LEAST_MASS: f32 = 2e-6;
const SINKHORN_ROUNDS: usize = 12;

pub type Cells<const B: usize> = [f32; B];

#[inline(always)]
pub fn each<const B: usize>(cell: impl Fn(usize) -> f32) -> Cells<B> {
    let mut values = [0.0; B];
    for (index, value) in values.iter_mut().enumerate() {
        *value = cell(index);
    }
    values
}

/// The values `BY` cells earlier.
#[inline(always)]
pub fn shifted<const B: usize, const BY: usize>(values: &Cells<B>) -> Cells<B> {
    each(#[inline(always)] |at| if at >= BY { values[at - BY] } else { 0.0 })
}

#[inline(always)]
pub fn running_sums<const B: usize>(values: &Cells<B>) -> Cells<B> {
    #[inline(always)]
    fn step<const B: usize, const BY: usize>(values: Cells<B>) -> Cells<B> {
        let earlier = shifted::<B, BY>(&values);
        if BY < B { each(#[inline(always)] |at| values[at] + earlier[at]) } else { values }
    }
    step::<B, 32>(step::<B, 16>(step::<B, 8>(step::<B, 4>(step::<B, 2>(step::<B, 1>(*values))))))
}

#[inline(always)]
pub fn dot<const B: usize>(a: &Cells<B>, b: &Cells<B>) -> f32 {
    let mut sums = [0.0; 16];
    for (a, b) in a.as_chunks::<16>().0.iter().zip(b.as_chunks::<16>().0) {
        sums = each(#[inline(always)] |at| sums[at] + a[at] * b[at]);
    }
    let sums: Cells<8> = each(#[inline(always)] |at| sums[at] + sums[at + 8]);
    let sums: Cells<4> = each(#[inline(always)] |at| sums[at] + sums[at + 4]);
    (sums[0] + sums[2]) + (sums[1] + sums[3])
}

/// The distribution of the rank of the item at one position of the consensus.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Marginal<const B: usize> {
    pub mass: Cells<B>,
    /// Up to the end of each cell, and up to its middle.
    pub to_end: Cells<B>,
    pub to_middle: Cells<B>,
}

/// The integral of exp(-alpha |x - y|) over the y of each cell.
#[inline(always)]
fn over_cells<const B: usize>(alpha: f64, x: f64) -> Cells<B> {
    // Below this the differences would cancel.
    let (alpha, mut from_x) = (alpha.max(1e-3), [[0.0; B]; 2]);
    for (side, integrals) in from_x.iter_mut().enumerate() {
        for (at, integral) in integrals.iter_mut().enumerate() {
            let gap = (at + side) as i32 as f64 / B as f64 - x;
            *integral = (1.0 - double::exp(-alpha * gap.abs())).copysign(gap);
        }
    }
    each(#[inline(always)] |at| double::larger(from_x[1][at] - from_x[0][at], 1e-20) as f32)
}

/// For many items the marginal is exp(-alpha |x - y|) u(x) u(y), on ranks scaled to the unit line, with
/// the u that makes both margins uniform (Mukherjee 2016). Sinkhorn's iteration finds it.
#[inline(always)]
pub fn marginals<const B: usize>(n: usize, alpha: f64) -> Vec<Marginal<B>> {
    let (mut kernel, mut scales) = ([[0.0; B]; B], [1.0; B]);
    for (at, row) in kernel.iter_mut().enumerate() {
        *row = over_cells(alpha, (at as f64 + 0.5) / B as f64);
    }
    for _ in 0..SINKHORN_ROUNDS {
        let mut sums = [0.0; B];
        for (row, scale) in kernel.iter().zip(scales) {
            sums = each(#[inline(always)] |at| sums[at] + scale * row[at]);
        }
        scales = each(#[inline(always)] |at| (scales[at] / sums[at]).sqrt());
    }
    let mut marginals = Vec::with_capacity(n);
    for position in 0..n {
        let own = over_cells(alpha, (position as f64 + 0.5) / n as f64);
        let unit = (1.0 - B as f32 * LEAST_MASS) / dot(&own, &scales);
        let mass = each(#[inline(always)] |at| LEAST_MASS + own[at] * scales[at] * unit);
        let to_end = running_sums(&mass);
        marginals.push(Marginal { mass, to_end, to_middle: each(#[inline(always)] |at| to_end[at] - 0.5 * mass[at]) });
    }
    marginals
}
