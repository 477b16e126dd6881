//! The moves of a consensus that are judged on its members' rankings, with one to a vector lane.

use crate::{
    data::{ByItem, Latent, Metric, PEOPLE, work},
    likelihood::Request,
    model::{Block, Mechanism, Model, Spec},
    support::{self, BLOCK, TILE, TILES, bits::bits_equal},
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
                let is_noncentred =
                    observed.latent().is_some_and(|latent| is_much_open(latent, request));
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

/// The starts and the ends of `Latent::room`, each as [assessor, item]. Empty if no move needs them.
pub fn rooms(moves: Option<LaneMoves>, request: Request) -> [Vec<u16>; 2] {
    let latent = request.observed.latent().filter(|_| moves.is_some_and(|moves| moves.shifts > 0));
    let all = latent
        .into_iter()
        .flat_map(|latent| (0..request.n_assessors).flat_map(|assessor| latent.room(assessor)));
    let (starts, ends) = all.map(|room| (room.start, room.end)).unzip();
    [starts, ends]
}

/// What those moves read of one cluster, with a member to a lane. A table is empty if no move needs it.
#[derive(Clone, Default)]
pub struct ClusterLanes {
    /// Rising.
    pub members: Vec<u32>,
    pub ranks: ByItem,
    pub levels: ByItem,
    pub room: [ByItem; 2],
}

impl ClusterLanes {
    /// Only the latent rankings are written again, unless the members have changed.
    pub fn refresh(&mut self, model: &Model, blocks: &[Block], cluster: u8) {
        let (n, latent, moves) = (model.n_items, model.observed.latent(), model.plan.lanes);
        let mut members = Vec::with_capacity(self.members.len() + BLOCK);
        for block in blocks {
            let words = (block.index * TILES..).zip(bits_equal(model.path, &block.labels, cluster));
            for (tile, word) in words {
                members.extend(support::members(word).map(|lane| (tile * TILE + lane) as u32));
            }
        }
        let are_new = std::mem::replace(&mut self.members, members) != self.members;
        let Self { members, ranks, levels, room } = self;
        ranks.resize(n, members.len());
        ranks.write(
            members,
            |assessor| blocks[assessor / BLOCK].rankings.row(assessor % BLOCK),
            |assessor| are_new || latent.is_some_and(|latent| latent.n_completions(assessor) > 1.0),
        );
        let Some(latent) =
            latent.filter(|_| are_new && moves.is_some_and(|moves| moves.is_noncentred))
        else {
            return;
        };
        levels.resize(n, members.len());
        levels.write(members, |assessor| latent.answer(assessor), |_| true);
        for (table, rows) in room.iter_mut().zip(&model.rooms).filter(|(_, rows)| !rows.is_empty())
        {
            table.resize(n, members.len());
            table.write(members, |assessor| &rows[assessor * n..], |_| true);
        }
    }
}
