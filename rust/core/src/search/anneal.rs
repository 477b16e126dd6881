//! Simulated annealing of a collapsed state, from a random start.

use crate::{
    answers::Answers,
    collapsed::{Collapsed, focus::Room},
    control::Control,
    mixture::Parameters,
    model::Model,
    moves::Attempts,
    random::Stream,
    updates::{collapsed_moves::Round, heat::Heat, newton},
};

pub struct Annealer<'a> {
    pub model: &'a Model,
    pub answers: &'a Answers,
    pub control: &'a Control,
    pub round: Round,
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

    /// Where some runs end, the highest first. Their number grows with `warmup`.
    pub fn peaks(&self, warmup: usize, rng: &mut Stream) -> Vec<Parameters> {
        let mut ends: Vec<_> = (0..warmup.div_ceil(crate::tune("AN", 80.0) as usize))
            .map(|_| self.run(12, 3, rng).swap_remove(0))
            .collect();
        ends.sort_by(|a, b| b.log_total.total_cmp(&a.log_total));
        ends.iter().map(Collapsed::parameters).collect()
    }
}
