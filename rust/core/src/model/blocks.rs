//! What a chain holds of its clusters and its assessors.

use std::{ops::Range, sync::Arc};

use crate::{
    data::Rankings,
    support::{BLOCK, Divisible, Lanes, Ranking},
};

/// The label of a lane that holds no assessor, or of one not counted yet.
pub const NOBODY: u8 = u8::MAX;

#[derive(Clone, Debug, PartialEq)]
pub struct Cluster {
    pub consensus: Ranking,
    pub alpha: f64,
}

#[derive(Clone)]
pub struct Block {
    pub index: usize,
    /// Complete rankings are shared by all chains; latent ones are copied when first written.
    pub rankings: Arc<Rankings>,
    pub labels: Lanes<u8>,
    /// The labels under which the tally holds these rankings.
    pub counted: Lanes<u8>,
    /// By relabelled cluster, each assessor's summed probability in fixed point.
    pub memberships: Vec<Lanes<u32>>,
    /// The same of the latest recorded sweep alone, if the chain keeps every draw's.
    pub latest: Vec<Lanes<u16>>,
}

/// Some neighbouring assessors of one block.
pub struct Strip<'a> {
    pub first: usize,
    /// [assessor, item]
    pub ranks: &'a mut [u16],
    pub labels: &'a mut [u8],
}

impl Strip<'_> {
    /// Each assessor, with their ranks and their label.
    pub fn members(&mut self) -> impl Iterator<Item = (usize, &mut [u16], &mut u8)> {
        let rows = self.ranks.chunks_exact_mut(self.ranks.len() / self.labels.len());
        let members = (self.first..).zip(rows).zip(&mut *self.labels);
        members.map(|((assessor, ranks), label)| (assessor, ranks, label))
    }
}

/// A run of assessors whose rankings may change. Tasks can share out even a single block of them.
pub struct Strips<'a>(pub Vec<Strip<'a>>);

impl<'a> Strips<'a> {
    pub fn of(blocks: &'a mut [Block]) -> Self {
        let strip = |block: &'a mut Block| Strip {
            first: block.index * BLOCK,
            labels: &mut block.labels.0[..block.rankings.n_assessors()],
            ranks: Arc::make_mut(&mut block.rankings).table_mut(),
        };
        Self(blocks.iter_mut().map(strip).collect())
    }

    pub fn members(&mut self) -> impl Iterator<Item = (usize, &mut [u16], &mut u8)> {
        self.0.iter_mut().flat_map(Strip::members)
    }
}

impl Divisible for Strips<'_> {
    fn units(&self) -> usize {
        self.0.last().map_or(0, |last| last.first + last.labels.len() - self.0[0].first)
    }

    fn divide(mut self, at: usize) -> (Self, Self) {
        let border = self.0[0].first + at;
        let mut rest = self.0.split_off(self.0.partition_point(|strip| strip.first < border));
        if let Some(last) = self.0.last_mut().filter(|last| last.first + last.labels.len() > border)
        {
            let (kept, n) = (border - last.first, last.ranks.len() / last.labels.len());
            let ranks = last.ranks.split_off_mut(kept * n..).unwrap_or_default();
            let labels = last.labels.split_off_mut(kept..).unwrap_or_default();
            rest.insert(0, Strip { first: border, ranks, labels });
        }
        (self, Self(rest))
    }
}

/// An assessor and their ranks.
pub type Member<'a> = (usize, &'a mut [u16]);

pub fn members_by_cluster(blocks: &mut [Block], clusters: usize) -> Vec<Vec<Member<'_>>> {
    let strips = Strips::of(blocks);
    let mut members: Vec<_> =
        (0..clusters).map(|_| Vec::with_capacity(strips.units() / clusters)).collect();
    for Strip { first, ranks, labels } in strips.0 {
        let rows = (first..).zip(ranks.chunks_exact_mut(ranks.len() / labels.len()));
        rows.zip(labels).for_each(|(member, label)| members[*label as usize].push(member));
    }
    members
}

/// Each of these `assessors`, with their ranks and their label.
pub fn rankings_of(
    blocks: &[Block],
    assessors: Range<usize>,
) -> impl Iterator<Item = (usize, &[u16], u8)> {
    let Range { start, end } = assessors;
    blocks[start / BLOCK..end.div_ceil(BLOCK)].iter().flat_map(move |block| {
        let first = start.max(block.index * BLOCK);
        let rows = block.rankings.rows_from(first % BLOCK).zip(&block.labels.0[first % BLOCK..]);
        (first..end).zip(rows).map(|(assessor, (ranks, &label))| (assessor, ranks, label))
    })
}
