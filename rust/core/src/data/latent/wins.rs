//! Dense pairs among few items, as sets of bits, and swaps of neighbours with an assessor to a lane.
//!
//! Each assessor has a store of energy that pays for swaps and takes in what they release (Creutz
//! 1983), so that one random number serves a whole pass.

use rand::RngExt;

use super::mover::Target;
use crate::{
    data::{Metric, work},
    support::{
        Path, Stream, kernel,
        math::{take_logs, uniforms},
    },
};

pub const MAX_ITEMS: usize = 32;
pub const LANES: usize = 32;
/// That an assessor whose pairs are dense also takes the local steps of the others, in a sweep.
pub const DENSE_PROBABILITY: f64 = 1.0 / 64.0;
/// Binary digits of how often one pair was stated.
const MAX_DIGITS: usize = 4;
/// Over every other pair of neighbours, in a step, for each item.
const PASSES_PER_ITEM: usize = 2;
/// Of contradicting a pair that cannot be wrong: more than any scale could pay.
const FORBIDDING: f32 = 1e30;

#[derive(Clone, Copy, Default)]
struct Rivals {
    beaten: u32,
    beaten_by: u32,
}

pub struct Wins {
    n: usize,
    digits: usize,
    noisy: bool,
    /// [assessor, item, digit]
    rivals: Vec<Rivals>,
}

/// What stands at one position in each lane.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Position {
    /// The item, and above its byte its consensus rank.
    codes: [u32; LANES],
    beaten: [[u32; LANES]; MAX_DIGITS],
}

impl Wins {
    /// From each assessor's pairs, unless the items or the repeats of a pair are too many.
    pub fn new<'p>(
        n: usize,
        assessors: impl Iterator<Item = &'p [[u32; 3]]> + Clone,
        noisy: bool,
    ) -> Option<Self> {
        if n > MAX_ITEMS {
            return None;
        }
        let counted = |pairs: &[[u32; 3]]| {
            let mut counts = vec![0_usize; n * n];
            for &[_, winner, loser] in pairs {
                let count = &mut counts[winner as usize * n + loser as usize];
                *count = if noisy { *count + 1 } else { 1 };
            }
            counts
        };
        let most = assessors.clone().flat_map(counted).max()?.max(1);
        let digits = Some(most.ilog2() as usize + 1).filter(|&digits| digits <= MAX_DIGITS)?;
        let mut rivals = Vec::new();
        for counts in assessors.map(counted) {
            for (item, digit) in (0..n).flat_map(|item| (0..digits).map(move |digit| (item, digit)))
            {
                let set = |at: &dyn Fn(usize) -> usize| {
                    (0..n).map(|other| ((counts[at(other)] >> digit & 1) as u32) << other).sum()
                };
                let (beaten, beaten_by) =
                    (set(&|other| item * n + other), set(&|other| other * n + item));
                rivals.push(Rivals { beaten, beaten_by });
            }
        }
        Some(Self { n, digits, noisy, rivals })
    }

    /// Of `swap_neighbours`, per assessor.
    pub fn work(&self) -> f64 {
        work::neighbour_swaps(self.n, PASSES_PER_ITEM * self.n, self.digits)
    }

    fn of(&self, assessor: usize, item: usize) -> &[Rivals] {
        &self.rivals[(assessor * self.n + item) * self.digits..][..self.digits]
    }

    /// The pairs that `item` won against `others`, and those that it lost.
    #[inline(always)]
    fn record(&self, assessor: usize, item: usize, others: u32) -> [i64; 2] {
        let (mut won, mut lost) = (0, 0);
        for rivals in self.of(assessor, item).iter().rev() {
            won = 2 * won + (rivals.beaten & others).count_ones();
            lost = 2 * lost + (rivals.beaten_by & others).count_ones();
            // Spares the common case a loop that the compiler would widen.
            if self.digits == 1 {
                break;
            }
        }
        [won.into(), lost.into()]
    }

    /// The change in the number of contradicted pairs from exchanging items `a` and `b` in `ranks`.
    pub fn swap_faults(&self, assessor: usize, ranks: &[u16], a: usize, b: usize) -> i64 {
        let (first, last) = if ranks[a] < ranks[b] { (a, b) } else { (b, a) };
        let (low, gap) = (ranks[first] + 1, ranks[last] - ranks[first] - 1);
        let is_between = |&rank: &u16| u32::from(rank.wrapping_sub(low) < gap);
        let between = ranks.iter().rev().fold(0, |set, rank| set << 1 | is_between(rank));
        let lead = |item, others| {
            let [won, lost] = self.record(assessor, item, others);
            won - lost
        };
        lead(first, between | 1 << last) - lead(last, between)
    }

    /// How many of the assessor's pairs `ranks` contradicts.
    #[inline(always)]
    pub fn wrong(&self, assessor: usize, ranks: &[u16]) -> usize {
        let (mut order, mut earlier, mut wrong) = ([0; MAX_ITEMS], 0, 0);
        ranks.iter().enumerate().for_each(|(item, &rank)| order[rank as usize] = item);
        for &item in &order[..self.n] {
            wrong += self.record(assessor, item, earlier)[0];
            earlier |= 1 << item;
        }
        wrong as usize
    }

    /// Move the `rows` of at most `LANES` assessors from `first` on, each under its own target.
    /// Returns how many swaps were offered, how many made, and the pairs that each row then contradicts.
    pub fn swap_neighbours(
        &self,
        path: Path,
        metric: Metric,
        first: usize,
        rows: &mut [(&mut [u16], &Target)],
        rng: &mut Stream,
    ) -> (usize, usize, [u32; LANES]) {
        let (mut places, mut thetas) = (vec![Position::default(); self.n], [0.0; LANES]);
        for (lane, (ranks, target)) in rows.iter().enumerate() {
            thetas[lane] = target.theta as f32;
            for (item, (&rank, &home)) in ranks.iter().zip(target.consensus).enumerate() {
                let place = &mut places[rank as usize];
                place.codes[lane] = item as u32 | u32::from(home) << 8;
                for (beaten, rivals) in place.beaten.iter_mut().zip(self.of(first + lane, item)) {
                    beaten[lane] = rivals.beaten;
                }
            }
        }
        let price = if self.noisy { rows[0].1.penalty as f32 } else { FORBIDDING };
        let mut stores = vec![0.0; PASSES_PER_ITEM * self.n * LANES];
        let random = (rng.random(), &mut stores[..]);
        let made = passes(path, metric, self.digits, &mut places, &thetas, price, random);
        for (position, place) in (0..).zip(&places) {
            for ((ranks, _), code) in rows.iter_mut().zip(place.codes) {
                ranks[code as usize % MAX_ITEMS] = position;
            }
        }
        let offered = rows.len() * PASSES_PER_ITEM * self.n * (self.n - 1) / 2;
        (
            offered,
            made[..rows.len()].iter().sum::<u32>() as usize,
            contradicted(path, self.digits, &places),
        )
    }
}

