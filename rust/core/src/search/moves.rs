//! Changes of the parameters that are large enough to leave a mode.

use rand::RngExt;

use super::peaks::Peak;
use crate::{
    data::{Bridge, Mover},
    model::{Cluster, Model, PLAN},
    state::Parameters,
    support::{Ranking, Stream, stream},
};

/// A ranking that the assessor's answer allows, and that otherwise follows `cluster`.
pub fn ranking_of(model: &Model, assessor: usize, cluster: &Cluster, rng: &mut Stream) -> Ranking {
    let mut ranks = Vec::new();
    let is_complete = model.observed.push_complete(assessor, &mut ranks);
    let Some(latent) = model.observed.latent().filter(|_| !is_complete) else {
        return Ranking::from_ranks(&ranks);
    };
    // A bridge takes the square of the items.
    if let Some(tiers) = latent.tiers(assessor).filter(|_| model.n_items > PLAN.few_items) {
        ranks.resize(model.n_items, 0);
        for mut tier in tiers {
            tier.items.sort_by_key(|&item| cluster.consensus.ranks()[item as usize]);
            tier.items.iter().zip(tier.ranks).for_each(|(&item, rank)| ranks[item as usize] = rank);
        }
        return Ranking::from_ranks(&ranks);
    }
    let (target, mut x) = (model.target(cluster, 0.1), cluster.consensus.clone());
    let mover = &mut Mover::new(&target, stream(rng.random(), 0));
    Bridge::new(latent, model.n_items).impose(assessor, &mut x, mover);
    x
}

/// Each cluster from either parent, unless that would give one of them again.
pub fn crossed(model: &Model, host: &Peak, donor: &Peak, rng: &mut Stream) -> Option<Parameters> {
    let counterparts = host.outline.compare(&donor.outline).counterparts.into_iter().enumerate();
    let (host, donor) = (&host.parameters, &donor.parameters);
    let unlike =
        counterparts.filter(|&(a, b)| host.clusters[a].consensus != donor.clusters[b].consensus);
    let (grafts, kept): (Vec<_>, Vec<_>) = unlike.partition(|_| rng.random());
    let mut child = host.with_terms(model, |terms| {
        grafts
            .iter()
            .for_each(|&(a, b)| terms.row_mut(a).copy_from_slice(donor.prior.terms().row(b)));
    });
    grafts.iter().for_each(|&(a, b)| child.clusters[a].clone_from(&donor.clusters[b]));
    (!grafts.is_empty() && !kept.is_empty()).then_some(child)
}

/// With one cluster as the prior would leave it if it had no members.
pub fn emptied(
    model: &Model,
    parameters: &Parameters,
    index: usize,
    rng: &mut Stream,
) -> Parameters {
    let share = model.spec.psi / (model.n_assessors() as f64 + model.spec.psi);
    let mut emptied = parameters.with_terms(model, |terms| terms.row_mut(index)[0] = share.ln());
    let alpha = model.spec.alpha_rate.recip().min(0.5 * model.spec.alpha_max);
    emptied.clusters[index] = Cluster { consensus: Ranking::random(model.n_items, rng), alpha };
    emptied
}
