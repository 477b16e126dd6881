//! Finding, in warm-up, the modes that hold the posterior's mass.
//!
//! A high peak may be too narrow to matter, and an empty cluster makes a low but vast mode. So each
//! candidate gets a short run of its own, which approximates its mode and estimates the mass.

use std::collections::VecDeque;

use rand::RngExt;

use super::{Pilot, SEARCH, Weighed, moves::emptied, widest_batch};
use crate::{
    kernels::Jumps,
    model::{Cluster, Mechanism},
    state::{ClusterShape, Collapsed, Mode, Outline, Parameters, Step, near_swaps, rival_terms},
    support::{Stream, Tasks, stream},
};

/// A state, with its outline if that is at hand.
pub type PilotStart = (Parameters, Option<Outline>);

/// The modes that matter, heaviest first. The first candidate is always weighed.
pub fn learn(pilot: &mut Pilot, candidates: Vec<PilotStart>, rng: &mut Stream) -> Vec<Weighed> {
    let (model, mut queue) = (pilot.model, VecDeque::from(candidates));
    // Each with whether its neighbours have been queued.
    let mut modes: Vec<(Weighed, bool)> = Vec::new();
    while modes.is_empty() || !pilot.budget.is_spent() {
        let top = modes.first().map_or(f64::NEG_INFINITY, |(heaviest, _)| heaviest.mode.log_mass);
        if queue.is_empty() {
            let is_open = |(known, is_done): &&mut (Weighed, bool)| {
                !is_done && known.mode.log_mass > top - SEARCH.promising
            };
            let Some((known, is_done)) = modes.iter_mut().find(is_open) else { break };
            *is_done = true;
            queue
                .extend(neighbours(&known.mode, pilot, rng).into_iter().map(|start| (start, None)));
        }
        // The first run sets the bar, and shows most of the candidates to be known.
        let count = if modes.is_empty() { 1 } else { pilot.affordable() };
        let known: Vec<_> = modes.iter().map(|(known, _)| known).collect();
        let is_new = |(_, outline): &PilotStart| {
            outline.as_ref().is_none_or(|outline| !pilot.is_among(outline, known.iter().copied()))
        };
        let batch = std::iter::from_fn(|| queue.pop_front()).filter(is_new).take(count);
        let starts = batch.map(|(start, _)| start).collect();
        for new in pilot.weigh(starts, top - SEARCH.negligible, &known) {
            let is_loose =
                |shape: &ClusterShape| shape.farthest > SEARCH.loose * model.n_items as f64;
            if modes.is_empty() && new.mode.clusters.iter().all(is_loose) {
                pilot.budget.left *= SEARCH.loose_share;
            }
            let place =
                modes.partition_point(|(known, _)| known.mode.log_mass >= new.mode.log_mass);
            modes.insert(place, (new, false));
            let bar = modes[0].0.mode.log_mass - SEARCH.negligible - pilot.noise();
            modes.retain(|(known, _)| known.mode.log_mass >= bar);
            modes.truncate(SEARCH.most_modes);
        }
    }
    let mut modes: Vec<Weighed> = modes.into_iter().map(|(weighed, _)| weighed).collect();
    if modes.len() > 1
        && (model.plan.anneals() || pilot.noise() > SEARCH.rough_mass)
        && model.spec.uses(Mechanism::Jumps)
    {
        reweigh(pilot, &mut modes, rng);
    }
    modes
}

