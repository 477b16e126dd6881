//! The input, and the mathematics of one Mallows distribution.

pub mod mallows;
pub use mallows::*;

pub mod work;

pub mod layout;
pub use layout::{by_item::*, cells::*, covariates::*, planes::*, rankings::*};

pub mod distance;
pub use distance::{
    energy::{Energy, swap_downhill},
    summary::Summary,
    *,
};

pub mod latent;
pub use latent::{bridge::*, gaps::*, mover::*, pairs::*, rules::*, tiers::*, *};

pub mod input;
pub use input::*;

pub mod observed;
pub use observed::*;
