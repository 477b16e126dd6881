//! Each assessor's log probability under each draw.

use super::{StoredDraws, by_draws, costs, of_draw, rows_in_input_order};
use crate::{
    likelihood::Accuracy,
    model::Model,
    support::{Control, Result, subkey},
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
    let (draws, rows) = (draws.part(model, 0, 1)?, rows_in_input_order(model));
    let particles =
        (work / (costs(model).1 * draws.len() as f64)).clamp(1.0, MOST_PARTICLES) as usize;
    let mut logs = vec![0.0; draws.len() * rows.len()];
    let write = |index: usize, (out, draw): (&mut [f64], _)| {
        control.check()?;
        let (_, found) = of_draw(model, draw, particles, subkey(seed, index as u64));
        out.iter_mut().zip(&rows).for_each(|(out, &row)| *out = found[row]);
        Ok(())
    };
    by_draws(model, particles)
        .map::<_, _, Result<()>>(logs.chunks_mut(rows.len()).zip(&draws), write)?;
    Ok((logs, !model.answers.has(Accuracy::Estimated)))
}
