//! The two sweeps: which updates advance a chain, and in what order.

mod collapsed;
mod gibbs;

pub use self::{collapsed::CollapsedChain, gibbs::GibbsChain};
use crate::{
    mixture::{Parameters, weigh::Evidence},
    moves::Attempts,
    random::Stream,
    updates::{clusters::PaperKernel, collapsed_moves::Round, jumps::Jumps, labels::Recorder},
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

/// How sweeps are made. Nothing in it changes after warm-up.
#[derive(Clone, Default)]
pub struct Kernel {
    pub paper: Option<PaperKernel>,
    /// True in warm-up, when step sizes and temperatures may still change.
    pub tuning: bool,
    pub noncentred_rounds: usize,
    /// Whether most sweeps reflect the scales and weights through their conditional modes instead of
    /// drawing them. Where labels or latent rankings hold these back, that nearly doubles their pace.
    pub overrelaxes: bool,
    pub round: Round,
    /// That of the tempered copies.
    pub hot_round: Round,
    pub rounds: Period,
    pub newton_steps: Period,
    pub tempering: Period,
    pub jumps: Jumps,
    pub jumping: Period,
    /// The jumps tried in a sweep that tries any.
    pub jump_tries: usize,
}

pub trait Chain<'a>: Send + Sync {
    fn sweep(&mut self, kernel: &Kernel, recorder: Option<&mut Recorder>, rng: &mut Stream);

    fn parameters(&self) -> Parameters;

    fn move_to(&mut self, parameters: Parameters, rng: &mut Stream);

    /// The log posterior less the log prior of the parameters.
    fn log_total(&self) -> f64;

    /// As of the latest recorded sweep, with the summed distance of the rankings from their consensus.
    fn evidence(&self) -> (Evidence, i64);

    /// [assessor, cluster] in the model's order: weights summed over the recorded sweeps.
    fn memberships(&self) -> Vec<f32>;

    /// Which of the kernel's modes it was last seen in.
    fn mode(&self) -> usize;

    /// Those since the last call.
    fn take_attempts(&mut self) -> Attempts;

    fn duplicate(&self) -> Box<dyn Chain<'a> + 'a>;
}

#[cfg(test)]
pub(crate) mod tests;
