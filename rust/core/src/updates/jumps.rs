//! Moves between modes, with the labels summed out.
//!
//! Given the labels of many assessors, a consensus cannot move: its members were chosen to fit it.
//! These moves propose new parameters together with fresh labels, so only the mixture's likelihood
//! decides. Each proposal is symmetric, and none changes after warm-up.

use rand::RngExt;

use super::{
    drift::{self, Drift},
    scale,
};
use crate::{
    mixture::{ChainState, Parameters, weigh::Weigher},
    model::Model,
    moves::Move,
    random::{Stream, accept, pick},
};

/// An attempt costs half a sweep, so only some sweeps make one.
const SWAP_CHANCE: f64 = 1.0 / 32.0;
const JUMP_CHANCE: f64 = 1.0 / 4.0;
/// Most of these are passed over at no cost.
const SHARP_TRIES: usize = 12;

/// The difference between two modes: ranks and categories that change, and a shift of the rest.
#[derive(Clone, Debug, PartialEq)]
pub struct Jump {
    /// Cluster, item, and its rank in each mode.
    ranks: Vec<(usize, usize, [u16; 2])>,
    /// A discrete term's index, and its value in each mode.
    categories: Vec<(usize, [f64; 2])>,
    log_alphas: Vec<f64>,
    terms: Vec<f64>,
}

impl Jump {
    /// `None` if nothing discrete tells the two modes apart.
    pub fn between(from: &Parameters, to: &Parameters) -> Option<Self> {
        let (mut ranks, mut log_alphas) = (Vec::new(), Vec::new());
        for (cluster, (from, to)) in from.clusters.iter().zip(&to.clusters).enumerate() {
            let pairs = from.consensus.ranks().iter().zip(to.consensus.ranks()).enumerate();
            ranks.extend(
                pairs.filter(|(_, (a, b))| a != b).map(|(item, (&a, &b))| (cluster, item, [a, b])),
            );
            log_alphas.push((to.alpha / from.alpha).ln());
        }
        let (old, new) = (from.prior.terms(), to.prior.terms());
        let terms: Vec<f64> =
            old.values.iter().zip(&new.values).map(|(old, new)| new - old).collect();
        let is_discrete = |index: usize| from.prior.discrete_terms().contains(&(index % old.width));
        let differing = (0..terms.len()).filter(|&index| is_discrete(index) && terms[index] != 0.0);
        let categories: Vec<_> =
            differing.map(|at| (at, [old.values[at], new.values[at]])).collect();
        (ranks.len() + categories.len() > 0).then_some(Self {
            ranks,
            categories,
            log_alphas,
            terms,
        })
    }

