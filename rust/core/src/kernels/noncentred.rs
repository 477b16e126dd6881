//! Non-centred swaps: of two items in a consensus and in its members' latent rankings at once.
//!
//! Latent rankings crowd around their consensus and so pin it, even where the data say little. If
//! two items are exchanged in the consensus and in a ranking alike, the distance stays the same. So
//! this move exchanges them in every ranking whose data allow it, and only the rest have a say:
//! the acceptance ratio is exp(-theta times the change in their distances).

use rand::RngExt;

use crate::{
    data::{Latent, work},
    model::{Cluster, Mechanism, Member, Model, members_by_cluster},
    state::ChainState,
    support::{Attempts, Move, Stream, Tasks, accept, stream},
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
        let Some(latent) = model.observed.latent().filter(|_| rounds > 0) else { return };
        let (members, key) = (members_by_cluster(blocks, model.spec.clusters), rng.random());
        let share = model.n_assessors() / model.spec.clusters;
        let penalty = ((1.0 - parameters.error_rate) / parameters.error_rate).ln();
        let of_cluster = |index, (cluster, mut members): (&mut Cluster, Vec<Member>)| {
            let (mut attempts, rng) = (Attempts::default(), &mut stream(key, index));
            for _ in 0..rounds {
                attempts.note(
                    Move::NoncentredSwap,
                    swap(model, latent, cluster, &mut members, penalty, rng),
                );
            }
            attempts
        };
        let tasks =
            Tasks::new("non-centred swaps", (rounds * share) as f64 * work::NONCENTRED_SWAP);
        *attempts =
            attempts.merged(tasks.map(parameters.clusters.iter_mut().zip(members), of_cluster));
    }
}

/// Returns whether it was made. The `penalty` is the log odds against each pair that is contradicted.
fn swap(
    model: &Model,
    latent: &dyn Latent,
    Cluster { consensus, alpha }: &mut Cluster,
    members: &mut [Member],
    penalty: f64,
    rng: &mut Stream,
) -> bool {
    let n = model.n_items;
    let reach = [1, 3, 3 + n / 8][rng.random_range(0..3)].min(n - 1);
    let gap = rng.random_range(1..=reach);
    let first = rng.random_range(0..n - gap);
    let [a, b] = [first, first + gap].map(|position| consensus.item_at(position));
    // Pairs that may be wrong allow any swap, at a price. Half the rounds pay it.
    let priced = latent.noisy_pairs().filter(|_| rng.random());
    let follows =
        |(assessor, ranks): &Member| priced.is_some() || latent.can_swap(*assessor, ranks, a, b);
    let change_of = |member @ (assessor, ranks): &Member| match priced {
        Some(pairs) => pairs.swap_faults(*assessor, ranks, a, b),
        None if follows(member) => 0,
        None => model.distance.swap_change(consensus.ranks(), ranks, a, b),
    };
    let tasks = Tasks::new("members of a swap", work::NONCENTRED_SWAP + model.costs.distance);
    let change = tasks.reduce(
        &*members,
        |_, members| members.iter().map(change_of).sum(),
        |x: i64, y| x + y,
    );
    let price = if priced.is_some() { penalty } else { model.theta(*alpha) };
    let is_made = accept(-price * change as f64, rng);
    if is_made {
        consensus.swap(first, first + gap);
        tasks.for_parts(members, |_, members| {
            members
                .iter_mut()
                .filter(|member| follows(member))
                .for_each(|(_, ranks)| ranks.swap(a, b));
        });
    }
    is_made
}
