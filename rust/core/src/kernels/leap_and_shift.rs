//! The leap-and-shift proposal of Vitelli et al. (2018), as the paper uses it.
//!
//! Target: exp(-theta D(rho)). The acceptance ratio is exp(-theta (D' - D)) times the number of
//! leaps open to the item before the move over the number after it.

use rand::RngExt;

use crate::{
    data::Energy,
    support::{POSITIONS, Ranking, Stream, accept},
};

/// One Metropolis-Hastings step. Returns whether it moved.
pub fn update(
    consensus: &mut Ranking,
    energy: &impl Energy,
    theta: f64,
    leap: usize,
    rng: &mut Stream,
) -> bool {
    let n = consensus.n_items();
    let choices = |position: usize| position.min(leap) + (n - 1 - position).min(leap);
    let from = rng.random_range(0..n);
    let to = from.saturating_sub(leap) + rng.random_range(0..choices(from));
    let to = to + usize::from(to >= from);
    let low = from.min(to);
    let slots = &POSITIONS[low..=from.max(to)];
    let mut changes = vec![0; slots.len()];
    energy.shift_changes(consensus, slots, from - low, &mut changes);
    // Either of two neighbours can make their exchange, so that proposal is symmetric.
    let odds = if slots.len() == 2 { 1.0 } else { choices(from) as f64 / choices(to) as f64 };
    let accepted = accept(odds.ln() - theta * changes[to - low] as f64, rng);
    if accepted {
        consensus.shift(slots, from - low, to - low);
    }
    accepted
}
