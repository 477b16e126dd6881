//! The sweep with labels and latent rankings summed out: its cost grows with the distinct answers.

use rand::RngExt;

use crate::{
    kernels::{
        Chain, Feedback, Memberships, Recorder, Schedule, exchange, labelled_swaps, near_ties,
        newton,
    },
    model::Mechanism,
    prior::{Needs, Observation},
    state::{ChainState, Collapsed, Evidence, Gains, Outline, Parameters, Step},
    support::{Attempts, Control, Stream, Tasks, stream},
};

#[derive(Clone)]
pub struct CollapsedChain<'a> {
    /// One for each rung, the posterior's first.
    states: Vec<Collapsed<'a>>,
    /// Room for each rung's proposals.
    trials: Vec<Collapsed<'a>>,
    cold: ColdRung<'a>,
    sweeps: usize,
    exchanges: usize,
}

/// What only the posterior's rung has.
#[derive(Clone, Default)]
struct ColdRung<'a> {
    /// Only for a prior whose terms are drawn given the labels. Its rankings are never used.
    labelled: Option<ChainState<'a>>,
    memberships: Memberships,
    attempts: Attempts,
    mode: usize,
}

impl<'a> CollapsedChain<'a> {
    pub fn new(states: Vec<Collapsed<'a>>, control: &'a Control, rng: &mut Stream) -> Self {
        let needs_labels = states[0].parameters().prior.needs() == Needs::CovariateSums;
        let labelled = needs_labels.then(|| ChainState::random(states[0].model, control, rng));
        let cold = ColdRung { labelled, ..ColdRung::default() };
        Self { trials: states.clone(), states, cold, sweeps: 0, exchanges: 0 }
    }
}

impl<'a> ColdRung<'a> {
    fn sweep(
        &mut self,
        [state, trial]: [&mut Collapsed<'a>; 2],
        (schedule, sweeps): (&Schedule, usize),
        recorder: Option<&mut Recorder>,
        rng: &mut Stream,
    ) -> Option<Observation> {
        let (temperature, attempts) = (schedule.temperatures[0], &mut self.attempts);
        if schedule.rounds.is_due(sweeps) {
            schedule.round.run(state, temperature, attempts, rng);
        }
        if schedule.newton_steps.is_due(sweeps) {
            newton::update(state, temperature, trial, attempts, rng);
        }
        if schedule.tie_swaps.is_due(sweeps) {
            near_ties::update(state, &schedule.near_ties, attempts, rng);
        }
        if schedule.labelled_swaps.is_due(sweeps) {
            labelled_swaps::update(state, 1.0, attempts, rng);
        }
        if schedule.jumping.is_due(sweeps) {
            self.mode = schedule.jumps.attempt(state, schedule.jump_tries, trial, attempts, rng);
        }
        if let Some(labelled) = &mut self.labelled {
            labelled.draw_labels_from(state, rng);
            labelled.recount();
            labelled.update_label_prior(rng);
            state.load(&labelled.parameters);
        }
        let observed = state.update_marginally(schedule.prior, attempts, rng);
        let key = rng.random();
        if let Some(recorder) = recorder {
            self.memberships.record(state, recorder, &mut stream(key, 0));
        }
        observed
    }
}

impl<'a> Chain<'a> for CollapsedChain<'a> {
    fn sweep(
        &mut self,
        schedule: &Schedule,
        recorder: Option<&mut Recorder>,
        rng: &mut Stream,
    ) -> Feedback {
        let (sweeps, Self { states, trials, cold, exchanges, .. }) = (self.sweeps, &mut *self);
        let mut rejections = Vec::new();
        if schedule.tempering.is_due(sweeps) {
            let first = *exchanges % 2;
            rejections = exchange(states, &schedule.temperatures, first, &mut cold.attempts, rng);
            *exchanges += 1;
        }
        let (model, key) = (states[0].model, rng.random());
        let ((state, hot_states), (trial, hot_trials)) =
            (states.split_at_mut(1), trials.split_at_mut(1));
        // Between two exchanges the hot rungs take turns, so that each sweep has some to run beside it.
        let hot = (1..).zip(hot_states.iter_mut().zip(hot_trials));
        let due: Vec<_> =
            hot.filter(|(rung, _)| schedule.tempering.is_due(sweeps + rung)).collect();
        // Moves that are idle in the posterior are what the hot rungs are for, so none is spared.
        // Their attempts say nothing of the draws.
        let move_hot =
            |_, (rung, (state, trial)): (usize, (&mut Collapsed<'a>, &mut Collapsed<'a>))| {
                let (temperature, rng) = (schedule.temperatures[rung], &mut stream(key, rung));
                schedule.hot_round.run(state, temperature, &mut Attempts::default(), rng);
                if model.spec.uses(Mechanism::NewtonStep) {
                    newton::update(state, temperature, trial, &mut Attempts::default(), rng);
                }
            };
        let work = model.costs.round(schedule.hot_round.n_changes()) + model.costs.newton_step;
        let (prior, ()) = Tasks::new("cold and hot rungs", work * due.len() as f64).both(
            || cold.sweep([&mut state[0], &mut trial[0]], (schedule, sweeps), recorder, rng),
            || Tasks::new("hot rungs", work).for_each(due, move_hot),
        );
        self.sweeps += 1;
        Feedback { prior, rejections }
    }

    fn outline(&mut self) -> Outline {
        self.states[0].outline()
    }

    fn parameters(&self) -> Parameters {
        self.states[0].parameters()
    }

    fn gains(&mut self, steps: &[(usize, Step)], hopeless: f64) -> Gains {
        self.states[0].gains(steps, hopeless)
    }

    fn move_to(&mut self, collapsed: &Collapsed<'a>, _: &mut Stream) {
        self.states[0].copy_from(collapsed);
    }

    fn log_total(&mut self) -> f64 {
        self.states[0].log_total
    }

    fn evidence(&self) -> (Evidence, i64) {
        (self.states[0].evidence(), self.cold.memberships.within_distance)
    }

    fn take_memberships(&mut self) -> Vec<f32> {
        self.cold.memberships.take()
    }

    fn mode(&self) -> usize {
        self.cold.mode
    }

    fn take_attempts(&mut self) -> Attempts {
        let of_prior =
            self.cold.labelled.as_mut().map(|labelled| std::mem::take(&mut labelled.attempts));
        std::mem::take(&mut self.cold.attempts).merged(of_prior.unwrap_or_default())
    }
}
