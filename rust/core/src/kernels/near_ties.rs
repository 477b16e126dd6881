//! Swaps of the items that warm-up found nearly tied in some cluster, with the labels summed out.
//!
//! Among many assessors all but a few swaps are hopeless, so a random one is seldom worth judging.
//!
//! Target: L p. A swap is its own reverse, so the acceptance ratio is L' / L.

use rand::RngExt;

use crate::{
    state::{Change, Collapsed, Focus, Outcome},
    support::{Attempts, Move, Ranking, Stream, accept},
};

/// Two positions, and the items that hold them in either order.
#[derive(Clone, Copy, PartialEq)]
pub struct NearTie {
    positions: (usize, usize),
    items: (usize, usize),
}

impl NearTie {
    pub fn at(consensus: &Ranking, (p, q): (usize, usize)) -> Self {
        let (a, b) = (consensus.item_at(p), consensus.item_at(q));
        Self { positions: (p, q), items: (a.min(b), a.max(b)) }
    }

    pub fn is_in(&self, consensus: &Ranking) -> bool {
        Self::at(consensus, self.positions) == *self
    }
}

pub fn update(state: &mut Collapsed, ties: &[NearTie], attempts: &mut Attempts, rng: &mut Stream) {
    for index in 0..state.clusters.len() {
        if ties.iter().any(|tie| tie.is_in(&state.clusters[index].consensus)) {
            state.focus_on(index, |focus| {
                ties.iter().for_each(|tie| offer(focus, tie, attempts, rng))
            });
        }
    }
}

fn offer(focus: &mut Focus, tie: &NearTie, attempts: &mut Attempts, rng: &mut Stream) {
    // Passing over one at times keeps an exact tie from making the chain periodic.
    if !tie.is_in(&focus.cluster().consensus) || rng.random_bool(0.1) {
        return;
    }
    let mut trial = focus.cluster().clone();
    trial.consensus.swap(tie.positions.0, tie.positions.1);
    let change = Change::Cluster(&trial, focus.row()[0]);
    Outcome::with_spare(|outcome| {
        if attempts.note(Move::NearTie, accept(focus.gain(&change, outcome), rng)) {
            focus.commit(&change, outcome);
        }
    });
}
