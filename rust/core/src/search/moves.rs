//! Changes of the parameters that are large enough to leave a mode.

use rand::RngExt;

use super::peaks::Peak;
use crate::{
    data::{Bridge, Mover},
    kernels::{Temperature, move_far},
    model::{Cluster, Model, PLAN},
    search::SEARCH,
    state::{Outline, Parameters},
    support::{Ranking, Stream, log_uniform, stream},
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

#[derive(Clone, Copy, PartialEq)]
enum Perturbation {
    /// One long move of a consensus.
    Reorder,
    /// A cluster is given up, and another is split in two.
    Relocate,
    /// Two are merged, and split anew.
    Resplit,
    /// One begins afresh from the nearest neighbours of an assessor. This finds small clusters.
    Reseed,
    /// One begins afresh, small and at any scale: a long move away from another, or anywhere.
    Newcomer,
}

pub fn perturbed(model: &Model, parent: &Peak, rng: &mut Stream) -> Parameters {
    use Perturbation::*;
    let (Peak { parameters, outline, .. }, count) = (parent, model.spec.clusters);
    let kind = [Reorder, Relocate, Resplit, Reseed, Newcomer][rng.random_range(0..5)];
    let index = rng.random_range(0..count);
    let other = if kind == Reorder { index } else { (index + rng.random_range(1..count)) % count };
    let (mut child, mut terms) = (parameters.clone(), parameters.prior.terms().clone());
    let [old_weight, other_weight] = [index, other].map(|cluster| terms.row(cluster)[0].exp());
    child.clusters[index].clone_from(&parameters.clusters[other]);
    terms.row_mut(index).copy_from_slice(parameters.prior.terms().row(other));
    if let Reorder | Newcomer = kind {
        let cluster = &mut child.clusters[index];
        move_far(&mut cluster.consensus, rng);
        if kind == Newcomer {
            let alpha = log_uniform(0.3, 3.0, rng) / Temperature::hottest(model).rate;
            cluster.alpha = alpha.min(model.spec.alpha_max);
            terms.row_mut(index)[0] = (log_uniform(0.1, 1.0, rng) / count as f64).ln();
            if rng.random() {
                cluster.consensus = Ranking::random(model.n_items, rng);
            }
        }
    } else {
        let is_pooled = |cluster: &usize| {
            kind == Reseed || *cluster == other || (kind, *cluster) == (Resplit, index)
        };
        let pooled: Vec<usize> = (0..count).filter(is_pooled).collect();
        let share =
            if kind == Reseed { rng.random_range(0.03..0.15) } else { rng.random_range(0.2..0.8) };
        let [first, rest] = split(model, parameters, outline, &pooled, share, rng);
        let weight = [other_weight, old_weight + other_weight, 1.0][kind as usize - 1];
        (child.clusters[index].consensus, terms.row_mut(index)[0]) = (first, (share * weight).ln());
        if kind != Reseed {
            (child.clusters[other].consensus, terms.row_mut(other)[0]) =
                (rest, ((1.0 - share) * weight).ln());
        }
    }
    let supports = parameters.prior.supports(model);
    if !supports.is_empty() && rng.random() {
        let place = rng.random_range(0..supports.len());
        let term = &mut terms.row_mut(index)[1 + place];
        *term = supports[place].propose(*term, 0.0, rng);
    }
    child.prior.set_terms(model, terms);
    child
}

/// Divide a sample of the members of the `pooled` clusters, by one item's rank or by their nearness
/// to one of them. Returns the mean rankings of a `share` of them and of the rest.
fn split(
    model: &Model,
    parameters: &Parameters,
    outline: &Outline,
    pooled: &[usize],
    share: f64,
    rng: &mut Stream,
) -> [Ranking; 2] {
    let mut members = Vec::new();
    for assessor in 0..outline.memberships[0].len() {
        let source = pooled[rng.random_range(0..pooled.len())];
        let probability: f32 =
            pooled.iter().map(|&cluster| outline.memberships[cluster][assessor]).sum();
        if members.len() < SEARCH.split_on
            && (rng.random::<f32>() < probability || members.len() < 2)
        {
            members.push(ranking_of(model, assessor, &parameters.clusters[source], rng));
        }
    }
    let item = (pooled.len() < 3 && rng.random()).then(|| rng.random_range(0..model.n_items));
    let [one, another] = [(); 2].map(|()| members[rng.random_range(0..members.len())].clone());
    let to = |x: &Ranking, y: &Ranking| i64::from(model.distance.between(x.ranks(), y.ranks()));
    members.sort_by_cached_key(|x| match item {
        Some(item) => x.ranks()[item].into(),
        None => to(x, &one) - if pooled.len() < 3 { to(x, &another) } else { 0 },
    });
    let (first, rest) = members.split_at((share * members.len() as f64).ceil() as usize);
    [first, rest].map(|part| {
        let total = |item: usize| part.iter().map(|x| f64::from(x.ranks()[item])).sum();
        Ranking::by_keys(&(0..model.n_items).map(total).collect::<Vec<f64>>())
    })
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
