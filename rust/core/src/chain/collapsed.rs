//! The sweep with labels and latent rankings summed out: its cost grows with the distinct answers.

use super::{Chain, Kernel};
use crate::{
    collapsed::{Collapsed, focus::Room},
    mixture::{ChainState, Parameters, weigh::Evidence},
    model::Similarity,
    moves::Attempts,
    random::Stream,
    updates::{labels::Recorder, memberships::Memberships, newton, regression, tempering::Ladder},
};

#[derive(Clone)]
pub struct CollapsedChain<'a> {
    ladder: Ladder<'a>,
    /// Only for a prior whose terms are drawn given the labels. Its rankings are never used.
    labelled: Option<ChainState<'a>>,
    trial: Collapsed<'a>,
    room: Room,
    memberships: Memberships,
    attempts: Attempts,
    mode: usize,
    sweeps: usize,
}

impl<'a> CollapsedChain<'a> {
    pub fn new(ladder: Ladder<'a>, labelled: Option<ChainState<'a>>) -> Self {
        Self {
            trial: ladder.states[0].clone(),
            ladder,
            labelled,
            room: Room::default(),
            memberships: Memberships::default(),
            attempts: Attempts::default(),
            mode: 0,
            sweeps: 0,
        }
    }
}

impl<'a> Chain<'a> for CollapsedChain<'a> {
    fn sweep(&mut self, kernel: &Kernel, recorder: Option<&mut Recorder>, rng: &mut Stream) {
        let Self { ladder, trial, room, attempts, sweeps, .. } = self;
        let tempers = kernel.tempering.is_due(*sweeps);
        let rungs = if tempers { ladder.states.len() } else { 1 };
        for (rung, (state, &heat)) in
            ladder.states.iter_mut().zip(&ladder.heats).enumerate().take(rungs)
        {
            // The hot rungs' attempts say nothing of the draws.
            let attempts = if rung == 0 { &mut *attempts } else { &mut Attempts::default() };
            (if rung == 0 { kernel.round } else { kernel.hot_round })
                .run(state, heat, room, attempts, rng);
            if kernel.newton_steps.is_due(*sweeps) {
                newton::update(state, heat, trial, attempts, rng);
            }
        }
        if tempers {
            ladder.exchange(kernel.tuning, attempts, rng);
        }
        let state = &mut ladder.states[0];
        if kernel.jumping.is_due(*sweeps) {
            self.mode = kernel.jumps.attempt(state, kernel.jump_tries, trial, attempts, rng);
        }
        if let Some(labelled) = &mut self.labelled {
            labelled.draw_labels_from(state, rng);
            labelled.update_label_prior(kernel.tuning, false, rng);
            state.load(&labelled.parameters);
        }
        if matches!(state.model.spec.similarity, Similarity::Logistic) {
            regression::update(state, kernel.tuning, attempts, rng);
        }
        if let Some(recorder) = recorder {
            self.memberships.record(state, recorder, rng);
        }
        *sweeps += 1;
    }

    fn parameters(&self) -> Parameters {
        self.ladder.states[0].parameters()
    }

    fn move_to(&mut self, parameters: Parameters, _: &mut Stream) {
        self.ladder.states[0].load(&parameters);
    }

    fn log_total(&self) -> f64 {
        self.ladder.states[0].log_total
    }

    fn evidence(&self) -> (Evidence, i64) {
        (self.ladder.states[0].evidence(), self.memberships.within_distance)
    }

    fn memberships(&self) -> Vec<f32> {
        self.memberships.by_assessor(&self.ladder.states[0])
    }

    fn mode(&self) -> usize {
        self.mode
    }

    fn take_attempts(&mut self) -> Attempts {
        let of_prior =
            self.labelled.as_mut().map(|labelled| std::mem::take(&mut labelled.attempts));
        std::mem::take(&mut self.attempts).merged(of_prior.unwrap_or_default())
    }

    fn duplicate(&self) -> Box<dyn Chain<'a> + 'a> {
        Box::new(self.clone())
    }
}