    /// The parameters at the other end, if these are at one.
    pub fn apply(&self, model: &Model, parameters: &Parameters) -> Option<Parameters> {
        let (clusters, terms) = (&parameters.clusters, parameters.prior.terms());
        let is_at = |&end: &usize| {
            self.ranks
                .iter()
                .all(|&(c, item, ranks)| clusters[c].consensus.ranks()[item] == ranks[end])
                && self.categories.iter().all(|&(index, values)| terms.values[index] == values[end])
        };
        let start = (0..2).find(is_at)?;
        let sign = if start == 0 { 1.0 } else { -1.0 };
        let (mut moved, mut terms) = (parameters.clone(), terms.clone());
        for &(cluster, item, ranks) in &self.ranks {
            let consensus = &mut moved.clusters[cluster].consensus;
            consensus.swap(consensus.ranks()[item].into(), ranks[1 - start].into());
        }
        for (cluster, shift) in moved.clusters.iter_mut().zip(&self.log_alphas) {
            cluster.alpha *= (sign * shift).exp();
        }
        terms.values.iter_mut().zip(&self.terms).for_each(|(term, shift)| *term += sign * shift);
        moved.prior.set_terms(model, terms);
        Some(moved)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Jumps {
    /// Whether to try swaps of neighbours in a consensus, and new scales for sharp clusters, blindly.
    pub blind: bool,
    pub known: Vec<Jump>,
    /// How often to try each known jump; they sum to at most one.
    pub chances: Vec<f64>,
    /// How many drifts a sweep tries, each with one more turn for the other moves.
    pub drifts: usize,
    pub drift: Drift,
}

impl Jumps {
    pub fn attempt(&self, chain: &mut ChainState, rng: &mut Stream) {
        let model = chain.model;
        if chain.sweeps == 0 {
            return;
        }
        let mut walk = Walk { chain, height: None, has_moved: false };
        self.change_modes(&mut walk, SWAP_CHANCE, rng);
        for _ in 0..self.drifts {
            let proposal = self.drift.propose(model, &walk.chain.parameters, rng);
            walk.consider(proposal, Move::Drift, rng);
            self.change_modes(&mut walk, JUMP_CHANCE, rng);
        }
        for cluster in (0..model.spec.clusters).filter(|_| self.blind) {
            // These moves keep a sharp cluster sharp, so asking first biases nothing.
            if drift::is_sharp(model, walk.chain.parameters.clusters[cluster].alpha) {
                for _ in 0..SHARP_TRIES {
                    if let Some(proposal) =
                        drift::resharpen(model, &walk.chain.parameters, cluster, rng)
                    {
                        walk.consider(proposal, Move::Resharpen, rng);
                    }
                }
            }
        }
        if walk.has_moved {
            chain.draw_labels(rng);
            chain.recount();
        }
    }

    fn change_modes(&self, walk: &mut Walk, swap_chance: f64, rng: &mut Stream) {
        let model = walk.chain.model;
        if self.blind && rng.random_bool(swap_chance) {
            let mut proposal = walk.chain.parameters.clone();
            let position = rng.random_range(1..model.n_items);
            let cluster = &mut proposal.clusters[rng.random_range(0..model.spec.clusters)];
            cluster.consensus.swap(position - 1, position);
            walk.consider(proposal, Move::CollapsedSwap, rng);
        }
        let total: f64 = self.chances.iter().sum();
        if total > 0.0 && rng.random_bool(JUMP_CHANCE * total.min(1.0)) {
            let jump = &self.known[pick(&self.chances, total, rng)];
            if let Some(proposal) = jump.apply(model, &walk.chain.parameters) {
                walk.consider(proposal, Move::ModeJump, rng);
            }
        }
    }
}

/// Metropolis steps of the parameters alone. The labels must be drawn anew if any is taken.
struct Walk<'a, 'm> {
    chain: &'a mut ChainState<'m>,
    height: Option<f64>,
    has_moved: bool,
}

impl Walk<'_, '_> {
    fn consider(&mut self, proposal: Parameters, kind: Move, rng: &mut Stream) {
        let old = *self.height.get_or_insert_with(|| self.chain.log_posterior());
        let new = self.chain.log_posterior_at(&proposal);
        if self.chain.attempts.note(kind, accept(new - old, rng)) {
            (self.chain.parameters, self.height, self.has_moved) = (proposal, Some(new), true);
        }
    }
}

pub fn log_prior(model: &Model, parameters: &Parameters) -> f64 {
    let scales = parameters.clusters.iter().map(|cluster| scale::log_prior(model, cluster.alpha));
    parameters.prior.log_density(model) + scales.sum::<f64>()
}

impl ChainState<'_> {
    /// The log posterior density with the labels summed out. The labels must be freshly drawn.
    pub fn log_posterior(&self) -> f64 {
        self.evidence.log_total + log_prior(self.model, &self.parameters)
    }

    /// The same at other parameters.
    pub fn log_posterior_at(&self, parameters: &Parameters) -> f64 {
        Weigher::new(self.model, parameters, self.blocks.len()).log_total(&self.blocks)
            + log_prior(self.model, parameters)
    }

    /// Take other parameters, with labels to match.
    pub fn move_to(&mut self, parameters: Parameters, rng: &mut Stream) {
        self.parameters = parameters;
        self.draw_labels(rng);
        self.recount();
    }
}
