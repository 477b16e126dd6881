//! The search for modes, which each chain makes on its own before it samples.

pub mod anneal;
pub mod catalogue;
mod climb;
mod evolve;
mod incomplete;
mod kick;
mod normal_mixture;
mod one_cluster;
mod peaks;
mod polish;

use self::{
    climb::{Budget, Consensus, climb, step},
    evolve::{StochasticEm, evolve},
    peaks::{Peak, Peaks},
};
use crate::{
    control::Control,
    error::Result,
    mixture::{ChainState, Parameters},
    model::Model,
    random::Stream,
    work,
};

/// The search begins on a sample, and takes in this many times as many assessors at each stage.
const GROWTH: usize = 12;
/// In log posterior: a peak further below the best than this is not worth weighing.
const DEPTH: f64 = 60.0;

/// The peaks worth weighing, best first, and a chain on the best. The effort grows with `warmup`.
pub fn find<'a>(
    model: &'a Model,
    control: &'a Control,
    warmup: usize,
    rng: &mut Stream,
) -> Result<(ChainState<'a>, Vec<Parameters>)> {
    if model.spec.clusters == 1 && model.latent().is_none() {
        let mut chain = ChainState::random(model, control, rng);
        let peaks = one_cluster::search(&mut chain, warmup, rng);
        return Ok((chain, highest(peaks, DEPTH)));
    }
    let (mut known, mut size) = (Vec::new(), work::SAMPLE);
    while let Some(sample) = model.sample(size, rng)? {
        // A sample may have put near equals in the wrong order.
        known =
            highest(search(&sample, control, &known, warmup, rng).1, (size as f64).sqrt() / 2.0);
        if model.walks_latent_rankings() {
            let parameters = Parameters::random(model, rng).moved_to(model, &known[0]);
            let mut chain = ChainState::new(model, control, parameters.clone(), rng);
            chain.move_to(parameters, rng);
            return Ok((chain, known));
        }
        size *= GROWTH;
        control.check()?;
    }
    let (chain, peaks) = search(model, control, &known, warmup, rng);
    Ok((chain, highest(peaks, DEPTH)))
}

fn highest(peaks: Peaks, depth: f64) -> Vec<Parameters> {
    let bar = peaks.0[0].height - depth;
    let high =
        peaks.0.into_iter().enumerate().filter(|(place, peak)| *place == 0 || peak.height > bar);
    high.map(|(_, peak)| peak.parameters).collect()
}

/// What one stage may spend.
pub fn most_work(model: &Model, warmup: usize) -> f64 {
    let (passes, is_complete) = (model.spec.similarity.passes(), model.latent().is_none());
    let (assessors, has_lattice) = (model.n_assessors(), model.lattice.is_some());
    warmup as f64 * work::search_budget(model.costs, assessors, passes, is_complete, has_lattice)
}

/// One stage, which begins from the peaks `known` on fewer assessors.
fn search<'a>(
    model: &'a Model,
    control: &'a Control,
    known: &[Parameters],
    warmup: usize,
    rng: &mut Stream,
) -> (ChainState<'a>, Peaks) {
    let mut budget = Budget { left: most_work(model, warmup) };
    let (mut chain, mut peaks) = (ChainState::random(model, control, rng), Peaks::default());
    if model.walks_latent_rankings() || model.spec.clusters == 1 {
        incomplete::search(&mut chain, &mut peaks, budget.left, rng);
        return (chain, peaks);
    }
    for parameters in known {
        let bar = peaks.0.first().map_or(f64::NEG_INFINITY, |best| best.height);
        chain.move_to(chain.parameters.moved_to(model, parameters), rng);
        peaks.note(climb(&mut chain, bar, &mut budget, rng), &chain);
    }
    if let Some(best) = peaks.0.first() {
        chain.move_to(best.parameters.clone(), rng);
    }
    evolve(&mut chain, &StochasticEm, &mut peaks, &mut budget, rng);
    solve_exactly(&mut chain, &mut peaks, most_work(model, warmup), rng);
    (chain, peaks)
}

/// The climbs solve roughly for a consensus of many items. The best peaks get an exact answer.
fn solve_exactly(chain: &mut ChainState, peaks: &mut Peaks, search_work: f64, rng: &mut Stream) {
    let cost = chain.model.spec.clusters as f64 * work::assignment(chain.model.n_items);
    let affordable = 1 + (0.1 * search_work / cost) as usize;
    let best: Vec<Peak> = peaks.0.iter().take(affordable).cloned().collect();
    for Peak { height, parameters } in best {
        let budget = &mut Budget { left: 0.0 };
        chain.move_to(parameters, rng);
        if step(chain, Consensus::SolveExactly, budget, rng) > height {
            peaks.note(climb(chain, height, budget, rng), chain);
        }
    }
    chain.move_to(peaks.0[0].parameters.clone(), rng);
}
