//! Parallel tempering, with non-reversible exchanges (Syed, Bouchard-Côté, Deligiannidis and
//! Doucet 2022).
//!
//! Target: the product over the rungs of pi_k = L^beta_k p_k. States x and y of neighbouring rungs
//! k and l are exchanged with the ratio pi_k(y) pi_l(x) / (pi_k(x) pi_l(y)).

use crate::{
    kernels::Temperature,
    state::Collapsed,
    support::{Attempts, Move, Stream, accept},
};

/// Offer every other pair of neighbours an exchange, from the rung `first` on. Returns the
/// probabilities of refusal, by lower rung.
pub fn exchange(
    states: &mut [Collapsed],
    temperatures: &[Temperature],
    first: usize,
    attempts: &mut Attempts,
    rng: &mut Stream,
) -> Vec<(usize, f64)> {
    let rungs = (first..states.len() - 1).step_by(2);
    let offer = |rung: usize| {
        let gain =
            |at: Temperature| at.log_density(&states[rung + 1]) - at.log_density(&states[rung]);
        let log_ratio = gain(temperatures[rung]) - gain(temperatures[rung + 1]);
        if attempts.note(Move::Exchange, accept(log_ratio, rng)) {
            states.swap(rung, rung + 1);
        }
        (rung, -log_ratio.min(0.0).exp_m1())
    };
    rungs.map(offer).collect()
}
