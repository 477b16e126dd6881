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

/// The root mean square of the error in an answer's log probability, and by what share the error
/// shifts each cluster's scale: its slope over the information.
pub fn approximation_error(
    model: &Model,
    draws: &StoredDraws,
    control: &Control,
) -> Result<(f64, Vec<f64>)> {
    let request = Request { must_draw: false, ..model.request() };
    let exact = Answers::new(request, &EXACT, f64::INFINITY)
        .ok_or(Error::Invalid("no exact likelihood applies".into()))?;
    let (rows, mut variance) = (model.n_assessors(), 0.0);
    // By cluster: the error in its members' slopes, and the exact slopes squared.
    let mut sums = vec![[0.0; 2]; model.spec.clusters];
    for draw in draws.picked(model, (0..DRAWS).map(|index| index * draws.count() / DRAWS))? {
        let (memberships, mut errors) =
            (Collapsed::new(model, &draw).memberships(), vec![0.0; rows]);
        for ((cluster, memberships), sums) in draw.clusters.iter().zip(memberships).zip(&mut sums) {
            let [near, exact] = [&model.answers, &exact].map(|answers| {
                let [low, high] = [-STEP, STEP].map(|step| {
                    let (nudged, mut logs) = (
                        Cluster { alpha: cluster.alpha * step.exp(), ..cluster.clone() },
                        vec![0.0; answers.n_rows],
                    );
                    answers.log_probabilities(model.component(&nudged), &mut Vec::new(), &mut logs);
                    logs
                });
                move |assessor: usize| {
                    let (low, high) =
                        (low[answers.row_of(assessor)], high[answers.row_of(assessor)]);
                    (0.5 * (low + high), (high - low) / (2.0 * STEP))
                }
            });
            for (assessor, error) in errors.iter_mut().enumerate() {
                let (share, near, exact) =
                    (memberships[model.answers.row_of(assessor)], near(assessor), exact(assessor));
                *error += share * (near.0 - exact.0);
                let terms = [near.1 - exact.1, exact.1 * exact.1];
                sums.iter_mut()
                    .zip(terms)
                    .for_each(|(sum, term)| *sum += share * term / DRAWS as f64);
            }
            control.check()?;
        }
        variance += errors.iter().map(|error| error * error).sum::<f64>() / (rows * DRAWS) as f64;
    }
    // One more unit of information keeps a cluster with no members from seeming shifted.
    Ok((
        variance.sqrt(),
        sums.iter().map(|[error, information]| error / (information + 1.0)).collect(),
    ))
}
