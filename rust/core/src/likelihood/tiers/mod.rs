//! Answers that say which ranks each tier of tied items fills: ratings, approvals, top-k lists, gaps.
//!
//! The sum over the rankings that such an answer allows is a product: of a factor for what it fixes,
//! and one for each tier of several items. Answers share the tiers that they have in common, and a
//! move of the consensus leaves alone those that hold all of the moved items or none.

mod fixed;
mod footrule;
mod hamming;
mod kendall;

use std::sync::Arc;

use rand::RngExt;
use rustc_hash::FxHashMap;

use self::fixed::{Fixed, LANES};
use crate::{
    data::{Latent, Metric, Tier, work},
    likelihood::{Accuracy, Built, Component, Likelihood, Memo, Method, Request, Touched},
    support::{Path, Stream, Tasks, WIDE, are_neighbours, stream},
};

pub const METHOD: Method =
    Method { name: "tiers", accuracy: Accuracy::Exact, can_draw: true, build };

/// The distinct tiers of several items, smallest first.
struct Ties {
    tiers: Vec<Tier>,
    /// [tier, word]: the items and the ranks as sets of bits.
    items: Vec<u64>,
    ranks: Vec<u64>,
    words: usize,
    path: Path,
}

/// How one distance sums over the orders within ties. Each is handed the numbers of some, in order.
trait TierSums: Send + Sync {
    fn work(&self, tier: &Tier, n_items: usize) -> f64;

    /// Write each tier's log weight.
    fn sum(&self, ties: &Ties, cluster: Component, logs: Touched);

    /// For each tier and row of `ranks`, draw the ranks of its items.
    fn draw(
        &self,
        ties: &Ties,
        wanted: &[(u32, u32)],
        cluster: Component,
        rng: &mut Stream,
        ranks: &mut [u16],
    );

    /// The summed distance of `counts` draws for each.
    fn draw_distance(
        &self,
        ties: &Ties,
        numbers: &[u32],
        counts: &[u64],
        cluster: Component,
        rng: &mut Stream,
    ) -> u64;
}

struct Tiered {
    orders: &'static dyn TierSums,
    ties: Ties,
    fixed: Fixed,
    /// [depth][answer]: the numbers of the answers' ties. Those with the most come first.
    numbers: Vec<Vec<u32>>,
    /// The modelled nanoseconds of all the ties' sums, and of putting the answers together from them.
    ties_work: f64,
    answers_work: f64,
}

fn build(request: Request, latent: &Arc<dyn Latent>, assessors: &[u32], _: f64) -> Option<Built> {
    let Request { metric, n_items: n, path, .. } = request;
    let orders: &dyn TierSums = match metric {
        Metric::Footrule => &footrule::FootruleSums,
        Metric::Kendall => &kendall::KendallSums,
        Metric::Hamming => &hamming::HammingSums,
        _ => return None,
    };
    // Kendall's distance has no closed form where a tier's ranks lie on both sides of another's.
    let is_run = |Tier { ranks, .. }: &Tier| are_neighbours(ranks);
    let is_served = |tiers: &Vec<Tier>| metric != Metric::Kendall || tiers.iter().all(is_run);
    let tiers_of =
        |&assessor: &u32| Some((assessor, latent.tiers(assessor as usize).filter(is_served)?));
    let mut answers: Vec<(u32, Vec<Tier>)> = assessors.iter().filter_map(tiers_of).collect();
    let is_tie = |tier: &&Tier| tier.items.len() > 1;
    answers.sort_by_key(|(_, tiers)| std::cmp::Reverse(tiers.iter().filter(is_tie).count()));
    let mut distinct: Vec<&Tier> =
        answers.iter().flat_map(|answer| &answer.1).filter(is_tie).collect();
    distinct.sort_unstable_by_key(|&tier| (tier.items.len(), &tier.ranks, &tier.items));
    distinct.dedup();
    let places: FxHashMap<&Tier, u32> = distinct.iter().copied().zip(0..).collect();
    let mut numbers: Vec<Vec<u32>> = Vec::new();
    for (depth, tier) in
        answers.iter().flat_map(|answer| answer.1.iter().filter(is_tie).enumerate())
    {
        numbers.resize(numbers.len().max(depth + 1), Vec::new());
        numbers[depth].push(places[tier]);
    }
    let fixed = Fixed::new(metric, n, path, answers.iter().map(|(_, tiers)| tiers.as_slice()));
    let answers_work = work::tiered(answers.len(), numbers.iter().map(Vec::len).sum(), n);
    let ties_work = distinct.iter().map(|tier| orders.work(tier, n)).sum();
    let ties = Ties::new(distinct.into_iter().cloned().collect(), n, path);
    let taken: Vec<u32> = answers.iter().map(|(assessor, _)| *assessor).collect();
    (!taken.is_empty()).then(|| {
        (Box::new(Tiered { orders, ties, fixed, numbers, ties_work, answers_work }) as _, taken)
    })
}

fn bits(members: &[u16], words: usize) -> Vec<u64> {
    let mut bits = vec![0; words];
    members.iter().for_each(|&member| bits[member as usize / 64] |= 1 << (member % 64));
    bits
}

