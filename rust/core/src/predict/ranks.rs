//! Each assessor's latent ranks, drawn anew under the stored draws so that a fit need not keep them.

use super::{FEWEST_DRAWS, StoredDraws, costs, of_draw};
use crate::{
    model::Model,
    state::ChainState,
    support::{Control, Result, ensure, stream},
};

/// The rankings of one assessor under one draw. They fill the lanes of a vector, or share one sum,
/// and so cost little more than one.
pub(super) const COPIES: usize = 16;
/// A cluster with less of a person's membership is passed over.
const NEGLIGIBLE: f64 = 1e-3;

/// [assessor, item], in input order.
pub struct LatentRanks {
    /// From 1.
    pub mean: Vec<f64>,
    pub top_k: Vec<f64>,
}

/// Of one assessor's rankings, with their weights.
pub(super) struct RankSums {
    ranks: Vec<f64>,
    in_top: Vec<f64>,
    weight: f64,
    k: usize,
}

impl RankSums {
    fn new(n_items: usize, k: usize) -> Self {
        Self { ranks: vec![0.0; n_items], in_top: vec![0.0; n_items], weight: 0.0, k }
    }

    fn add(&mut self, ranks: &[u16], weight: f64) {
        for ((sum, in_top), &rank) in self.ranks.iter_mut().zip(&mut self.in_top).zip(ranks) {
            *sum += weight * f64::from(rank + 1);
            *in_top += weight * f64::from((rank as usize) < self.k);
        }
        self.weight += weight;
    }

    pub fn write(&self, whole: &mut LatentRanks, row: usize) {
        let n = self.ranks.len();
        for (sums, means) in [(&self.ranks, &mut whole.mean), (&self.in_top, &mut whole.top_k)] {
            means[row * n..].iter_mut().zip(sums).for_each(|(mean, sum)| *mean = sum / self.weight);
        }
    }
}

/// The wider the posterior is, the more draws are given, and the more of them are needed.
fn affordable(draws: &StoredDraws, work: f64, cost: f64) -> usize {
    draws.affordable(work, cost, (draws.count() / 40).clamp(3, FEWEST_DRAWS))
}

/// The draws that `work` buys for a model of one assessor, if their ranking can be drawn exactly.
pub(super) fn draws_if_exact(model: &Model, draws: &StoredDraws, work: f64) -> Option<usize> {
    let cost = costs(model).0 + (COPIES * model.spec.clusters) as f64 * model.costs.draw;
    can_draw(model).then(|| affordable(draws, work, cost))
}

fn can_draw(model: &Model) -> bool {
    model.answers.n_complete == 0
        && matches!(model.answers.methods[..], [method] if method.can_draw)
}

/// By exact draws in every cluster, under so many `used` draws. Both the `seeds` and the result are
/// in input order.
pub(super) fn drawn(
    model: &Model,
    draws: &StoredDraws,
    used: usize,
    k: usize,
    seeds: &[u64],
    control: &Control,
) -> Result<Vec<RankSums>> {
    ensure(can_draw(model), "these answers have no exact draws")?;
    let (n, input) = (model.n_items, |assessor: usize| model.order[assessor] as usize);
    let mut sums: Vec<_> = seeds.iter().map(|_| RankSums::new(n, k)).collect();
    for (number, draw) in draws.spaced(model, used)?.iter().enumerate() {
        let (memberships, _) = of_draw(model, draw, 1, 0);
        for (index, (cluster, shares)) in draw.clusters.iter().zip(memberships).enumerate() {
            let share = |assessor: usize| shares[model.answers.row_of(assessor)];
            let members: Vec<_> = (0..seeds.len()).filter(|&who| share(who) > NEGLIGIBLE).collect();
            let key = number * draw.clusters.len() + index;
            let mut rngs: Vec<_> =
                members.iter().map(|&who| stream(seeds[input(who)], key)).collect();
            let ranks =
                model.answers.draw_apart(model.component(cluster), &members, &mut rngs, COPIES);
            for (&who, copies) in members.iter().zip(ranks.chunks(COPIES * n)) {
                copies.chunks(n).for_each(|ranks| sums[input(who)].add(ranks, share(who)));
            }
        }
        control.check()?;
    }
    Ok(sums)
}

/// By a chain, for a model of `COPIES` of one assessor. `work` is the modelled nanoseconds to spend.
pub(super) fn walked(
    model: &Model,
    draws: &StoredDraws,
    work: f64,
    k: usize,
    seed: u64,
    control: &Control,
) -> Result<RankSums> {
    /// Sweeps in which the ranking adapts to each draw; the first draw gets more.
    const SWEEPS: std::ops::RangeInclusive<f64> = 3.0..=16.0;
    const FIRST_SWEEPS: usize = 40;
    /// What a sweep takes for each cluster, however few the assessors are.
    const PER_CLUSTER: f64 = 1000.0;
    let of_copies = COPIES as f64 * (model.costs.latent + model.costs.weighing);
    let cost = of_copies + model.spec.clusters as f64 * PER_CLUSTER;
    let parameters = draws.spaced(model, affordable(draws, work, SWEEPS.start() * cost))?;
    let (used, rng) = (parameters.len() as f64, &mut stream(seed, 0));
    let sweeps = (work / (cost * used)).clamp(*SWEEPS.start(), *SWEEPS.end()) as usize;
    let (mut chain, mut sums) =
        (ChainState::random(model, control, rng), RankSums::new(model.n_items, k));
    for (draw, parameters) in parameters.into_iter().enumerate() {
        chain.settle_at(parameters, if draw == 0 { FIRST_SWEEPS } else { sweeps }, rng);
        chain.blocks[0].rankings.rows().for_each(|ranks| sums.add(ranks, 1.0));
    }
    control.check().map(|()| sums)
}
