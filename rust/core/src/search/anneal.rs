//! The ascent of a collapsed sweep: simulated annealing for a start, and then Newton's steps and
//! rounds of moves in turn.

use super::{Ascent, Budget, Peak, Peaks, SEARCH};
use crate::{
    kernels::{Schedule, Temperature, labelled_swaps, newton},
    model::Model,
    state::{Collapsed, Parameters},
    support::{Attempts, Control, Stream},
};

/// From a random start, the state after so many `rounds` at each of `stages` temperatures. The
/// coldest is first.
pub fn anneal<'a>(
    model: &'a Model,
    schedule: &Schedule,
    [stages, rounds]: [usize; 2],
    control: &Control,
    rng: &mut Stream,
) -> Vec<Collapsed<'a>> {
    let mut state = Collapsed::new(model, &Parameters::random(model, rng));
    let (mut trial, attempts) = (state.clone(), &mut Attempts::default());
    let cool = |stage: usize| {
        let temperature = Temperature::between(model, stage as f64 / (stages - 1).max(1) as f64);
        for _ in (0..rounds).take_while(|_| !control.is_cancelled()) {
            reorder(schedule, &mut state, temperature, rng);
            newton::update(&mut state, temperature, &mut trial, attempts, rng);
        }
        state.clone()
    };
    let mut states: Vec<_> = (0..stages).rev().map(cool).collect();
    states.reverse();
    states
}

fn reorder(schedule: &Schedule, state: &mut Collapsed, temperature: Temperature, rng: &mut Stream) {
    schedule.round.run(state, temperature, &mut Attempts::default(), rng);
    if schedule.labelled_swaps.frequency() > 0.0 {
        labelled_swaps::update(state, temperature.beta, &mut Attempts::default(), rng);
    }
}

pub struct Annealing<'a> {
    state: Collapsed<'a>,
    budget: Budget<'a>,
    rng: Stream,
    schedule: Schedule,
    /// Of a round and a Newton step.
    round_work: f64,
}

impl<'a> Annealing<'a> {
    pub fn new(model: &'a Model, budget: Budget<'a>, mut rng: Stream) -> Self {
        let state = Collapsed::new(model, &Parameters::random(model, &mut rng));
        let schedule = Schedule::collapsed(model);
        Self {
            state,
            budget,
            rng,
            round_work: schedule.round_work(schedule.round, model),
            schedule,
        }
    }

    fn start_work(&self) -> f64 {
        (SEARCH.annealing_stages * SEARCH.annealing_rounds) as f64 * self.round_work
    }
}

impl<'a> Ascent<'a> for Annealing<'a> {
    fn budget(&mut self) -> &mut Budget<'a> {
        &mut self.budget
    }

    fn allowance(&self, _: usize) -> f64 {
        SEARCH.annealing_work
    }

    fn start(&mut self) -> Parameters {
        self.budget.left -= self.start_work();
        let length = [SEARCH.annealing_stages, SEARCH.annealing_rounds];
        anneal(self.state.model, &self.schedule, length, self.budget.control, &mut self.rng)[0]
            .parameters()
    }

    fn climb(&mut self, from: Parameters, bar: f64, _: &Peaks) -> Option<Peak> {
        let Self { state, budget, rng, schedule, round_work } = self;
        state.load(&from);
        budget.left -= 2.0 * *round_work;
        Some(ascend_collapsed(state, 1.0, |state, reached, gain| {
            let goes_on = reached + 3.0 * gain > bar - 10.0 && !budget.control.is_cancelled();
            if goes_on {
                reorder(schedule, state, Temperature::cold(state.model), rng);
                budget.left -= 2.0 * *round_work;
            }
            goes_on
        }))
    }
}

/// Newton's steps and changes of the consensus in turn, while those gain at least `least_gain`. `reorder`
/// is told the log posterior and its latest gain, and returns false if it has changed nothing.
pub fn ascend_collapsed(
    state: &mut Collapsed,
    least_gain: f64,
    mut reorder: impl FnMut(&mut Collapsed, f64, f64) -> bool,
) -> Peak {
    let (model, mut trial) = (state.model, state.clone());
    let mut best = (f64::NEG_INFINITY, state.parameters());
    loop {
        newton::ascend(state, &mut trial, 6);
        let parameters = state.parameters();
        let reached = state.log_total + parameters.log_prior(model);
        let gain = reached - best.0;
        if gain > 0.0 {
            best = (reached, parameters);
        }
        if !(gain > least_gain && reorder(state, reached, gain)) {
            state.load(&best.1);
            return Peak::new(model, best.0, best.1, state.outline());
        }
    }
}
