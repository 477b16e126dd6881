//! A level for each assessor and item, with 0 for none: what tiers and absolute ranks share.

use rayon::prelude::*;

use super::FEW_COMPLETIONS;
use crate::ranking::POSITIONS;

pub struct Levels {
    pub n: usize,
    levels: Vec<u16>,
    /// Each assessor's items by level, then by number; those of level 0 come last.
    sorted: Vec<u16>,
    n_ranked: Vec<u16>,
}

impl Levels {
    pub fn new(n: usize, levels: Vec<u16>) -> Self {
        let mut sorted = vec![0; levels.len()];
        let sort = |(items, levels): (&mut [u16], &[u16])| {
            items.copy_from_slice(&POSITIONS[..n]);
            items.sort_by_key(|&item| levels[item as usize].wrapping_sub(1));
            levels.iter().filter(|&&level| level > 0).count() as u16
        };
        let n_ranked = sorted.par_chunks_mut(n).zip(levels.par_chunks(n)).map(sort).collect();
        Self { n, levels, sorted, n_ranked }
    }

    pub fn n_assessors(&self) -> usize {
        self.n_ranked.len()
    }

    #[inline]
    pub fn of(&self, assessor: usize) -> &[u16] {
        &self.levels[assessor * self.n..][..self.n]
    }

    /// The items that have a level, best first, and those that have none.
    #[inline]
    pub fn items(&self, assessor: usize) -> (&[u16], &[u16]) {
        self.sorted[assessor * self.n..][..self.n].split_at(self.n_ranked[assessor].into())
    }

    /// The runs of items that share a level, best first.
    #[inline]
    pub fn ties(&self, assessor: usize) -> impl DoubleEndedIterator<Item = &[u16]> {
        let levels = self.of(assessor);
        self.items(assessor).0.chunk_by(move |&a, &b| levels[a as usize] == levels[b as usize])
    }

    /// Whether the ties' orders, times `others` choices, make few completions.
    pub fn has_few_completions(&self, assessor: usize, others: f64) -> bool {
        let orders = self.ties(assessor).flat_map(|tie| 1..=tie.len());
        orders.fold(others, |product, factor| product * factor as f64) <= FEW_COMPLETIONS
    }
}

/// The score of the middle of `count` places from `first`, out of `total`.
pub fn middle(first: usize, count: usize, total: usize) -> f32 {
    (first as f32 + 0.5 * count as f32) / total as f32 - 0.5
}
