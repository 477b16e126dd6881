//! Yes-or-no features of a block's assessors as bits, so that counting them by cluster is quick.

use crate::vector::{Path, TILE, TILES, bits::count_common};

/// Past this many features, visiting the assessors is quicker.
pub const MAX_FEATURES: usize = 256;

const GROUP: usize = 8;

/// For each tile, a word for each of a few features.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Group([[u64; GROUP]; TILES]);

#[derive(Clone)]
pub struct Planes(Vec<Group>);

impl Planes {
    pub fn new(features: usize) -> Self {
        Self(vec![Group::default(); features.div_ceil(GROUP)])
    }

    pub fn set(&mut self, lane: usize, feature: usize) {
        self.0[feature / GROUP].0[lane / TILE][feature % GROUP] |= 1 << (lane % TILE);
    }
}

/// Add to `counts` how many of the `members` have each feature.
#[inline(always)]
pub fn count(path: Path, planes: &Planes, members: &[u64; TILES], counts: &mut [i32]) {
    let (whole, rest) = counts.as_chunks_mut::<GROUP>();
    for (group, counts) in planes.0.iter().zip(whole.iter_mut()) {
        for (count, sum) in counts.iter_mut().zip(count_common(path, &group.0, members)) {
            *count += sum;
        }
    }
    if let Some(group) = planes.0.get(whole.len()) {
        for (count, sum) in rest.iter_mut().zip(count_common(path, &group.0, members)) {
            *count += sum;
        }
    }
}
