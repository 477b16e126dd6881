//! Candidates one change away from a mode.

use super::Pilot;
use crate::{
    collapsed::{
        Collapsed,
        focus::{Change, Focus, Room},
    },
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
    let mut changes = changes(mode, &centre, pilot);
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

/// With what each adds to the log total. Changes that the mode's own draws make are left out.
fn changes(mode: &Mode, centre: &Parameters, pilot: &mut Pilot) -> Vec<(f64, Parameters)> {
    let (model, n) = (pilot.model, pilot.model.n_items);
    let (mut state, mut room) = (Collapsed::new(model, pilot.answers, centre), Room::default());
    let (mut found, mut judged) = (Vec::new(), 0);
    for index in (0..model.spec.clusters).take_while(|_| !pilot.control.is_cancelled()) {
        let (mut focus, row) =
            (Focus::new(&mut state, index, &mut room), centre.prior.terms().row(index));
        for (p, q) in (1..3).flat_map(|gap| (gap..n).map(move |q| (q - gap, q))) {
            let mut cluster = centre.clusters[index].clone();
            let [a, b] = [p, q].map(|position| cluster.consensus.item_at(position));
            let mut drawn = mode.draws.iter().map(|draw| draw.clusters[index].consensus.ranks());
            if drawn.any(|ranks| ranks[a] > ranks[b]) {
                continue;
            }
            cluster.consensus.swap(p, q);
            let gain = focus.gain(&Change::Cluster(&cluster, row[0]));
            judged += 1;
            if gain > -HOPELESS {
                let mut changed = centre.clone();
                changed.clusters[index] = cluster;
                found.push((gain, changed));
            }
        }
        for (place, support) in (1..).zip(centre.prior.supports(model)) {
            for value in support.rivals_of(row[place]) {
                let gain = focus.gain(&Change::Term(place, value));
                judged += 1;
                let mut drawn = mode.draws.iter().map(|draw| draw.prior.terms().row(index)[place]);
                if gain > -HOPELESS && drawn.all(|own| own != value) {
                    found.push((
                        gain,
                        centre.with_terms(model, |terms| terms.row_mut(index)[place] = value),
                    ));
                }
            }
        }
    }
    pilot.pay_for_changes(judged);
    found
}
