//! Learning, in warm-up, the jumps between the dominant mode and its near equals.

use rand::RngExt;

use super::{
    climb::{Budget, Consensus, step},
    peaks::{Peak, counterparts, grafted, is_same_mode},
    polish::survey,
};
use crate::{
    mixture::{ChainState, Parameters},
    parallel::add_into,
    random::{Stream, stream},
    updates::jumps::Jump,
};

const MAX_CANDIDATES: usize = 12;
/// A mode this far below the best holds too little probability to matter.
const NEGLIGIBLE: f64 = 7.0;
/// The most that refitting the scales and weights is expected to add to a candidate.
const REFIT_GAIN: f64 = 10.0;
const STEPS: usize = 24;

/// The jumps from the first of `peaks`, and how often each is worth trying.
pub fn learn(chain: &ChainState, peaks: &[Peak], rng: &mut Stream) -> (Vec<Jump>, Vec<f64>) {
    let Some(top) = peaks.first() else { return Default::default() };
    let mut chain = chain.clone();
    // Every mode is centred with the same random numbers, so that their noise cancels in a jump.
    let key = rng.random();
    let home = centre(&mut chain, &top.parameters, &mut stream(key, 0));
    chain.move_to(home.parameters.clone(), rng);
    let nearby = survey(&mut chain, &mut Budget { left: 0.0 });
    let mut candidates: Vec<_> = nearby
        .iter()
        .map(|(gain, change)| (*gain, change.applied(&chain, &chain.parameters)))
        .collect();
    let distant = |peak: &Peak| (peak.height - top.height, renamed(&chain, &peak.parameters));
    candidates.extend(peaks[1..].iter().map(distant));
    candidates.retain(|(gain, _)| *gain > -NEGLIGIBLE - REFIT_GAIN);
    candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut found: Vec<Peak> = Vec::new();
    for (_, candidate) in candidates {
        let is_new = found.iter().all(|peak| !is_same_mode(&peak.parameters, &candidate));
        if is_new && found.len() < MAX_CANDIDATES {
            found.push(centre(&mut chain, &candidate, &mut stream(key, 0)));
        }
    }
    let jump = |peak: &Peak| {
        let gain = peak.height - home.height;
        let jump =
            Jump::between(&home.parameters, &peak.parameters).filter(|_| gain > -NEGLIGIBLE)?;
        Some((jump, (0.4 * gain).exp().min(1.0)))
    };
    found.iter().filter_map(jump).unzip()
}

/// Let the continuous parameters settle with each consensus held, and average them.
fn centre(chain: &mut ChainState, start: &Parameters, rng: &mut Stream) -> Peak {
    // Only the terms are taken over: the chain has learned its own shrinkage since the search.
    let mut parameters =
        Parameters { clusters: start.clusters.clone(), ..chain.parameters.clone() };
    parameters.prior.set_terms(chain.model, start.prior.terms().clone());
    chain.move_to(parameters.clone(), rng);
    let mut terms = start.prior.terms().clone();
    terms.values.fill(0.0);
    let mut log_alphas = vec![0.0; start.clusters.len()];
    for index in (0..STEPS + STEPS / 2).take_while(|_| !chain.control.is_cancelled()) {
        step(chain, Consensus::Hold, &mut Budget { left: 0.0 }, rng);
        if index >= STEPS / 2 {
            add_into(&mut terms.values, &chain.parameters.prior.terms().values);
            let clusters = log_alphas.iter_mut().zip(&chain.parameters.clusters);
            clusters.for_each(|(sum, cluster)| *sum += cluster.alpha.ln());
        }
    }
    terms.values.iter_mut().for_each(|sum| *sum /= STEPS as f64);
    let discrete = start.prior.discrete_terms();
    for (row, last) in terms.rows_mut().zip(chain.parameters.prior.terms().rows()) {
        row[discrete.clone()].copy_from_slice(&last[discrete.clone()]);
    }
    parameters.prior.set_terms(chain.model, terms);
    for (cluster, sum) in parameters.clusters.iter_mut().zip(log_alphas) {
        cluster.alpha = (sum / STEPS as f64).exp();
    }
    Peak { height: chain.log_posterior_at(&parameters), parameters }
}

/// `parameters`, with each cluster in the place of the chain's nearest.
fn renamed(chain: &ChainState, parameters: &Parameters) -> Parameters {
    let (sources, _) = counterparts(chain.model, &chain.parameters, parameters);
    grafted(chain.model, parameters, parameters, sources.into_iter().enumerate())
}
