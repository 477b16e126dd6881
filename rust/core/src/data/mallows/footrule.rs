//! The footrule, as weighted paths.
//!
//! Sweep the positions and let the height h be the number of items still waiting for a rank. A
//! step keeps h in 2h + 1 ways, raises it in one and lowers it in h^2, then costs exp(-2 theta h).
//! Z is the weight of the n-step paths from 0 to 0.

use std::hint::select_unpredictable;

use rand::Rng;

use super::{Family, Sampler, Stream};
use crate::support::with_zeros;

pub(super) struct FootruleFamily {
    pub n: usize,
}

/// The weights w of the paths so far, held as w[h] / w[h - 1]. The weights themselves span
/// thousands of orders of magnitude; their ratios need no rescaling.
struct Paths {
    ratios: Vec<f64>,
    decay: f64,
    n: usize,
    ceiling: usize,
}

impl Paths {
    fn new(n: usize, theta: f64) -> Self {
        // Paths that climb past 3 + 8 / theta weigh far less than rounding error.
        let ceiling = (3.0 + 8.0 / theta.abs()).min((n / 2) as f64) as usize;
        Self { ratios: vec![0.0; ceiling + 2], decay: libm::exp(-2.0 * theta), n, ceiling }
    }

    /// The greatest height after `steps` steps from which 0 is still in reach.
    fn top(&self, steps: usize) -> usize {
        steps.min(self.n - steps).min(self.ceiling)
    }

    /// Takes step number `step`, from 1. For each height in turn, `visit` gets the relative
    /// weights of arriving from below and from the same height, and the total with from above.
    fn advance(&mut self, step: usize, mut visit: impl FnMut(f64, f64, f64)) {
        let mut lower_growth = 1.0 + self.ratios[1];
        visit(0.0, 1.0, lower_growth);
        let mut lower_ratio = 1.0;
        for height in 1..=self.top(step) {
            let (h, ratio) = (height as f64, self.ratios[height]);
            let level = (2.0 * h + 1.0) * ratio;
            let total = 1.0 + level + (h + 1.0) * (h + 1.0) * ratio * self.ratios[height + 1];
            visit(1.0, level, total);
            self.ratios[height] = self.decay * total * lower_ratio / lower_growth;
            (lower_ratio, lower_growth) = (ratio, total);
        }
    }
}

impl Family for FootruleFamily {
    fn log_normalizer(&self, theta: f64) -> f64 {
        let mut paths = Paths::new(self.n, theta);
        let growth = |step| {
            let log_growth = libm::log1p(paths.ratios[1]);
            paths.advance(step, |_, _, _| {});
            log_growth
        };
        (1..=self.n).map(growth).sum()
    }

    fn sampler(&self, theta: f64) -> Box<dyn Sampler> {
        let mut paths = Paths::new(self.n, theta);
        let states = (1..=self.n).map(|step| paths.top(step) + 1).sum();
        let mut thresholds = Vec::with_capacity(states);
        let mut starts = Vec::with_capacity(self.n);
        for step in 1..=self.n {
            starts.push(thresholds.len());
            paths.advance(step, |below, level, total| {
                // Dividing each sum by the total makes a certain move exactly certain.
                let threshold = |weight: f64| (weight / total * CERTAIN) as u64;
                thresholds.push([threshold(below), threshold(below + level)]);
            });
        }
        Box::new(PathSampler { thresholds, starts })
    }
}

/// Probability 1 on the scale of 53 random bits.
const CERTAIN: f64 = (1u64 << 53) as f64;

/// Walks a path backwards, matching items with ranks on the way.
struct PathSampler {
    /// By step and height: the probability to fall, and to fall or stay.
    thresholds: Vec<[u64; 2]>,
    starts: Vec<usize>,
}

impl Sampler for PathSampler {
    fn draw(&self, rng: &mut Stream, ranks: &mut [u16]) {
        let room = self.starts.len() / 2 + 1;
        with_zeros(2 * room, |scratch| {
            let (open_items, open_ranks) = scratch.split_at_mut(room);
            let mut height = 0;
            // The kind of step is unpredictable, so all kinds share one branch-free body, in
            // which slot `height` stands for "this position itself".
            for (position, start) in self.starts.iter().enumerate().rev() {
                let [fall, fall_or_stay] = self.thresholds[start + height];
                let (probability, bits) = (rng.next_u64() >> 11, rng.next_u64());
                let (falls, rises) = (probability < fall, probability >= fall_or_stay);
                let scale = |bits: u64, bound: usize| ((bits * bound as u64) >> 32) as usize;
                let (first, second) = (bits >> 32, bits & 0xffff_ffff);

                let way = scale(first, 2 * height + 1);
                let way = select_unpredictable(rises, 2 * height, way);
                let rank_slot = select_unpredictable(falls, scale(first, height), way.min(height));
                let item_slot = way.wrapping_sub(height).min(height);
                let item_slot = select_unpredictable(falls, scale(second, height), item_slot);

                open_items[height] = position as u16;
                open_ranks[height] = position as u16;
                ranks[usize::from(open_items[item_slot])] = position as u16;
                ranks[position] = open_ranks[rank_slot];
                let last = height - usize::from(falls);
                open_items[item_slot] = open_items[last];
                open_ranks[rank_slot] = open_ranks[last];
                height = last + usize::from(rises);
            }
        });
    }
}
