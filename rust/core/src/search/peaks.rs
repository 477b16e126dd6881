//! Local modes, and how they stand to each other.

use crate::{assignment::cheapest_assignment, mixture::Parameters, model::Model};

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
    pub fn note(&mut self, height: f64, parameters: &Parameters) -> bool {
        let known = self.0.iter().position(|peak| is_same_mode(&peak.parameters, parameters));
        if known.is_none_or(|index| self.0[index].height < height) {
            known.map(|index| self.0.remove(index));
            let place = self.0.partition_point(|peak| peak.height >= height);
            self.0.insert(place, Peak { height, parameters: parameters.clone() });
            self.0.truncate(MAX_PEAKS);
        }
        known.is_none()
    }
}

/// Whether the discrete parts agree, under some naming of the clusters.
pub fn is_same_mode(a: &Parameters, b: &Parameters) -> bool {
    fn signature(parameters: &Parameters, index: usize) -> (&[u16], &[f64]) {
        let prior = &parameters.prior;
        (
            parameters.clusters[index].consensus.ranks(),
            &prior.terms().row(index)[prior.discrete_terms()],
        )
    }
    let indices = 0..a.clusters.len();
    let within =
        |a, b| indices.clone().all(|i| indices.clone().any(|j| signature(a, i) == signature(b, j)));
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
