//! Exact draws within tiers, by following the trail of a sweep back.

use rand::RngExt;

use super::{TierSweep, TrailStep, has};
use crate::{
    likelihood::crossings::Arrival,
    support::{Stream, WIDE, Wide, binomial, kernel, subkey},
};

/// The bits that say what befell the item and the rank at a position. One that does not close a match
/// with an earlier arrival stays open for a later one.
const ITEM: u8 = 1;
const ITEM_CLOSES: u8 = 2;
const RANK: u8 = 4;
const RANK_CLOSES: u8 = 8;
const ITEM_IS_FIRST: u8 = 16;

impl TierSweep {
    /// For a lane at `height` after the arrivals of one `step`: the probability that the scarcer
    /// arrival stayed open.
    #[inline(always)]
    fn rose(&self, step: usize, lane: usize, height: usize) -> f64 {
        let Arrival { common, scarce, gap } = &self.arrivals[step].arrival;
        if height == 0 || scarce.0[lane] == 0.0 {
            return 0.0;
        }
        let [below, level, above] =
            [0, 1, 2].map(|at| self.trail[step * self.heights + height + at - 1].0[lane]);
        let rose = height as f64 * (below + common.0[lane] * level);
        rose / (rose + (height as f64 + gap.0[lane] + 1.0) * (level + common.0[lane] * above))
    }

    /// For one at `height` between the two: the probability that the commoner arrival found a match.
    #[inline(always)]
    fn fell(&self, step: usize, lane: usize, height: usize) -> f64 {
        let [level, above] = [0, 1].map(|at| self.trail[step * self.heights + height + at].0[lane]);
        self.arrivals[step].arrival.common.0[lane] * above / (level + above).max(f64::MIN_POSITIVE)
    }

    /// All `count` paths go back together, as counts by height.
    pub(super) fn draw_distance(
        &self,
        lane: usize,
        count: u64,
        counts: &mut Vec<u64>,
        rng: &mut Stream,
    ) -> u64 {
        counts.clear();
        counts.resize(self.heights, 0);
        counts[0] = count;
        let (mut low, mut high, mut total) = (0, 0, count * self.least.0[lane] as u64);
        for step in (0..self.span.len()).rev() {
            for height in low.max(1)..=high {
                total += 2 * height as u64 * counts[height];
                let rose = binomial(counts[height], self.rose(step, lane, height), rng);
                (counts[height], counts[height - 1]) =
                    (counts[height] - rose, counts[height - 1] + rose);
            }
            low -= usize::from(low > 0 && counts[low - 1] > 0);
            for height in (low..=high).rev() {
                let fell = binomial(counts[height], self.fell(step, lane, height), rng);
                (counts[height], counts[height + 1]) =
                    (counts[height] - fell, counts[height + 1] + fell);
            }
            high = (low..=high + 1).rfind(|&height| counts[height] > 0).unwrap_or(low);
            low = (low..high).find(|&height| counts[height] > 0).unwrap_or(high);
        }
        total
    }
}

