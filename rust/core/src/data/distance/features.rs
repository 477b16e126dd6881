//! The counts that are kept of each cluster's rankings.

use crate::{
    data::{Planes, Rankings},
    support::{Path, kernel},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Features {
    /// How often each item has each rank, as [rank, item].
    ItemRanks,
    /// For each pair of items a < b, how often a comes first.
    Pairs,
}

impl Features {
    pub fn count(self, n: usize) -> usize {
        match self {
            Self::ItemRanks => n * n,
            Self::Pairs => n * (n - 1) / 2,
        }
    }

    /// Add `times` copies of a ranking to `counts`.
    #[inline]
    pub fn add(self, path: Path, ranks: &[u16], times: i32, counts: &mut [i32]) {
        match self {
            Self::ItemRanks => {
                for (item, &rank) in ranks.iter().enumerate() {
                    counts[rank as usize * ranks.len() + item] += times;
                }
            }
            Self::Pairs => add_pairs(path, ranks, times, counts),
        }
    }

    pub fn planes(self, n: usize, block: &Rankings) -> Planes {
        let mut planes = Planes::new(self.count(n));
        for (lane, ranks) in block.rows().enumerate() {
            let mut pair = 0;
            for (item, &rank) in ranks.iter().enumerate() {
                match self {
                    Self::ItemRanks => planes.set(lane, rank as usize * n + item),
                    Self::Pairs => {
                        for &other in &ranks[item + 1..] {
                            if rank < other {
                                planes.set(lane, pair);
                            }
                            pair += 1;
                        }
                    }
                }
            }
        }
        planes
    }
}

kernel! {
    fn add_pairs(_path, ranks: &[u16], times: i32, counts: &mut [i32]) {
        let mut start = 0;
        for (item, &rank) in ranks.iter().enumerate() {
            let later = &ranks[item + 1..];
            for (count, &other) in counts[start..].iter_mut().zip(later) {
                *count += if rank < other { times } else { 0 };
            }
            start += later.len();
        }
    }
}
