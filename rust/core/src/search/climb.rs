//! Going uphill from a partition: stochastic EM, then single changes with the labels summed out.

use crate::{
    chain::{Chain, Parameters, scale::Conditional},
    consensus::{self, Energy, members::Members},
    moves::Attempts,
    random::Stream,
    ranking::Ranking,
};

/// The work left, in modelled nanoseconds: a clock would make the result depend on the machine.
pub struct Budget {
    pub left: f64,
}

impl Budget {
    pub fn is_spent(&self, chain: &Chain) -> bool {
        self.left <= 0.0 || chain.control.is_cancelled()
    }

    fn pay_for_weighing(&mut self, chain: &Chain) {
        self.left -= 0.6 * chain.n_assessors() as f64 * chain.model.label_cost() + 1000.0;
    }

    fn pay_for_step(&mut self, chain: &Chain) {
        let model = chain.model;
        let n = model.n_items as f64;
        let per_cluster = 300.0 + n * n * (2.0 + n.min(128.0) / 12.0);
        let passes = if model.distance.has_exact_summary() { 1.0 } else { 3.0 };
        self.left -= chain.n_assessors() as f64 * model.label_cost() * passes * model.spec.similarity.cost()
            + model.spec.clusters as f64 * per_cluster;
    }
}

/// What a step does to the consensus rankings.
#[derive(Clone, Copy, PartialEq)]
pub enum Consensus {
    Hold,
    /// Only swaps that shorten the distance.
    Adjust,
    /// Solve for the best anew.
    Solve,
}

/// Set the parameters to their best given the labels.
pub fn refit(chain: &mut Chain, consensus: Consensus, rng: &mut Stream) {
    let model = chain.model;
    let (prior, labelled) = chain.prior_and_labels();
    prior.settle(&labelled);
    for index in 0..model.spec.clusters {
        let size = chain.tally.size(index);
        if size == 0 {
            continue;
        }
        let mut ranking = chain.parameters.clusters[index].consensus.clone();
        let summary = &chain.tally.summaries[index];
        if consensus != Consensus::Hold && model.distance.has_exact_summary() {
            swap_downhill(&mut ranking, summary);
        } else if consensus == Consensus::Solve {
            let members = Members { model, blocks: &chain.blocks, cluster: index as u8, size };
            consensus::update(&mut ranking, &members, 100.0, &mut Attempts::default(), rng);
        }
        let mut distance = chain.distance_within(index, &ranking);
        if consensus == Consensus::Solve {
            let solved = summary.best();
            let solved_distance = chain.distance_within(index, &solved);
            if solved_distance < distance {
                (ranking, distance) = (solved, solved_distance);
            }
        }
        let cluster = &mut chain.parameters.clusters[index];
        cluster.consensus = ranking;
        cluster.alpha = Conditional { model, size, distance }.best(cluster.alpha);
    }
}

fn swap_downhill(ranking: &mut Ranking, energy: &impl Energy) {
    for gap in [2, 1] {
        for position in gap..ranking.n_items() {
            if energy.swap_change(ranking, position - gap, position) < 0 {
                ranking.swap(position - gap, position);
            }
        }
    }
}

/// One round of stochastic EM. Returns the log posterior of the new parameters.
pub fn step(chain: &mut Chain, consensus: Consensus, budget: &mut Budget, rng: &mut Stream) -> f64 {
    refit(chain, consensus, rng);
    chain.draw_labels(rng);
    chain.recount();
    budget.pay_for_step(chain);
    height(chain)
}

fn height(chain: &Chain) -> f64 {
    chain.log_posterior() - spike_penalty(chain)
}

/// A cluster of one or two assessors can fit them perfectly: a peak that is very high and holds
/// next to no probability. The search marks it down by more than it can gain.
pub fn spike_penalty(chain: &Chain) -> f64 {
    let spikes = chain.tally.labels.sizes.iter().filter(|&&size| size < 3).count();
    spikes as f64 * (2.0 * chain.model.mallows.log_normalizer(0.0) + 10.0)
}

