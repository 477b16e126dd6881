//! The sweep with labels and latent rankings summed out: its cost grows with the distinct answers.

use rand::RngExt;

use crate::{
    kernels::{
        Chain, Feedback, Memberships, Recorder, Schedule, exchange, labelled_swaps, near_ties,
        newton,
    },
    model::Mechanism,
    prior::Needs,
    state::{ChainState, Collapsed, Evidence, Gains, Outline, Parameters, Room, Step},
    support::{Attempts, Control, Stream, stream},
};

#[derive(Clone)]
pub struct CollapsedChain<'a> {
    /// One for each rung, the posterior's first.
    states: Vec<Collapsed<'a>>,
    /// Only for a prior whose terms are drawn given the labels. Its rankings are never used.
    labelled: Option<ChainState<'a>>,
    trial: Collapsed<'a>,
    room: Room,
    memberships: Memberships,
    attempts: Attempts,
    mode: usize,
    sweeps: usize,
    exchanges: usize,
}

impl<'a> CollapsedChain<'a> {
    pub fn new(states: Vec<Collapsed<'a>>, control: &'a Control, rng: &mut Stream) -> Self {
        let needs_labels = states[0].parameters().prior.needs() == Needs::CovariateSums;
        let labelled = needs_labels.then(|| ChainState::random(states[0].model, control, rng));
        let (room, memberships, attempts, mode, sweeps, exchanges) = Default::default();
        let trial = states[0].clone();
        Self { states, labelled, trial, room, memberships, attempts, mode, sweeps, exchanges }
    }
}

impl Chain for CollapsedChain<'_> {
    fn sweep(
        &mut self,
        schedule: &Schedule,
        recorder: Option<&mut Recorder>,
        rng: &mut Stream,
    ) -> Feedback {
        let Self { states, trial, room, attempts, sweeps, .. } = self;
        let (cold, mut feedback) = (schedule.temperatures[0], Feedback::default());
        if schedule.rounds.is_due(*sweeps) {
            schedule.round.run(&mut states[0], cold, room, attempts, rng);
        }
        if schedule.newton_steps.is_due(*sweeps) {
            newton::update(&mut states[0], cold, trial, attempts, rng);
        }
        if schedule.tempering.is_due(*sweeps) {
            // Moves that are idle in the posterior are what the hot rungs are for, so none is spared.
            // Their attempts say nothing of the draws.
            for (state, &hot) in states.iter_mut().zip(&schedule.temperatures).skip(1) {
                schedule.hot_round.run(state, hot, room, &mut Attempts::default(), rng);
                if state.model.spec.uses(Mechanism::NewtonStep) {
                    newton::update(state, hot, trial, &mut Attempts::default(), rng);
                }
            }
            let first = self.exchanges % 2;
            feedback.rejections = exchange(states, &schedule.temperatures, first, attempts, rng);
            self.exchanges += 1;
        }
        let state = &mut states[0];
        if schedule.tie_swaps.is_due(*sweeps) {
            near_ties::update(state, &schedule.near_ties, room, attempts, rng);
        }
        if schedule.labelled_swaps.is_due(*sweeps) {
            labelled_swaps::update(state, 1.0, attempts, rng);
        }
        if schedule.jumping.is_due(*sweeps) {
            self.mode = schedule.jumps.attempt(state, schedule.jump_tries, trial, attempts, rng);
        }
        if let Some(labelled) = &mut self.labelled {
            labelled.draw_labels_from(state, rng);
            labelled.update_label_prior(rng);
            state.load(&labelled.parameters);
        }
        feedback.prior = state.update_marginally(schedule.prior, attempts, rng);
        let key = rng.random();
        if let Some(recorder) = recorder {
            self.memberships.record(state, recorder, &mut stream(key, 0));
        }
        *sweeps += 1;
        feedback
    }

    fn outline(&self) -> Outline {
        self.states[0].outline()
    }

    fn parameters(&self) -> Parameters {
        self.states[0].parameters()
    }

    fn gains(&mut self, steps: &[(usize, Step)], hopeless: f64) -> Gains {
        self.states[0].gains(steps, hopeless)
    }

    fn move_to(&mut self, parameters: Parameters, _: &mut Stream) {
        self.states[0].load(&parameters);
    }

    fn log_total(&self) -> f64 {
        self.states[0].log_total
    }

    fn evidence(&self) -> (Evidence, i64) {
        (self.states[0].evidence(), self.memberships.within_distance)
    }

    fn take_memberships(&mut self) -> Vec<f32> {
        self.memberships.take()
    }

    fn mode(&self) -> usize {
        self.mode
    }

    fn take_attempts(&mut self) -> Attempts {
        let of_prior =
            self.labelled.as_mut().map(|labelled| std::mem::take(&mut labelled.attempts));
        std::mem::take(&mut self.attempts).merged(of_prior.unwrap_or_default())
    }
}
