//! The summed distance by a visit to each ranking, for distances that have no summary.

use std::ops::Range;

use crate::{
    data::Energy,
    model::{Block, Model, rankings_of},
    support::{Ranking, Tasks, add_into, added, kernel},
};

pub struct Members<'a> {
    pub model: &'a Model,
    pub blocks: &'a [Block],
    pub cluster: u8,
    pub size: usize,
}

impl Members<'_> {
    /// Apply `task` to the rankings of some members at a time, each of which takes so much `work`.
    fn reduce<R: Send>(
        &self,
        work: f64,
        task: impl Fn(&mut dyn Iterator<Item = &[u16]>) -> R + Sync,
        merge: impl Fn(R, R) -> R + Sync,
    ) -> R {
        let of_assessors = |_, assessors: Range<usize>| {
            let all = rankings_of(self.blocks, assessors);
            task(&mut all.filter(|&(.., label)| label == self.cluster).map(|(_, ranks, _)| ranks))
        };
        let everyone = 0..self.model.n_assessors();
        let per_assessor = 1.0 + work * self.size as f64 / everyone.len() as f64;
        Tasks::new("visits to members", per_assessor).reduce(everyone, of_assessors, merge)
    }

    /// The items in the order of their mean ranks.
    pub fn by_mean_rank(&self) -> Ranking {
        let n = self.model.n_items;
        let sums = self.reduce(0.1 * n as f64, |rows| rank_sums(self.model.path, n, rows), added);
        Ranking::by_keys(&sums)
    }
}

kernel! {
    fn rank_sums(_path, n: usize, rows: &mut dyn Iterator<Item = &[u16]>) -> Vec<f64> {
        let mut sums = vec![0.0; n];
        for row in rows {
            for (sum, &rank) in sums.iter_mut().zip(row) {
                *sum += f64::from(rank);
            }
        }
        sums
    }
}

impl Energy for Members<'_> {
    fn total(&self, consensus: &Ranking) -> i64 {
        let Model { distance, path, costs, .. } = self.model;
        self.reduce(
            costs.distance,
            |rows| distance.to_all(*path, rows, consensus.ranks()),
            |a, b| a + b,
        )
    }

    fn swap_change(&self, consensus: &Ranking, p: usize, q: usize) -> i64 {
        let (a, b) = (consensus.item_at(p), consensus.item_at(q));
        let change = |row: &[u16]| self.model.distance.swap_change(consensus.ranks(), row, a, b);
        self.reduce(self.model.costs.distance, |rows| rows.map(change).sum(), |a: i64, b| a + b)
    }

    fn shift_changes(&self, consensus: &Ranking, slots: &[u16], from: usize, out: &mut [i64]) {
        let add_up = |rows: &mut dyn Iterator<Item = &[u16]>| {
            let (mut sums, mut changes) = (vec![0; slots.len()], vec![0; slots.len()]);
            for row in rows {
                self.model.distance.shift_changes(consensus, row, slots, from, &mut changes);
                add_into(&mut sums, &changes);
            }
            sums
        };
        let work = slots.len() as f64 * self.model.costs.distance;
        out.copy_from_slice(&self.reduce(work, add_up, added));
    }

    /// A large cluster's consensus seldom moves, and each try costs a visit to all its members.
    fn effort(&self) -> f64 {
        let n = self.model.n_items as f64;
        (2000.0 / (n * self.size as f64)).clamp(2.0 / n, 1.0)
    }
}
