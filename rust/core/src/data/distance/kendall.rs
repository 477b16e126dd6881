//! Kendall's distance: the number of pairs of items that two rankings order differently.

use super::{Distance, Features, Placing, accumulate_outward, shifts_by_swapping};
use crate::{
    data::{Rankings, Summary},
    support::{Path, Ranking, TILE, are_neighbours, kernel, with_zeros},
};

pub struct Kendall;

impl Distance for Kendall {
    fn between(&self, x: &[u16], y: &[u16]) -> u32 {
        inversions(x, y)
    }

    fn to_lanes(
        &self,
        path: Path,
        block: &Rankings,
        first: usize,
        consensus: &Ranking,
        out: &mut [f32],
    ) {
        to_lanes(path, block, first, consensus, out);
    }

    fn swap_change(&self, x: &[u16], y: &[u16], a: usize, b: usize) -> i64 {
        // Only items between the two in both rankings count, and each counts twice.
        let (x_low, x_high) = (x[a].min(x[b]), x[a].max(x[b]));
        let (y_low, y_high) = (y[a].min(y[b]), y[a].max(y[b]));
        let inside = |(&x, &y): (&u16, &u16)| {
            u16::from((x_low < x) & (x < x_high) & (y_low < y) & (y < y_high))
        };
        let flipped = 2 * i64::from(x.iter().zip(y).map(inside).sum::<u16>()) + i64::from(a != b);
        if (x[a] < x[b]) == (y[a] < y[b]) { flipped } else { -flipped }
    }

    fn shift_changes(&self, x: &Ranking, y: &[u16], slots: &[u16], from: usize, out: &mut [i64]) {
        if !are_neighbours(slots) {
            return shifts_by_swapping(self, x, y, slots, from, out);
        }
        let rank_at = |slot: usize| y[x.item_at(slots[slot] as usize)];
        let moved_rank = rank_at(from);
        accumulate_outward(from, out, |to, _| {
            if (to > from) == (moved_rank < rank_at(to)) { 1 } else { -1 }
        });
    }

    /// An item passes those that the consensus has before it and that are not placed yet.
    fn placing_costs(&self, consensus: &Ranking, placings: &[Placing]) -> Option<Vec<u32>> {
        let (mut before, mut seen) = (vec![0_u64; consensus.n_items()], 0);
        for &item in consensus.order() {
            before[item as usize] = seen;
            seen |= 1 << item;
        }
        Some(placings.iter().map(|at| (before[at.item] & !at.placed).count_ones()).collect())
    }

    fn features(&self) -> Features {
        Features::Pairs
    }

    fn summarize(&self, _: Path, counts: &[i32], size: usize, summary: &mut Summary) {
        let n = summary.n_items();
        let against = summary.table_mut();
        let pairs = (0..n).flat_map(|a| (a + 1..n).map(move |b| (a, b)));
        for ((a, b), &a_first) in pairs.zip(counts) {
            against[a * n + b] = size as i64 - i64::from(a_first);
            against[b * n + a] = a_first.into();
        }
    }

    fn reach(&self, theta: f64) -> f64 {
        2.5 / theta
    }
}

#[inline(always)]
fn inversions(x: &[u16], y: &[u16]) -> u32 {
    with_zeros(
        x.len(),
        #[inline(always)]
        |in_order| {
            for (&x, &y) in x.iter().zip(y) {
                in_order[y as usize] = x;
            }
            let mut total = 0;
            for (position, &rank) in in_order.iter().enumerate() {
                let mut larger = 0;
                for &earlier in &in_order[..position] {
                    larger += u16::from(earlier > rank);
                }
                total += u32::from(larger);
            }
            total
        },
    )
}

kernel! {
    fn to_lanes(_path, block: &Rankings, first: usize, consensus: &Ranking, out: &mut [f32]) {
        let Some(tiles) = block.tiles_from(first) else {
            for (out, row) in out.iter_mut().zip(block.rows_from(first)) {
                *out = inversions(row, consensus.ranks()) as f32;
            }
            return;
        };
        let order = consensus.order();
        for (tile, out) in tiles.zip(out.as_chunks_mut::<TILE>().0) {
            let mut sums = [0_u16; TILE];
            for (position, &item) in order.iter().enumerate() {
                let later = &tile[item as usize].0;
                let mut larger = [0_u8; TILE];
                for &earlier in &order[..position] {
                    let earlier = &tile[earlier as usize].0;
                    for lane in 0..TILE {
                        larger[lane] += u8::from(earlier[lane] > later[lane]);
                    }
                }
                for (sum, larger) in sums.iter_mut().zip(larger) {
                    *sum += u16::from(larger);
                }
            }
            for (out, sum) in out.iter_mut().zip(sums) {
                *out = sum.into();
            }
        }
    }
}
