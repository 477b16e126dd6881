//! The sweep that draws every label and latent ranking: its cost grows with the assessors.

use rand::RngExt;

use super::{Chain, Kernel};
use crate::{
    collapsed::{Collapsed, focus::Room},
    mixture::{ChainState, Parameters, weigh::Evidence},
    moves::Attempts,
    random::{Stream, stream},
    updates::{heat::Heat, labels::Recorder, newton, scale::Conditional},
};

#[derive(Clone)]
pub struct GibbsChain<'a> {
    pub state: ChainState<'a>,
    mode: usize,
}

impl<'a> GibbsChain<'a> {
    pub fn new(state: ChainState<'a>) -> Self {
        Self { state, mode: 0 }
    }

    /// The labels, and any latent rankings, must be drawn anew after these.
    fn make_collapsed_moves(&mut self, kernel: &Kernel, rng: &mut Stream) {
        let ChainState { model, parameters, attempts, sweeps, .. } = &mut self.state;
        let due = [kernel.rounds, kernel.newton_steps, kernel.jumping]
            .map(|period| period.is_due(*sweeps));
        let Some(answers) = due.contains(&true).then(|| model.answers()).flatten() else { return };
        let (mut state, heat) = (Collapsed::new(model, answers, parameters), Heat::cold(model));
        let mut trial = state.clone();
        if due[0] {
            kernel.round.run(&mut state, heat, &mut Room::default(), attempts, rng);
        }
        if due[1] {
            newton::update(&mut state, heat, &mut trial, attempts, rng);
        }
        if due[2] {
            self.mode =
                kernel.jumps.attempt(&mut state, kernel.jump_tries, &mut trial, attempts, rng);
        }
        *parameters = state.parameters();
    }

    fn within_distance(&self) -> i64 {
        let clusters = self.state.parameters.clusters.iter().enumerate();
        clusters.map(|(index, cluster)| self.state.distance_within(index, &cluster.consensus)).sum()
    }

    /// With one cluster and no lattice, no pass weighs the assessors.
    fn unweighed_total(&self, distance: impl FnOnce() -> i64) -> Option<f64> {
        let model = self.state.model;
        let [only] = self.state.parameters.clusters.as_slice() else { return None };
        let given = || Conditional { model, size: model.n_assessors(), distance: distance() };
        model.lattice.is_none().then(|| given().log_likelihood(only.alpha))
    }
}

impl<'a> Chain<'a> for GibbsChain<'a> {
    /// One iteration of the paper's Algorithm 1, with the steps for latent rankings and for modes.
    fn sweep(&mut self, kernel: &Kernel, recorder: Option<&mut Recorder>, rng: &mut Stream) {
        // Apart from the rest, so that two chains with one stream draw their labels and coefficients alike.
        let [label_rng, regression_rng] = &mut [(); 2].map(|()| stream(rng.random(), 0));
        let state = &mut self.state;
        let overrelax = kernel.overrelaxes && !state.sweeps.is_multiple_of(8);
        state.update_label_prior(kernel.tuning, overrelax, rng);
        state.update_clusters(kernel.paper, overrelax, rng);
        state.swap_noncentred(kernel.noncentred_rounds, rng);
        if state.model.walks_latent_rankings() {
            state.update_latent_rankings(rng);
        }
        state.update_error_rate(rng);
        self.make_collapsed_moves(kernel, rng);
        self.state.update_regression(kernel.tuning, regression_rng);
        self.state.update_labels(recorder, label_rng);
        self.state.recount();
        self.state.sweeps += 1;
    }

    fn parameters(&self) -> Parameters {
        self.state.parameters.clone()
    }

    fn move_to(&mut self, parameters: Parameters, rng: &mut Stream) {
        self.state.move_to(parameters, rng);
    }

    fn log_total(&self) -> f64 {
        self.unweighed_total(|| self.within_distance()).unwrap_or(self.state.evidence.log_total)
    }

    fn evidence(&self) -> (Evidence, i64) {
        let (mut evidence, within) = (self.state.evidence.clone(), self.within_distance());
        if let Some(total) = self.unweighed_total(|| within) {
            (evidence.log_total, evidence.log_likelihood) = (total, total);
        }
        evidence.log_total += self.state.log_pairs;
        (evidence, within)
    }

    fn memberships(&self) -> Vec<f32> {
        let (model, mut table) = (self.state.model, Vec::new());
        for block in &self.state.blocks {
            for lane in 0..model.block_len(block.index) {
                let sum = |name: usize| {
                    block.memberships.get(name).map_or(1.0, |sums| sums.0[lane] as f32)
                };
                table.extend((0..model.spec.clusters).map(sum));
            }
        }
        table
    }

    fn mode(&self) -> usize {
        self.mode
    }

    fn take_attempts(&mut self) -> Attempts {
        std::mem::take(&mut self.state.attempts)
    }

    fn duplicate(&self) -> Box<dyn Chain<'a> + 'a> {
        Box::new(self.clone())
    }
}
