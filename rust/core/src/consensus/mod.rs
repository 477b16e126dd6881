//! Updates of one cluster's consensus, given the labels.

pub mod leap;
pub mod members;
pub mod summary;

use rand::RngExt;
use rand_distr::{Distribution, Exp1};

use crate::{
    moves::{Attempts, Move},
    random::{Stream, pick_by_logs},
    ranking::{POSITIONS, Ranking},
};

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

/// The most positions among which one move redraws an item's.
const WINDOW: usize = 32;

/// Near and far swaps, then exact draws of some items' positions.
pub fn update(
    consensus: &mut Ranking,
    energy: &impl Energy,
    theta: f64,
    attempts: &mut Attempts,
    rng: &mut Stream,
) {
    let n = consensus.n_items();
    let effort = energy.effort();
    let skip = |rng: &mut Stream| effort < 1.0 && !rng.random_bool(effort);
    for p in 0..n - 1 {
        if skip(rng) {
            continue;
        }
        // Looked up, not branched on. Standing still at times keeps a flat posterior from making
        // the moves periodic, and multiplying is slightly uneven but blind to the consensus.
        let bits: u64 = rng.random();
        let reach = [0, 1, 1, 1, 1, 4, 4, n][bits as usize % 8].min(n - 1 - p);
        if reach == 0 {
            continue;
        }
        let q = p + 1 + (((bits >> 32) * reach as u64) >> 32) as usize;
        let allowance: f64 = Exp1.sample(rng);
        let accepted = theta * energy.swap_change(consensus, p, q) as f64 <= allowance;
        attempts.note(Move::ConsensusSwap, accepted);
        consensus.swap(p, std::hint::select_unpredictable(accepted, q, p));
    }
    let (mut changes, mut logs) = ([0; WINDOW], [0.0; WINDOW]);
    for _ in 0..n.div_ceil(12) {
        if skip(rng) {
            continue;
        }
        // The window is chosen blind to the consensus, so this is a Gibbs step. Past its width the
        // far swaps do the travelling.
        let width = n.min(WINDOW);
        let start = rng.random_range(0..n + width / 2).saturating_sub(width * 3 / 4).min(n - width);
        let (slots, from) = (&POSITIONS[start..start + width], rng.random_range(0..width));
        energy.shift_changes(consensus, slots, from, &mut changes[..width]);
        for (log, &change) in logs.iter_mut().zip(&changes[..width]) {
            *log = -theta * change as f64;
        }
        let to = pick_by_logs(&mut logs[..width], rng);
        attempts.note(Move::ConsensusShift, to != from);
        consensus.shift(slots, from, to);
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
