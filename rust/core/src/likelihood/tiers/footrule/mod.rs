//! The footrule's sum over a tier, by a sweep of `crossings` with one tier to a lane.

mod draws;

use std::{cell::RefCell, ops::Range};

use rand::RngExt;

use self::draws::{Pairing, draw_paths};
use super::{TierSums, Ties};
use crate::{
    data::{Tier, work},
    likelihood::{
        Component, Touched,
        crossings::{Arrival, height_weights, rescale},
    },
    support::{Spares, Stream, WIDE, Wide, double, kernel, with_spare},
};

pub struct FootruleSums;

/// The weights grow by at most (4 n)^2 in a position, so they cannot overflow in this many.
const RESCALED_AFTER: usize = 32;

#[derive(Default)]
struct TierSweep {
    /// [word]: the items and the ranks of each lane.
    sets: Vec<[[u64; WIDE]; 2]>,
    /// From the first rank of any lane to the last. Outside it every height is zero.
    span: Range<usize>,
    heights: usize,
    height_weights: Vec<f64>,
    weights: Vec<Wide>,
    /// The distance that no order within the tier can avoid.
    least: Wide,
    /// If it is kept, [position in the span, height]: the weights before the position's arrivals.
    trail: Vec<Wide>,
    arrivals: Vec<TrailStep>,
}

#[derive(Clone, Copy)]
struct TrailStep {
    arrival: Arrival,
    /// Items less ranks, afterwards.
    excess: Wide,
}

/// One in each lane whose first or second set has this member.
#[inline(always)]
fn has(sets: &[[[u64; WIDE]; 2]], set: usize, member: usize) -> Wide {
    let (words, bit) = (&sets[member / 64][set], 1 << (member % 64));
    Wide::each(
        #[inline(always)]
        |lane| if words[lane] & bit == 0 { 0.0 } else { 1.0 },
    )
}

impl TierSweep {
    /// Run `work` on one that is ready for this cluster. Its trail would be dear to allocate anew.
    fn with<R>(ties: &Ties, cluster: Component, work: impl FnOnce(&mut Self) -> R) -> R {
        thread_local!(static SWEEPS: Spares<TierSweep> = RefCell::default());
        with_spare(&SWEEPS, |sweep| {
            let largest = ties.tiers.last().map_or(0, |tier| tier.items.len());
            sweep.sets.resize(ties.words, [[0; WIDE]; 2]);
            sweep.height_weights = height_weights(cluster.theta, largest);
            work(sweep)
        })
    }

    /// Returns the log weights of up to `WIDE` tiers.
    #[inline(always)]
    fn run(&mut self, ties: &Ties, numbers: &[u32], cluster: Component, keeps_trail: bool) -> Wide {
        let (mut ranks_left, mut span, mut largest) =
            (Wide::ZERO, Range { start: usize::MAX, end: 0 }, 0);
        for lane in 0..WIDE {
            let number = numbers[lane.min(numbers.len() - 1)] as usize;
            let ranks = &ties.tiers[number].ranks;
            for (sets, word) in self.sets.iter_mut().zip(number * ties.words..) {
                (sets[0][lane], sets[1][lane]) = (ties.items[word], ties.ranks[word]);
            }
            span =
                span.start.min(ranks[0].into())..span.end.max(ranks[ranks.len() - 1] as usize + 1);
            (ranks_left.0[lane], largest) = (ranks.len() as f64, largest.max(ranks.len()));
        }
        let ceiling = (self.height_weights.len() - 1).min(largest / 2);
        (self.span, self.heights) = (span.clone(), ceiling + 2);
        let Self { sets, weights, trail, arrivals, height_weights, .. } = self;
        weights.clear();
        weights.resize(ceiling + 2, Wide::ZERO);
        weights[0] = Wide::ONE;
        trail.clear();
        arrivals.clear();
        let (order, [mut excess, mut least, mut log_scale]) =
            (cluster.consensus.order(), [Wide::ZERO; 3]);
        // Before the first rank, items only wait.
        for &item in &order[..span.start] {
            excess += has(sets, 0, item.into());
            least += excess;
        }
        for (position, &item) in span.clone().zip(&order[span.clone()]) {
            let rank = has(sets, 1, position);
            let arrival = Arrival::new(&mut excess, has(sets, 0, item.into()), rank);
            let Arrival { common, scarce, gap } = arrival;
            least += gap;
            if keeps_trail {
                trail.extend_from_slice(weights);
                arrivals.push(TrailStep { arrival, excess });
            }
            ranks_left = ranks_left - rank;
            let top = ceiling.min(position + 1 - span.start).min(span.end - position - 1);
            let (mut rise, stay, mut below) = (Wide::ZERO, Wide::ONE + scarce * gap, Wide::ZERO);
            let live = &mut weights[..top + 2];
            for (height, &weight) in height_weights[..=top].iter().enumerate() {
                let level = live[height] + common * live[height + 1];
                live[height] = Wide::splat(weight) * (rise * (below + level) + stay * level);
                (rise, below) = (rise + scarce, level);
            }
            live[top + 1] = Wide::ZERO;
            if (position + 1 - span.start).is_multiple_of(RESCALED_AFTER) {
                // Heights from which a lane cannot come down must not set its scale.
                let most = ranks_left - excess.max(Wide::ZERO);
                for (height, weight) in weights.iter_mut().enumerate() {
                    *weight = most.if_below(Wide::splat(height as f64), Wide::ZERO, *weight);
                }
                log_scale += rescale(weights);
            }
        }
        // After the last, each item takes any of the ranks that wait.
        let (mut waiting, mut weight) = (Wide::ZERO - excess, weights[0]);
        for (position, &item) in (span.end..).zip(&order[span.end..]) {
            let item = has(sets, 0, item.into());
            waiting = waiting - item;
            least += waiting;
            weight *= Wide::ONE + item * waiting;
            if (position + 1 - span.start).is_multiple_of(RESCALED_AFTER) {
                (log_scale, weight) = (log_scale + weight.map(double::ln), Wide::ONE);
            }
        }
        self.least = least;
        log_scale + weight.map(double::ln) - Wide::splat(cluster.theta) * least
    }
}

