//! The two sweeps: which kernels advance a chain, and in what order.

mod collapsed;
mod gibbs;

pub use self::{collapsed::CollapsedChain, gibbs::GibbsChain};
use crate::{
    kernels::{Jumps, Recorder, Round, Temperature, near_ties::NearTie},
    model::Model,
    prior::{Observation, Tuning},
    state::{Collapsed, Evidence, Gains, Outline, Parameters, Step},
    support::{Attempts, POSITIONS, Stream},
};

/// A step is made in one sweep out of this many; never if that is zero.
#[derive(Clone, Copy, Debug, Default)]
pub struct Period(pub usize);

impl Period {
    fn is_due(self, sweep: usize) -> bool {
        (sweep + 1).is_multiple_of(self.0)
    }

    pub fn frequency(self) -> f64 {
        if self.0 == 0 { 0.0 } else { 1.0 / self.0 as f64 }
    }
}

/// How often each kernel runs, and with what settings. Nothing in it changes after warm-up.
#[derive(Clone)]
pub struct Schedule {
    pub noncentred_rounds: usize,
    /// Each item as often as it should be offered a shift in lanes.
    pub shift_turns: Vec<u16>,
    pub round: Round,
    /// That of the tempered copies.
    pub hot_round: Round,
    pub rounds: Period,
    pub newton_steps: Period,
    pub labelled_swaps: Period,
    pub near_ties: Vec<NearTie>,
    pub tie_swaps: Period,
    pub tempering: Period,
    /// One for each rung, the posterior's first.
    pub temperatures: Vec<Temperature>,
    pub jumps: Jumps,
    pub jumping: Period,
    /// The jumps tried in a sweep that tries any.
    pub jump_tries: usize,
    pub prior: Tuning,
}

impl Schedule {
    /// With only the kernels that a Gibbs sweep cannot do without.
    pub fn bare(model: &Model) -> Self {
        let ([rounds, newton_steps, tempering, jumping], [round, hot_round]) =
            ([Period(0); 4], [Round::default(); 2]);
        Self {
            noncentred_rounds: 0,
            shift_turns: POSITIONS[..model.n_items].into(),
            round,
            hot_round,
            rounds,
            newton_steps,
            labelled_swaps: Period(0),
            near_ties: Vec::new(),
            tie_swaps: Period(0),
            tempering,
            temperatures: vec![Temperature::cold(model)],
            jumps: Jumps::default(),
            jumping,
            jump_tries: 0,
            prior: Tuning { step_sizes: [0.3; 2], information: 1.0, repeats: 1 },
        }
    }
}

/// What a sweep saw that warm-up can tune by.
#[derive(Default)]
pub struct Feedback {
    pub prior: Option<Observation>,
    /// Each rung that was offered an exchange with the next, and the probability of refusal.
    pub rejections: Vec<(usize, f64)>,
}

pub trait Chain<'a>: dyn_clone::DynClone + Send + Sync {
    /// The draws do not depend on whether there is a `recorder`.
    fn sweep(&mut self, _: &Schedule, recorder: Option<&mut Recorder>, _: &mut Stream) -> Feedback;

    fn parameters(&self) -> Parameters;

    /// This and the next three are for a plan that `collapses`.
    fn outline(&mut self) -> Outline;

    /// Those of the `steps`, which are sorted by cluster, that lose less than `hopeless`.
    fn gains(&mut self, steps: &[(usize, Step)], hopeless: f64) -> Gains;

    fn move_to(&mut self, collapsed: &Collapsed<'a>, rng: &mut Stream);

    /// The log posterior less the log prior of the parameters.
    fn log_total(&mut self) -> f64;

    /// As of the latest recorded sweep, with the summed distance of the rankings from their consensus.
    fn evidence(&self) -> (Evidence, i64);

    /// [row, cluster], as `Trace::rows` counts them: weights summed over the sweeps that were recorded
    /// since the last call.
    fn take_memberships(&mut self) -> Vec<f32>;

    /// Which of the schedule's modes it was last seen in.
    fn mode(&self) -> usize;

    /// Those since the last call.
    fn take_attempts(&mut self) -> Attempts;
}

dyn_clone::clone_trait_object!(<'a> Chain<'a>);

#[cfg(test)]
pub(crate) mod tests;
