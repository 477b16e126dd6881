//! The updates that a sweep is made of. Each leaves the posterior unchanged.

pub mod clusters;
pub mod consensus;
pub mod drift;
pub mod jumps;
pub mod labels;
mod latent_rankings;
mod leap_and_shift;
pub mod noncentred;
pub mod scale;
