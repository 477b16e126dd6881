//! The search for the dominant mode, which each chain makes on its own before it samples.

pub mod catalogue;
mod climb;
mod evolve;
mod incomplete;
mod kick;
mod normal_mixture;
mod peaks;
mod polish;

pub use self::peaks::Peak;
use self::{
    climb::{Budget, Consensus, climb, refit},
    evolve::{StochasticEm, evolve},
    peaks::Peaks,
};
use crate::{
    control::Control,
    mixture::ChainState,
    model::Model,
    random::Stream,
    work::{self, SAMPLE_BLOCKS},
};

/// The search begins on a sample, and takes in this many times as many blocks at each stage.
const GROWTH: usize = 12;

/// A chain on the highest peak found, and the best peaks. The effort grows with `warmup`.
pub fn find<'a>(
    model: &'a Model,
    control: &'a Control,
    warmup: usize,
    rng: &mut Stream,
) -> (ChainState<'a>, Vec<Peak>) {
    let mut n_blocks = model.n_blocks().min(SAMPLE_BLOCKS);
    let mut chain = ChainState::random(model, control, n_blocks, rng);
    let work = warmup as f64 * work_per_warmup_sweep(model);
    if model.walks_latent_rankings() || (model.latent().is_some() && model.spec.clusters == 1) {
        incomplete::search(&mut chain, work, rng);
        chain.extend(model.n_blocks(), rng);
        chain.draw_labels(rng);
        chain.recount();
        return (chain, Vec::new());
    }
    if model.spec.clusters == 1 {
        chain.extend(model.n_blocks(), rng);
        chain.recount();
        refit(&mut chain, Consensus::Solve, rng);
        return (chain, Vec::new());
    }
    let mut peaks = Peaks::default();
    evolve(&mut chain, &StochasticEm, &mut peaks, &mut Budget { left: work }, rng);
    while n_blocks < model.n_blocks() && !control.is_cancelled() {
        n_blocks = model.n_blocks().min(n_blocks * GROWTH);
        let mut budget = Budget { left: work };
        let (rivals, margin) =
            (std::mem::take(&mut peaks).0, (chain.n_assessors() as f64).sqrt() / 2.0);
        chain.extend(n_blocks, rng);
        // A sample may have put near equals in the wrong order.
        for rival in rivals.iter().take_while(|rival| rival.height > rivals[0].height - margin) {
            let bar = peaks.0.first().map_or(f64::NEG_INFINITY, |best| best.height);
            chain.move_to(rival.parameters.clone(), rng);
            peaks.note(climb(&mut chain, bar, &mut budget, rng), &chain.parameters);
        }
        chain.move_to(peaks.0[0].parameters.clone(), rng);
        evolve(&mut chain, &StochasticEm, &mut peaks, &mut budget, rng);
    }
    (chain, peaks.0)
}

fn work_per_warmup_sweep(model: &Model) -> f64 {
    let (passes, is_complete) = (model.spec.similarity.passes(), model.latent().is_none());
    work::search_budget(
        model.costs,
        model.n_assessors(),
        passes,
        is_complete,
        model.lattice.is_some(),
    )
}
