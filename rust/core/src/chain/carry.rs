//! Swaps in a consensus that carry the latent rankings along.
//!
//! Latent rankings crowd around their consensus and so pin it, even where the data say little. If
//! two items are exchanged in the consensus and in a ranking alike, the distance stays the same. So
//! this move exchanges them in every ranking whose data allow it, and only the rest have a say.

use std::sync::Arc;

use rand::RngExt;

use super::{Block, Chain};
use crate::{
    moves::Move,
    parallel::added,
    random::{Stream, accept},
    vector::BLOCK,
};

/// Each round is a pass over the assessors.
const MAX_ROUNDS: usize = 24;

impl Chain<'_> {
    /// The latent rankings must be updated next, which brings the kernels' copies up to date.
    pub fn swap_with_latent_rankings(&mut self, rng: &mut Stream) {
        let Self { model, parameters, blocks, attempts, .. } = self;
        let Some(latent) = model.latent() else { return };
        let (n, clusters) = (model.n_items, &mut parameters.clusters);
        let split = model.split(10.0);
        let rounds = if model.distance.has_exact_summary() { n.div_ceil(4).min(MAX_ROUNDS) } else { 1 };
        for _ in 0..rounds {
            // Clusters share no assessor, so one pass weighs a proposal for each.
            let propose = |cluster: &super::Cluster| {
                let reach = [1, 3, 3 + n / 8][rng.random_range(0..3)].min(n - 1);
                let gap = rng.random_range(1..=reach);
                let first = rng.random_range(0..n - gap);
                [first, first + gap].map(|position| cluster.consensus.item_at(position))
            };
            let swaps: Vec<[usize; 2]> = clusters.iter().map(propose).collect();
            let weigh = |_, blocks: &[Block]| {
                let mut changes = vec![0; swaps.len()];
                for block in blocks {
                    let members = block.rankings.rows().zip(&block.labels.0);
                    for (assessor, (row, &label)) in (block.index * BLOCK..).zip(members) {
                        let ([a, b], cluster) = (swaps[label as usize], &clusters[label as usize]);
                        if !latent.can_swap(assessor, row, a, b) {
                            changes[label as usize] +=
                                model.distance.swap_change(cluster.consensus.ranks(), row, a, b);
                        }
                    }
                }
                changes
            };
            let changes = split.read(blocks, weigh, added);
            let mut accepted = vec![None; swaps.len()];
            for (index, cluster) in clusters.iter_mut().enumerate() {
                let log_ratio = -model.theta(cluster.alpha) * changes[index] as f64;
                if attempts.note(Move::CarriedSwap, accept(log_ratio, rng)) {
                    let [p, q] = swaps[index].map(|item| cluster.consensus.ranks()[item].into());
                    cluster.consensus.swap(p, q);
                    accepted[index] = Some(swaps[index]);
                }
            }
            let carry = |_, blocks: &mut [Block]| {
                for block in blocks {
                    let members = Arc::make_mut(&mut block.rankings).rows_mut().zip(&block.labels.0);
                    for (assessor, (row, &label)) in (block.index * BLOCK..).zip(members) {
                        match accepted[label as usize] {
                            Some([a, b]) if latent.can_swap(assessor, row, a, b) => row.swap(a, b),
                            _ => {}
                        }
                    }
                }
            };
            if accepted.iter().any(Option::is_some) {
                split.reduce(blocks, carry, |(), ()| ());
            }
        }
    }
}
