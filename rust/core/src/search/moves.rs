//! Changes of the parameters that are large enough to leave a mode.

use rand::RngExt;

use super::peaks::Peak;
use crate::{
    data::{Bridge, Mover},
    kernels::{Temperature, move_far},
    model::{Cluster, Model},
    state::Parameters,
    support::{Ranking, Stream, log_uniform, pick, stream},
};

/// A ranking that the assessor's answer allows, and that otherwise follows `cluster`.
pub fn ranking_of(model: &Model, assessor: usize, cluster: &Cluster, rng: &mut Stream) -> Ranking {
    let mut ranks = Vec::new();
    model.observed.push_complete(assessor, &mut ranks);
    let Some(latent) = model.observed.latent() else { return Ranking::from_ranks(&ranks) };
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

/// One cluster is given up, and begins afresh as half of another or as a small newcomer. Or it keeps
/// its place, with one long move of its consensus.
pub fn perturbed(model: &Model, parent: &Peak, rng: &mut Stream) -> Parameters {
    let (Peak { parameters, outline, .. }, count) = (parent, model.spec.clusters);
    let (index, kind) = (rng.random_range(0..count), rng.random_range(0..6));
    let other = if kind == 0 { index } else { (index + rng.random_range(1..count)) % count };
    let source = &parameters.clusters[other];
    let mut child = parameters.with_terms(model, |terms| {
        let log_weight = terms.row(other)[0] - if kind < 3 { 2_f64.ln() } else { 0.0 };
        terms.row_mut(index).copy_from_slice(parameters.prior.terms().row(other));
        match kind {
            0 => {}
            1 | 2 => [index, other].into_iter().for_each(|own| terms.row_mut(own)[0] = log_weight),
            _ => terms.row_mut(index)[0] = (log_uniform(0.1, 1.0, rng) / count as f64).ln(),
        }
        let supports = parameters.prior.supports(model);
        if !supports.is_empty() && rng.random() {
            let place = rng.random_range(0..supports.len());
            let term = &mut terms.row_mut(index)[1 + place];
            *term = supports[place].propose(*term, 0.0, rng);
        }
    });
    let weights: Vec<f64> = outline.memberships[other].iter().map(|&own| own.into()).collect();
    let member = ranking_of(model, pick(&weights, weights.iter().sum(), rng), source, rng);
    // The consensus, moved a `share` of the way to that member's ranking.
    let toward = |share: f64| {
        let ranks = source.consensus.ranks().iter().zip(member.ranks());
        let keys = ranks.map(|(&own, &to)| (1.0 - share) * f64::from(own) + share * f64::from(to));
        Ranking::by_keys(&keys.collect::<Vec<_>>())
    };
    let (mut cluster, share) = (source.clone(), rng.random_range(0.3..1.0));
    match kind {
        0 | 1 | 3 => move_far(&mut cluster.consensus, rng),
        2 => {
            (cluster.consensus, child.clusters[other].consensus) =
                (toward(share), toward(-0.5 * share))
        }
        4 => cluster.consensus = toward(share.max(0.6)),
        _ => cluster.consensus = Ranking::random(model.n_items, rng),
    }
    if kind > 2 {
        let alpha = log_uniform(0.3, 3.0, rng) / Temperature::hottest(model).rate;
        cluster.alpha = alpha.min(model.spec.alpha_max);
    }
    child.clusters[index] = cluster;
    child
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
