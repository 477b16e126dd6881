//! The preferences, checked and laid out for the kernels.

use std::sync::Arc;

use rand::seq::SliceRandom;

use crate::{
    data::{
        Features, Gaps, Latent, MAX_FEATURES, Pairs, Planes, Preferences, Rankings, Tier, Tiers,
    },
    support::{BLOCK, Ranking, Result, Stream, Tasks, ensure, is_permutation},
};

pub enum Observed {
    Complete {
        blocks: Vec<Arc<Rankings>>,
        /// The distance's features by block; empty where they are too many.
        planes: Vec<Planes>,
    },
    Incomplete(Arc<dyn Latent>),
}

impl Observed {
    /// With the assessors in this `order`.
    pub fn new(
        preferences: &Preferences,
        n: usize,
        order: &[u32],
        features: Features,
    ) -> Result<Self> {
        let rows = |table: &[u16], ids: &[u32]| -> Vec<u16> {
            let mut rows = Vec::with_capacity(ids.len() * n);
            ids.iter().for_each(|&id| rows.extend_from_slice(&table[id as usize * n..][..n]));
            rows
        };
        if let Preferences::Complete(table) | Preferences::Tiers(table) | Preferences::Gaps(table) =
            preferences
        {
            ensure(table.len() == order.len() * n, "the table of ranks has the wrong size")?;
        }
        Ok(match preferences {
            Preferences::Complete(table) => {
                let block = |_, ids: &[u32]| {
                    let mut ranks = rows(table, ids);
                    ranks.iter_mut().for_each(|rank| *rank = rank.wrapping_sub(1));
                    ensure(ranks.chunks(n).all(is_permutation), "a ranking is not a permutation")?;
                    Ok(Arc::new(Rankings::new(n, ranks)))
                };
                let tasks = Tasks::new("layout of rankings", (4 * n * BLOCK) as f64);
                let blocks: Result<Vec<_>> = tasks.map(order.chunks(BLOCK), block);
                let (blocks, few) = (blocks?, features.count(n) <= MAX_FEATURES);
                let with_planes = blocks.iter().filter(|_| few);
                let planes = tasks.map(with_planes, |_, block| features.planes(n, block));
                Self::Complete { blocks, planes }
            }
            Preferences::Tiers(table) => {
                Self::Incomplete(Arc::new(Tiers::new(n, rows(table, order))))
            }
            Preferences::Gaps(table) => {
                Self::Incomplete(Arc::new(Gaps::new(n, rows(table, order))?))
            }
            Preferences::Pairs { pairs, noisy } => {
                Self::Incomplete(Arc::new(Pairs::new(n, pairs, order, *noisy)?))
            }
        })
    }

    pub fn latent(&self) -> Option<&dyn Latent> {
        match self {
            Self::Complete { .. } => None,
            Self::Incomplete(latent) => Some(latent.as_ref()),
        }
    }

    /// Add the assessor's ranking to `ranks`, if their answer allows only one. Returns whether it does.
    pub fn push_complete(&self, assessor: usize, ranks: &mut Vec<u16>) -> bool {
        match self {
            Self::Complete { blocks, .. } => {
                ranks.extend(blocks[assessor / BLOCK].row(assessor % BLOCK));
            }
            Self::Incomplete(latent) if latent.n_completions(assessor) > 1.0 => return false,
            Self::Incomplete(latent) => {
                latent.list_completions(assessor, &mut |completion| ranks.extend(completion))
            }
        }
        true
    }

    /// A uniform draw of the ranks of the `n` items that an answer allows, if it is complete or has levels.
    pub fn draw_allowed(&self, assessor: usize, n: usize, rng: &mut Stream) -> Vec<u16> {
        let mut ranks = Vec::new();
        let Some(latent) = self.latent() else {
            self.push_complete(assessor, &mut ranks);
            return ranks;
        };
        ranks.extend_from_slice(Ranking::random(n, rng).ranks());
        let tiers = latent.tiers(assessor).unwrap_or_else(|| {
            // The seen items keep their ranks between them.
            let ties = latent.order(assessor).unwrap_or_default();
            let mut seen_ranks: Vec<u16> =
                ties.concat().iter().map(|&item| ranks[item as usize]).collect();
            seen_ranks.sort_unstable();
            ties.iter()
                .map(|tie| Tier {
                    items: tie.to_vec(),
                    ranks: seen_ranks.drain(..tie.len()).collect(),
                })
                .collect()
        });
        for mut tier in tiers {
            tier.ranks.shuffle(rng);
            tier.items.iter().zip(tier.ranks).for_each(|(&item, rank)| ranks[item as usize] = rank);
        }
        ranks
    }
}
