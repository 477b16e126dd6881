//! Distances that are a sum over items of a cost of the item's two ranks.

use super::{Distance, Placing, accumulate_outward, energy::swap_change, summary::Summary};
use crate::{
    data::{RankBytes, Rankings},
    support::{Path, Ranking, TILE},
};

pub trait Additive: Send + Sync {
    /// The cost of two ranks that are `gap` apart.
    fn cost(gap: u16) -> u32;

    /// The distance is `BYTE_UNIT` times the sum of these, where each fits in a byte.
    fn byte_cost(given: u8, rank: u8) -> u8;
    const BYTE_UNIT: u8 = 1;

    /// The largest distance between rankings of `n` items.
    fn farthest(n: usize) -> usize;

    /// From how often `size` rankings give each of `n` items each rank, the summed cost of giving
    /// it each rank. Both tables are [rank, item], so that the loops run along the items.
    fn rank_costs(n: usize, counts: &[i32], size: i64, out: &mut [i64]);

    fn reach(theta: f64) -> f64;
}

impl<A: Additive> Distance for A {
    #[inline(always)]
    fn between(&self, x: &[u16], y: &[u16]) -> u32 {
        x.iter().zip(y).map(|(x, &y)| A::cost(x.abs_diff(y))).sum()
    }

    fn to_lanes(
        &self,
        path: Path,
        block: &Rankings,
        first: usize,
        consensus: &Ranking,
        out: &mut [f32],
    ) {
        path.run(
            #[inline(always)]
            |_| to_lanes(self, block, first, consensus.ranks(), out),
        );
    }

    #[inline]
    fn swap_change(&self, x: &[u16], y: &[u16], a: usize, b: usize) -> i64 {
        swap_change(a, x[a], b, x[b], |item, rank| A::cost(y[item].abs_diff(rank)).into())
    }

    fn shift_changes(&self, x: &Ranking, y: &[u16], slots: &[u16], from: usize, out: &mut [i64]) {
        // The same sum as `energy::shift_changes`, with each consensus rank read once.
        let place = |slot: usize| y[x.item_at(slots[slot].into())];
        let moved = place(from);
        accumulate_outward(
            from,
            out,
            #[inline(always)]
            |to, previous| {
                let cost = |place: usize, rank: u16| A::cost((place as u16).abs_diff(rank)).into();
                swap_change(moved.into(), slots[previous], place(to).into(), slots[to], cost)
            },
        );
    }

    fn placing_costs(&self, consensus: &Ranking, placings: &[Placing]) -> Option<Vec<u32>> {
        let cost = |&Placing { placed, item }: &Placing| {
            A::cost(consensus.ranks()[item].abs_diff(placed.count_ones() as u16))
        };
        Some(placings.iter().map(cost).collect())
    }

    fn summarize(&self, path: Path, counts: &[i32], size: usize, summary: &mut Summary) {
        let n = summary.n_items();
        path.run(
            #[inline(always)]
            |_| A::rank_costs(n, counts, size as i64, summary.table_mut()),
        );
    }

    fn reach(&self, theta: f64) -> f64 {
        A::reach(theta)
    }
}

#[inline(always)]
fn to_lanes<A: Additive>(
    distance: &A,
    block: &Rankings,
    first: usize,
    consensus: &[u16],
    out: &mut [f32],
) {
    let Some(tiles) = block.tiles_from(first) else {
        for (out, row) in out.iter_mut().zip(block.rows_from(first)) {
            *out = distance.between(row, consensus) as f32;
        }
        return;
    };
    // Sums stay in bytes for as many items as cannot overflow one.
    let run = (255 / A::cost(consensus.len() as u16 - 1).max(1)) as usize;
    let out = out.as_chunks_mut::<TILE>().0;
    if A::farthest(consensus.len()) <= 255 * usize::from(A::BYTE_UNIT) {
        for (tile, out) in tiles.zip(out) {
            for (out, byte) in out.iter_mut().zip(byte_sums::<A>(tile, consensus)) {
                *out = (i32::from(byte) * i32::from(A::BYTE_UNIT)) as f32;
            }
        }
        return;
    }
    for (tile, out) in tiles.zip(out) {
        let mut sums = [0_i32; TILE];
        if run == 0 {
            for (ranks, &rank) in tile.iter().zip(consensus) {
                for (sum, given) in sums.iter_mut().zip(&ranks.0) {
                    *sum += A::cost(gap(*given, rank as u8).into()) as i32;
                }
            }
        } else {
            for (items, ranks) in tile.chunks(run).zip(consensus.chunks(run)) {
                for (sum, byte) in sums.iter_mut().zip(byte_sums::<A>(items, ranks)) {
                    *sum += i32::from(byte) * i32::from(A::BYTE_UNIT);
                }
            }
        }
        for (out, sum) in out.iter_mut().zip(sums) {
            *out = sum as f32;
        }
    }
}

#[inline(always)]
fn byte_sums<A: Additive>(items: &[RankBytes], ranks: &[u16]) -> [u8; TILE] {
    let mut bytes = [0; TILE];
    for (given, &rank) in items.iter().zip(ranks) {
        for (byte, given) in bytes.iter_mut().zip(&given.0) {
            *byte = A::byte_cost(*given, rank as u8).wrapping_add(*byte);
        }
    }
    bytes
}

/// `u8::abs_diff` works in 32 bits, which would take four times the registers.
#[inline(always)]
pub fn gap(a: u8, b: u8) -> u8 {
    a.max(b) - a.min(b)
}
