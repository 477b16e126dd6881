//! Swaps in a consensus under the footrule, judged on its members' rankings with one to a lane.
//!
//! They need no table of items by ranks, and are non-centred: the two items are also exchanged in
//! each latent ranking whose answer does not tell them apart, which leaves its distance as it is.
//!
//! Target: exp(-theta D). The acceptance ratio is exp(-theta times the change in the other members'
//! distances).

use std::sync::Arc;

use rand::RngExt;
use rand_distr::{Distribution, Exp1};

use crate::{
    data::{ByItem, PEOPLE, People, work},
    kernels::{consensus::propose_swap, lane_shifts},
    model::LatentStep,
    state::ChainState,
    support::{Attempts, BLOCK, Move, Ranking, Stream, kernel},
};

impl ChainState<'_> {
    /// Swaps in each cluster, and shifts of the items in `turns`, with the scale times `sharpness`. The
    /// latent rankings must walk or be drawn next. Nothing is done unless the plan has these moves.
    pub fn swap_in_lanes(&mut self, turns: &[u16], sharpness: f64, rng: &mut Stream) {
        let Self { model, parameters, blocks, attempts, by_item, tally, .. } = self;
        let Some(moves) = model.plan.lanes else { return };
        let (latent, count) = (model.observed.latent(), model.n_assessors());
        let is_latent =
            |assessor: usize| latent.is_some_and(|own| own.n_completions(assessor) > 1.0);
        let rows = blocks.iter().flat_map(|block| block.rankings.rows());
        if by_item.is_empty() {
            *by_item = ByItem::new(model.n_items, count, rows);
        } else {
            rows.enumerate()
                .filter(|(own, _)| is_latent(*own))
                .for_each(|(own, row)| by_item.write(own, row));
        }
        let swaps = work::LANE_SWAPS as usize * model.n_items;
        let mut members = vec![People::default(); count.div_ceil(PEOPLE)];
        for (index, cluster) in parameters.clusters.iter_mut().enumerate() {
            let labels = blocks.iter().flat_map(|block| block.labels.0.as_chunks::<PEOPLE>().0);
            for (members, labels) in members.iter_mut().zip(labels) {
                members.0 = labels.map(|label| -i16::from(label as usize == index));
            }
            let theta = sharpness * model.theta(cluster.alpha);
            // Twice the spread of a position that all the members inform.
            let reach = (2.0 / (theta * (tally.size(index) as f64).sqrt()))
                .min(model.n_items as f64) as usize
                + 2;
            let lanes = Lanes { ranks: by_item, levels: &model.lanes.levels, members: &members };
            swap(model.path, lanes, &mut cluster.consensus, theta, [swaps, reach], attempts, rng);
            if moves.shifts > 0 {
                let lanes = lane_shifts::Lanes {
                    ranks: by_item,
                    room: &model.lanes.room,
                    members: &members,
                };
                lane_shifts::shift(
                    model.path,
                    lanes,
                    &mut cluster.consensus,
                    theta,
                    (turns, moves.shifts),
                    attempts,
                    rng,
                );
            }
        }
        for block in blocks.iter_mut().filter(|_| model.plan.latent == LatentStep::Walk) {
            let rows = (block.index * BLOCK..).zip(Arc::make_mut(&mut block.rankings).rows_mut());
            rows.filter(|(own, _)| is_latent(*own)).for_each(|(own, row)| by_item.read(own, row));
        }
    }
}

struct Lanes<'a> {
    ranks: &'a mut ByItem,
    /// The answers. Empty if the rankings are complete, or nearly.
    levels: &'a ByItem,
    /// All bits set for each member.
    members: &'a [People],
}

kernel! {
    fn swap(
        _path,
        lanes: Lanes,
        consensus: &mut Ranking,
        theta: f64,
        effort: [usize; 2],
        attempts: &mut Attempts,
        rng: &mut Stream,
    ) {
        let (Lanes { ranks, levels, members }, [swaps, reach], n) = (lanes, effort, consensus.n_items());
        // Without levels, every member tells any two items apart.
        let (mut tried, mut made, nobody) = (0, 0, vec![People::default(); members.len()]);
        for _ in 0..swaps {
            // Longer reaches are ever rarer, but for one in eight.
            let bits: u64 = rng.random();
            let longest = if bits & 7 == 0 { n } else { reach << (bits >> 3 | 1 << 10).trailing_zeros() };
            let (p, gap) = propose_swap(bits, longest, n);
            if gap == 0 {
                continue;
            }
            let (a, b) = (consensus.item_at(p), consensus.item_at(p + gap));
            let [of_a, of_b] = ranks.both_mut(a, b);
            let [level_a, level_b] = if levels.is_empty() { [members, &nobody] } else { [levels.of(a), levels.of(b)] };
            let both = || level_a.iter().zip(level_b);
            let (low, high, mut sums) = (p as i16, (p + gap) as i16, [0_i32; PEOPLE]);
            for (((of_a, of_b), members), (a, b)) in of_a.iter().zip(&*of_b).zip(members).zip(both()) {
                // Half of the change: only the stretch between the two positions counts.
                for (lane, sum) in sums.iter_mut().enumerate() {
                    let change = of_b.0[lane].max(low).min(high) - of_a.0[lane].max(low).min(high);
                    *sum += i32::from(change & members.0[lane] & -i16::from(a.0[lane] != b.0[lane]));
                }
            }
            let allowance: f64 = Exp1.sample(rng);
            tried += 1;
            if 2.0 * theta * f64::from(sums.iter().sum::<i32>()) <= allowance {
                consensus.swap(p, p + gap);
                made += 1;
                if levels.is_empty() {
                    continue;
                }
                for (((of_a, of_b), members), (a, b)) in of_a.iter_mut().zip(of_b).zip(members).zip(both()) {
                    for lane in 0..PEOPLE {
                        let flip = (of_a.0[lane] ^ of_b.0[lane]) & members.0[lane] & -i16::from(a.0[lane] == b.0[lane]);
                        of_a.0[lane] ^= flip;
                        of_b.0[lane] ^= flip;
                    }
                }
            }
        }
        attempts.add(if levels.is_empty() { Move::ConsensusSwap } else { Move::NoncentredSwap }, tried, made);
    }
}
