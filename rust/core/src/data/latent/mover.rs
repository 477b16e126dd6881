//! The local moves that every kind of latent ranking is built from.

use std::ops::Range;

use rand::RngExt;

use super::{allowances::Allowances, positions_of};
use crate::{
    data::{Distance, Mallows, Metric, Offer},
    support::{
        Attempts, Move, POSITIONS, Path, Ranking, Stream, are_neighbours,
        double::{exp, larger},
        pick,
    },
};

/// One cluster's Mallows distribution, made ready for many small moves.
pub struct Target<'a> {
    pub distance: &'static dyn Distance,
    pub consensus: &'a [u16],
    pub theta: f64,
    pub log_normalizer: f64,
    /// The log odds against each contradicted pair, under the error model.
    pub penalty: f64,
    /// Whether a move costs as much as a whole distance.
    pub is_costly: bool,
    /// exp(-theta d) for small d.
    decay: Vec<f64>,
    reach: usize,
    inverse_theta: f32,
    pub(super) path: Path,
    pub(super) is_footrule: bool,
}

impl<'a> Target<'a> {
    pub fn new(
        distance: &'static dyn Distance,
        mallows: &Mallows,
        path: Path,
        consensus: &'a Ranking,
        theta: f64,
        error_rate: f64,
    ) -> Self {
        let n = consensus.n_items();
        let ratio = (-theta).exp();
        // Flushed to zero before the slow subnormals.
        let next = |weight: &f64| Some(weight * ratio).filter(|&next| next > 1e-200).or(Some(0.0));
        Self {
            distance,
            consensus: consensus.ranks(),
            theta,
            log_normalizer: mallows.log_normalizer(theta),
            penalty: ((1.0 - error_rate) / error_rate).ln(),
            inverse_theta: theta.recip() as f32,
            path,
            is_footrule: mallows.metric == Metric::Footrule,
            is_costly: !distance.has_exact_summary(),
            decay: std::iter::successors(Some(1.0), next).take((n * n).min(8 * n + 64)).collect(),
            reach: (distance.reach(theta) + 2.0).min(n as f64) as usize,
        }
    }

    #[inline]
    fn decay(&self, change: i64) -> f64 {
        match self.decay.get(change as usize) {
            Some(&weight) => weight,
            None => (-self.theta * change as f64).exp(),
        }
    }

    /// Write the weights of these changes in distance, the least having weight 1. Returns that
    /// least change and the total weight.
    #[inline]
    pub fn weigh(&self, changes: &[i64], weights: &mut [f64]) -> (i64, f64) {
        let least = changes.iter().copied().min().unwrap_or(0);
        let mut total = 0.0;
        for (weight, change) in weights.iter_mut().zip(changes) {
            *weight = self.decay(change - least);
            total += *weight;
        }
        (least, total)
    }

    #[inline(always)]
    fn offer(&self, positions: [u16; 2], allowance: f32) -> Offer {
        Offer { positions, limit: (allowance * self.inverse_theta) as u32 }
    }

    pub fn distance_to(&self, x: &Ranking) -> f64 {
        self.distance.between(x.ranks(), self.consensus).into()
    }
}

/// A target, a stream, and room to work.
pub struct Mover<'a> {
    pub target: &'a Target<'a>,
    pub rng: Stream,
    pub attempts: Attempts,
    pub changes: Vec<i64>,
    pub weights: Vec<f64>,
    positions: Vec<u16>,
    faults: Vec<i64>,
    offers: Vec<Offer>,
    allowances: Allowances,
}

impl<'a> Mover<'a> {
    pub fn new(target: &'a Target<'a>, rng: Stream) -> Self {
        let n = target.consensus.len();
        let (changes, weights) = (vec![0; n], vec![0.0; n]);
        let (attempts, positions, faults, offers, allowances) = Default::default();
        Self { target, rng, attempts, changes, weights, positions, faults, offers, allowances }
    }

    fn try_offers(&mut self, x: &mut Ranking) {
        let made = self.target.distance.try_swaps(x, self.target.consensus, &self.offers);
        self.attempts.add(Move::LatentSwap, self.offers.len(), made);
        self.offers.clear();
    }

    /// Offer `item` a swap with any position of `window`, each of which may hold any of its items.
    #[inline]
    pub fn exchange(&mut self, x: &mut Ranking, item: u16, window: Range<usize>) {
        let other = self.rng.random_range(window.start as u32..window.end as u32);
        let allowance = self.allowances.take(1, self.target.path, &mut self.rng)[0];
        self.offers.push(self.target.offer([x.ranks()[item as usize], other as u16], allowance));
        self.try_offers(x);
    }