kernel! {
    /// Draw a path in each lane, as `rose` and `fell` would, and write the `fates` at each position.
    /// Returns the distances.
    pub(super) fn draw_paths(_path, sweep: &TierSweep, order: &[u16], key: u64, fates: &mut [[u8; WIDE]]) -> Wide {
        let (mut height, bit) = (Wide::ZERO, |flag: u8| Wide::splat(flag.into()));
        let mut distance = sweep.least;
        // The low bits of the sum are the whole number itself.
        let whole = |value: f64| (value + (1_u64 << 52) as f64).to_bits() as u16;
        for (position, (&item, fates)) in order.iter().zip(fates).enumerate().rev() {
            let item = has(&sweep.sets, 0, item.into());
            let fate = if sweep.span.contains(&position) {
                let step = position - sweep.span.start;
                let TrailStep { arrival: Arrival { common, scarce, gap }, excess } = sweep.arrivals[step];
                let (trail, mut near) = (&sweep.trail[step * sweep.heights..][..sweep.heights], [Wide::ZERO; 3]);
                for (lane, &height) in height.0.iter().enumerate() {
                    let at = usize::from(whole(height));
                    near[0].0[lane] = trail[at.saturating_sub(1)].0[lane];
                    (near[1].0[lane], near[2].0[lane]) = (trail[at].0[lane], trail[at + 1].0[lane]);
                }
                let [below, level, above] = near;
                let uniforms = |draw: usize| {
                    let bits = |lane: usize| subkey(key, ((2 * position + draw) * WIDE + lane) as u64);
                    Wide::each(#[inline(always)] |lane| f64::from_bits(bits(lane) >> 12 | 1.0_f64.to_bits()) - 1.0)
                };
                let rising = scarce * height * (below + common * level);
                let all = rising + (height + gap + Wide::ONE) * (level + common * above);
                let rose = (uniforms(0) * all).is_below(rising);
                let (level, above) = (Wide::ZERO.if_below(rose, below, level), Wide::ZERO.if_below(rose, level, above));
                let fell = (uniforms(1) * (level + above)).is_below(common * above);
                distance += height + height;
                height += fell - rose;
                let rank = common + scarce - item;
                let is_first = item * Wide::ZERO.if_below(rank, Wide::ONE - excess.is_below(Wide::ZERO), common);
                let item_closes = is_first * fell + (item - is_first) * (Wide::ONE - rose);
                let rank_closes = fell + scarce - rose - item_closes;
                let of_item = item + bit(ITEM_CLOSES) * item_closes + bit(ITEM_IS_FIRST) * is_first;
                of_item + bit(RANK) * rank + bit(RANK_CLOSES) * rank_closes
            } else {
                item * bit(if position < sweep.span.start { ITEM } else { ITEM + ITEM_CLOSES })
            };
            for (out, &fate) in fates.iter_mut().zip(&fate.0) {
                *out = whole(fate) as u8;
            }
        }
        distance
    }
}

/// Room to pair the arrivals of a path. All ways to do so weigh the same.
pub struct Pairing {
    /// The items and then the ranks that stay open.
    open: [Vec<u16>; 2],
    /// Those that close, each with how many of the other kind have opened before it.
    closing: [Vec<[u16; 2]>; 2],
    /// The positions at which anything arrives, with their fates.
    arrivals: Vec<(u16, u8)>,
}

impl Pairing {
    pub fn new(n: usize) -> Self {
        Self {
            open: [(); 2].map(|()| vec![0; n + 1]),
            closing: [(); 2].map(|()| vec![[0; 2]; n + 1]),
            arrivals: vec![(0, 0); n],
        }
    }

    /// The fates are toss-ups, so each arrival is written to every list, and counted in one.
    pub fn draw(
        &mut self,
        order: &[u16],
        fates: impl Iterator<Item = u8>,
        rng: &mut Stream,
        ranks: &mut [u16],
    ) {
        let Self {
            open: [open_items, open_ranks],
            closing: [closing_items, closing_ranks],
            arrivals,
        } = self;
        let mut count = 0;
        for (position, fate) in (0..).zip(fates) {
            arrivals[count] = (position, fate);
            count += usize::from(fate != 0);
        }
        let (mut opened, mut closed) = ([0_u16; 2], [0; 2]);
        for &(rank, fate) in &arrivals[..count] {
            let item = order[rank as usize];
            let opens = [ITEM, RANK].map(|kind| u16::from(fate & (3 * kind) == kind));
            let is_first = u16::from(fate & ITEM_IS_FIRST != 0);
            (open_items[opened[0] as usize], open_ranks[opened[1] as usize]) = (item, rank);
            closing_items[closed[0]] = [item, opened[1] + (opens[1] & !is_first)];
            closing_ranks[closed[1]] = [rank, opened[0] + (opens[0] & is_first)];
            opened = [opened[0] + opens[0], opened[1] + opens[1]];
            closed = [
                closed[0] + usize::from(fate & ITEM_CLOSES != 0),
                closed[1] + usize::from(fate & RANK_CLOSES != 0),
            ];
        }
        let mut take = |open: &mut [u16], taken: usize, end: u16| {
            let place = (u128::from(rng.random::<u64>()) * (end as usize - taken) as u128) >> 64;
            open.swap(taken, taken + place as usize);
            open[taken]
        };
        for (taken, &[item, end]) in closing_items[..closed[0]].iter().enumerate() {
            ranks[item as usize] = take(open_ranks, taken, end);
        }
        for (taken, &[rank, end]) in closing_ranks[..closed[1]].iter().enumerate() {
            ranks[take(open_items, taken, end) as usize] = rank;
        }
    }
}
