//! Swaps in a consensus under the footrule, judged on its members' rankings with one to a lane.
//!
//! They need no table of items by ranks, and are non-centred: the two items are also exchanged in
//! each latent ranking whose answer does not tell them apart, which leaves its distance as it is.
//!
//! Target: exp(-theta D). The acceptance ratio is exp(-theta times the change in the other members'
//! distances). It depends on the two positions alone, so separate stretches of them can move at once.

use std::{borrow::Cow, ops::Range};

use rand::RngExt;
use rand_distr::{Distribution, Exp1};

use crate::{
    data::{ByItem, PEOPLE, People, work},
    kernels::{consensus::propose_swap, lane_shifts},
    model::{Block, Cluster, Model},
    state::ChainState,
    support::{Attempts, BLOCK, Move, Ranking, Stream, Tasks, kernel, stream},
};

/// One swap in so many may cross the whole consensus.
const FAR_PERIOD: usize = 8;
/// The others stay within a stretch of this many times their usual reach...
const REACHES_PER_STRETCH: usize = 4;
/// ...or of this many positions, if that is more.
const SHORTEST_STRETCH: usize = 64;

/// The outcome of the moves in some clusters.
struct Moved<'a> {
    clusters: Range<usize>,
    /// Up to date for the members of those.
    ranks: Cow<'a, ByItem>,
    attempts: Attempts,
}

impl ChainState<'_> {
    /// Swaps in each cluster, and shifts of the items in `turns`, with the scale times `sharpness`. The
    /// latent rankings must walk or be drawn next. Nothing is done unless the plan has these moves.
    pub fn swap_in_lanes(&mut self, turns: &[u16], sharpness: f64, rng: &mut Stream) {
        let Some(moves) = self.model.plan.lanes else { return };
        let by_item = self.take_ranks_by_item();
        let (Self { model, parameters, blocks, tally, .. }, key) = (&mut *self, rng.random());
        let task = |first: usize, clusters: &mut [Cluster]| {
            let (mut ranks, mut attempts) = (Cow::Borrowed(&by_item), Attempts::default());
            for (index, Cluster { consensus, alpha }) in (first..).zip(&mut *clusters) {
                let (members, rng) =
                    (&members_of(model, blocks, index..index + 1), &mut stream(key, index));
                let theta = sharpness * model.theta(*alpha);
                // Twice the spread of a position that all the members inform.
                let spread = 2.0 / (theta * (tally.size(index) as f64).sqrt());
                let reach = spread.min(model.n_items as f64) as usize + 2;
                let by_item: Vec<_> = match moves.is_noncentred {
                    true => ranks.to_mut().rows_mut().map(Ranks::Following).collect(),
                    false => (0..model.n_items).map(|item| Ranks::Fixed(ranks.of(item))).collect(),
                };
                let [tried, made] =
                    Swaps { model, members, theta }.run(consensus, by_item, reach, rng);
                let kind =
                    if moves.is_noncentred { Move::NoncentredSwap } else { Move::ConsensusSwap };
                attempts.add(kind, tried, made);
                if moves.shifts > 0 {
                    let lanes = lane_shifts::Shifted {
                        ranks: ranks.to_mut(),
                        room: &model.lanes.room,
                        members,
                    };
                    let effort = (turns, moves.shifts);
                    lane_shifts::shift(
                        model.path,
                        lanes,
                        consensus,
                        theta,
                        effort,
                        &mut attempts,
                        rng,
                    );
                }
            }
            Moved { clusters: first..first + clusters.len(), ranks, attempts }
        };
        let tasks = Tasks::new("clusters in lanes", model.costs.cluster);
        let moved = tasks.reduce(&mut parameters.clusters[..], task, |mut first, second| {
            if let Cow::Owned(ranks) = &mut first.ranks {
                ranks
                    .copy_lanes(&second.ranks, &members_of(model, blocks, second.clusters.clone()));
            }
            first.clusters.end = second.clusters.end;
            Moved { attempts: first.attempts.merged(second.attempts), ..first }
        });
        self.attempts = self.attempts.merged(moved.attempts);
        if let Cow::Owned(ranks) = moved.ranks {
            self.latent.after_lanes(self, &ranks);
        }
        self.by_item = by_item;
    }

    /// The chain's table, brought up to date.
    fn take_ranks_by_item(&mut self) -> ByItem {
        let (mut by_item, Self { model, blocks, .. }) = (std::mem::take(&mut self.by_item), &*self);
        let (count, work) = (model.n_assessors(), work::transposition(model.n_items));
        let row = |assessor: usize| blocks[assessor / BLOCK].rankings.row(assessor % BLOCK);
        if by_item.is_empty() {
            return ByItem::new([model.n_items, count], work, row);
        }
        if let Some(latent) = model.observed.latent() {
            let is_latent =
                |assessor: usize| assessor < count && latent.n_completions(assessor) > 1.0;
            let work = work * model.answers.share_incomplete;
            by_item.write(work, |assessor| is_latent(assessor).then(|| row(assessor)));
        }
        by_item
    }
}

/// All bits set in the lane of each member of these `clusters`.
fn members_of(model: &Model, blocks: &[Block], clusters: Range<usize>) -> Vec<People> {
    let (first, count) = (clusters.start as u8, clusters.len() as u8);
    let labels = blocks.iter().flat_map(|block| block.labels.0.as_chunks::<PEOPLE>().0);
    let lanes = labels
        .map(|labels| People(labels.map(|label| -i16::from(label.wrapping_sub(first) < count))));
    lanes.take(model.n_assessors().div_ceil(PEOPLE)).collect()
}