impl Ties {
    fn new(tiers: Vec<Tier>, n_items: usize, path: Path) -> Self {
        let words = n_items.div_ceil(64);
        let items = tiers.iter().flat_map(|tier| bits(&tier.items, words)).collect();
        let ranks = tiers.iter().flat_map(|tier| bits(&tier.ranks, words)).collect();
        Self { tiers, items, ranks, words, path }
    }

    /// Those that hold some of these `items` but not all, or without any every tier.
    fn touched_by(&self, items: Option<&[u16]>) -> Vec<u32> {
        let mut numbers: Vec<u32> = (0..self.tiers.len() as u32).collect();
        let Some(moved) = items.map(|items| bits(items, self.words)) else { return numbers };
        let mut found = 0;
        for (number, held) in (0..).zip(self.items.chunks_exact(self.words)) {
            let parts = held.iter().zip(&moved).map(|(held, moved)| (held & moved, !held & moved));
            let (inside, outside) =
                parts.fold((0, 0), |all, part| (all.0 | part.0, all.1 | part.1));
            numbers[found] = number;
            found += usize::from((inside != 0) & (outside != 0));
        }
        numbers.truncate(found);
        numbers
    }
}

impl Tiered {
    fn by_ties(&self, name: &'static str, sums: f64) -> Tasks {
        let tie_work = self.ties_work / self.ties.tiers.len().max(1) as f64;
        Tasks::new(name, sums * tie_work).with_setup(300.0).in_steps(WIDE)
    }
}

impl Likelihood for Tiered {
    fn work(&self) -> f64 {
        self.ties_work + self.answers_work
    }

    fn share_moved(&self) -> f64 {
        0.6
    }

    /// Lanes go to waste, and the fewer the tiers the less alike are those that share a sweep.
    fn draw_setup(&self) -> f64 {
        500.0 + 4.0 * WIDE as f64 * self.ties_work / self.ties.tiers.len().max(1) as f64
    }

    /// The memo holds each answer's fixed distance, and then each tie's log weight.
    fn log_probabilities(&self, cluster: Component, memo: &mut Memo, out: &mut [f64]) {
        let moved = memo.moved(cluster.consensus);
        memo.values.resize(self.fixed.padded_len() + self.ties.tiers.len(), 0.0);
        let (distances, logs) = memo.values.split_at_mut(self.fixed.padded_len());
        let touched =
            self.ties.touched_by(moved.as_deref().filter(|_| memo.theta == cluster.theta));
        self.by_ties("sums of ties", 1.0).for_parts(Touched::new(&touched, logs), |_, logs| {
            self.orders.sum(&self.ties, cluster, logs)
        });
        let change = self.fixed.change(&memo.consensus, cluster.consensus, moved.as_deref());
        let tasks = Tasks::new("answers in tiers", self.answers_work / out.len() as f64);
        tasks.in_steps(LANES).for_parts((out, distances), |first, (out, distances)| {
            self.fixed.apply(&change, first, distances);
            for (out, distance) in out.iter_mut().zip(distances) {
                *out = -cluster.log_normalizer - cluster.theta * *distance;
            }
            for numbers in self.numbers.iter().map_while(|numbers| numbers.get(first..)) {
                out.iter_mut().zip(numbers).for_each(|(out, &tie)| *out += logs[tie as usize]);
            }
        });
        memo.note(cluster);
    }

    fn draw(&self, cluster: Component, answers: &[u32], rng: &mut Stream, ranks: &mut [u16]) {
        let mut wanted = Vec::new();
        for (row, (&answer, ranks)) in
            (0..).zip(answers.iter().zip(ranks.chunks_mut(cluster.consensus.n_items())))
        {
            self.fixed.write_ranks(answer as usize, ranks);
            let numbers = self.numbers.iter().map_while(|numbers| numbers.get(answer as usize));
            wanted.extend(numbers.map(|&number| (number, row)));
        }
        wanted.sort_unstable_by_key(|&(number, row)| u64::from(number) << 32 | u64::from(row));
        self.orders.draw(&self.ties, &wanted, cluster, rng, ranks);
    }

    fn draw_distance(&self, cluster: Component, members: &[u64], rng: &mut Stream) -> Option<u64> {
        let (mut distances, mut counts) =
            (vec![0.0; self.fixed.padded_len()], vec![0; self.ties.tiers.len()]);
        let anew = self.fixed.change(cluster.consensus, cluster.consensus, None);
        self.fixed.apply(&anew, 0, &mut distances);
        for numbers in &self.numbers {
            numbers
                .iter()
                .zip(members)
                .for_each(|(&number, count)| counts[number as usize] += count);
        }
        let (numbers, counts): (Vec<u32>, Vec<u64>) =
            (0..).zip(counts).filter(|pair| pair.1 > 0).unzip();
        let fixed: u64 =
            members.iter().zip(distances).map(|(count, distance)| count * distance as u64).sum();
        let key = rng.random();
        let draw = |first: usize, (numbers, counts)| {
            self.orders.draw_distance(&self.ties, numbers, counts, cluster, &mut stream(key, first))
        };
        let tasks = self.by_ties("distances within ties", 3.0).with_setup(self.draw_setup());
        Some(fixed + tasks.reduce((&numbers[..], &counts[..]), draw, |a, b| a + b))
    }
}
