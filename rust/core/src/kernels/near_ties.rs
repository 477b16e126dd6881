//! Swaps of the items that warm-up found nearly tied in some cluster, with the labels summed out.
//!
//! Among many assessors all but a few swaps are hopeless, so a random one is seldom worth judging.
//!
//! Target: L p. A swap is its own reverse, so the acceptance ratio is L' / L.

use rand::RngExt;

use crate::{
    state::{Change, Collapsed, Focus, Room},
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

pub fn update(
    state: &mut Collapsed,
    ties: &[NearTie],
    room: &mut Room,
    attempts: &mut Attempts,
    rng: &mut Stream,
) {
    for index in 0..state.clusters.len() {
        if !ties.iter().any(|tie| tie.is_in(&state.clusters[index].consensus)) {
            continue;
        }
        let mut focus = Focus::new(state, index, room);
        for tie in ties {
            // Passing over one at times keeps an exact tie from making the chain periodic.
            if !tie.is_in(&focus.cluster().consensus) || rng.random_bool(0.1) {
                continue;
            }
            let mut trial = focus.cluster().clone();
            trial.consensus.swap(tie.positions.0, tie.positions.1);
            let change = Change::Cluster(&trial, focus.row()[0]);
            if attempts.note(Move::NearTie, accept(focus.gain(&change), rng)) {
                focus.commit(&change);
            }
        }
    }
}
