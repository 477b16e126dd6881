//! The footrule's sum over a tier, by a sweep of `crossings` with one tier to a lane.

use std::ops::Range;

use rand::RngExt;

use super::{Orders, Ties};
use crate::{
    data::{Tier, work},
    likelihood::{
        Component,
        crossings::{Arrival, Matcher, height_weights, rescale},
    },
    support::{Stream, WIDE, Wide, binomial, double, kernel},
};

pub struct Footrule;

/// The weights grow by at most (4 n)^2 in a position, so they cannot overflow in this many.
const RESCALED_AFTER: usize = 32;

#[derive(Default)]
struct Sweep {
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
    arrivals: Vec<(Arrival, Wide)>,
}

impl Sweep {
    fn new(ties: &Ties, cluster: Component) -> Self {
        let largest = ties.tiers.last().map_or(0, |tier| tier.items.len());
        let (sets, height_weights) = (vec![[[0; WIDE]; 2]; ties.words], height_weights(cluster.theta, largest));
        Self { sets, height_weights, ..Self::default() }
    }

    /// Returns the log weights of up to `WIDE` tiers.
    #[inline(always)]
    fn run(&mut self, ties: &Ties, numbers: &[u32], cluster: Component, keeps_trail: bool) -> Wide {
        let (mut ranks_left, mut span, mut largest) = (Wide::ZERO, usize::MAX..0, 0);
        for lane in 0..WIDE {
            let number = numbers[lane.min(numbers.len() - 1)] as usize;
            let ranks = &ties.tiers[number].ranks;
            for (sets, word) in self.sets.iter_mut().zip(number * ties.words..) {
                (sets[0][lane], sets[1][lane]) = (ties.items[word], ties.ranks[word]);
            }
            span = span.start.min(ranks[0].into())..span.end.max(ranks[ranks.len() - 1] as usize + 1);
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
        let (mut excess, mut least, mut log_scale, mut factor) = (Wide::ZERO, Wide::ZERO, Wide::ZERO, Wide::ONE);
        for (position, &item) in cluster.consensus.order().iter().enumerate() {
            let has = |set: usize, own: usize| {
                let (words, bit) = (&sets[own / 64][set], 1 << (own % 64));
                Wide::each(#[inline(always)] |lane| if words[lane] & bit == 0 { 0.0 } else { 1.0 })
            };
            let rank = has(1, position);
            let arrival = Arrival::new(&mut excess, has(0, item.into()), rank);
            let Arrival { common, scarce, gap } = arrival;
            least += gap;
            if span.contains(&position) {
                if keeps_trail {
                    trail.extend_from_slice(weights);
                    arrivals.push((arrival, excess));
                }
                ranks_left = ranks_left - rank;
                let top = ceiling.min(position + 1 - span.start).min(span.end - position - 1);
                let (mut rise, stay, mut below) = (Wide::ZERO, Wide::ONE + scarce * gap, Wide::ZERO);
                let live = &mut weights[..top + 2];
                for (height, &weight) in height_weights[..=top].iter().enumerate() {
                    let own = live[height] + common * live[height + 1];
                    live[height] = Wide::splat(weight) * (rise * (below + own) + stay * own);
                    (rise, below) = (rise + scarce, own);
                }
                live[top + 1] = Wide::ZERO;
            } else {
                factor *= Wide::ONE + scarce * gap;
            }
            if position % RESCALED_AFTER == RESCALED_AFTER - 1 {
                // Heights from which a lane cannot come down must not set its scale.
                let most = ranks_left - excess.max(Wide::ZERO);
                for (height, weight) in weights.iter_mut().enumerate() {
                    *weight = most.if_below(Wide::splat(height as f64), Wide::ZERO, *weight);
                }
                log_scale += rescale(weights) + factor.map(double::ln);
                factor = Wide::ONE;
            }
        }
        self.least = least;
        log_scale + (factor * weights[0]).map(double::ln) - Wide::splat(cluster.theta) * least
    }

    /// For a lane at `height` after the arrivals of one `step`: the probability that the scarcer
    /// arrival stayed open.
    #[inline(always)]
    fn rose(&self, step: usize, lane: usize, height: usize) -> f64 {
        let (Arrival { common, scarce, gap }, _) = &self.arrivals[step];
        if height == 0 || scarce.0[lane] == 0.0 {
            return 0.0;
        }
        let [below, own, above] = [0, 1, 2].map(|at| self.trail[step * self.heights + height + at - 1].0[lane]);
        let rose = height as f64 * (below + common.0[lane] * own);
        rose / (rose + (height as f64 + gap.0[lane] + 1.0) * (own + common.0[lane] * above))
    }

    /// For one at `height` between the two: the probability that the commoner arrival found a match.
    #[inline(always)]
    fn fell(&self, step: usize, lane: usize, height: usize) -> f64 {
        let [own, above] = [0, 1].map(|at| self.trail[step * self.heights + height + at].0[lane]);
        self.arrivals[step].0.common.0[lane] * above / (own + above).max(f64::MIN_POSITIVE)
    }

    fn draw(&self, lane: usize, order: &[u16], matcher: &mut Matcher, rng: &mut Stream, ranks: &mut [u16]) {
        let has = |set: usize, own: usize| self.sets[own / 64][set][lane] >> (own % 64) & 1 == 1;
        let mut height = 0;
        for (position, &item) in order.iter().enumerate().rev() {
            let (has_item, has_rank) = (has(0, item.into()), has(1, position));
            if !self.span.contains(&position) {
                if has_item {
                    matcher.meet(item, true, position >= self.span.end, rng, ranks);
                }
                continue;
            }
            let step = position - self.span.start;
            let (Arrival { common, scarce, .. }, excess) = &self.arrivals[step];
            let item_is_first = if has_item && has_rank { excess.0[lane] >= 0.0 } else { has_item == (common.0[lane] > 0.0) };
            let own = |is_item: bool| if is_item { item } else { position as u16 };
            if scarce.0[lane] > 0.0 {
                let rose = rng.random::<f64>() < self.rose(step, lane, height);
                matcher.meet(own(!item_is_first), !item_is_first, !rose, rng, ranks);
                height -= usize::from(rose);
            }
            if common.0[lane] > 0.0 {
                let fell = rng.random::<f64>() < self.fell(step, lane, height);
                matcher.meet(own(item_is_first), item_is_first, fell, rng, ranks);
                height += usize::from(fell);
            }
        }
    }

    /// All `count` paths go back together, as counts by height.
    fn draw_distance(&self, lane: usize, count: u64, counts: &mut Vec<u64>, rng: &mut Stream) -> u64 {
        counts.clear();
        counts.resize(self.heights, 0);
        counts[0] = count;
        let (mut low, mut high, mut total) = (0, 0, count * self.least.0[lane] as u64);
        for step in (0..self.span.len()).rev() {
            for height in low.max(1)..=high {
                total += 2 * height as u64 * counts[height];
                let rose = binomial(counts[height], self.rose(step, lane, height), rng);
                (counts[height], counts[height - 1]) = (counts[height] - rose, counts[height - 1] + rose);
            }
            low -= usize::from(low > 0 && counts[low - 1] > 0);
            for height in (low..=high).rev() {
                let fell = binomial(counts[height], self.fell(step, lane, height), rng);
                (counts[height], counts[height + 1]) = (counts[height] - fell, counts[height + 1] + fell);
            }
            high = (low..=high + 1).rfind(|&height| counts[height] > 0).unwrap_or(low);
            low = (low..high).find(|&height| counts[height] > 0).unwrap_or(high);
        }
        total
    }
}

kernel! {
    fn sum_all(_path, ties: &Ties, numbers: &[u32], cluster: Component, logs: &mut [f64]) {
        let mut sweep = Sweep::new(ties, cluster);
        for numbers in numbers.chunks(WIDE) {
            let found = sweep.run(ties, numbers, cluster, false);
            numbers.iter().zip(found.0).for_each(|(&number, log)| logs[number as usize] = log);
        }
    }
}

kernel! {
    fn lay_trail(_path, sweep: &mut Sweep, ties: &Ties, numbers: &[u32], cluster: Component) {
        sweep.run(ties, numbers, cluster, true);
    }
}

impl Orders for Footrule {
    fn work(&self, Tier { ranks, .. }: &Tier, n_items: usize) -> f64 {
        work::swept_tier(n_items, (ranks[ranks.len() - 1] - ranks[0]) as usize + 1, ranks.len())
    }

    fn sum(&self, ties: &Ties, numbers: &[u32], cluster: Component, logs: &mut [f64]) {
        sum_all(ties.path, ties, numbers, cluster, logs);
    }

    fn draw(&self, ties: &Ties, wanted: &[(u32, u32)], cluster: Component, rng: &mut Stream, ranks: &mut [u16]) {
        let (mut sweep, mut matcher, order) = (Sweep::new(ties, cluster), Matcher::default(), cluster.consensus.order());
        let by_tier: Vec<_> = wanted.chunk_by(|a, b| a.0 == b.0).collect();
        for group in by_tier.chunks(WIDE) {
            let numbers: Vec<u32> = group.iter().map(|own| own[0].0).collect();
            lay_trail(ties.path, &mut sweep, ties, &numbers, cluster);
            for (lane, own) in group.iter().enumerate() {
                for &(_, row) in *own {
                    sweep.draw(lane, order, &mut matcher, rng, &mut ranks[row as usize * order.len()..]);
                }
            }
        }
    }

    fn draw_distance(&self, ties: &Ties, numbers: &[u32], counts: &[u64], cluster: Component, rng: &mut Stream) -> u64 {
        let (mut sweep, mut room, mut total) = (Sweep::new(ties, cluster), Vec::new(), 0);
        for (numbers, counts) in numbers.chunks(WIDE).zip(counts.chunks(WIDE)) {
            lay_trail(ties.path, &mut sweep, ties, numbers, cluster);
            for (lane, &count) in counts.iter().enumerate() {
                total += sweep.draw_distance(lane, count, &mut room, rng);
            }
        }
        total
    }
}
