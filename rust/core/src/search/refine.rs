//! The end of an ascent whose latent rankings walk: steps uphill with those rankings summed out.
//!
//! The rankings hold the consensus that they adapted to, so such an ascent stops a few swaps short.

use super::{Budget, Peak, Peaks};
use crate::{
    kernels::newton,
    model::{Mechanism, Model},
    state::{Collapsed, Step, near_swaps},
};

/// The best `peaks` first, with about so much `work` beyond the `budget`. It needs an exact likelihood.
pub fn refine(model: &Model, peaks: &mut Peaks, work: f64, budget: &mut Budget) {
    if !model.plan.collapses || model.spec.clusters == 1 || !model.spec.uses(Mechanism::Polish) {
        return;
    }
    let mut own = Budget { left: work, control: budget.control };
    for peak in peaks.0.clone() {
        if !own.is_spent() {
            peaks.add(refined(model, &peak, &mut own));
        }
    }
    budget.left -= work - own.left;
}

/// Newton's steps and the best near swap of a cluster in turn, while any gains and the budget lasts.
fn refined(model: &Model, peak: &Peak, budget: &mut Budget) -> Peak {
    let (mut state, clusters) = (Collapsed::new(model, &peak.parameters), model.spec.clusters);
    // Whatever the ascent took off for spikes stands.
    let offset = peak.log_posterior - state.log_total - peak.parameters.log_prior(model);
    let (mut trial, mut unchanged) = (state.clone(), 0);
    for index in (0..clusters).cycle() {
        newton::ascend(&mut state, &mut trial, 3);
        if unchanged == clusters || budget.is_spent() {
            break;
        }
        let steps: Vec<_> =
            near_swaps(model.n_items).map(|(p, q)| (index, Step::Swap(p, q))).collect();
        budget.left -= steps.len() as f64 * model.costs.change + model.costs.newton_step;
        let gains = state.gains(&steps, -0.01);
        unchanged += 1;
        if let Some((_, (_, step))) = gains.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)) {
            let mut parameters = state.parameters();
            step.apply(model, &mut parameters, index);
            state.load(&parameters);
            unchanged = 0;
        }
    }
    let parameters = state.parameters();
    let reached = offset + state.log_total + parameters.log_prior(model);
    Peak::new(model, reached, parameters, state.outline())
}
