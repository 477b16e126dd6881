//! The summed distance from many rankings to a consensus, and greedy ways to lower it.

use super::accumulate_outward;
use crate::support::{POSITIONS, Ranking};

/// The summed distance from a cluster's rankings, as a function of its consensus.
pub trait Energy {
    fn total(&self, consensus: &Ranking) -> i64;

    /// The change from exchanging the items at positions `p < q`.
    fn swap_change(&self, consensus: &Ranking, p: usize, q: usize) -> i64;

    /// The changes from moving the item at `slots[from]` to each of the neighbouring `slots`.
    fn shift_changes(&self, consensus: &Ranking, slots: &[u16], from: usize, out: &mut [i64]);

    /// The share of a full round of moves that is worth its cost in one sweep.
    fn effort(&self) -> f64 {
        1.0
    }
}

/// Move each item in turn to its best position. Returns whether any moved.
pub fn descend(consensus: &mut Ranking, energy: &impl Energy) -> bool {
    let slots = &POSITIONS[..consensus.n_items()];
    let mut changes = vec![0; slots.len()];
    let mut moved = false;
    for item in 0..slots.len() {
        let from = consensus.ranks()[item] as usize;
        energy.shift_changes(consensus, slots, from, &mut changes);
        let to = (0..slots.len()).min_by_key(|&to| changes[to]).unwrap_or(from);
        if changes[to] < 0 {
            consensus.shift(slots, from, to);
            moved = true;
        }
    }
    moved
}

/// Make every swap over at most `reach` positions that shortens the distance. Returns whether any did.
pub fn swap_downhill(consensus: &mut Ranking, energy: &impl Energy, reach: usize) -> bool {
    let mut moved = false;
    for gap in (1..=reach).rev() {
        for position in gap..consensus.n_items() {
            if energy.swap_change(consensus, position - gap, position) < 0 {
                consensus.swap(position - gap, position);
                moved = true;
            }
        }
    }
    moved
}

/// The change when item `a` at rank `p` and item `b` at rank `q` exchange places.
#[inline(always)]
pub fn swap_change(a: usize, p: u16, b: usize, q: u16, cost: impl Fn(usize, u16) -> i64) -> i64 {
    cost(a, q) + cost(b, p) - cost(a, p) - cost(b, q)
}

/// The changes from moving the item at `slots[from]` to each slot, under the same kind of `cost`.
#[inline(always)]
pub fn shift_changes(
    x: &Ranking,
    slots: &[u16],
    from: usize,
    out: &mut [i64],
    cost: impl Fn(usize, u16) -> i64,
) {
    let item = x.item_at(slots[from] as usize);
    accumulate_outward(
        from,
        out,
        #[inline(always)]
        |to, previous| {
            swap_change(item, slots[previous], x.item_at(slots[to] as usize), slots[to], &cost)
        },
    );
}
