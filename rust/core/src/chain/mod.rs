//! The sweep: which updates advance a chain, and in what order.

use crate::{
    mixture::ChainState,
    random::Stream,
    updates::{clusters::PaperKernel, jumps::Jumps, labels::Recorder},
};

/// How sweeps are made.
#[derive(Default)]
pub struct Kernel {
    pub paper: Option<PaperKernel>,
    pub jumps: Jumps,
    pub noncentred_rounds: usize,
    /// Whether most sweeps overrelax the scales and weights through their conditional modes instead of
    /// drawing them. Where labels or latent rankings hold these back, that nearly doubles their pace.
    pub overrelaxes: bool,
    /// True in warm-up, when step sizes may still change.
    pub tuning: bool,
}

impl ChainState<'_> {
    /// One iteration of the paper's Algorithm 1, with the steps for latent rankings and for modes.
    pub fn sweep(&mut self, kernel: &Kernel, recorder: Option<&mut Recorder>, rng: &mut Stream) {
        kernel.jumps.attempt(self, rng);
        let overrelax = kernel.overrelaxes && !self.sweeps.is_multiple_of(8);
        self.update_label_prior(kernel.tuning, overrelax, rng);
        self.update_clusters(kernel.paper, overrelax, rng);
        self.swap_noncentred(kernel.noncentred_rounds, rng);
        if self.model.walks_latent_rankings() {
            self.update_latent_rankings(rng);
        }
        self.update_error_rate(rng);
        self.update_labels(recorder, rng);
        self.recount();
        self.sweeps += 1;
    }
}

#[cfg(test)]
pub(crate) mod tests;
