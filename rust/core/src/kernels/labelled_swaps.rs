//! Swaps in each consensus of a collapsed state, given labels that are drawn for the purpose.
//!
//! Where there are many items, judging each swap on all answers is too dear. Given the labels and the
//! likelihood's own latent variables, a swap is judged from sums for its two items.
//!
//! Target: the joint density of those and the parameters, whose marginal is L p. The proposal is
//! symmetric, so the acceptance ratio is that of the joint density.

use rand::RngExt;

use crate::{
    kernels::{KERNELS, consensus::propose_swap, members_by_row},
    model::Cluster,
    state::Collapsed,
    support::{Attempts, Move, Stream, Tasks, accept, binomial, stream},
};

/// Only a `share` of the members count. Below one that imitates a temperature, for the search alone.
pub fn update(state: &mut Collapsed, share: f64, attempts: &mut Attempts, rng: &mut Stream) {
    let (model, mut parameters) = (state.model, state.parameters());
    let members = members_by_row(state, &state.memberships(), rng);
    let (answers, key) = (state.answers, rng.random());
    let swap = |index, (cluster, mut members): (&mut Cluster, Vec<u64>)| {
        let (mut attempts, rng) = (Attempts::default(), &mut stream(key, index));
        if share < 1.0 {
            members.iter_mut().for_each(|count| *count = binomial(*count, share, rng));
        }
        let (gain, n) = (answers.swap_gain(model.component(cluster), &members, rng), model.n_items);
        for _ in 0..KERNELS.labelled_swaps * n {
            // Each scale of gap gets its turn.
            let bits: u64 = rng.random();
            let (p, gap) =
                propose_swap(bits, 3 << (((bits & 0xffff) * u64::from(n.ilog2())) >> 16), n);
            if gap > 0
                && attempts
                    .note(Move::ConsensusSwap, accept(gain(&cluster.consensus, p, p + gap), rng))
            {
                cluster.consensus.swap(p, p + gap);
            }
        }
        attempts
    };
    let tasks =
        Tasks::new("swaps given labels", model.costs.labelled_swaps / model.spec.clusters as f64);
    let made: Attempts = tasks.map(parameters.clusters.iter_mut().zip(members), swap);
    *attempts = attempts.merged(made);
    state.load(&parameters);
}