/// One item's rank in each lane.
enum Ranks<'a> {
    /// The rankings are complete, or nearly, and every member tells any two items apart.
    Fixed(&'a [People]),
    Following(&'a mut [People]),
}

/// What stands at one position of the consensus.
struct Seat<'a> {
    item: usize,
    ranks: Ranks<'a>,
}

/// The swaps of one cluster.
struct Swaps<'a> {
    model: &'a Model,
    /// All bits set for each member.
    members: &'a [People],
    theta: f64,
}

impl Swaps<'_> {
    /// Returns how many were tried, and how many made.
    fn run(
        &self,
        consensus: &mut Ranking,
        by_item: Vec<Ranks>,
        reach: usize,
        rng: &mut Stream,
    ) -> [usize; 2] {
        let (n, mut by_item): (_, Vec<_>) =
            (by_item.len(), by_item.into_iter().map(Some).collect());
        let seat =
            |&item: &u16| Some(Seat { item: item.into(), ranks: by_item[item as usize].take()? });
        let mut seats: Vec<_> = consensus.order().iter().filter_map(seat).collect();
        let (path, per_seat) = (self.model.path, work::LANE_SWAPS as usize);
        let far = swap(path, self, &mut seats, 0, [(per_seat * n).div_ceil(FAR_PERIOD), n], rng);
        // The borders are drawn blind to the consensus, and differ from sweep to sweep.
        let length = SHORTEST_STRETCH.max(REACHES_PER_STRETCH * reach);
        let (head, key) =
            (if 2 * length > n { n } else { rng.random_range(1..=length) }, rng.random());
        let (first, rest) = seats.split_at_mut(head);
        let stretches =
            [(0, first)].into_iter().chain((head..).step_by(length).zip(rest.chunks_mut(length)));
        let work =
            work::LANE_SWAPS * length.min(n) as f64 * work::lane_swap(self.model.n_assessors());
        let near: Vec<_> =
            Tasks::new("stretches in lanes", work).map(stretches, |index, (start, seats)| {
                let count = per_seat * seats.len() * (FAR_PERIOD - 1) / FAR_PERIOD;
                swap(path, self, seats, start, [count, reach], &mut stream(key, index))
            });
        consensus.set_order(seats.iter().map(|seat| seat.item as u16));
        near.into_iter().fold(far, |all, part| [all[0] + part[0], all[1] + part[1]])
    }
}

kernel! {
    /// Among the `seats` from the position `start` on. The `effort` is the number of swaps and their usual reach.
    fn swap(_path, swaps: &Swaps, seats: &mut [Seat], start: usize, effort: [usize; 2], rng: &mut Stream) -> [usize; 2] {
        let (&Swaps { model, members, theta }, [count, reach]) = (swaps, effort);
        let (mut tried, mut made, nobody) = (0, 0, vec![People::default(); members.len()]);
        for _ in 0..count {
            // Longer reaches are ever rarer.
            let bits: u64 = rng.random();
            let (p, gap) = propose_swap(bits, reach << (bits | 1 << 10).trailing_zeros(), seats.len());
            let Ok([first, second]) = seats.get_disjoint_mut([p, p + gap]) else { continue };
            let (of_a, of_b, levels): (&[People], &[People], _) = match (&first.ranks, &second.ranks) {
                (Ranks::Following(of_a), Ranks::Following(of_b)) => {
                    (of_a, of_b, [model.lanes.levels.of(first.item), model.lanes.levels.of(second.item)])
                }
                (Ranks::Fixed(of_a), Ranks::Fixed(of_b)) => (of_a, of_b, [members, &nobody]),
                _ => continue,
            };
            let both = || levels[0].iter().zip(levels[1]);
            let (low, high, mut sums) = ((start + p) as i16, (start + p + gap) as i16, [0_i32; PEOPLE]);
            for (((of_a, of_b), members), (a, b)) in of_a.iter().zip(of_b).zip(members).zip(both()) {
                // Half of the change: only the stretch between the two positions counts.
                for (lane, sum) in sums.iter_mut().enumerate() {
                    let change = of_b.0[lane].max(low).min(high) - of_a.0[lane].max(low).min(high);
                    *sum += i32::from(change & members.0[lane] & -i16::from(a.0[lane] != b.0[lane]));
                }
            }
            let allowance: f64 = Exp1.sample(rng);
            tried += 1;
            if 2.0 * theta * f64::from(sums.iter().sum::<i32>()) > allowance {
                continue;
            }
            made += 1;
            if let (Ranks::Following(of_a), Ranks::Following(of_b)) = (&mut first.ranks, &mut second.ranks) {
                follow(of_a, of_b, members, levels);
            }
            std::mem::swap(first, second);
        }
        [tried, made]
    }
}

/// Exchange two items' ranks for the `members` whose `levels` do not tell them apart.
#[inline(always)]
fn follow(of_a: &mut [People], of_b: &mut [People], members: &[People], levels: [&[People]; 2]) {
    let both = levels[0].iter().zip(levels[1]);
    for (((of_a, of_b), members), (a, b)) in of_a.iter_mut().zip(of_b).zip(members).zip(both) {
        for lane in 0..PEOPLE {
            let flip = (of_a.0[lane] ^ of_b.0[lane])
                & members.0[lane]
                & -i16::from(a.0[lane] == b.0[lane]);
            of_a.0[lane] ^= flip;
            of_b.0[lane] ^= flip;
        }
    }
}
