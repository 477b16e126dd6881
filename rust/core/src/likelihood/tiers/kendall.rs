//! Kendall's sum over a tier of s items is the normaliser for s items, whatever the consensus: its
//! j-th item in consensus order jumps over v < j earlier ones, with the weight exp(-theta v).

use super::{TierSums, Ties};
use crate::{
    data::Tier,
    likelihood::{Component, Touched},
    support::{Stream, multinomial, pick},
};

pub struct KendallSums;

/// exp(-theta v) for the largest tier, and their running sums.
fn jumps(ties: &Ties, theta: f64) -> (Vec<f64>, Vec<f64>) {
    let (largest, ratio) = (ties.tiers.last().map_or(0, |tier| tier.items.len()), (-theta).exp());
    let next =
        |weight: &f64| Some(if *weight > 1e-100 && ratio > 1e-100 { weight * ratio } else { 0.0 });
    let weights: Vec<f64> = std::iter::successors(Some(1.0), next).take(largest).collect();
    let add = |sum: &mut f64, weight: &f64| {
        *sum += weight;
        Some(*sum)
    };
    let sums = weights.iter().scan(0.0, add).collect();
    (weights, sums)
}

impl TierSums for KendallSums {
    fn work(&self, _: &Tier, _: usize) -> f64 {
        2.0
    }

    fn sum(&self, ties: &Ties, cluster: Component, mut logs: Touched) {
        let mut by_size = vec![0.0];
        for sum in jumps(ties, cluster.theta).1 {
            by_size.push(by_size[by_size.len() - 1] + sum.ln());
        }
        let of_tier = |&number: &u32| by_size[ties.tiers[number as usize].items.len()];
        logs.write(logs.numbers, logs.numbers.iter().map(of_tier));
    }

    fn draw(
        &self,
        ties: &Ties,
        wanted: &[(u32, u32)],
        cluster: Component,
        rng: &mut Stream,
        ranks: &mut [u16],
    ) {
        let ((weights, sums), consensus) = (jumps(ties, cluster.theta), cluster.consensus.ranks());
        for &(number, row) in wanted {
            let tier = &ties.tiers[number as usize];
            let mut order = tier.items.clone();
            order.sort_unstable_by_key(|&item| consensus[item as usize]);
            for place in 1..order.len() {
                order[place - pick(&weights[..=place], sums[place], rng)..=place].rotate_right(1);
            }
            for (&item, &rank) in order.iter().zip(&tier.ranks) {
                ranks[row as usize * consensus.len() + item as usize] = rank;
            }
        }
    }

    fn draw_distance(
        &self,
        ties: &Ties,
        numbers: &[u32],
        counts: &[u64],
        cluster: Component,
        rng: &mut Stream,
    ) -> u64 {
        let weights = jumps(ties, cluster.theta).0;
        let (mut by_last, mut members, mut total) = (vec![0; weights.len()], 0, 0);
        for (&number, count) in numbers.iter().zip(counts) {
            by_last[ties.tiers[number as usize].items.len() - 1] += count;
        }
        for place in (1..weights.len()).rev() {
            members += by_last[place];
            multinomial(members, &weights[..=place], rng, |jump, count| {
                total += jump as u64 * count
            });
        }
        total
    }
}
