//! Non-centred swaps: of two items in a consensus and in its members' latent rankings at once.
//!
//! Latent rankings crowd around their consensus and so pin it, even where the data say little. If
//! two items are exchanged in the consensus and in a ranking alike, the distance stays the same. So
//! this move exchanges them in every ranking whose data allow it, and only the rest have a say:
//! the acceptance ratio is exp(-theta times the change in their distances).

use rand::RngExt;

use crate::{
    data::work,
    model::{Cluster, Mechanism, Model, Strips, rankings_of},
    state::ChainState,
    support::{Move, Stream, Tasks, accept, added},
};

/// The rounds, each a pass over the assessors, that give most items a turn.
pub fn full_rounds(model: &Model) -> usize {
    if model.plan.lanes.is_some() || !model.spec.uses(Mechanism::NoncentredSwaps) {
        return 0;
    }
    if model.distance.has_exact_summary() { model.n_items.div_ceil(4).min(14) } else { 1 }
}

impl ChainState<'_> {
    /// The latent rankings must be updated next, which brings the kernels' copies up to date.
    pub fn swap_noncentred(&mut self, rounds: usize, rng: &mut Stream) {
        let Self { model, parameters, blocks, attempts, .. } = self;
        let Some(latent) = model.observed.latent() else { return };
        let penalty = ((1.0 - parameters.error_rate) / parameters.error_rate).ln();
        let (n, clusters) = (model.n_items, &mut parameters.clusters);
        let tasks = Tasks::new("non-centred swaps", work::NONCENTRED_SWAP);
        for _ in 0..rounds {
            // Clusters share no assessor, so one pass weighs a proposal for each.
            let propose = |cluster: &Cluster| {
                let reach = [1, 3, 3 + n / 8][rng.random_range(0..3)].min(n - 1);
                let gap = rng.random_range(1..=reach);
                let first = rng.random_range(0..n - gap);
                [first, first + gap].map(|position| cluster.consensus.item_at(position))
            };
            let swaps: Vec<[usize; 2]> = clusters.iter().map(propose).collect();
            // Pairs that may be wrong allow any swap, at a price. Half the rounds pay it.
            let priced = latent.noisy_pairs().filter(|_| rng.random());
            let follows = |assessor, row: &[u16], a, b| {
                priced.is_some() || latent.can_swap(assessor, row, a, b)
            };
            let weigh = |_, assessors| {
                let mut changes = vec![0; swaps.len()];
                for (assessor, row, label) in rankings_of(blocks, assessors) {
                    let ([a, b], cluster) = (swaps[label as usize], &clusters[label as usize]);
                    if let Some(pairs) = priced {
                        changes[label as usize] += pairs.swap_faults(assessor, row, a, b);
                    } else if !follows(assessor, row, a, b) {
                        changes[label as usize] +=
                            model.distance.swap_change(cluster.consensus.ranks(), row, a, b);
                    }
                }
                changes
            };
            let changes = tasks.reduce(0..model.n_assessors(), weigh, added);
            let mut accepted = vec![None; swaps.len()];
            for (index, cluster) in clusters.iter_mut().enumerate() {
                let price = if priced.is_some() { penalty } else { model.theta(cluster.alpha) };
                let log_ratio = -price * changes[index] as f64;
                if attempts.note(Move::NoncentredSwap, accept(log_ratio, rng)) {
                    let [p, q] = swaps[index].map(|item| cluster.consensus.ranks()[item].into());
                    cluster.consensus.swap(p, q);
                    accepted[index] = Some(swaps[index]);
                }
            }
            let follow = |_, mut strips: Strips| {
                strips.members().for_each(|(assessor, row, label)| {
                    match accepted[*label as usize] {
                        Some([a, b]) if follows(assessor, row, a, b) => row.swap(a, b),
                        _ => {}
                    }
                });
            };
            if accepted.iter().any(Option::is_some) {
                tasks.for_parts(Strips::of(blocks), follow);
            }
        }
    }
}
