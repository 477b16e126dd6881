//! The updates that a sweep is made of. Each leaves the posterior unchanged.

pub mod clusters;
pub mod collapsed_moves;
pub mod consensus;
pub mod heat;
pub mod jumps;
pub mod labels;
mod latent_rankings;
mod leap_and_shift;
pub mod memberships;
pub mod newton;
pub mod noncentred;
pub mod regression;
pub mod scale;
pub mod tempering;
