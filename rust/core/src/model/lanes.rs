//! The moves of a consensus that are judged on its members' rankings, with one to a vector lane.

use std::ops::Range;

use crate::{
    data::{ByItem, Latent, Metric, PEOPLE, work},
    likelihood::Request,
    model::{Mechanism, Spec},
    support::BLOCK,
};

/// The part of the plan that says which of them a Gibbs sweep makes.
#[derive(Clone, Copy, Debug)]
pub struct LaneMoves {
    /// Whether the latent rankings follow a swap.
    pub is_noncentred: bool,
    /// In each cluster.
    pub shifts: usize,
}

impl LaneMoves {
    /// `None` if a table of items by ranks serves better. Latent rankings need these swaps anyway.
    pub fn resolve(spec: &Spec, request: Request) -> Option<Self> {
        let Request { observed, n_items: n, n_assessors, .. } = request;
        let is_quicker =
            8.0 * work::lane_swap(n_assessors) * (n as f64) + 15_000.0 < (n * n) as f64;
        let is_served = observed.latent().map_or(is_quicker, Latent::has_levels);
        (spec.metric == Metric::Footrule && is_served && spec.uses(Mechanism::LaneSwaps)).then(
            || {
                let is_noncentred = observed.latent().is_some_and(|own| is_much_open(own, request));
                let may_shift = is_noncentred && spec.uses(Mechanism::LaneShifts);
                // About as much work as twice the swaps. Among many assessors no shift is worth its
                // pass over all the items.
                let shifts =
                    usize::from(may_shift) * (n / 2).min(128) / n_assessors.div_ceil(PEOPLE);
                Self { is_noncentred, shifts }
            },
        )
    }
}

/// Whether the answers leave more than one rank in a hundred open. If not, non-centred moves gain nothing.
fn is_much_open(latent: &dyn Latent, Request { n_items: n, n_assessors, .. }: Request) -> bool {
    let open = |assessor: usize| {
        let mut levels = latent.answer(assessor).to_vec();
        levels.sort_unstable();
        let runs = levels.chunk_by(|a, b| a == b);
        runs.filter(|run| run.len() > 1 || run[0] == 0).map(<[u16]>::len).sum::<usize>()
    };
    let sample = n_assessors.min(BLOCK);
    100 * (0..sample).map(open).sum::<usize>() > n * sample
}

/// What those moves read of the answers. A table is empty if no move needs it.
#[derive(Default)]
pub struct LaneAnswers {
    pub levels: ByItem,
    /// The starts and the ends of `Latent::room`.
    pub room: [ByItem; 2],
}

impl LaneAnswers {
    pub fn new(moves: Option<LaneMoves>, request: Request) -> Self {
        let Request { observed, n_items: n, n_assessors, .. } = request;
        let (Some(moves @ LaneMoves { is_noncentred: true, .. }), Some(latent)) =
            (moves, observed.latent())
        else {
            return Self::default();
        };
        let work = work::transposition(n);
        let levels = ByItem::new([n, n_assessors], work, |assessor| latent.answer(assessor));
        let shifted = if moves.shifts > 0 { n_assessors } else { 0 };
        let rooms: Vec<_> = (0..shifted).map(|assessor| latent.room(assessor)).collect();
        let table = |end: fn(&Range<u16>) -> u16| {
            ByItem::new([n, shifted], work, |assessor| {
                Vec::from_iter(rooms[assessor].iter().map(end))
            })
        };
        Self { levels, room: [table(|room| room.start), table(|room| room.end)] }
    }
}
