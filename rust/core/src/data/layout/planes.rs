//! Yes-or-no features of a block's assessors as bits, so that counting them by cluster is quick.

use crate::support::{
    Path, TILE, TILES, add_into,
    bits::{SETS, Sets, count_common},
};

/// Past this many features, visiting the assessors is quicker.
pub const MAX_FEATURES: usize = 256;

#[derive(Clone)]
pub struct Planes {
    sets: Vec<Sets>,
    totals: Vec<i32>,
}

impl Planes {
    pub fn new(features: usize) -> Self {
        Self { sets: vec![Sets::default(); features.div_ceil(SETS)], totals: vec![0; features] }
    }

    /// To be called at most once for a lane and a feature.
    pub fn set(&mut self, lane: usize, feature: usize) {
        self.sets[feature / SETS].0[lane / TILE][feature % SETS] |= 1 << (lane % TILE);
        self.totals[feature] += 1;
    }

    /// Add to each row of `counts` how many of a cluster's members have each feature. The
    /// `clusters` hold every assessor between them, so the last one needs no counting.
    #[inline(always)]
    pub fn count(&self, path: Path, clusters: &[[u64; TILES]], counts: &mut [i32]) {
        let width = self.totals.len();
        let (others, last) = counts.split_at_mut((clusters.len() - 1) * width);
        add_into(last, &self.totals);
        for (members, row) in clusters.iter().zip(others.chunks_mut(width.max(1))) {
            // The last cluster loses what this row gains.
            add_into(last, row);
            count_common(path, &self.sets, members, row);
            last.iter_mut().zip(&*row).for_each(|(left, count)| *left -= count);
        }
    }
}
