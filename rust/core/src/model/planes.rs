//! Yes-or-no features of a block's assessors as bits, so that counting them by cluster is quick.

use crate::vector::{
    Path, TILE, TILES,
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

    /// Add to `counts` how many of the `members`, or else of all, have each feature.
    #[inline(always)]
    pub fn count(&self, path: Path, members: Option<&[u64; TILES]>, counts: &mut [i32]) {
        match members {
            Some(members) => count_common(path, &self.sets, members, counts),
            None => counts.iter_mut().zip(&self.totals).for_each(|(count, total)| *count += total),
        }
    }
}
