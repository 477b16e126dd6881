//! The ascent of a Gibbs sweep whose latent rankings walk.
//!
//! Latent rankings flatter the clusters that they were drawn under. So they and the parameters adapt to
//! each other, and the end is judged by the likelihood of the answers, or by an estimate of it.

use super::{Ascent, Budget, Peak, Peaks, SEARCH, anneal::ascend_collapsed, em::Em};
use crate::{
    data::work,
    kernels::noncentred,
    model::{Mechanism, Model},
    state::{ChainState, Collapsed, Parameters, Step, near_swaps},
    support::{POSITIONS, Stream},
};

pub struct WalkingEm<'a>(Em<'a>);

impl<'a> WalkingEm<'a> {
    pub fn new(model: &'a Model, budget: Budget<'a>, rng: Stream) -> Self {
        Self(Em { sharpens: false, ..Em::new(model, budget, rng) })
    }
}

impl<'a> Ascent<'a> for WalkingEm<'a> {
    fn budget(&mut self) -> &mut Budget<'a> {
        &mut self.0.budget
    }

    fn allowance(&self, _: usize) -> f64 {
        self.0.allowance(1)
    }

    /// EM on rankings that favour no clustering, held still.
    fn start(&mut self) -> Parameters {
        let (start, em) = (self.0.start(), &mut self.0);
        em.chain = ChainState::random(em.chain.model, em.chain.control, &mut em.rng);
        em.visit(start);
        em.converge(f64::NEG_INFINITY);
        em.chain.parameters.clone()
    }

    fn climb(&mut self, from: Parameters, _: f64, _: &Peaks) -> Option<Peak> {
        let (model, em) = (self.0.chain.model, &mut self.0);
        em.chain.settle_at(from, 3, &mut em.rng);
        for sweep in 0..12 {
            let Em { chain, rng, .. } = em;
            chain.swap_in_lanes(&POSITIONS[..model.n_items], 1.0, rng);
            chain.swap_noncentred(noncentred::full_rounds(model), rng);
            chain.settle_at(chain.parameters.clone(), 1, rng);
            chain.update_error_rate(rng);
            em.solve();
            if sweep == 4 {
                em.converge(f64::NEG_INFINITY);
            }
        }
        let state = Collapsed::new(model, &em.chain.parameters);
        let walking = 15.0 * model.n_assessors() as f64 * model.costs.latent;
        em.budget.left -= walking + model.costs.load / work::COLLAPSED_OVERHEAD;
        Some(Peak::new(
            model,
            state.log_total + em.log_prior(),
            state.parameters(),
            state.outline(),
        ))
    }

    /// It needs an exact likelihood.
    fn finishing_share(&self) -> Option<f64> {
        let Model { plan, spec, .. } = self.0.chain.model;
        let applies = plan.collapses && spec.clusters > 1 && spec.uses(Mechanism::Polish);
        applies.then_some(SEARCH.refining_share)
    }

    /// The rankings hold the consensus that they adapted to, so a climb stops a few swaps short. It goes
    /// on with them summed out, by the best near swap of each cluster.
    fn finish(&mut self, peak: &Peak) -> Option<Peak> {
        let (model, budget) = (self.0.chain.model, &mut self.0.budget);
        let mut state = Collapsed::new(model, &peak.parameters);
        // Whatever the climb took off for spikes stands.
        let markdown = state.log_total + peak.parameters.log_prior(model) - peak.log_posterior;
        let mut finished = ascend_collapsed(&mut state, 0.01, |state, _, _| {
            let mut is_changed = false;
            for index in 0..model.spec.clusters {
                let swaps = near_swaps(model.n_items).map(|(p, q)| (index, Step::Swap(p, q)));
                let steps: Vec<_> = swaps.filter(|_| !budget.is_spent()).collect();
                budget.left -= steps.len() as f64 * model.costs.change + model.costs.newton_step;
                let gains = state.gains(&steps, -0.01);
                if let Some((_, (_, step))) = gains.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)) {
                    let mut parameters = state.parameters();
                    step.apply(model, &mut parameters, index);
                    state.load(&parameters);
                    is_changed = true;
                }
            }
            is_changed
        });
        finished.log_posterior -= markdown;
        Some(finished)
    }
}
