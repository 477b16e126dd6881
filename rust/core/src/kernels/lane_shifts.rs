//! Non-centred shifts in a consensus under the footrule, with one of its members' rankings to a lane.
//!
//! An item that few assessors name may belong anywhere in a long stretch, but its latent ranks hold it
//! in place, and a swap would drag a better known item along. So it moves from p to q and those between
//! close up. In each ranking whose answer allows it, it moves likewise from its rank r to p + q - r.
//!
//! Target: exp(-theta D). The move from q to p undoes it, so the acceptance ratio is exp(-theta (D' - D)).

use rand::RngExt;

use crate::{
    data::{PEOPLE, People},
    model::ClusterLanes,
    support::{Attempts, Move, POSITIONS, Ranking, Stream, accept, kernel},
};

/// In each lane, the ranks that close up when an item moves, and the step that they take.
#[derive(Clone, Copy, Default)]
struct Passed {
    first: People,
    count: People,
    step: People,
}

impl Passed {
    #[inline(always)]
    fn closed_up(&self, lane: usize, rank: i16) -> i16 {
        let is_passed = ((rank - self.first.0[lane]) as u16) < self.count.0[lane] as u16;
        rank + (self.step.0[lane] & -i16::from(is_passed))
    }
}

kernel! {
    /// The `effort` is the items to pick from, and the number of shifts.
    pub fn shift(
        _path,
        lanes: &mut ClusterLanes,
        consensus: &mut Ranking,
        theta: f64,
        effort: (&[u16], usize),
        attempts: &mut Attempts,
        rng: &mut Stream,
    ) {
        let (ClusterLanes { ranks, room: [lows, highs], members, .. }, n) = (lanes, consensus.n_items());
        // All bits set in each lane that holds a member.
        let is_held = |run: &[u32]| People(std::array::from_fn(|lane| -i16::from(lane < run.len())));
        let members: Vec<_> = members.chunks(PEOPLE).map(is_held).collect();
        let (turns, shifts) = effort;
        let mut moves = vec![(People::default(), Passed::default()); members.len()];
        for _ in 0..shifts {
            let item = turns[rng.random_range(0..turns.len() as u32) as usize] as usize;
            let (p, reach) = (consensus.ranks()[item] as i16, 1 + (n as i16 >> rng.random_range(0..5)));
            let q = p + rng.random_range(-reach..=reach);
            if q == p || !(0..n as i16).contains(&q) {
                continue;
            }
            let (first, count, step, mut change) = ((p + 1).min(q), p.abs_diff(q), (p - q).signum(), 0);
            for (at, ((to, passed), members)) in moves.iter_mut().zip(&members).enumerate() {
                let (low, high, mut sums) = (&lows.of(item)[at], &highs.of(item)[at], [0_i16; PEOPLE]);
                let from = &ranks.of(item)[at];
                for (lane, sum) in sums.iter_mut().enumerate() {
                    let (rank, mirrored) = (from.0[lane], p + q - from.0[lane]);
                    let may_move = (low.0[lane] <= mirrored) & (mirrored < high.0[lane]);
                    to.0[lane] = if may_move { mirrored } else { rank };
                    let way = to.0[lane] - rank;
                    passed.first.0[lane] = (rank + 1).min(to.0[lane]);
                    (passed.count.0[lane], passed.step.0[lane]) = (way.abs(), -way.signum());
                    // The loop below takes the item itself to stay.
                    *sum = (to.0[lane] - q).abs() - (rank - p).abs();
                }
                for (run, &position) in ranks.of_people(at).zip(consensus.ranks()) {
                    let before = position as i16;
                    let after = before + if (before - first) as u16 >= count { 0 } else { step };
                    for (lane, (sum, &rank)) in sums.iter_mut().zip(&run.0).enumerate() {
                        *sum += (passed.closed_up(lane, rank) - after).abs() - (rank - before).abs();
                    }
                }
                for (sum, member) in sums.iter().zip(&members.0) {
                    change += i32::from(sum & member);
                }
            }
            if attempts.note(Move::NoncentredShift, accept(-theta * f64::from(change), rng)) {
                consensus.shift(&POSITIONS[..n], p as usize, q as usize);
                for (other, row) in ranks.rows_mut().enumerate() {
                    for (run, (to, passed)) in row.iter_mut().zip(&moves) {
                        for lane in 0..PEOPLE {
                            run.0[lane] = if other == item { to.0[lane] } else { passed.closed_up(lane, run.0[lane]) };
                        }
                    }
                }
            }
        }
    }
}
