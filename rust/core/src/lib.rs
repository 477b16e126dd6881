//! Bayesian Mallows mixtures with covariates: the mathematics and the sampler.
//!
//! `model` lays the data out, `search` finds the dominant mode, `chain` sweeps, `fit` records the
//! draws and `predict` uses them. A `distance`, a label `prior` and a kind of `latent` ranking are
//! each one trait.

pub mod assignment;
pub mod chain;
pub mod consensus;
pub mod control;
pub mod distance;
pub mod error;
pub mod fit;
pub mod latent;
pub mod mallows;
pub mod model;
pub mod moves;
pub mod parallel;
pub mod predict;
pub mod prior;
pub mod random;
pub mod ranking;
pub mod relabel;
pub mod search;
pub mod vector;
