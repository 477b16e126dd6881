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
    state::Collapsed,
    support::{Attempts, Move, Stream, accept, binomial},
};

/// Only a `share` of the members count. Below one that imitates a temperature, for the search alone.
pub fn update(state: &mut Collapsed, share: f64, attempts: &mut Attempts, rng: &mut Stream) {
    let (model, mut parameters) = (state.model, state.parameters());
    let members = members_by_row(state, &state.memberships(), rng);
    for (cluster, mut members) in parameters.clusters.iter_mut().zip(members) {
        if share < 1.0 {
            members.iter_mut().for_each(|count| *count = binomial(*count, share, rng));
        }
        let (gain, n) =
            (state.answers.swap_gain(model.component(cluster), &members, rng), model.n_items);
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
    }
    state.load(&parameters);
}
