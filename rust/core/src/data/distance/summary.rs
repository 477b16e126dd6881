//! A table that gives the summed distance to any consensus without visiting the rankings.

use super::{
    Features, accumulate_outward,
    energy::{self, Energy, descend, swap_downhill},
};
use crate::support::{Ranking, cheapest_assignment};

/// Up to this many items the cubic assignment solver is as quick as a rough answer.
const MAX_ASSIGNED: usize = 12;
/// Up to here, a rough answer is mended by swaps between any two positions.
const MAX_SWAPPED: usize = 128;

#[derive(Clone, Debug, PartialEq)]
pub struct Summary {
    n: usize,
    features: Features,
    /// For item ranks, the cost of [rank, item]. For pairs, the cost of [earlier, later].
    table: Vec<i64>,
}

impl Summary {
    pub fn new(n: usize, features: Features) -> Self {
        Self { n, features, table: vec![0; n * n] }
    }

    pub fn n_items(&self) -> usize {
        self.n
    }

    pub fn table_mut(&mut self) -> &mut [i64] {
        &mut self.table
    }

    #[inline(always)]
    fn cost(&self, row: usize, column: usize) -> i64 {
        self.table[row * self.n + column]
    }

    /// The change from putting `b` before `a` instead of after it.
    #[inline(always)]
    fn flip(&self, a: usize, b: usize) -> i64 {
        self.cost(b, a) - self.cost(a, b)
    }

    /// The best consensus, which for item ranks is an assignment problem. For pairs, a good one.
    pub fn best(&self) -> Ranking {
        if self.features == Features::Pairs {
            return self.good();
        }
        // Items choose ranks, since all ranks would wish for the same few items.
        let n = self.n;
        let costs = (0..n * n).map(|at| self.cost(at % n, at / n)).collect();
        let keys: Vec<f64> =
            cheapest_assignment(n, costs).iter().map(|&rank| rank as f64).collect();
        Ranking::by_keys(&keys)
    }

    /// A consensus of low cost, quickly.
    pub fn good(&self) -> Ranking {
        let n = self.n;
        let mut keys = vec![0.0; n];
        match self.features {
            Features::ItemRanks if n <= MAX_ASSIGNED => return self.best(),
            Features::ItemRanks => {
                let mut least = vec![i64::MAX; n];
                for (rank, costs) in (0..).zip(self.table.chunks(n)) {
                    for ((key, least), &cost) in keys.iter_mut().zip(&mut least).zip(costs) {
                        if cost < *least {
                            (*least, *key) = (cost, f64::from(rank));
                        }
                    }
                }
            }
            Features::Pairs => {
                let rows = keys.iter_mut().zip(self.table.chunks(n));
                rows.for_each(|(key, costs)| *key = costs.iter().sum::<i64>() as f64);
            }
        }
        let mut best = Ranking::by_keys(&keys);
        for _ in 0..3 {
            let moved = match self.features {
                Features::Pairs => descend(&mut best, self),
                Features::ItemRanks => {
                    swap_downhill(&mut best, self, if n <= MAX_SWAPPED { n } else { 16 })
                }
            };
            if !moved {
                break;
            }
        }
        best
    }
}

impl Energy for Summary {
    fn total(&self, consensus: &Ranking) -> i64 {
        let order = consensus.order();
        let share = |(position, &item): (usize, &u16)| match self.features {
            Features::ItemRanks => self.cost(position, item.into()),
            Features::Pairs => order[position + 1..]
                .iter()
                .map(|&later| self.cost(item.into(), later.into()))
                .sum(),
        };
        order.iter().enumerate().map(share).sum()
    }

    #[inline]
    fn swap_change(&self, consensus: &Ranking, p: usize, q: usize) -> i64 {
        let (a, b) = (consensus.item_at(p), consensus.item_at(q));
        match self.features {
            Features::ItemRanks => {
                energy::swap_change(a, p as u16, b, q as u16, |item, r| self.cost(r.into(), item))
            }
            Features::Pairs => {
                let passed = |&item: &u16| self.flip(a, item.into()) + self.flip(item.into(), b);
                self.flip(a, b) + consensus.order()[p + 1..q].iter().map(passed).sum::<i64>()
            }
        }
    }

    #[inline]
    fn shift_changes(&self, consensus: &Ranking, slots: &[u16], from: usize, out: &mut [i64]) {
        match self.features {
            Features::ItemRanks => {
                let cost = |item, rank: u16| self.cost(rank.into(), item);
                energy::shift_changes(consensus, slots, from, out, cost);
            }
            Features::Pairs => {
                let item_in = |slot: usize| consensus.item_at(slots[slot].into());
                accumulate_outward(from, out, |to, _| {
                    let flip = self.flip(item_in(from), item_in(to));
                    if to > from { flip } else { -flip }
                });
            }
        }
    }
}
