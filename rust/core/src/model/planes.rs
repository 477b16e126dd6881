//! Yes-or-no features of a block's assessors as bits, so that counting them by cluster is quick.

use crate::vector::{
    Path, TILE, TILES,
    bits::{SETS, Sets, count_common},
};

/// Past this many features, visiting the assessors is quicker.
pub const MAX_FEATURES: usize = 256;

#[derive(Clone)]
pub struct Planes(Vec<Sets>);

impl Planes {
    pub fn new(features: usize) -> Self {
        Self(vec![Sets::default(); features.div_ceil(SETS)])
    }

    pub fn set(&mut self, lane: usize, feature: usize) {
        self.0[feature / SETS].0[lane / TILE][feature % SETS] |= 1 << (lane % TILE);
    }
}

/// Add to `counts` how many of the `members` have each feature.
#[inline(always)]
pub fn count(path: Path, planes: &Planes, members: &[u64; TILES], counts: &mut [i32]) {
    count_common(path, &planes.0, members, counts);
}
