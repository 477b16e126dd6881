//! The search of a collapsed chain: simulated annealing from random starts, then iterated local
//! search, in which a good end has one cluster replaced and settles again.

use rand::RngExt;

use super::peaks::{Peak, Peaks};
use crate::{
    answers::Answers,
    collapsed::{Collapsed, focus::Room},
    control::Control,
    mixture::Parameters,
    model::{Mechanism, Model},
    moves::Attempts,
    random::{Stream, log_uniform},
    ranking::Ranking,
    updates::{
        collapsed_moves::{Round, move_far},
        heat::Heat,
        newton, tempering,
    },
    work,
};

/// A start is annealed for every this many sweeps of warm-up, in these stages and rounds at each.
const SWEEPS_PER_START: usize = 80;
const STAGES: usize = 12;
const ROUNDS: usize = 3;
/// It is patient for a kick to every this many sweeps of warm-up, times the size of the problem.
const SWEEPS_PER_KICK: usize = 400;
/// The best peaks, which are kicked.
const KICKED: usize = 6;

#[derive(Clone, Copy)]
pub struct Annealer<'a> {
    pub model: &'a Model,
    pub answers: &'a Answers,
    pub control: &'a Control,
    pub round: Round,
    /// Of a round and a Newton step.
    pub round_work: f64,
}

fn are_alike(a: &Peak, b: &Peak) -> bool {
    fn rankings(peak: &Peak) -> Vec<&[u16]> {
        let mut all: Vec<_> =
            peak.parameters.clusters.iter().map(|one| one.consensus.ranks()).collect();
        all.sort_unstable();
        all
    }
    // A cluster with a scale near zero may have any consensus.
    let gap = (a.height - b.height).abs();
    gap < 0.1 || (gap < 3.0 && rankings(a) == rankings(b))
}

impl<'a> Annealer<'a> {
    /// The state after so many `rounds` at each of `stages` heats, the coldest first.
    pub fn run(&self, stages: usize, rounds: usize, rng: &mut Stream) -> Vec<Collapsed<'a>> {
        let mut state =
            Collapsed::new(self.model, self.answers, &Parameters::random(self.model, rng));
        let (mut trial, mut room, attempts) =
            (state.clone(), Room::default(), &mut Attempts::default());
        let (cold, hottest) = (Heat::cold(self.model), Heat::hottest(self.model));
        let cool = |stage: usize| {
            let heat = cold.toward(hottest, stage as f64 / (stages - 1).max(1) as f64);
            for _ in (0..rounds).take_while(|_| !self.control.is_cancelled()) {
                self.round.run(&mut state, heat, &mut room, attempts, rng);
                newton::update(&mut state, heat, &mut trial, attempts, rng);
            }
            state.clone()
        };
        let mut states: Vec<_> = (0..stages).rev().map(cool).collect();
        states.reverse();
        states
    }

    /// Add to the `peaks`, but stop at the `goal`. The effort grows with `warmup`. Returns the work spent.
    pub(super) fn round(
        &self,
        peaks: &mut Peaks,
        starts: &[Parameters],
        warmup: usize,
        goal: f64,
        rng: &mut Stream,
    ) -> f64 {
        let (model, mut spent) = (self.model, 0.0);
        let is_over = |peaks: &Peaks| {
            self.control.is_cancelled() || peaks.0.first().is_some_and(|best| best.height >= goal)
        };
        for start in starts {
            let state = Collapsed::new(model, self.answers, start);
            peaks.add(self.settle(state, f64::NEG_INFINITY, &mut spent, rng), are_alike);
        }
        for _ in 0..warmup.div_ceil(SWEEPS_PER_START) {
            let state = self.run(STAGES, ROUNDS, rng).swap_remove(0);
            peaks.add(self.settle(state, f64::NEG_INFINITY, &mut spent, rng), are_alike);
            spent += (STAGES * ROUNDS) as f64 * self.round_work;
            if is_over(peaks) {
                break;
            }
        }
        // Barriers grow with the assessors, as the rungs of a ladder do.
        let size = (tempering::n_rungs(model) - 2) * model.spec.clusters * model.n_items;
        let (patience, mut fruitless) = (size * warmup / SWEEPS_PER_KICK, 0);
        let is_on = model.spec.clusters > 1 && model.spec.uses(Mechanism::Kicks);
        let budget = spent + warmup as f64 * work::ANNEALING;
        while is_on && fruitless < patience && spent < budget && !is_over(peaks) {
            let best = peaks.0[0].height;
            let parent = &peaks.0[rng.random_range(0..peaks.0.len().min(KICKED))];
            let state = Collapsed::new(model, self.answers, &self.kicked(&parent.parameters, rng));
            let end = self.settle(state, parent.height, &mut spent, rng);
            peaks.add(end, are_alike);
            fruitless = if peaks.0[0].height > best + 1.0 { 0 } else { fruitless + 1 };
        }
        spent
    }

    /// One cluster starts afresh, small: anywhere, or near another one or its old self.
    fn kicked(&self, parent: &Parameters, rng: &mut Stream) -> Parameters {
        let [index, other] = [(); 2].map(|()| rng.random_range(0..parent.clusters.len()));
        let log_weight = (log_uniform(0.1, 1.0, rng) / parent.clusters.len() as f64).ln();
        let mut child = parent.with_terms(self.model, |terms| {
            terms.row_mut(index).copy_from_slice(parent.prior.terms().row(other));
            terms.row_mut(index)[0] = log_weight;
        });
        let cluster = &mut child.clusters[index];
        cluster.alpha = (log_uniform(0.3, 3.0, rng) / Heat::hottest(self.model).rate)
            .min(self.model.spec.alpha_max);
        cluster.consensus.clone_from(&parent.clusters[other].consensus);
        match rng.random() {
            true => cluster.consensus = Ranking::random(self.model.n_items, rng),
            false => move_far(&mut cluster.consensus, rng),
        }
        child
    }

    /// Take Newton's steps and rounds in turn, while they gain enough to hope for the `bar`.
    fn settle(
        &self,
        mut state: Collapsed<'a>,
        bar: f64,
        spent: &mut f64,
        rng: &mut Stream,
    ) -> Peak {
        let (mut trial, mut room, cold) = (state.clone(), Room::default(), Heat::cold(self.model));
        let mut end = Peak { height: f64::NEG_INFINITY, parameters: state.parameters() };
        loop {
            newton::ascend(&mut state, &mut trial, 6);
            *spent += 2.0 * self.round_work;
            let parameters = state.parameters();
            let height = state.log_total + parameters.log_prior(self.model);
            let gain = height - end.height;
            if gain > 0.0 {
                end = Peak { height, parameters };
            }
            if !(gain > 1.0 && height + 3.0 * gain > bar - 10.0) || self.control.is_cancelled() {
                return end;
            }
            self.round.run(&mut state, cold, &mut room, &mut Attempts::default(), rng);
        }
    }
}
