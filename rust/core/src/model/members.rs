//! The summed distance by a visit to each ranking, for distances that have no summary.

use crate::{
    data::Energy,
    model::{Block, Model},
    support::{Ranking, add_into, added},
};

pub struct Members<'a> {
    pub model: &'a Model,
    pub blocks: &'a [Block],
    pub cluster: u8,
    pub size: usize,
}

impl Members<'_> {
    fn rows<'b>(&self, blocks: &'b [Block]) -> impl Iterator<Item = &'b [u16]> + use<'b> {
        let cluster = self.cluster;
        let labelled = blocks.iter().flat_map(|block| block.rankings.rows().zip(&block.labels.0));
        labelled.filter(move |(_, label)| **label == cluster).map(|(row, _)| row)
    }

    /// The items in the order of their mean ranks.
    pub fn by_mean_rank(&self) -> Ranking {
        let mut sums = vec![0.0; self.model.n_items];
        for row in self.rows(self.blocks) {
            sums.iter_mut().zip(row).for_each(|(sum, &rank)| *sum += f64::from(rank));
        }
        Ranking::by_keys(&sums)
    }

    fn sum(&self, term: impl Fn(&[u16]) -> i64 + Sync) -> i64 {
        let split = self.model.split(self.model.costs.distance);
        split.read(self.blocks, |_, blocks| self.rows(blocks).map(&term).sum(), |a: i64, b| a + b)
    }
}

impl Energy for Members<'_> {
    fn total(&self, consensus: &Ranking) -> i64 {
        let Self { model, cluster, .. } = *self;
        let of_block = |block: &Block| {
            let rows = block.rankings.rows().zip(&block.labels.0).filter(|own| *own.1 == cluster);
            model.distance.to_all(model.path, &mut rows.map(|own| own.0), consensus.ranks())
        };
        let split = model.split(model.costs.distance);
        split.read(self.blocks, |_, blocks| blocks.iter().map(of_block).sum(), |a: i64, b| a + b)
    }

    fn swap_change(&self, consensus: &Ranking, p: usize, q: usize) -> i64 {
        let (a, b) = (consensus.item_at(p), consensus.item_at(q));
        self.sum(|row| self.model.distance.swap_change(consensus.ranks(), row, a, b))
    }

    fn shift_changes(&self, consensus: &Ranking, slots: &[u16], from: usize, out: &mut [i64]) {
        let distance = self.model.distance;
        let leaf = |_, blocks: &[Block]| {
            let (mut sums, mut changes) = (vec![0; slots.len()], vec![0; slots.len()]);
            for row in self.rows(blocks) {
                distance.shift_changes(consensus, row, slots, from, &mut changes);
                add_into(&mut sums, &changes);
            }
            sums
        };
        let split = self.model.split(self.model.costs.distance);
        out.copy_from_slice(&split.read(self.blocks, leaf, added));
    }

    /// A large cluster's consensus seldom moves, and each try costs a visit to all its members.
    fn effort(&self) -> f64 {
        let n = self.model.n_items as f64;
        (2000.0 / (n * self.size as f64)).clamp(2.0 / n, 1.0)
    }
}
