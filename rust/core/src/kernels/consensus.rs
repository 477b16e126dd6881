//! Updates of one cluster's consensus, given the labels and the rankings.
//!
//! Target: exp(-theta D(rho)). A swap is accepted with the ratio exp(-theta (D' - D)), and an item's
//! position within a window is a Gibbs draw.

use rand::RngExt;
use rand_distr::{Distribution, Exp1};

use crate::{
    data::Energy,
    support::{Attempts, Move, POSITIONS, Ranking, Stream, pick_by_logs},
};

/// The most positions among which one move redraws an item's.
const WINDOW: usize = 32;

/// A position and a gap below `reach`, from the upper 48 `bits`. A gap of zero keeps a flat posterior
/// from making the moves periodic.
#[inline(always)]
pub fn propose_swap(bits: u64, reach: usize, n: usize) -> (usize, usize) {
    let gap = (((bits >> 16 & 0xff_ffff) * reach.min(n) as u64) >> 24) as usize;
    ((((bits >> 40) * (n - gap) as u64) >> 24) as usize, gap)
}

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