/// Correct each mass beside the heaviest's, by how jumps between the two would fare (Bennett 1976).
/// The pilot's estimate is the prior, and stands where no jump comes near succeeding.
fn reweigh(pilot: &mut Pilot, modes: &mut [Weighed], rng: &mut Stream) {
    let jumps = Jumps::new(modes.iter().map(|weighed| weighed.mode.clone()).collect());
    let (model, control, noise, key) =
        (pilot.model, pilot.budget.control, pilot.noise(), rng.random());
    let new_state = || Collapsed::new(model, &jumps.modes[0].draws[0]);
    let log_totals = |state: &mut Collapsed, mode: &Mode| -> Vec<f64> {
        let of_draw = |draw| {
            state.load(draw);
            state.log_total
        };
        mode.draws.iter().map(of_draw).collect()
    };
    let (of_heaviest, top) =
        (log_totals(&mut new_state(), &jumps.modes[0]), jumps.modes[0].log_mass);
    let correct = |_, (index, Weighed { mode, .. }): (usize, &mut Weighed)| {
        let (state, rng) = (&mut new_state(), &mut stream(key, index));
        let of_mode = log_totals(state, mode);
        let [there, back] =
            [(0, index, &of_heaviest), (index, 0, &of_mode)].map(|(from, to, left)| {
                let landings = jumps.landings(state, from, to, rng);
                landings.iter().zip(left).map(|(new, old)| new - old).collect::<Vec<_>>()
            });
        let taken = |logs: &[f64], shift: f64| {
            logs.iter().map(|log| 1.0 / (1.0 + (shift - log).exp())).sum::<f64>()
        };
        let guess = mode.log_mass - top;
        let (mut low, mut high) = (guess - SEARCH.depth, guess + SEARCH.depth);
        for _ in 0..30 {
            let gap = 0.5 * (low + high);
            let slope = taken(&there, gap)
                - taken(&back, -gap)
                - (gap - guess) / noise.max(SEARCH.rough_mass).powi(2);
            *(if slope > 0.0 { &mut low } else { &mut high }) = gap;
        }
        mode.log_mass = top + low;
        (there.len() + 2 * back.len()) as f64 * model.costs.load
    };
    let mut others = modes.iter_mut().enumerate().skip(1).peekable();
    while others.peek().is_some() && !control.is_cancelled() {
        let work: Vec<f64> =
            Tasks::long("trial jumps").map(others.by_ref().take(widest_batch(model)), correct);
        pilot.budget.left -= work.iter().sum::<f64>();
    }
    modes.sort_by(|a, b| b.mode.log_mass.total_cmp(&a.mode.log_mass));
}

/// The mode with each cluster emptied in turn, then with the best changes that its draws never made.
fn neighbours(mode: &Mode, pilot: &mut Pilot, rng: &mut Stream) -> Vec<Parameters> {
    let (model, centre) = (pilot.model, mode.centre(pilot.model));
    if model.spec.clusters == 1 {
        return Vec::new();
    }
    let mut filled: Vec<usize> =
        (0..model.spec.clusters).filter(|&at| !mode.clusters[at].is_diffuse).collect();
    let weight = |&index: &usize| mode.clusters[index].log_weight.centre;
    filled.sort_by(|a, b| weight(a).total_cmp(&weight(b)));
    let may_empty = filled.len() > 1 && model.spec.uses(Mechanism::EmptyClusters);
    filled.truncate(if may_empty { SEARCH.most_neighbours } else { 0 });
    let mut neighbours: Vec<_> =
        filled.iter().map(|&cluster| emptied(model, &centre, cluster, rng)).collect();
    let mut steps = Vec::new();
    for (index, Cluster { consensus, .. }) in centre.clusters.iter().enumerate() {
        let is_made = |step: &Step, draw: &Parameters| match *step {
            Step::Term(place, value) => draw.prior.terms().row(index)[place] == value,
            Step::Swap(p, q) => {
                let ranks = draw.clusters[index].consensus.ranks();
                ranks[consensus.item_at(p)] > ranks[consensus.item_at(q)]
            }
        };
        let swaps = near_swaps(model.n_items).map(|(p, q)| Step::Swap(p, q));
        let all = swaps.chain(rival_terms(model, &centre, index));
        let new = all.filter(|step| !mode.draws.iter().any(|draw| is_made(step, draw)));
        steps.extend(new.map(|step| (index, step)));
    }
    for (_, (index, step)) in pilot.best_steps(&centre, &steps, rng) {
        let mut changed = centre.clone();
        step.apply(model, &mut changed, index);
        neighbours.push(changed);
    }
    neighbours
}
