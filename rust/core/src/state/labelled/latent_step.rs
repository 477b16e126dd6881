//! What a Gibbs sweep does with the latent rankings. Nothing but its implementations asks which it is.

use super::ChainState;
use crate::{
    model::{Cluster, Model},
    state::Collapsed,
    support::Stream,
};

/// The defaults are for complete rankings, which leave nothing to do.
pub trait LatentStep: Send + Sync {
    /// Give the assessors of a new chain rankings that obey their answers.
    fn start(&self, _: &mut ChainState, _: &mut Stream) {}

    /// Before the labels are drawn: move the rankings, given the parameters.
    fn before_labels(&self, _: &mut ChainState, _: &mut Stream) {}

    /// Each row's log likelihood in a cluster, if labels are drawn by that. If this is empty, they are
    /// drawn by the distances of the rankings.
    fn log_likelihoods(&self, _: &Model, _: &Cluster) -> Vec<f64> {
        Vec::new()
    }

    /// After the labels are drawn: bring the rankings into line with them.
    fn after_labels(&self, _: &mut ChainState, _: &mut Stream) {}

    /// Moves in lanes have changed the rankings in the chain's `lanes`.
    fn after_lanes(&self, _: &mut ChainState) {}

    /// Take the parameters of a collapsed state. A draw of the labels must follow.
    fn resume(&self, chain: &mut ChainState, collapsed: &Collapsed, _: &mut Stream) {
        chain.parameters = collapsed.parameters();
    }

    /// Whether the rankings carry over from sweep to sweep. Then they need several sweeps to adapt to
    /// new parameters, and the chain's own weights, which are given them, cannot compare modes.
    fn has_memory(&self) -> bool {
        false
    }

    /// The work of a round of stochastic EM for each sweep of warm-up. `usual` is that of the usual number
    /// of passes over the labels, `most` the usual limit, and `pass` that of one pass.
    fn search_work(&self, usual: f64, most: f64, _pass: f64) -> f64 {
        usual.min(most)
    }
}
