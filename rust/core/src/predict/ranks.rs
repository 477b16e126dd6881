//! Each assessor's latent ranks, drawn anew under the stored draws so that a fit need not keep them.

use super::StoredDraws;
use crate::{
    model::Model,
    state::ChainState,
    support::{BLOCK, Control, Result, stream},
};

/// [assessor, item], in input order.
pub struct LatentRanks {
    /// From 1.
    pub mean: Vec<f64>,
    pub top_k: Vec<f64>,
}

pub fn latent_ranks(
    model: &Model,
    draws: &StoredDraws,
    k: usize,
    seed: u64,
    control: &Control,
) -> Result<LatentRanks> {
    /// Modelled nanoseconds to spend.
    const WORK: f64 = 1e10;
    /// Sweeps in which the rankings adapt to each draw; the first draw gets more.
    const SWEEPS: std::ops::RangeInclusive<f64> = 3.0..=16.0;
    const FIRST_SWEEPS: usize = 40;
    let (n, count) = (model.n_items, model.n_assessors());
    let cost = count as f64 * (model.costs.latent + model.costs.weighing);
    let parameters = draws.thinned(model, WORK, SWEEPS.start() * cost)?;
    let sweeps = (WORK / (cost * parameters.len() as f64)).clamp(*SWEEPS.start(), *SWEEPS.end());
    let rng = &mut stream(seed, 0);
    let mut chain = ChainState::random(model, control, rng);
    let mut sums = vec![(0_u64, 0_u32); count * n];
    for (draw, parameters) in parameters.iter().enumerate() {
        chain.settle_at(
            parameters.clone(),
            if draw == 0 { FIRST_SWEEPS } else { sweeps as usize },
            rng,
        );
        control.check()?;
        let blocks = sums.chunks_mut(BLOCK * n).zip(&chain.blocks);
        model.by_blocks("sums of ranks", n as f64).for_each(blocks, |_, (sums, block)| {
            for ((total, in_top), &rank) in sums.iter_mut().zip(block.rankings.rows().flatten()) {
                *total += u64::from(rank) + 1;
                *in_top += u32::from((rank as usize) < k);
            }
        });
    }
    let mut ranks = LatentRanks { mean: vec![0.0; count * n], top_k: vec![0.0; count * n] };
    for (sums, &row) in sums.chunks(n).zip(&model.order) {
        for (at, &(total, in_top)) in (row as usize * n..).zip(sums) {
            ranks.mean[at] = total as f64 / parameters.len() as f64;
            ranks.top_k[at] = f64::from(in_top) / parameters.len() as f64;
        }
    }
    Ok(ranks)
}
