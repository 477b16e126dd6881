//! The rate at which stated pairs are wrong, given the latent rankings.
//!
//! Target: its prior, times the odds of an error for each pair that a ranking contradicts.

use std::ops::Range;

use crate::{
    data::{Latent, Pairs},
    model::{Block, rankings_of},
    state::{ChainState, log_error_density},
    support::{Stream, Tasks, kernel, slice},
};

impl ChainState<'_> {
    pub fn update_error_rate(&mut self, rng: &mut Stream) {
        let Self { model, blocks, parameters, .. } = self;
        let Some(pairs) = model.observed.latent().and_then(Latent::noisy_pairs) else { return };
        let (stated, wrong) = Tasks::new("wrong pairs", model.costs.latent / 8.0).reduce(
            0..model.n_assessors(),
            |_, assessors| stated_and_wrong(model.path, pairs, blocks, assessors),
            |a, b| (a.0 + b.0, a.1 + b.1),
        );
        let density = |log: f64| log_error_density(log, stated, wrong);
        parameters.error_rate = slice(parameters.error_rate.ln(), 1.0, density, rng).exp();
        self.log_pairs = density(parameters.error_rate.ln());
    }
}

kernel! {
    fn stated_and_wrong(_path, pairs: &Pairs, blocks: &[Block], assessors: Range<usize>) -> (usize, usize) {
        let mut sums = (0, 0);
        for (assessor, ranks, _) in rankings_of(blocks, assessors) {
            let (stated, wrong) = pairs.stated_and_wrong(assessor, ranks);
            sums = (sums.0 + stated, sums.1 + wrong);
        }
        sums
    }
}
