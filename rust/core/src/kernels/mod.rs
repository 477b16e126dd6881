//! Markov kernels: a state goes in, a state comes out, and the posterior is left invariant.
//!
//! Each file names its target and its acceptance ratio. L is the likelihood with the labels and
//! the latent rankings summed out, and p is the prior. No kernel adapts: it is told its settings.

mod clusters;
mod collapsed_moves;
pub mod consensus;
mod error_rate;
mod jumps;
pub mod labelled_swaps;
mod labels;
mod lane_shifts;
mod lane_swaps;
mod latent;
mod leap_and_shift;
mod memberships;
pub mod near_ties;
pub mod newton;
pub mod noncentred;
mod regression;
mod reseeding;
mod scale;
mod sweeps;
mod temperature;
mod tempering;

use crate::support::options;

#[cfg(test)]
pub(crate) use self::sweeps::tests;
pub use self::{
    collapsed_moves::*, jumps::*, labels::*, memberships::*, scale::*, sweeps::*, temperature::*,
    tempering::*,
};

options! { KERNELS:
    /// A cluster is sharp if its log normaliser is below this: a fifth of it is the consensus itself.
    sharp: f64 = 1.5,
    /// The steps of a scale or weight, of each kind, in a round of collapsed moves.
    scale_tries: usize = 2,
    /// A cluster whose weight stands for fewer members than this...
    small_cluster: f64 = 12.0,
    /// ...is offered this many fresh starts in a round, or one where such clusters are rare.
    reseedings: usize = 4,
    /// The swaps for each item, once labels are drawn for them: they cost far less than the draw.
    labelled_swaps: usize = 12,
    /// The shares of a full Newton step that are tried. Short ones serve far from normality.
    newton_shares: [f64; 4] = [1.0, 1.0, 0.3, 0.06],
    /// The hottest posterior is about that of this many assessors to a cluster.
    hottest_size: f64 = 8.0,
    /// Modes are proposed in proportion to their masses to this power, which allows for their errors.
    mass_power: f64 = 0.4,
    /// A jump does not rescale between deviations within this factor, which may differ by chance.
    same_deviation: f64 = 1.6,
}
