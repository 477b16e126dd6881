//! The sweep that draws every label and latent ranking: its cost grows with the assessors.

use rand::RngExt;

use crate::{
    kernels::{Chain, Feedback, Recorder, Schedule, Temperature, near_ties, newton},
    model::LatentStep,
    state::{ChainState, Collapsed, Evidence, Gains, Outline, Parameters, Room, Step},
    support::{Attempts, Stream, stream},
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

    /// The state with rankings that walk summed out. Its own weights are given those rankings, and so
    /// cannot compare modes.
    fn summed(&self) -> Option<Collapsed<'a>> {
        let ChainState { model, parameters, .. } = &self.state;
        (model.plan.latent == LatentStep::Walk).then(|| Collapsed::new(model, parameters))
    }

    /// The labels must be drawn anew after these, with any latent rankings that do not walk.
    fn make_collapsed_moves(&mut self, schedule: &Schedule, rng: &mut Stream) {
        let ChainState { model, parameters, attempts, sweeps, .. } = &mut self.state;
        let due = [schedule.rounds, schedule.newton_steps, schedule.jumping, schedule.tie_swaps]
            .map(|own| own.is_due(*sweeps));
        if !due.contains(&true) {
            return;
        }
        let (mut state, cold) = (Collapsed::new(model, parameters), Temperature::cold(model));
        let room = &mut Room::default();
        if due[0] {
            schedule.round.run(&mut state, cold, room, attempts, rng);
        }
        if due[3] {
            near_ties::update(&mut state, &schedule.near_ties, room, attempts, rng);
        }
        if due[1] || due[2] {
            let trial = &mut state.clone();
            if due[1] {
                newton::update(&mut state, cold, trial, attempts, rng);
            }
            if due[2] {
                self.mode =
                    schedule.jumps.attempt(&mut state, schedule.jump_tries, trial, attempts, rng);
            }
        }
        match model.plan.latent {
            LatentStep::Walk => self.state.draw_labels_from(&state, rng),
            _ => *parameters = state.parameters(),
        }
    }
}

impl Chain for GibbsChain<'_> {
    /// One iteration of the paper's Algorithm 1, with the steps for latent rankings and for modes.
    fn sweep(
        &mut self,
        schedule: &Schedule,
        recorder: Option<&mut Recorder>,
        rng: &mut Stream,
    ) -> Feedback {
        // Apart from the rest, so that two chains with one stream draw their labels and coefficients alike.
        let [label_rng, prior_rng] = &mut [(); 2].map(|()| stream(rng.random(), 0));
        let state = &mut self.state;
        state.update_label_prior(rng);
        state.update_clusters(rng);
        state.swap_in_lanes(&schedule.shift_turns, 1.0, rng);
        state.swap_noncentred(schedule.noncentred_rounds, rng);
        state.walk_latent_rankings(rng);
        state.update_error_rate(rng);
        self.make_collapsed_moves(schedule, rng);
        let prior = self.state.update_marginally(|prior, marginal, attempts| {
            prior.update_marginally(marginal, schedule.prior, attempts, prior_rng)
        });
        self.state.update_labels(recorder, label_rng);
        self.state.recount();
        self.state.sweeps += 1;
        Feedback { prior, rejections: Vec::new() }
    }

    fn outline(&self) -> Outline {
        self.summed().map_or_else(|| self.state.outline(), |own| own.outline())
    }

    fn parameters(&self) -> Parameters {
        self.state.parameters.clone()
    }

    fn gains(&mut self, steps: &[(usize, Step)], hopeless: f64) -> Gains {
        match self.summed() {
            Some(mut state) => state.gains(steps, hopeless),
            None => self.state.gains(steps, hopeless).0,
        }
    }

    fn move_to(&mut self, parameters: Parameters, rng: &mut Stream) {
        let model = self.state.model;
        match model.plan.latent {
            LatentStep::Walk => {
                self.state.draw_labels_from(&Collapsed::new(model, &parameters), rng)
            }
            _ => self.state.move_to(parameters, rng),
        }
    }

    fn log_total(&self) -> f64 {
        self.summed().map_or_else(|| self.state.log_total(), |own| own.log_total)
    }

    fn evidence(&self) -> (Evidence, i64) {
        let (state, mut evidence) = (&self.state, self.state.evidence.clone());
        if let [_] = state.parameters.clusters[..] {
            evidence.log_total = state.log_total();
            evidence.log_likelihood = evidence.log_total;
        }
        evidence.log_total += state.log_pairs;
        let clusters = state.parameters.clusters.iter().enumerate();
        (evidence, clusters.map(|(index, own)| state.distance_within(index, &own.consensus)).sum())
    }

    fn take_memberships(&mut self) -> Vec<f32> {
        let (model, mut table) = (self.state.model, Vec::new());
        for block in &mut self.state.blocks {
            let sums = std::mem::take(&mut block.memberships);
            for lane in 0..model.block_len(block.index) {
                let sum = |label: usize| sums.get(label).map_or(1.0, |sums| sums.0[lane] as f32);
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
}