/// Step until the gains are too small to matter, or to reach `bar`. Returns the best height met,
/// and leaves the chain there.
pub fn climb(chain: &mut Chain, bar: f64, budget: &mut Budget, rng: &mut Stream) -> f64 {
    const MAX_ROUNDS: usize = 25;
    /// A climb is given up if it would need more rounds than this, at its present pace.
    const PATIENCE: f64 = 4.0;
    let mut best = (f64::NEG_INFINITY, None);
    for _ in 0..MAX_ROUNDS {
        let before = best.0;
        for consensus in [Consensus::Solve, Consensus::Adjust, Consensus::Adjust] {
            let height = step(chain, consensus, budget, rng);
            if height > best.0 {
                best = (height, Some(chain.parameters.clone()));
            }
        }
        let gain = best.0 - before;
        if gain < 0.3 || best.0 + crate::knob("PAT", PATIENCE) * gain < bar || chain.control.is_cancelled() {
            break;
        }
    }
    if let Some(parameters) = best.1.filter(|_| best.0 > height(chain) && best.0 > bar) {
        chain.move_to(parameters, rng);
    }
    best.0
}

/// A single change of the parameters' discrete part.
#[derive(Clone, Copy)]
pub enum Change {
    /// Two positions of a cluster's consensus.
    Swap(usize, usize, usize),
    /// A cluster, a place among its terms, and the value.
    Term(usize, usize, f64),
}

impl Change {
    pub fn applied(self, chain: &Chain) -> Parameters {
        let mut parameters = chain.parameters.clone();
        match self {
            Self::Swap(cluster, p, q) => parameters.clusters[cluster].consensus.swap(p, q),
            Self::Term(cluster, place, value) => {
                let mut terms = parameters.prior.terms().clone();
                terms.values[cluster * terms.width + place] = value;
                parameters.prior.set_terms(chain.model, terms);
            }
        }
        parameters
    }
}

/// The changes most likely to be near ties: by cluster, the swaps that its members mind least.
fn likely_changes(chain: &mut Chain) -> Vec<Change> {
    const SWAPS_PER_CLUSTER: usize = 6;
    let (prior, labelled) = chain.prior_and_labels();
    let alternatives = prior.alternatives(&labelled).into_iter();
    let mut changes: Vec<_> = alternatives.map(|(c, place, value)| Change::Term(c, place, value)).collect();
    let n = chain.model.n_items;
    for (index, cluster) in chain.parameters.clusters.iter().enumerate() {
        let summary = &chain.tally.summaries[index];
        let mut swaps: Vec<_> = (1..3).flat_map(|gap| (gap..n).map(move |q| (q - gap, q))).collect();
        swaps.sort_by_cached_key(|&(p, q)| summary.swap_change(&cluster.consensus, p, q));
        changes.extend(swaps.iter().take(crate::knob("SW", SWAPS_PER_CLUSTER as f64) as usize).map(|&(p, q)| Change::Swap(index, p, q)));
    }
    changes
}

/// The likely changes, each with what it adds to the log posterior, best first.
pub fn survey(chain: &mut Chain, budget: &mut Budget) -> Vec<(f64, Change)> {
    let here = chain.log_posterior();
    let mut gains = Vec::new();
    for change in likely_changes(chain) {
        if chain.control.is_cancelled() {
            break;
        }
        budget.pay_for_weighing(chain);
        gains.push((chain.log_posterior_at(&change.applied(chain)) - here, change));
    }
    gains.sort_by(|a, b| b.0.total_cmp(&a.0));
    gains
}

/// Make single changes while they help, climbing after each batch. Returns the height reached.
///
/// A climb cannot find these: the labels drawn under one consensus vote for that consensus.
pub fn polish(chain: &mut Chain, mut height: f64, budget: &mut Budget, rng: &mut Stream) -> f64 {
    for _ in 0..8 {
        let mut trial = chain.clone();
        let (mut level, mut is_changed) = (chain.log_posterior(), false);
        for (_, change) in survey(chain, budget).into_iter().take_while(|(gain, _)| *gain > 0.0) {
            let parameters = change.applied(&trial);
            let reached = trial.log_posterior_at(&parameters);
            budget.pay_for_weighing(chain);
            if reached > level {
                (trial.parameters, level, is_changed) = (parameters, reached, true);
            }
        }
        if !is_changed {
            break;
        }
        trial.move_to(trial.parameters.clone(), rng);
        let reached = climb(&mut trial, height, budget, rng);
        if reached <= height {
            break;
        }
        (*chain, height) = (trial, reached);
    }
    height
}