kernel! {
    fn sum_all(_path, spare: &mut TierSweep, ties: &Ties, cluster: Component, logs: &mut Touched) {
        let mut sweep = std::mem::take(spare);
        for numbers in logs.numbers.chunks(WIDE) {
            logs.write(numbers, sweep.run(ties, numbers, cluster, false).0);
        }
        *spare = sweep;
    }
}

kernel! {
    fn lay_trail(_path, sweep: &mut TierSweep, ties: &Ties, numbers: &[u32], cluster: Component) {
        sweep.run(ties, numbers, cluster, true);
    }
}

impl TierSums for FootruleSums {
    fn work(&self, Tier { ranks, .. }: &Tier, n_items: usize) -> f64 {
        work::swept_tier(n_items, (ranks[ranks.len() - 1] - ranks[0]) as usize + 1, ranks.len())
    }

    fn sum(&self, ties: &Ties, cluster: Component, mut logs: Touched) {
        TierSweep::with(ties, cluster, |sweep| sum_all(ties.path, sweep, ties, cluster, &mut logs));
    }

    fn draw(
        &self,
        ties: &Ties,
        wanted: &[(u32, u32)],
        cluster: Component,
        rng: &mut Stream,
        ranks: &mut [u16],
    ) {
        let order = cluster.consensus.order();
        let (mut pairing, mut fates, mut laid) =
            (Pairing::new(order.len()), vec![[0; WIDE]; order.len()], [u32::MAX; WIDE]);
        TierSweep::with(ties, cluster, |sweep| {
            for wanted in wanted.chunks(WIDE) {
                let numbers = std::array::from_fn(|lane| wanted[lane.min(wanted.len() - 1)].0);
                if std::mem::replace(&mut laid, numbers) != numbers {
                    lay_trail(ties.path, sweep, ties, &numbers, cluster);
                }
                draw_paths(ties.path, sweep, order, rng.random(), &mut fates);
                for (lane, &(_, row)) in wanted.iter().enumerate() {
                    pairing.draw(
                        order,
                        fates.iter().map(|lanes| lanes[lane]),
                        rng,
                        &mut ranks[row as usize * order.len()..],
                    );
                }
            }
        });
    }

    fn draw_distance(
        &self,
        ties: &Ties,
        numbers: &[u32],
        counts: &[u64],
        cluster: Component,
        rng: &mut Stream,
    ) -> u64 {
        /// Up to this many draws for a tier are quicker in lanes than all together.
        const FEW: u64 = 4;
        let (mut room, mut total) = (Vec::new(), 0);
        let order = cluster.consensus.order();
        let mut fates = vec![[0; WIDE]; order.len()];
        let mut wanted: Vec<(u32, u64)> =
            numbers.iter().copied().zip(counts.iter().copied()).collect();
        wanted.sort_by_key(|&(_, count)| count.min(FEW + 1));
        let (numbers, counts): (Vec<u32>, Vec<u64>) = wanted.into_iter().unzip();
        TierSweep::with(ties, cluster, |sweep| {
            for (numbers, counts) in numbers.chunks(WIDE).zip(counts.chunks(WIDE)) {
                lay_trail(ties.path, sweep, ties, numbers, cluster);
                let most = counts[counts.len() - 1];
                if most > FEW {
                    for (lane, &count) in counts.iter().enumerate() {
                        total += sweep.draw_distance(lane, count, &mut room, rng);
                    }
                    continue;
                }
                for draw in 0..most {
                    let distances = draw_paths(ties.path, sweep, order, rng.random(), &mut fates).0;
                    let due = distances.iter().zip(counts).filter(|(_, count)| **count > draw);
                    total += due.map(|(&distance, _)| distance as u64).sum::<u64>();
                }
            }
        });
        total
    }
}
