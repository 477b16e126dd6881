//! Local modes, and how they stand to each other.

use crate::{
    assignment::cheapest_assignment,
    mixture::{ChainState, Parameters},
    model::Model,
};

const MAX_PEAKS: usize = 16;

#[derive(Clone)]
pub struct Peak {
    pub height: f64,
    pub parameters: Parameters,
}

/// The highest distinct peaks met, best first.
#[derive(Default)]
pub struct Peaks(pub Vec<Peak>);

impl Peaks {
    /// Returns whether the peak is new.
    pub fn note(&mut self, height: f64, chain: &ChainState) -> bool {
        let peak = Peak { height, parameters: chain.parameters.clone() };
        self.add(peak, |a, b| is_same_mode(chain.model, &a.parameters, &b.parameters))
    }

    /// Of peaks that are alike only the highest is kept. Returns whether `peak` is like no other.
    pub fn add(&mut self, peak: Peak, are_alike: impl Fn(&Peak, &Peak) -> bool) -> bool {
        let known = self.0.iter().find(|other| are_alike(other, &peak)).map(|other| other.height);
        if known.is_none_or(|height| height < peak.height) {
            self.0.retain(|other| !are_alike(other, &peak));
            self.0.insert(self.0.partition_point(|other| other.height >= peak.height), peak);
            self.0.truncate(MAX_PEAKS);
        }
        known.is_none()
    }

    /// The best, and those within `depth` of it.
    pub fn highest(self, depth: f64) -> Vec<Parameters> {
        let bar = self.0.first().map_or(0.0, |best| best.height - depth);
        let high =
            self.0.into_iter().enumerate().filter(|(place, peak)| *place == 0 || peak.height > bar);
        high.map(|(_, peak)| peak.parameters).collect()
    }
}

/// Whether the consensus rankings and the categorical centroids agree, under some naming of the clusters.
pub fn is_same_mode(model: &Model, a: &Parameters, b: &Parameters) -> bool {
    let first = 1 + model.covariates.n_numeric();
    let categorical =
        if a.prior.supports(model).is_empty() { 0..0 } else { first..a.prior.terms().width };
    let agree = |a: &Parameters, i: usize, b: &Parameters, j: usize| {
        a.clusters[i].consensus == b.clusters[j].consensus
            && a.prior.terms().row(i)[categorical.clone()]
                == b.prior.terms().row(j)[categorical.clone()]
    };
    let indices = 0..a.clusters.len();
    let within = |a, b| indices.clone().all(|i| indices.clone().any(|j| agree(a, i, b, j)));
    within(a, b) && within(b, a)
}

/// For each cluster of `a` its counterpart in `b`, and the summed distance between counterparts.
pub fn counterparts(model: &Model, a: &Parameters, b: &Parameters) -> (Vec<usize>, i64) {
    let pairs = a.clusters.iter().flat_map(|a| b.clusters.iter().map(move |b| (a, b)));
    let costs: Vec<i64> = pairs
        .map(|(a, b)| model.distance.between(a.consensus.ranks(), b.consensus.ranks()).into())
        .collect();
    let matched = cheapest_assignment(a.clusters.len(), costs.clone());
    let total = costs.chunks(matched.len()).zip(&matched).map(|(costs, &other)| costs[other]).sum();
    (matched, total)
}

/// `host`, with some clusters replaced: `grafts` pairs a place in it with a cluster of `donor`.
pub fn grafted(
    model: &Model,
    host: &Parameters,
    donor: &Parameters,
    grafts: impl Iterator<Item = (usize, usize)>,
) -> Parameters {
    let (mut child, mut terms) = (host.clone(), host.prior.terms().clone());
    for (place, source) in grafts {
        child.clusters[place].clone_from(&donor.clusters[source]);
        terms.values[place * terms.width..][..terms.width]
            .copy_from_slice(donor.prior.terms().row(source));
    }
    child.prior.set_terms(model, terms);
    child
}
