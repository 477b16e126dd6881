//! Each person's own utilities, from the order of their answers alone.
//!
//! Person j has the utility u = mu_i + lambda_i . f_j + e for item i, where e is normal and their own.
//! The factors f_j are standard normal around the mean of the person's class, shifted by their covariates.
//! A ranking is the order of the utilities. A task is their order after fresh normal noise is added.
//! docs/model.md has the priors.

mod answers;
mod chain;
mod consistency;
mod effects;
mod following;
mod lanes;
mod latent;
mod panel;
mod person;
mod population;
pub mod reach;
mod regression;
pub mod spectrum;
mod survey;

pub use self::{
    chain::{Chain, Draw},
    consistency::fits,
    following::{Summary, draws_of, summaries},
    lanes::{Vector, WIDTH},
    panel::Panel,
    population::Population,
    survey::Survey,
};
