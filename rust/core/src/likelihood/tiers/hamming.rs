//! Hamming's sum over a tier of s items, of which m have their consensus rank among its ranks.
//!
//! With q = exp(-theta), each item weighs q plus, if it keeps its consensus rank, 1 - q. Multiplied
//! out, j of the m are held there and the rest are free: the sum of C(m, j) (1 - q)^j q^(s - j) (s - j)!.

use rand::seq::SliceRandom;
use rustc_hash::FxHashMap;

use super::{TierSums, Ties};
use crate::{
    data::Tier,
    likelihood::{Component, Touched},
    support::{Stream, log_sum_exp, multinomial, pick_by_logs},
};

pub struct HammingSums;

/// The items of a tier that can keep their consensus rank.
fn keepers<'a>(ties: &'a Ties, number: u32, cluster: Component<'a>) -> impl Iterator<Item = u16> {
    let bits = &ties.ranks[number as usize * ties.words..];
    ties.tiers[number as usize].items.iter().copied().filter(move |&item| {
        let rank = cluster.consensus.ranks()[item as usize];
        bits[rank as usize / 64] >> (rank % 64) & 1 == 1
    })
}

/// The tier's s and m.
fn shape(ties: &Ties, number: u32, cluster: Component) -> (usize, usize) {
    (ties.tiers[number as usize].items.len(), keepers(ties, number, cluster).count())
}

/// The logs of the terms, by j.
fn terms((size, keepers): (usize, usize), theta: f64) -> Vec<f64> {
    let mut logs = vec![libm::lgamma(size as f64 + 1.0) - theta * size as f64];
    let log_odds = theta + (-(-theta).exp_m1()).ln();
    for held in 0..keepers {
        logs.push(
            logs[held]
                + log_odds
                + ((keepers - held) as f64 / ((held + 1) * (size - held)) as f64).ln(),
        );
    }
    logs
}

impl TierSums for HammingSums {
    fn work(&self, tier: &Tier, _: usize) -> f64 {
        8.0 + 0.7 * tier.items.len() as f64
    }

    fn sum(&self, ties: &Ties, cluster: Component, mut logs: Touched) {
        let mut known = FxHashMap::default();
        let sum =
            |&shape: &(usize, usize)| log_sum_exp(terms(shape, cluster.theta).iter().copied());
        let of_tier = |&number| *known.entry(shape(ties, number, cluster)).or_insert_with_key(sum);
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
        let consensus = cluster.consensus.ranks();
        for &(number, row) in wanted {
            let (tier, ranks) =
                (&ties.tiers[number as usize], &mut ranks[row as usize * consensus.len()..]);
            let mut held: Vec<u16> = keepers(ties, number, cluster).collect();
            let count =
                pick_by_logs(&mut terms((tier.items.len(), held.len()), cluster.theta), rng);
            held.shuffle(rng);
            held.truncate(count);
            let mut free = tier.ranks.clone();
            free.retain(|&rank| !held.contains(&cluster.consensus.order()[rank as usize]));
            free.shuffle(rng);
            for item in &tier.items {
                let home = consensus[*item as usize];
                ranks[*item as usize] =
                    if held.contains(item) { home } else { free.pop().unwrap_or(home) };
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
        let (mut by_shape, mut total) = (std::collections::BTreeMap::new(), 0);
        for (&number, count) in numbers.iter().zip(counts) {
            *by_shape.entry(shape(ties, number, cluster)).or_insert(0) += count;
        }
        for ((size, keepers), count) in by_shape {
            let mut logs = log_counts(size, keepers);
            logs.iter_mut().enumerate().for_each(|(kept, log)| *log += cluster.theta * kept as f64);
            let log_total = log_sum_exp(logs.iter().copied());
            logs.iter_mut().for_each(|log| *log = (*log - log_total).exp());
            multinomial(count, &logs, rng, |kept, count| total += (size - kept) as u64 * count);
        }
        total
    }
}

/// By k, the log of how many orders leave exactly k of the `keepers` on their rank: C(m, k) D(m - k),
/// where D(i) counts the orders of i keepers and the s - m others in which none stays.
fn log_counts(size: usize, keepers: usize) -> Vec<f64> {
    let (others, log_factorial) = (size - keepers, |count: usize| libm::lgamma(count as f64 + 1.0));
    // As shares of all orders, from D(i) = (s - m + i - 1) D(i - 1) + (i - 1) D(i - 2).
    let mut shares = vec![1.0, others as f64 / (others + 1) as f64];
    for count in 2..=keepers {
        let all = (others + count) as f64;
        shares.push(
            ((all - 1.0) * shares[count - 1]
                + (count - 1) as f64 * shares[count - 2] / (all - 1.0))
                / all,
        );
    }
    let of = |kept: usize| {
        let ways = log_factorial(keepers) - log_factorial(kept) - log_factorial(keepers - kept);
        ways + log_factorial(size - kept) + shares[keepers - kept].ln()
    };
    (0..=keepers).map(of).collect()
}
