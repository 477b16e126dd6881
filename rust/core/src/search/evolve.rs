//! The driver: a shrinking population of peaks, whose members are perturbed or crossed and then climb.
//!
//! A child competes only with the member most like it, so that unlike clusterings all get their
//! turn to be refined before the worst are dropped.

use rand::RngExt;

use super::{Ascent, SEARCH, moves, peaks::Peaks};
use crate::{
    adapt::n_rungs,
    model::{Mechanism, Model, PLAN},
    support::Stream,
};

/// Add to the `peaks` until the budget is spent, the `goal` is reached or more seems useless.
pub(super) fn evolve(
    model: &Model,
    ascent: &mut dyn Ascent,
    peaks: &mut Peaks,
    effort: usize,
    goal: f64,
    rng: &mut Stream,
) {
    let (total, mut members) =
        (ascent.budget().left, Peaks(peaks.0.iter().take(1).cloned().collect()));
    // One cluster has rival modes mostly where few items are weakly linked.
    let (mut ends, is_unimodal) =
        (Vec::new(), model.spec.clusters == 1 && model.n_items > PLAN.few_items);
    let is_witnessed = |ends: &[f64], peaks: &Peaks| {
        ends.iter().filter(|&&end| end > peaks.best() - SEARCH.noise).count() >= SEARCH.witnesses
    };
    while ends.len() < SEARCH.most_starts && peaks.best() < goal {
        let are_many = is_unimodal || ends.len() * SEARCH.sweeps_per_start >= effort;
        let is_enough = are_many && is_witnessed(&ends, peaks);
        let is_dear = ends.len() > 1 && ascent.budget().left < (1.0 - SEARCH.starts_share) * total;
        if is_enough || is_dear || (ascent.budget().is_spent() && !peaks.0.is_empty()) {
            break;
        }
        let start = ascent.start();
        if let Some(peak) = ascent.climb(start, f64::NEG_INFINITY, &Peaks::default()) {
            ends.push(peak.log_posterior);
            peaks.add(peak.clone());
            members.add(peak);
        }
    }
    let (Peaks(mut members), clusters) = (members, model.spec.clusters);
    let size = (n_rungs(model) - 2) * clusters * model.n_items;
    let (patience, founders) = (size * effort / SEARCH.sweeps_per_child, members.len() as f64);
    let mut fruitless = 0;
    for children in 0.. {
        let is_sure = children >= SEARCH.few_children * clusters && is_witnessed(&ends, peaks);
        if clusters == 1
            || is_sure
            || fruitless >= patience
            || peaks.best() >= goal
            || ascent.budget().is_spent()
        {
            break;
        }
        members.sort_by(|a, b| b.log_posterior.total_cmp(&a.log_posterior));
        let left = (ascent.budget().left / total).min(1.0 - fruitless as f64 / patience as f64);
        members.truncate((1.0 + founders * left).ceil() as usize);
        let [parent, donor] = [(); 2].map(|()| &members[rng.random_range(0..members.len())]);
        let crosses =
            model.spec.uses(Mechanism::Crossing) && rng.random_bool(SEARCH.crossing_probability);
        let start = match crosses.then(|| moves::crossed(model, parent, donor, rng)).flatten() {
            Some(child) => child,
            None if model.spec.uses(Mechanism::Kicks) => moves::perturbed(model, parent, rng),
            None => ascent.start(),
        };
        fruitless += 1;
        let Some(child) = ascent.climb(start, parent.log_posterior, peaks) else {
            continue;
        };
        fruitless *= usize::from(child.log_posterior < peaks.best() + 1.0);
        peaks.add(child.clone());
        let gaps = members.iter_mut().map(|own| (own.outline.compare(&child.outline).moved, own));
        let nearest = gaps.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, member)| member);
        if let Some(nearest) = nearest.filter(|own| own.log_posterior < child.log_posterior) {
            *nearest = child;
        }
    }
}
