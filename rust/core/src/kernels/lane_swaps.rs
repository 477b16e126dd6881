//! Swaps in a consensus under the footrule, judged on its members' rankings with one to a lane.
//!
//! They need no table of items by ranks, and are non-centred: the two items are also exchanged in
//! each latent ranking whose answer does not tell them apart, which leaves its distance as it is.
//!
//! Target: exp(-theta D). The acceptance ratio is exp(-theta times the change in the other members'
//! distances). It depends on the two positions alone, so separate stretches of them can move at once.

use rand::RngExt;
use rand_distr::{Distribution, Exp1};

use crate::{
    data::{PEOPLE, People, work},
    kernels::{consensus::propose_swap, lane_shifts},
    model::{Cluster, ClusterLanes},
    state::ChainState,
    support::{Attempts, Move, Path, Ranking, Stream, Tasks, kernel, stream},
};

/// One swap in so many may cross the whole consensus.
const FAR_PERIOD: usize = 8;
/// The others stay within a stretch of this many times their usual reach...
const REACHES_PER_STRETCH: usize = 4;
/// ...or of this many positions, if that is more.
const SHORTEST_STRETCH: usize = 64;

impl ChainState<'_> {
    /// Swaps in each cluster, and shifts of the items in `turns`, with the scale times `sharpness`. The
    /// latent rankings must walk or be drawn next. Nothing is done unless the plan has these moves.
    pub fn swap_in_lanes(&mut self, turns: &[u16], sharpness: f64, rng: &mut Stream) {
        let Self { model, parameters, blocks, lanes, attempts, .. } = self;
        let Some(moves) = model.plan.lanes else { return };
        let key = rng.random();
        lanes.resize_with(model.spec.clusters, ClusterLanes::default);
        let of_cluster = |index: usize, (cluster, lanes): (&mut Cluster, &mut ClusterLanes)| {
            let (mut attempts, rng) = (Attempts::default(), &mut stream(key, index));
            lanes.refresh(model, blocks, index as u8);
            let (consensus, theta) =
                (&mut cluster.consensus, sharpness * model.theta(cluster.alpha));
            let [tried, made] = swap_all(model.path, lanes, consensus, theta, rng);
            let kind = if moves.is_noncentred { Move::NoncentredSwap } else { Move::ConsensusSwap };
            attempts.add(kind, tried, made);
            lane_shifts::shift(
                model.path,
                lanes,
                consensus,
                theta,
                (turns, moves.shifts),
                &mut attempts,
                rng,
            );
            attempts
        };
        let tasks = Tasks::new("clusters in lanes", model.costs.cluster);
        *attempts =
            attempts.merged(tasks.map(parameters.clusters.iter_mut().zip(lanes), of_cluster));
        if moves.is_noncentred {
            self.latent.after_lanes(self);
        }
    }
}

/// What stands at one position of the consensus.
struct Seat<'a> {
    item: u16,
    ranks: &'a mut [People],
    /// The answers. Empty if the rankings are complete, or nearly.
    levels: &'a [People],
}

/// Returns how many swaps were tried, and how many made.
fn swap_all(
    path: Path,
    lanes: &mut ClusterLanes,
    consensus: &mut Ranking,
    theta: f64,
    rng: &mut Stream,
) -> [usize; 2] {
    let (n, size, levels) = (consensus.n_items(), lanes.members.len(), &lanes.levels);
    let mut by_item: Vec<_> = lanes.ranks.rows_mut().collect();
    let seat = |&item: &u16| {
        let ranks = by_item.get_mut(item as usize).map(std::mem::take).unwrap_or_default();
        Seat { item, ranks, levels: levels.of(item.into()) }
    };
    let mut seats: Vec<_> = consensus.order().iter().map(seat).collect();
    let per_seat = work::LANE_SWAPS as usize;
    let far = swap(path, &mut seats, 0, theta, [(per_seat * n).div_ceil(FAR_PERIOD), n], rng);
    // Twice the spread of a position that all the members inform.
    let reach = (2.0 / (theta * (size as f64).sqrt())).min(n as f64) as usize + 2;
    // The borders are drawn blind to the consensus, and differ from sweep to sweep.
    let length = SHORTEST_STRETCH.max(REACHES_PER_STRETCH * reach);
    let (head, key) = (if 2 * length > n { n } else { rng.random_range(1..=length) }, rng.random());
    let (first, rest) = seats.split_at_mut(head);
    let stretches =
        [(0, first)].into_iter().chain((head..).step_by(length).zip(rest.chunks_mut(length)));
    let tasks =
        Tasks::new("stretches in lanes", (per_seat * length.min(n)) as f64 * work::lane_swap(size));
    let near: Vec<_> = tasks.map(stretches, |index, (start, seats)| {
        let count = per_seat * seats.len() * (FAR_PERIOD - 1) / FAR_PERIOD;
        swap(path, seats, start, theta, [count, reach], &mut stream(key, index))
    });
    consensus.set_order(seats.iter().map(|seat| seat.item));
    near.into_iter().fold(far, |all, part| [all[0] + part[0], all[1] + part[1]])
}

kernel! {
    /// Among the `seats` from the position `start` on. The `effort` is the number of swaps and their usual reach.
    fn swap(_path, seats: &mut [Seat], start: usize, theta: f64, effort: [usize; 2], rng: &mut Stream) -> [usize; 2] {
        let ([count, reach], mut tried, mut made) = (effort, 0, 0);
        for _ in 0..count {
            // Longer reaches are ever rarer.
            let bits: u64 = rng.random();
            let (p, gap) = propose_swap(bits, reach << (bits | 1 << 10).trailing_zeros(), seats.len());
            let Ok([first, second]) = seats.get_disjoint_mut([p, p + gap]) else { continue };
            let (low, high, mut sums) = ((start + p) as i16, (start + p + gap) as i16, [0_i32; PEOPLE]);
            // Half of the change: only the stretch between the two positions counts.
            let change = |a: i16, b: i16| b.max(low).min(high) - a.max(low).min(high);
            let (ranks, levels) = (first.ranks.iter().zip(&*second.ranks), first.levels.iter().zip(second.levels));
            if first.levels.is_empty() {
                for (of_a, of_b) in ranks {
                    for (lane, sum) in sums.iter_mut().enumerate() {
                        *sum += i32::from(change(of_a.0[lane], of_b.0[lane]));
                    }
                }
            } else {
                for ((of_a, of_b), (a, b)) in ranks.zip(levels.clone()) {
                    for (lane, sum) in sums.iter_mut().enumerate() {
                        *sum += i32::from(change(of_a.0[lane], of_b.0[lane]) & -i16::from(a.0[lane] != b.0[lane]));
                    }
                }
            }
            let allowance: f64 = Exp1.sample(rng);
            tried += 1;
            if 2.0 * theta * f64::from(sums.iter().sum::<i32>()) <= allowance {
                for ((of_a, of_b), (a, b)) in first.ranks.iter_mut().zip(&mut *second.ranks).zip(levels) {
                    for lane in 0..PEOPLE {
                        let flip = (of_a.0[lane] ^ of_b.0[lane]) & -i16::from(a.0[lane] == b.0[lane]);
                        of_a.0[lane] ^= flip;
                        of_b.0[lane] ^= flip;
                    }
                }
                std::mem::swap(first, second);
                made += 1;
            }
        }
        [tried, made]
    }
}