kernel! {
    fn contradicted(_path, digits: usize, places: &[Position]) -> [u32; LANES] {
        let (mut earlier, mut wrong) = ([0_u32; LANES], [0; LANES]);
        for place in places {
            for (digit, beaten) in place.beaten[..digits].iter().enumerate() {
                for lane in 0..LANES {
                    wrong[lane] += (beaten[lane] & earlier[lane]).count_ones() << digit;
                }
            }
            for (earlier, code) in earlier.iter_mut().zip(&place.codes) {
                *earlier |= 1 << (code % MAX_ITEMS as u32);
            }
        }
        wrong
    }
}

kernel! {
    fn passes(path, metric: Metric, digits: usize, places: &mut [Position], thetas: &[f32; LANES], price: f32, random: (u64, &mut [f32])) -> [u32; LANES] {
        let (key, stores) = random;
        uniforms(key, stores);
        take_logs(path, stores);
        // What it adds to the distance if the items with these consensus ranks, from `at` on, swap.
        macro_rules! with {
            ($change:expr) => {
                match digits {
                    1 => swap::<1>(places, thetas, price, stores, #[inline(always)] $change),
                    _ => swap::<MAX_DIGITS>(places, thetas, price, stores, #[inline(always)] $change),
                }
            };
        }
        match metric {
            Metric::Footrule => with!(|a: i32, b: i32, at: i32| 2 * (i32::from(b > at) - i32::from(a > at))),
            Metric::Spearman => with!(|a: i32, b: i32, _| 2 * (b - a)),
            Metric::Kendall => with!(|a: i32, b: i32, _| (b - a).signum()),
            Metric::Hamming => with!(|a: i32, b: i32, at: i32| {
                i32::from(a == at) + i32::from(b == at + 1) - i32::from(a == at + 1) - i32::from(b == at)
            }),
            Metric::Cayley | Metric::Ulam => [0; LANES],
        }
    }
}

/// A pass for each run of `logs`, which are minus the stores that it starts with.
#[inline(always)]
fn swap<const DIGITS: usize>(
    places: &mut [Position],
    thetas: &[f32; LANES],
    price: f32,
    logs: &[f32],
    change: impl Fn(i32, i32, i32) -> i32,
) -> [u32; LANES] {
    let mut made = [0_u32; LANES];
    for (pass, logs) in logs.as_chunks::<LANES>().0.iter().enumerate() {
        let mut debts = *logs;
        for (index, [a, b]) in places[pass % 2..].as_chunks_mut::<2>().0.iter_mut().enumerate() {
            let at = (pass % 2 + 2 * index) as i32;
            for lane in 0..LANES {
                let (code_a, code_b, mut lead) = (a.codes[lane], b.codes[lane], 0);
                for digit in 0..DIGITS {
                    let won = (a.beaten[digit][lane] >> (code_b % 32) & 1) as i32;
                    let lost = (b.beaten[digit][lane] >> (code_a % 32) & 1) as i32;
                    lead += (won - lost) << digit;
                }
                let longer = change((code_a >> 8) as i32, (code_b >> 8) as i32, at);
                let cost = thetas[lane] * longer as f32 + price * lead as f32;
                let is_made = debts[lane] + cost <= 0.0;
                // Adding zero, because a masked store is slow on some processors.
                debts[lane] += if is_made { cost } else { 0.0 };
                let mask = u32::from(is_made).wrapping_neg();
                made[lane] = made[lane].wrapping_sub(mask);
                exchange(&mut a.codes[lane], &mut b.codes[lane], mask);
                for digit in 0..DIGITS {
                    exchange(&mut a.beaten[digit][lane], &mut b.beaten[digit][lane], mask);
                }
            }
        }
    }
    made
}

#[inline(always)]
fn exchange(a: &mut u32, b: &mut u32, mask: u32) {
    let difference = (*a ^ *b) & mask;
    (*a, *b) = (*a ^ difference, *b ^ difference);
}