    /// Offer each item in the sorted `slots` a swap with one a little further on.
    pub fn shuffle(&mut self, x: &mut Ranking, slots: &[u16]) {
        let (target, count) = (self.target, slots.len());
        if count < 2 {
            return;
        }
        // A swap moves two items, so in a long run every other one is offered.
        let stride = 1 + usize::from(count > 24);
        let tries = if target.is_costly { count.min(9) - 1 } else { (count - 1).div_ceil(stride) };
        let allowances = self.allowances.take(tries, target.path, &mut self.rng);
        // A copy of the stream can stay in registers.
        let mut rng = self.rng.clone();
        let first = usize::from(stride > 1 && rng.random());
        self.offers.extend(allowances.iter().enumerate().map(|(index, &allowance)| {
            // Multiplying is slightly uneven, but blind to the ranking, and so biases nothing.
            let bits: u64 = rng.random();
            let below =
                |bits: u64, count: usize| (((bits & 0xffff_ffff) * count as u64) >> 32) as usize;
            let from = if target.is_costly {
                below(bits >> 32, count - 1)
            } else {
                first + index * stride
            };
            // The partner may be the item itself: a chain that always swapped would be periodic.
            let to = from + below(bits, (count - from).min(target.reach + 1));
            target.offer([slots[from], slots[to]], allowance)
        }));
        self.rng = rng;
        self.try_offers(x);
        // Under Ulam's distance one item moving far is the small step, and a swap the large one.
        if target.is_costly && count > 2 && are_neighbours(slots) {
            let item = x.item_at(slots[self.rng.random_range(0..count)].into());
            self.reinsert(x, item, slots[0].into()..slots[0] as usize + count);
        }
    }

    /// `shuffle` the items that are `wanted` among their own positions.
    #[inline]
    pub fn shuffle_where(&mut self, x: &mut Ranking, wanted: impl Fn(usize) -> bool) {
        let mut positions = std::mem::take(&mut self.positions);
        positions_of(x, wanted, &mut positions);
        self.shuffle(x, &positions);
        self.positions = positions;
    }

    /// Fill `changes` for moving `item` to each of `slots`, and return the index of its own.
    #[inline(always)]
    pub fn survey(&mut self, x: &Ranking, item: usize, slots: &[u16]) -> usize {
        let rank = x.ranks()[item];
        let from = match are_neighbours(slots) {
            true => (rank - slots[0]) as usize,
            false => slots.partition_point(|&slot| slot < rank),
        };
        let changes = &mut self.changes[..slots.len()];
        self.target.distance.shift_changes(x, self.target.consensus, slots, from, changes);
        from
    }

    /// Draw the position of `item` within `window`, given the order of the others.
    pub fn reinsert(&mut self, x: &mut Ranking, item: usize, window: Range<usize>) {
        let slots = &POSITIONS[window];
        if slots.len() > 1 {
            let from = self.survey(x, item, slots);
            let (_, total) = self.target.weigh(&self.changes[..slots.len()], &mut self.weights);
            x.shift(slots, from, pick(&self.weights[..slots.len()], total, &mut self.rng));
        }
    }

    /// Draw the position of `item` anywhere, paying for the pairs that `count` says each contradicts.
    pub fn reinsert_with_faults(
        &mut self,
        x: &mut Ranking,
        item: usize,
        count: impl Fn(&Ranking, &[u16], &mut Vec<i64>),
    ) {
        let slots = &POSITIONS[..x.n_items()];
        let from = self.survey(x, item, slots);
        let mut faults = std::mem::take(&mut self.faults);
        count(x, slots, &mut faults);
        let (_, total) = self.weigh_with(&faults);
        self.faults = faults;
        x.shift(slots, from, pick(&self.weights, total, &mut self.rng));
    }

    /// Turn the surveyed changes and these `faults` into weights, of which the largest is 1. Returns
    /// the log of their unit, and their total.
    pub fn weigh_with(&mut self, faults: &[i64]) -> (f64, f64) {
        let (weights, mut top) = (&mut self.weights[..faults.len()], f64::NEG_INFINITY);
        for ((log, &change), &faults) in weights.iter_mut().zip(&self.changes).zip(faults) {
            *log = -self.target.theta * change as f64 - self.target.penalty * faults as f64;
            top = larger(*log, top);
        }
        weights.iter_mut().for_each(|weight| *weight = exp(*weight - top));
        (top, weights.iter().sum())
    }
}
