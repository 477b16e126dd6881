//! The data as they are handed to the core.

use std::ops::Range;

use crate::data::{Categorical, Numeric};

/// What the assessors said. The tables have a row per assessor and a column per item.
#[derive(Clone, Debug)]
pub enum Preferences {
    /// Ranks from 1.
    Complete(Vec<u16>),
    /// Levels from 1: an item precedes all items of higher levels. Level 0 is unconstrained.
    Tiers(Vec<u16>),
    /// Absolute ranks from 1, or 0. Items that share a rank fill the ranks from there on.
    Gaps(Vec<u16>),
    /// Rows of assessor, winner and loser. `noisy` turns on the Bernoulli error model.
    Pairs { pairs: Vec<[u32; 3]>, noisy: bool },
}

#[derive(Clone, Debug)]
pub struct Data {
    pub n_items: usize,
    pub n_assessors: usize,
    pub preferences: Preferences,
    pub numeric: Vec<Numeric>,
    pub categorical: Vec<Categorical>,
}

impl Data {
    /// Where one assessor's stand among `pairs`, which are sorted by assessor.
    pub fn pairs_of(pairs: &[[u32; 3]], row: usize) -> Range<usize> {
        let before = |row| pairs.partition_point(|pair| (pair[0] as usize) < row);
        before(row)..before(row + 1)
    }

    /// The assessors of these `rows`, which may repeat, on the same scales.
    pub fn take(&self, rows: &[usize]) -> Self {
        fn pick<T: Copy>(values: &[T], width: usize, rows: &[usize]) -> Vec<T> {
            rows.iter().flat_map(|row| &values[row * width..][..width]).copied().collect()
        }
        let n = self.n_items;
        let preferences = match &self.preferences {
            Preferences::Complete(table) => Preferences::Complete(pick(table, n, rows)),
            Preferences::Tiers(table) => Preferences::Tiers(pick(table, n, rows)),
            Preferences::Gaps(table) => Preferences::Gaps(pick(table, n, rows)),
            Preferences::Pairs { pairs, noisy } => {
                let renumbered = |(new, &row): (u32, &usize)| {
                    pairs[Self::pairs_of(pairs, row)]
                        .iter()
                        .map(move |pair| [new, pair[1], pair[2]])
                };
                Preferences::Pairs {
                    pairs: (0..).zip(rows).flat_map(renumbered).collect(),
                    noisy: *noisy,
                }
            }
        };
        let numeric =
            |column: &Numeric| Numeric { values: pick(&column.values, 1, rows), ..*column };
        let categorical = |column: &Categorical| Categorical {
            codes: pick(&column.codes, 1, rows),
            shares: column.shares.clone(),
        };
        Self {
            n_items: n,
            n_assessors: rows.len(),
            preferences,
            numeric: self.numeric.iter().map(numeric).collect(),
            categorical: self.categorical.iter().map(categorical).collect(),
        }
    }
}
