//! A round of the search of a Gibbs chain: on a sample of the assessors, then on more and more.

use super::{
    climb::{Budget, Consensus, climb, step},
    evolve::{StochasticEm, evolve},
    incomplete, one_cluster,
    peaks::{Peak, Peaks, is_same_mode},
};
use crate::{
    control::Control,
    error::Result,
    mixture::{ChainState, Parameters},
    model::Model,
    random::Stream,
    work,
};

/// Each stage takes in this many times as many assessors.
const GROWTH: usize = 12;
/// Of the budget, for a search whose heights are exact enough to call for further rounds.
const ROUND_SHARE: f64 = 1.0 / 3.0;

pub struct Round<'s> {
    pub warmup: usize,
    /// States to climb from, beside random ones.
    pub starts: &'s [Parameters],
    /// A height that ends the round.
    pub goal: f64,
    pub spent: &'s mut f64,
}

impl Round<'_> {
    /// Add to the `peaks` of earlier rounds, unless a sample shows nothing new. Returns a chain on the
    /// highest, if its latent rankings take long to settle.
    pub fn run<'a>(
        &mut self,
        model: &'a Model,
        control: &'a Control,
        peaks: &mut Peaks,
        rng: &mut Stream,
    ) -> Result<Option<ChainState<'a>>> {
        if model.spec.clusters == 1 && model.latent().is_none() {
            let mut chain = ChainState::random(model, control, rng);
            *peaks = one_cluster::search(&mut chain, self.warmup, rng);
            return Ok(None);
        }
        let (mut known, mut size) = (Vec::new(), work::SAMPLE);
        while let Some(sample) = model.sample(size, rng)? {
            let mut found = Peaks::default();
            self.stage(&sample, control, &known, &mut found, f64::INFINITY, rng);
            if model.walks_latent_rankings() {
                let parameters =
                    Parameters::random(model, rng).moved_to(model, &found.0[0].parameters);
                let mut chain = ChainState::new(model, control, parameters.clone(), rng);
                chain.move_to(parameters, rng);
                *peaks = found;
                return Ok(Some(chain));
            }
            // A sample may have put near equals in the wrong order.
            known = found.highest((size as f64).sqrt() / 2.0);
            known
                .retain(|new| !peaks.0.iter().any(|old| is_same_mode(model, new, &old.parameters)));
            if known.is_empty() {
                return Ok(None);
            }
            size *= GROWTH;
            control.check()?;
        }
        let chain = self.stage(model, control, &known, peaks, self.goal, rng);
        Ok(model.walks_latent_rankings().then_some(chain))
    }

    /// It begins from the peaks `known` on fewer assessors.
    fn stage<'a>(
        &mut self,
        model: &'a Model,
        control: &'a Control,
        known: &[Parameters],
        peaks: &mut Peaks,
        goal: f64,
        rng: &mut Stream,
    ) -> ChainState<'a> {
        let is_complete = model.latent().is_none();
        let (assessors, has_lattice) = (model.n_assessors(), model.lattice.is_some());
        let allowed = self.warmup as f64
            * work::search_budget(model.costs, assessors, is_complete, has_lattice);
        let mut chain = ChainState::random(model, control, rng);
        if model.walks_latent_rankings() || model.spec.clusters == 1 {
            *self.spent += incomplete::search(&mut chain, self.starts, peaks, allowed, rng);
            return chain;
        }
        let allowed = allowed * ROUND_SHARE;
        let mut budget = Budget { left: allowed };
        for parameters in known.iter().chain(self.starts) {
            let bar = peaks.0.first().map_or(f64::NEG_INFINITY, |best| best.height);
            chain.move_to(chain.parameters.moved_to(model, parameters), rng);
            peaks.note(climb(&mut chain, bar, &mut budget, rng), &chain);
        }
        if let Some(best) = peaks.0.first() {
            chain.move_to(best.parameters.clone(), rng);
        }
        evolve(&mut chain, &StochasticEm, peaks, goal, &mut budget, rng);
        solve_exactly(&mut chain, peaks, allowed, rng);
        *self.spent += allowed - budget.left;
        chain
    }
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
