//! Random changes large enough to leave a mode.

use rand::RngExt;

use super::climb::{Budget, Consensus, step};
use crate::{
    mixture::ChainState,
    prior::Terms,
    random::{Stream, pick},
    ranking::{POSITIONS, Ranking},
    vector::{BLOCK, Lanes},
};

/// Relocate a cluster into another, merge two and split them anew, move an item, or reseed.
pub fn kick(chain: &mut ChainState, budget: &mut Budget, rng: &mut Stream) {
    let clusters = chain.model.spec.clusters;
    let cluster = rng.random_range(0..clusters);
    match rng.random_range(0..4) {
        0 => {
            dissolve(chain, cluster, rng);
            let sizes: Vec<f64> =
                chain.tally.labels.sizes.iter().map(|&size| size.into()).collect();
            split(chain, pick(&sizes, sizes.iter().sum(), rng), cluster, rng);
        }
        1 => {
            let other = (cluster + rng.random_range(1..clusters)) % clusters;
            relabel(chain, |_, label| if label == other { cluster } else { label });
            split(chain, cluster, other, rng);
        }
        2 => {
            move_an_item(chain, cluster, rng);
            chain.move_to(chain.parameters.clone(), rng);
            step(chain, Consensus::Hold, budget, rng);
        }
        _ => reseed(chain, cluster, rng),
    }
}

/// Start anew, with each cluster around the ranking of a random assessor.
pub fn scatter(chain: &mut ChainState, rng: &mut Stream) {
    let count = chain.model.n_assessors();
    let seeds =
        (0..chain.model.spec.clusters).map(|_| distances_to(chain, rng.random_range(0..count)));
    let distances: Vec<Vec<f32>> = seeds.collect();
    let blank = Terms::new(distances.len(), chain.parameters.prior.terms().width);
    chain.parameters.prior.set_terms(chain.model, blank);
    relabel(chain, |assessor, own| {
        let nearer = |best: usize, other: usize| {
            if distances[other][assessor] < distances[best][assessor] { other } else { best }
        };
        (0..distances.len()).fold(own, nearer)
    });
}

fn relabel(chain: &mut ChainState, mut rule: impl FnMut(usize, usize) -> usize) {
    for block in &mut chain.blocks {
        let labels = &mut block.labels.0[..block.rankings.n_assessors()];
        for (assessor, label) in (block.index * BLOCK..).zip(labels) {
            *label = rule(assessor, *label as usize) as u8;
        }
    }
    chain.recount();
}

/// Hand a cluster's members to the others.
fn dissolve(chain: &mut ChainState, cluster: usize, rng: &mut Stream) {
    let mut terms = chain.parameters.prior.terms().clone();
    let kept = terms.clone();
    terms.values[cluster * terms.width] = -1e30;
    chain.parameters.prior.set_terms(chain.model, terms);
    chain.move_to(chain.parameters.clone(), rng);
    chain.parameters.prior.set_terms(chain.model, kept);
}

fn members(chain: &ChainState, cluster: usize) -> Vec<usize> {
    let labels = chain.blocks.iter().flat_map(|block| &block.labels.0).enumerate();
    labels.filter(|(_, label)| **label as usize == cluster).map(|(assessor, _)| assessor).collect()
}

fn ranks_of<'a>(chain: &'a ChainState, assessor: usize) -> &'a [u16] {
    chain.blocks[assessor / BLOCK].rankings.row(assessor % BLOCK)
}

/// Every assessor's distance to the ranking of one.
fn distances_to(chain: &ChainState, assessor: usize) -> Vec<f32> {
    let ranking = Ranking::from_ranks(ranks_of(chain, assessor));
    let (mut distances, mut lanes) = (Vec::new(), Lanes::default());
    for block in &chain.blocks {
        chain.model.distance.to_block(chain.model.path, &block.rankings, &ranking, &mut lanes);
        distances.extend_from_slice(&lanes.0[..block.rankings.n_assessors()]);
    }
    distances
}

/// Give part of cluster `from` to the empty cluster `to`: by an item's rank, by nearness to two of
/// its members, or by a covariate.
fn split(chain: &mut ChainState, from: usize, to: usize, rng: &mut Stream) {
    let members = members(chain, from);
    if members.is_empty() {
        return;
    }
    let [one, another] = [(); 2].map(|()| members[rng.random_range(0..members.len())]);
    let covariates = &chain.model.covariates;
    let column = rng.random_range(0..covariates.n_columns().max(1));
    let keys: Vec<f32> = match rng.random_range(0..if covariates.n_columns() > 0 { 3 } else { 2 }) {
        0 => {
            let item = rng.random_range(0..chain.model.n_items);
            members.iter().map(|&member| ranks_of(chain, member)[item].into()).collect()
        }
        1 => {
            let (near, far) = (distances_to(chain, one), distances_to(chain, another));
            members.iter().map(|&member| near[member] - far[member]).collect()
        }
        _ if column < covariates.n_numeric() => members
            .iter()
            .map(|&member| covariates.value(member, column).unwrap_or(0.0) as f32)
            .collect(),
        _ => {
            let code = |member| covariates.code(member, column - covariates.n_numeric());
            members.iter().map(|&member| f32::from(code(member) != code(one))).collect()
        }
    };
    let mut sorted = keys.clone();
    let place = (rng.random_range(0.2..0.8) * sorted.len() as f64) as usize;
    let cut = *sorted.select_nth_unstable_by(place, f32::total_cmp).1;
    let is_lowest = keys.iter().all(|&key| key >= cut);
    let mut keys = keys.into_iter();
    let mut leaves = || keys.next().is_some_and(|key| key < cut || (is_lowest && key == cut));
    chain.parameters.clusters[to] = chain.parameters.clusters[from].clone();
    relabel(chain, |_, label| if label == from && leaves() { to } else { label });
}

/// Start a cluster afresh from an assessor's nearest neighbours. This finds small clusters.
fn reseed(chain: &mut ChainState, cluster: usize, rng: &mut Stream) {
    dissolve(chain, cluster, rng);
    let (count, clusters) = (chain.model.n_assessors(), &chain.parameters.clusters);
    let misfit = |&assessor: &usize| {
        let own = &clusters[chain.blocks[assessor / BLOCK].labels.0[assessor % BLOCK] as usize];
        chain.model.distance.between(ranks_of(chain, assessor), own.consensus.ranks())
    };
    let tries = 1 << rng.random_range(0..5);
    let seed = (0..tries).map(|_| rng.random_range(0..count)).max_by_key(misfit).unwrap_or(0);
    let distances = distances_to(chain, seed);
    let size = count as f64 / clusters.len() as f64 * rng.random_range(0.05..0.5);
    let cut = *distances
        .clone()
        .select_nth_unstable_by((size as usize + 2).min(count - 1), f32::total_cmp)
        .1;
    relabel(chain, |assessor, label| if distances[assessor] <= cut { cluster } else { label });
}

fn move_an_item(chain: &mut ChainState, cluster: usize, rng: &mut Stream) {
    let n = chain.model.n_items;
    let from = rng.random_range(0..n);
    let to = (from + rng.random_range(1..n)) % n;
    chain.parameters.clusters[cluster].consensus.shift(&POSITIONS[..n], from, to);
}
