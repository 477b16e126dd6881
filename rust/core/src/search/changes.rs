//! Single changes of the discrete parameters, judged with the labels summed out.
//!
//! EM cannot find these: the labels drawn under one consensus vote for that consensus.

use super::{Budget, SEARCH};
use crate::{
    data::work,
    model::Model,
    prior::Support,
    state::{Change, Collapsed, Focus, Parameters, Room},
    support::Stream,
};

#[derive(Clone, Copy)]
pub enum Step {
    /// Of two positions of the consensus.
    Swap(usize, usize),
    /// The place of a discrete term, and its value.
    Term(usize, f64),
}

impl Step {
    pub fn apply(self, model: &Model, parameters: &mut Parameters, cluster: usize) {
        match self {
            Self::Swap(p, q) => parameters.clusters[cluster].consensus.swap(p, q),
            Self::Term(place, value) => {
                *parameters =
                    parameters.with_terms(model, |terms| terms.row_mut(cluster)[place] = value);
            }
        }
    }
}

/// The swaps over one or two positions.
pub fn near_swaps(n: usize) -> impl Iterator<Item = (usize, usize)> {
    (1..3).flat_map(move |gap| (gap..n).map(move |q| (q - gap, q)))
}

/// The likeliest rivals of one cluster's discrete terms.
pub fn rival_terms(model: &Model, parameters: &Parameters, cluster: usize) -> Vec<Step> {
    let row = parameters.prior.terms().row(cluster);
    let of_term = |(place, support): (usize, &Support)| {
        support.rivals_of(row[place]).into_iter().map(move |value| Step::Term(place, value))
    };
    (1..).zip(parameters.prior.supports(model)).flat_map(of_term).collect()
}

/// Those of the `steps`, which are sorted by cluster, that are not hopeless. Each comes with what it
/// adds to the log likelihood, and the best is first.
pub fn rank(
    model: &Model,
    parameters: &Parameters,
    mut steps: Vec<(usize, Step)>,
    budget: &mut Budget,
    rng: &mut Stream,
) -> Vec<(f64, (usize, Step))> {
    let is_large = model.answers.n_rows > 2 * SEARCH.screened_on;
    if let Some(sample) = is_large.then(|| model.sample(SEARCH.screened_on, rng)).flatten() {
        let hopeful = judge(&sample, parameters, &steps, SEARCH.hopeless_in_sample, budget);
        steps = hopeful.into_iter().map(|(_, step)| step).collect();
    }
    let mut gains = judge(model, parameters, &steps, SEARCH.hopeless, budget);
    gains.sort_by(|a, b| b.0.total_cmp(&a.0));
    gains
}

fn judge(
    model: &Model,
    parameters: &Parameters,
    steps: &[(usize, Step)],
    hopeless: f64,
    budget: &mut Budget,
) -> Vec<(f64, (usize, Step))> {
    let (mut state, mut room, mut gains) = (None, Room::default(), Vec::new());
    for steps in steps.chunk_by(|a, b| a.0 == b.0).take_while(|_| !budget.control.is_cancelled()) {
        let state = state.get_or_insert_with(|| Collapsed::new(model, parameters));
        let mut focus = Focus::new(state, steps[0].0, &mut room);
        for &(index, step) in steps {
            let mut cluster = focus.cluster().clone();
            let change = match step {
                Step::Term(place, value) => Change::Term(place, value),
                Step::Swap(p, q) => {
                    cluster.consensus.swap(p, q);
                    Change::Cluster(&cluster, focus.row()[0])
                }
            };
            gains.push((focus.gain(&change), (index, step)));
        }
    }
    let work = model.costs.load + model.costs.round(0) + steps.len() as f64 * model.costs.change;
    budget.left -= work / work::COLLAPSED_OVERHEAD;
    gains.retain(|(gain, _)| *gain > -hopeless);
    gains
}
