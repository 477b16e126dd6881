//! The search for the dominant mode, which each chain makes on its own before it samples.

pub mod catalogue;
mod climb;
mod evolve;
mod incomplete;
mod kick;
mod peaks;
mod polish;
mod sketch;

pub use self::peaks::Peak;
use self::{
    climb::{Budget, Consensus, climb, refit},
    evolve::{Solid, evolve},
    peaks::Peaks,
};
use crate::{
    chain::Chain,
    control::Control,
    model::{Model, SAMPLE_BLOCKS},
    random::Stream,
    vector::BLOCK,
};

/// The search begins on a sample, and takes in this many times as many blocks at each stage.
const GROWTH: usize = 12;

/// A chain on the highest peak found, and the best peaks. The effort grows with `warmup`.
pub fn find<'a>(
    model: &'a Model,
    control: &'a Control,
    warmup: usize,
    rng: &mut Stream,
) -> (Chain<'a>, Vec<Peak>) {
    let mut n_blocks = model.n_blocks().min(SAMPLE_BLOCKS);
    let mut chain = Chain::random(model, control, n_blocks, rng);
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
    evolve(&mut chain, &Solid, &mut peaks, &mut Budget { left: work }, rng);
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
        evolve(&mut chain, &Solid, &mut peaks, &mut budget, rng);
    }
    (chain, peaks.0)
}

/// In modelled nanoseconds. Few assessors make few modes, but also cheap steps, so the effort falls
/// more slowly than their number.
fn work_per_warmup_sweep(model: &Model) -> f64 {
    let most = if model.latent().is_some() { 1.2e6 } else { 4e6 };
    let full = (SAMPLE_BLOCKS * BLOCK) as f64;
    let passes = (46.0 * (model.n_assessors() as f64 / full).powf(0.93)).min(32.0);
    // A step over a lattice costs twenty of complete data, so fewer are taken.
    let passes = if model.lattice.is_some() { passes / 5.0 } else { passes };
    (passes * full * model.label_cost() * model.spec.similarity.cost().sqrt()).min(most)
}
