//! Iterated local search: kick, climb, and keep what is about as good or better.

use rand::RngExt;

use super::{
    climb::{Budget, climb, polish},
    kick::kick,
};
use crate::{
    chain::{Chain, Parameters},
    random::Stream,
};

const MAX_PEAKS: usize = 12;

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
        (parameters.clusters[index].consensus.ranks(), &prior.terms().row(index)[prior.discrete_terms()])
    }
    let indices = 0..a.clusters.len();
    let within = |a, b| indices.clone().all(|i| indices.clone().any(|j| signature(a, i) == signature(b, j)));
    within(a, b) && within(b, a)
}

/// Search from the chain's labels until the budget is spent, and leave it on the highest peak.
pub fn iterate(chain: &mut Chain, peaks: &mut Peaks, budget: &mut Budget, rng: &mut Stream) {
    let mut height = climb(chain, f64::NEG_INFINITY, budget, rng);
    height = polish(chain, height, budget, rng);
    peaks.note(height, &chain.parameters);
    // Modes differ by about the root of the number of assessors, and so must the steps down.
    let scale = (chain.n_assessors() as f64).sqrt();
    let total = budget.left;
    let mut stats = [[0; 2]; 5];
    while !budget.is_spent(chain) {
        let warmth = crate::knob("T", 0.2) * (budget.left / total).powf(crate::knob("COOL", 1.0));
        let bar = height + warmth * scale * rng.random::<f64>().ln();
        let mut trial = chain.clone();
        let kind = kick(&mut trial, budget, rng);
        stats[kind][0] += 1;
        let promising = bar - crate::knob("POL", 0.5) * scale;
        let mut reached = climb(&mut trial, promising, budget, rng);
        if reached < promising {
            continue;
        }
        if peaks.note(reached, &trial.parameters) && !is_same_mode(&trial.parameters, &chain.parameters) {
            reached = polish(&mut trial, reached, budget, rng);
            peaks.note(reached, &trial.parameters);
        }
        if reached > bar {
            if reached > height + 3.0 { stats[kind][1] += 1; }
            (*chain, height) = (trial, reached);
        }
    }
    if crate::knob("V", 0.0) > 0.0 {
        eprintln!("{stats:?} {:?}", peaks.0.iter().map(|p| p.height.round()).collect::<Vec<_>>());
    }
    chain.move_to(peaks.0[0].parameters.clone(), rng);
}
