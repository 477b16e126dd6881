//! Each assessor's log probability under each draw.

use rayon::prelude::*;

use super::{
    StoredDraws,
    likelihood::{Likelihood, Term},
};
use crate::{
    control::Control,
    error::Result,
    model::Model,
    random::{log_sum_exp, subkey},
};

const MOST_PARTICLES: f64 = 1000.0;

/// [draw, assessor] in input order, and whether all are exact. `work` is what particles may take.
pub fn log_probabilities(
    model: &Model,
    draws: &StoredDraws,
    work: f64,
    seed: u64,
    control: &Control,
) -> Result<(Vec<f64>, bool)> {
    let (parameters, count, particle) =
        (draws.all(model)?, model.n_assessors(), Likelihood::costs(model).1);
    let particles =
        (work / (particle * (count * parameters.len()) as f64)).clamp(1.0, MOST_PARTICLES) as usize;
    let of_assessor = |terms: &[Term]| {
        log_sum_exp(terms.iter().map(|term| term.log_prior + term.log_likelihood))
            - log_sum_exp(terms.iter().map(|term| term.log_prior))
    };
    let mut logs = vec![0.0; parameters.len() * count];
    logs.par_chunks_mut(count).zip(&parameters).enumerate().try_for_each(
        |(draw, (out, parameters))| {
            let likelihood =
                Likelihood::new(model, parameters, particles, subkey(seed, draw as u64));
            let mut rows = model.order.iter();
            for block in 0..model.n_blocks() {
                let terms = likelihood.of_block(block, control);
                for (terms, &row) in terms.chunks(model.spec.clusters).zip(&mut rows) {
                    out[row as usize] = of_assessor(terms);
                }
            }
            control.check()
        },
    )?;
    Ok((logs, particle == 0.0))
}
