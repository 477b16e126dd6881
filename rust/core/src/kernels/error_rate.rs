//! The rate at which stated pairs are wrong, given the latent rankings.
//!
//! Target: its prior, times the odds of an error for each pair that a ranking contradicts.

use crate::{
    data::Latent,
    state::{ChainState, log_error_density},
    support::{Stream, slice},
};

impl ChainState<'_> {
    /// It must follow a walk of the rankings, which counts the pairs.
    pub fn update_error_rate(&mut self, rng: &mut Stream) {
        if self.model.observed.latent().and_then(Latent::noisy_pairs).is_some() {
            let ([stated, wrong], rate) = (self.pairs, &mut self.parameters.error_rate);
            let density = |log: f64| log_error_density(log, stated, wrong);
            *rate = slice(rate.ln(), 1.0, density, rng).exp();
            self.log_pairs = density(rate.ln());
        }
    }
}
