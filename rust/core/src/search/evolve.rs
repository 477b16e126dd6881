//! The driver: a shrinking population of peaks, whose members are perturbed or crossed and then climb.
//!
//! A child competes only with the member most like it, so that unlike clusterings all get their
//! turn to be refined before the worst are dropped.

use rand::RngExt;

use super::{Ascent, Climbers, Peak, SEARCH, moves, peaks::Peaks};
use crate::{
    adapt::n_rungs,
    model::{Mechanism, Model, PLAN},
    state::Parameters,
    support::{Stream, Tasks, stream},
};

/// Add to the `peaks` until the budget is spent, the `goal` is reached or more seems useless.
pub(super) fn evolve(
    model: &Model,
    climbers: &mut Climbers,
    peaks: &mut Peaks,
    effort: usize,
    goal: f64,
    rng: &mut Stream,
) {
    let (total, clusters) = (climbers.budget.left, model.spec.clusters);
    let (mut members, mut ends) = (Peaks(peaks.0.iter().take(1).cloned().collect()), Vec::new());
    // One cluster has rival modes mostly where few items are weakly linked.
    let is_unimodal = clusters == 1 && model.n_items > PLAN.few_items;
    let fewest_starts = if is_unimodal { 0 } else { effort.div_ceil(SEARCH.sweeps_per_start) };
    let missing_witnesses = |ends: &[f64], peaks: &Peaks| {
        let witnesses = ends.iter().filter(|&&end| end > peaks.best() - SEARCH.noise);
        SEARCH.witnesses.saturating_sub(witnesses.count())
    };
    while peaks.best() < goal {
        let missing = missing_witnesses(&ends, peaks).max(fewest_starts.saturating_sub(ends.len()));
        let wanted = missing.min(SEARCH.most_starts.saturating_sub(ends.len()));
        let work = climbers.budget.left - (1.0 - SEARCH.starts_share) * total;
        let is_dear = ends.len() > 1 && work < 0.0;
        if wanted == 0 || is_dear || (climbers.budget.is_spent() && !peaks.0.is_empty()) {
            break;
        }
        let found = climbers.run(vec![(); climbers.affordable(wanted, work)], |ascent, ()| {
            let start = ascent.start();
            ascent.climb(start, f64::NEG_INFINITY, &Peaks::default())
        });
        for peak in found.into_iter().flatten() {
            ends.push(peak.log_posterior);
            peaks.add(peak.clone());
            members.add(peak);
        }
    }

    let (Peaks(mut members), size) = (members, (n_rungs(model) - 2) * clusters * model.n_items);
    let (patience, founders) = (size * effort / SEARCH.sweeps_per_child, members.len() as f64);
    let (mut children, mut fruitless) = (0, 0);
    while clusters > 1 && peaks.best() < goal && !climbers.budget.is_spent() {
        let mut wanted = patience.saturating_sub(fruitless);
        if missing_witnesses(&ends, peaks) == 0 {
            wanted = wanted.min((SEARCH.few_children * clusters).saturating_sub(children));
        }
        if wanted == 0 {
            break;
        }
        members.sort_by(|a, b| b.log_posterior.total_cmp(&a.log_posterior));
        let left = (climbers.budget.left / total).min(1.0 - fruitless as f64 / patience as f64);
        members.truncate((1.0 + founders * left).ceil() as usize);
        let count = climbers.affordable(wanted, climbers.budget.left);
        let streams = (0..count).map(|_| stream(rng.random(), 0)).collect();
        let found = climbers.run(streams, |ascent, mut rng| {
            let (start, parent) = child_of(model, &members, ascent, &mut rng);
            ascent.climb(start, parent.log_posterior, peaks)
        });
        let nearest: Vec<_> = Tasks::long("nearest members").map(&found, |_, child| {
            let gap = |member: &Peak| Some(member.outline.compare(&child.as_ref()?.outline).moved);
            let gaps = members.iter().filter_map(gap).enumerate();
            gaps.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(place, _)| place)
        });
        for (child, nearest) in found.into_iter().zip(nearest) {
            (children, fruitless) = (children + 1, fruitless + 1);
            let Some(child) = child else { continue };
            fruitless *= usize::from(child.log_posterior < peaks.best() + 1.0);
            peaks.add(child.clone());
            let rival = nearest.map(|place| &mut members[place]);
            if let Some(rival) = rival.filter(|rival| rival.log_posterior < child.log_posterior) {
                *rival = child;
            }
        }
    }
}

/// Where a child begins to climb, and its parent.
fn child_of<'m>(
    model: &Model,
    members: &'m [Peak],
    ascent: &mut dyn Ascent,
    rng: &mut Stream,
) -> (Parameters, &'m Peak) {
    let [parent, donor] = [(); 2].map(|()| &members[rng.random_range(0..members.len())]);
    let crosses =
        model.spec.uses(Mechanism::Crossing) && rng.random_bool(SEARCH.crossing_probability);
    let start = match crosses.then(|| moves::crossed(model, parent, donor, rng)).flatten() {
        Some(child) => child,
        None if model.spec.uses(Mechanism::Kicks) => moves::perturbed(model, parent, rng),
        None => ascent.start(),
    };
    (start, parent)
}
