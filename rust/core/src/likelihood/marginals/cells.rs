//! Where a Mallows ranking puts one item, on a grid of equal cells along the ranks.

use crate::support::{Path, scan::{each, running_sums}};

/// No cell has less, so that sums in single precision keep it.
const LEAST_MASS: f32 = 2e-6;
const SINKHORN_ROUNDS: usize = 12;

pub type Cells<const B: usize> = [f32; B];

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

/// The integrals of exp(-alpha |x - y|) over the y of each cell.
struct Integrals<const B: usize> {
    /// Over the width of a cell.
    decay: f64,
    /// By how many cells it lies after the one that x is in, plus B, if x is at the nearer end of that.
    far: Vec<f32>,
}

impl<const B: usize> Integrals<B> {
    fn new(alpha: f64) -> Self {
        // Below this the differences would cancel.
        let (decay, mut far) = (alpha.max(1e-3) / B as f64, vec![0.0; 2 * B]);
        let (ratio, mut integral) = ((-decay).exp(), -(-decay).exp_m1());
        for gap in 1..B {
            (far[B - gap], far[B + gap]) = (integral as f32, integral as f32);
            integral = (integral * ratio).max(1e-15);
        }
        Self { decay, far }
    }

    #[inline(always)]
    fn around(&self, x: f64) -> Cells<B> {
        let (own, part) = ((x * B as f64) as usize, (x * B as f64).fract());
        let [down, up] = [part, 1.0 - part].map(|gap| (-self.decay * gap).exp().max(1e-15));
        let (far, within) = (&self.far[B - own..][..B], (2.0 - down - up) as f32);
        each(#[inline(always)] |at| {
            let beyond = far[at] * if (at as u32) < own as u32 { down as f32 } else { up as f32 };
            beyond + if at as u32 == own as u32 { within } else { 0.0 }
        })
    }
}

/// For many items the marginal is exp(-alpha |x - y|) u(x) u(y), on ranks scaled to the unit line, with
/// the u that makes both margins uniform (Mukherjee 2016). Sinkhorn's iteration finds it.
#[inline(always)]
pub fn marginals<const B: usize>(path: Path, n: usize, alpha: f64) -> Vec<Marginal<B>> {
    let (integrals, mut kernel, mut scales) = (Integrals::new(alpha), [[0.0; B]; B], [1.0; B]);
    for (at, row) in kernel.iter_mut().enumerate() {
        *row = integrals.around((at as f64 + 0.5) / B as f64);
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
        let own = integrals.around((position as f64 + 0.5) / n as f64);
        let unit = (1.0 - B as f32 * LEAST_MASS) / dot(&own, &scales);
        let mass = each(#[inline(always)] |at| LEAST_MASS + own[at] * scales[at] * unit);
        let to_end = running_sums(path, &mass);
        marginals.push(Marginal { mass, to_end, to_middle: each(#[inline(always)] |at| to_end[at] - 0.5 * mass[at]) });
    }
    marginals
}
