//! What a chain holds.

pub mod relabel;
pub use relabel::*;

pub mod parameters;
pub use parameters::*;

pub mod weigh;
pub use weigh::*;

pub mod collapsed;
pub use collapsed::{curvature::*, focus::*, *};

pub mod labelled;
pub use labelled::*;

pub mod mode;
pub use mode::*;

pub mod steps;
pub use steps::*;
