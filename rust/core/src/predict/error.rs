//! How far an approximate likelihood is from the exact one, on the data and the draws of a fit.

use super::StoredDraws;
use crate::{
    likelihood::{Answers, Request},
    model::{Cluster, EXACT, Model},
    state::Collapsed,
    support::{Control, Error, Result},
};

const DRAWS: usize = 4;
/// In log alpha, to either side.
const STEP: f64 = 0.05;
/// A cluster with fewer members tells too little of its scale.
const FEWEST_MEMBERS: f64 = 8.0;

/// The standard deviation of the error in an answer's log probability, and by what share the error
/// shifts the scale of the cluster that it shifts most. The `model`'s rows must be its assessors.
pub fn approximation_error(model: &Model, draws: &StoredDraws, control: &Control) -> Result<[f64; 2]> {
    let request = Request { must_draw: false, ..model.request() };
    let exact = Answers::new(request, &EXACT, f64::INFINITY).ok_or(Error::Invalid("no exact likelihood applies".into()))?;
    let (rows, mut variance) = (model.n_assessors(), 0.0);
    // By cluster: the members, the error in their slopes, and the exact slopes squared.
    let mut sums = vec![[0.0; 3]; model.spec.clusters];
    for draw in draws.picked(model, (0..DRAWS).map(|index| index * draws.count() / DRAWS))? {
        let (memberships, mut errors) = (Collapsed::new(model, &draw).memberships(), vec![0.0; rows]);
        for ((cluster, memberships), sums) in draw.clusters.iter().zip(memberships).zip(&mut sums) {
            let [near, exact] = [&model.answers, &exact].map(|answers| {
                let [low, high] = [-STEP, STEP].map(|step| {
                    let (own, mut logs) = (Cluster { alpha: cluster.alpha * step.exp(), ..cluster.clone() }, vec![0.0; answers.n_rows]);
                    answers.log_probabilities(model.component(&own), &mut Vec::new(), &mut logs);
                    logs
                });
                move |assessor: usize| {
                    let (low, high) = (low[answers.row_of(assessor)], high[answers.row_of(assessor)]);
                    (0.5 * (low + high), (high - low) / (2.0 * STEP))
                }
            });
            for (assessor, error) in errors.iter_mut().enumerate() {
                let (share, near, exact) = (memberships[model.answers.row_of(assessor)], near(assessor), exact(assessor));
                *error += share * (near.0 - exact.0);
                let terms = [1.0, near.1 - exact.1, exact.1 * exact.1];
                sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += share * term / DRAWS as f64);
            }
            control.check()?;
        }
        let mean = errors.iter().sum::<f64>() / rows as f64;
        variance += errors.iter().map(|error| (error - mean).powi(2)).sum::<f64>() / (rows * DRAWS) as f64;
    }
    let most = sums.iter().map(|own| own[0]).fold(0.0, f64::max);
    let shifts = sums.iter().filter(|own| own[0] >= FEWEST_MEMBERS.min(most)).map(|own| own[1] / own[2].max(1e-12));
    Ok([variance.sqrt(), shifts.max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0)])
}
