//! Candidates one change away from a mode.

use super::Pilot;
use crate::{
    collapsed::{
        Collapsed,
        focus::{Change, Focus, Room},
    },
    control::Control,
    mixture::Parameters,
    mode::Mode,
    model::{Mechanism, Model},
    random::Stream,
    ranking::Ranking,
    state::Cluster,
};

const MAX_CHANGES: usize = 12;
/// A change that loses more than this will not win it back when the other parameters follow.
const HOPELESS: f64 = 30.0;
/// Of many assessors so many see the changes first, and a loss must be beyond their noise as well.
const SCREENED_ON: usize = 32_768;
const HOPELESS_IN_SAMPLE: f64 = 200.0;

/// The mode with each cluster emptied in turn, then its best swaps and changes of a centroid.
pub fn of(mode: &Mode, pilot: &mut Pilot, rng: &mut Stream) -> Vec<Parameters> {
    let model = pilot.model;
    if model.spec.clusters == 1 {
        return Vec::new();
    }
    let centre = mode.centre(model);
    let mut filled: Vec<usize> =
        (0..model.spec.clusters).filter(|&at| !mode.clusters[at].is_loose).collect();
    filled.sort_by(|&a, &b| {
        mode.clusters[a].log_weight.centre.total_cmp(&mode.clusters[b].log_weight.centre)
    });
    filled.truncate(if filled.len() > 1 && model.spec.uses(Mechanism::EmptyClusters) {
        MAX_CHANGES
    } else {
        0
    });
    let mut neighbours: Vec<_> =
        filled.iter().map(|&index| emptied(model, &centre, index, rng)).collect();
    let mut changes = changes(mode, &centre, pilot, rng);
    changes.sort_by(|a, b| b.0.total_cmp(&a.0));
    neighbours.extend(changes.into_iter().take(MAX_CHANGES).map(|(_, parameters)| parameters));
    neighbours
}

fn emptied(model: &Model, parameters: &Parameters, index: usize, rng: &mut Stream) -> Parameters {
    let share = model.spec.psi / (model.n_assessors() as f64 + model.spec.psi);
    let mut emptied = parameters.with_terms(model, |terms| terms.row_mut(index)[0] = share.ln());
    emptied.clusters[index] = Cluster {
        consensus: Ranking::random(model.n_items, rng),
        alpha: model.spec.alpha_rate.recip().min(0.5 * model.spec.alpha_max),
    };
    emptied
}

/// One change of a cluster: another consensus, or the place and the value of a term.
enum Step {
    Swap(Cluster),
    Term(usize, f64),
}

/// With what each adds to the log total.
fn changes(
    mode: &Mode,
    centre: &Parameters,
    pilot: &mut Pilot,
    rng: &mut Stream,
) -> Vec<(f64, Parameters)> {
    let model = pilot.model;
    let mut steps: Vec<_> =
        (0..model.spec.clusters).map(|index| steps(model, mode, centre, index)).collect();
    let is_large = pilot.answers.n_rows > 2 * SCREENED_ON;
    let sample = is_large.then(|| model.sample(SCREENED_ON, rng).ok().flatten()).flatten();
    if let Some((sample, answers)) = sample.as_ref().and_then(|own| Some((own, own.answers()?))) {
        let hopeful = judge(
            Collapsed::new(sample, answers, centre),
            steps,
            HOPELESS_IN_SAMPLE,
            pilot.control,
        );
        steps = hopeful
            .into_iter()
            .map(|own| own.into_iter().map(|(_, step)| step).collect())
            .collect();
    }
    pilot.pay_for_changes(steps.iter().map(Vec::len).sum());
    let hopeful =
        judge(Collapsed::new(model, pilot.answers, centre), steps, HOPELESS, pilot.control);
    let made = |index: usize, step: Step| match step {
        Step::Term(place, value) => {
            centre.with_terms(model, |terms| terms.row_mut(index)[place] = value)
        }
        Step::Swap(cluster) => {
            let mut changed = centre.clone();
            changed.clusters[index] = cluster;
            changed
        }
    };
    let of_cluster = |(index, own): (usize, Vec<_>)| {
        own.into_iter().map(move |(gain, step)| (gain, made(index, step)))
    };
    hopeful.into_iter().enumerate().flat_map(of_cluster).collect()
}

/// Those that the mode's own draws make are left out.
fn steps(model: &Model, mode: &Mode, centre: &Parameters, index: usize) -> Vec<Step> {
    let mut steps = Vec::new();
    for (p, q) in (1..3).flat_map(|gap| (gap..model.n_items).map(move |q| (q - gap, q))) {
        let mut cluster = centre.clusters[index].clone();
        let [a, b] = [p, q].map(|position| cluster.consensus.item_at(position));
        let mut drawn = mode.draws.iter().map(|draw| draw.clusters[index].consensus.ranks());
        if drawn.all(|ranks| ranks[a] < ranks[b]) {
            cluster.consensus.swap(p, q);
            steps.push(Step::Swap(cluster));
        }
    }
    for (place, support) in (1..).zip(centre.prior.supports(model)) {
        let own = |parameters: &Parameters| parameters.prior.terms().row(index)[place];
        let rivals = support.rivals_of(own(centre)).into_iter();
        let new = rivals.filter(|&value| mode.draws.iter().all(|draw| own(draw) != value));
        steps.extend(new.map(|value| Step::Term(place, value)));
    }
    steps
}

/// By cluster, the `steps` that lose less than `hopeless`, with their gains.
fn judge(
    mut state: Collapsed,
    steps: Vec<Vec<Step>>,
    hopeless: f64,
    control: &Control,
) -> Vec<Vec<(f64, Step)>> {
    let mut room = Room::default();
    let of_cluster = |(index, steps): (usize, Vec<Step>)| {
        if steps.is_empty() || control.is_cancelled() {
            return Vec::new();
        }
        let mut focus = Focus::new(&mut state, index, &mut room);
        let with_gain = |step: Step| {
            let change = match step {
                Step::Swap(ref cluster) => Change::Cluster(cluster, focus.row()[0]),
                Step::Term(place, value) => Change::Term(place, value),
            };
            (focus.gain(&change), step)
        };
        steps.into_iter().map(with_gain).filter(|(gain, _)| *gain > -hopeless).collect()
    };
    steps.into_iter().enumerate().map(of_cluster).collect()
}
