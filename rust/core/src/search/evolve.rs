//! A shrinking population of peaks, whose members are kicked or crossed and then climb.
//!
//! A child competes only with the member most like it, so that unlike clusterings all get their
//! turn to be refined before the worst are dropped.

use rand::RngExt;

use super::{
    climb::{Budget, climb},
    kick::{kick, scatter},
    peaks::{Peak, Peaks, counterparts, grafted, is_same_mode},
    polish::polish,
};
use crate::{
    mixture::{ChainState, Parameters},
    model::Mechanism,
    random::Stream,
};

const MAX_FOUNDERS: usize = 32;
const FOUNDING_SHARE: f64 = 0.2;
const CROSSING_CHANCE: f64 = 0.6;
/// A child is polished if it is within this many roots of the number of assessors of its parent.
const PROMISE: f64 = 0.7;
/// Once this many starts have reached the highest peak alone, a few children a cluster are enough.
const WITNESSES: usize = 4;
const FEW_CHILDREN: usize = 30;
const NO_BAR: f64 = f64::NEG_INFINITY;

/// How to move about and go uphill. Each ascent may give up once `bar` is out of reach.
pub trait Optimizer {
    /// Put the chain at a new start.
    fn restart(&self, chain: &mut ChainState, budget: &mut Budget, rng: &mut Stream);
    fn visit(
        &self,
        chain: &mut ChainState,
        parameters: Parameters,
        budget: &mut Budget,
        rng: &mut Stream,
    );
    fn climb(&self, chain: &mut ChainState, bar: f64, budget: &mut Budget, rng: &mut Stream)
    -> f64;
    fn polish(
        &self,
        chain: &mut ChainState,
        height: f64,
        bar: f64,
        budget: &mut Budget,
        rng: &mut Stream,
    ) -> f64;
}

/// Rankings that are complete, or held still.
pub struct StochasticEm;

impl Optimizer for StochasticEm {
    fn restart(&self, chain: &mut ChainState, _: &mut Budget, rng: &mut Stream) {
        scatter(chain, rng);
    }

    fn visit(
        &self,
        chain: &mut ChainState,
        parameters: Parameters,
        budget: &mut Budget,
        rng: &mut Stream,
    ) {
        chain.move_to(parameters, rng);
        budget.pay_for_passes(chain, 2.0);
    }

    fn climb(
        &self,
        chain: &mut ChainState,
        bar: f64,
        budget: &mut Budget,
        rng: &mut Stream,
    ) -> f64 {
        climb(chain, bar, budget, rng)
    }

    fn polish(
        &self,
        chain: &mut ChainState,
        height: f64,
        bar: f64,
        budget: &mut Budget,
        rng: &mut Stream,
    ) -> f64 {
        polish(chain, height, bar, budget, rng)
    }
}

/// Search from the chain's labels until the budget is spent, the `goal` is reached or the highest peak
/// is beyond doubt, and leave the chain there.
pub fn evolve(
    chain: &mut ChainState,
    optimizer: &impl Optimizer,
    peaks: &mut Peaks,
    goal: f64,
    budget: &mut Budget,
    rng: &mut Stream,
) {
    let total = budget.left;
    let (mut members, summits) = found(chain, optimizer, peaks, budget, rng);
    let (founders, few) = (members.len() as f64, FEW_CHILDREN * chain.model.spec.clusters);
    for children in 0.. {
        let is_sure = children >= few && is_witnessed(peaks, &summits);
        if is_sure || peaks.0[0].height >= goal || budget.is_spent(chain) {
            break;
        }
        members.sort_by(|a, b| b.height.total_cmp(&a.height));
        members.truncate((1.0 + founders * budget.left / total).ceil() as usize);
        let Some(child) = breed(chain, optimizer, &members, peaks, budget, rng) else { continue };
        let apart =
            |member: &&mut Peak| counterparts(chain.model, &member.parameters, &child.parameters).1;
        if let Some(nearest) =
            members.iter_mut().min_by_key(apart).filter(|m| m.height < child.height)
        {
            *nearest = child;
        }
    }
    optimizer.visit(chain, peaks.0[0].parameters.clone(), budget, rng);
}

/// The first members, and the height that each start reached.
fn found(
    chain: &mut ChainState,
    optimizer: &impl Optimizer,
    peaks: &mut Peaks,
    budget: &mut Budget,
    rng: &mut Stream,
) -> (Vec<Peak>, Vec<f64>) {
    let reserve = (1.0 - FOUNDING_SHARE) * budget.left;
    let (mut members, mut summits) = (Vec::new(), Vec::new());
    for start in 1.. {
        let height = optimizer.climb(chain, NO_BAR, budget, rng);
        let height = optimizer.polish(chain, height, NO_BAR, budget, rng);
        summits.push(height);
        if peaks.note(height, chain) || members.is_empty() {
            members.push(Peak { height, parameters: chain.parameters.clone() });
        }
        if members.len() == MAX_FOUNDERS
            || (start >= MAX_FOUNDERS && is_witnessed(peaks, &summits))
            || (budget.left < reserve && start > 1)
            || budget.is_spent(chain)
        {
            break;
        }
        optimizer.restart(chain, budget, rng);
    }
    (members, summits)
}

fn is_witnessed(peaks: &Peaks, summits: &[f64]) -> bool {
    /// About the noise in a height.
    const NEAR: f64 = 2.0;
    summits.iter().filter(|&&height| height > peaks.0[0].height - NEAR).count() >= WITNESSES
}

/// A new peak, unless it falls far short of its parent.
fn breed(
    chain: &mut ChainState,
    optimizer: &impl Optimizer,
    members: &[Peak],
    peaks: &mut Peaks,
    budget: &mut Budget,
    rng: &mut Stream,
) -> Option<Peak> {
    let [parent, donor] = [(); 2].map(|()| &members[rng.random_range(0..members.len())]);
    let spec = &chain.model.spec;
    let crosses = spec.uses(Mechanism::Crossing) && rng.random_bool(CROSSING_CHANCE);
    let crossed = crosses.then(|| {
        let (matched, _) = counterparts(chain.model, &parent.parameters, &donor.parameters);
        let grafts = matched.into_iter().enumerate().filter(|_| rng.random());
        grafted(chain.model, &parent.parameters, &donor.parameters, grafts)
    });
    match crossed.filter(|child| {
        [parent, donor].iter().all(|old| !is_same_mode(chain.model, child, &old.parameters))
    }) {
        Some(child) => optimizer.visit(chain, child, budget, rng),
        None if !spec.uses(Mechanism::Kicks) => optimizer.restart(chain, budget, rng),
        None => {
            optimizer.visit(chain, parent.parameters.clone(), budget, rng);
            kick(chain, budget, rng);
        }
    }
    let promising = parent.height - PROMISE * (chain.model.n_assessors() as f64).sqrt();
    let mut height = optimizer.climb(chain, promising, budget, rng);
    if height < promising {
        return None;
    }
    let is_member = members
        .iter()
        .any(|member| is_same_mode(chain.model, &member.parameters, &chain.parameters));
    if peaks.note(height, chain) && !is_member {
        height = optimizer.polish(chain, height, parent.height, budget, rng);
        peaks.note(height, chain);
    }
    Some(Peak { height, parameters: chain.parameters.clone() })
}
