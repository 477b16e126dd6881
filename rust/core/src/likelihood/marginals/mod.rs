//! An approximation for answers that name few of many items, under the footrule.
//!
//! It takes the ranks of the items as independent, each with its Mallows marginal. The items that an
//! answer does not tell apart then drop out, so it costs only what it names.

mod grid;
mod orders;
mod placings;

use crate::{
    data::Mallows,
    likelihood::{Accuracy, Component, Method, Request},
    support::BLOCK,
};

pub const METHODS: [Method; 2] = [method(placings::build), method(orders::build)];

const fn method(build: super::Build) -> Method {
    Method { name: "marginals", accuracy: Accuracy::Approximate, can_draw: false, build }
}

/// The mean share of the items that an answer names. The error grows with that.
pub fn share_named(Request { observed, n_items: n, n_assessors, .. }: Request) -> f64 {
    let Some(latent) = observed.latent() else { return 1.0 };
    let named = |assessor: usize| match latent.tiers(assessor) {
        Some(tiers) => n - tiers.iter().map(|tier| tier.items.len()).max().unwrap_or(0),
        None => latent.order(assessor).map_or(n, |ties| ties.iter().map(|tie| tie.len()).sum()),
    };
    let sample = n_assessors.min(BLOCK);
    (0..sample).map(named).sum::<usize>() as f64 / (sample * n) as f64
}

/// No whole ranking can be drawn, so this is the expected summed distance of the `members`. It
/// follows from the slope in theta of the log probabilities, which `write` gives.
fn expected_distance(
    mallows: &Mallows,
    cluster: Component,
    members: &[u64],
    write: impl Fn(f64, &mut [f64]),
) -> u64 {
    let step = 0.01 * (cluster.theta + 1.0 / cluster.consensus.n_items() as f64);
    let mut logs = vec![0.0; members.len()];
    let [here, there]: [f64; 2] = [0.0, step].map(|step| {
        write(cluster.theta + step, &mut logs);
        members.iter().zip(&logs).map(|(&count, log)| count as f64 * log).sum()
    });
    let usual = members.iter().sum::<u64>() as f64 * mallows.expected_distance(cluster.theta);
    (usual - (there - here) / step).round() as u64
}
