//! Bayesian Mallows mixtures with covariates: the mathematics and the sampler.
//!
//! The modules are listed from the lowest layer up, and each uses only those before it.
//! `.ci/layers` has the compiler check that, here and within `support`, `data` and `state`.

// Vectors, random streams, threads and linear algebra.
pub mod support;

// The input, its layouts, distances, normalisers and the constraints on latent rankings.
pub mod data;

// Each person's own utilities: a model beside the mixture, which uses none of what follows.
pub mod utilities;

// log P(answer | cluster), and draws of the latent ranking.
pub mod likelihood;

// The data, the settings and the plan that all chains share.
pub mod model;

// Priors on the labels.
pub mod prior;

// What a chain holds, with or without labels, and what describes a mode.
pub mod state;

// Markov kernels, and the two sweeps that they make up.
pub mod kernels;

// Warm-up's tuning of those kernels.
pub mod adapt;

// The search for modes, and their masses.
pub mod search;

// One chain, from its search to its last draw.
pub mod fit;

// What stored draws say of assessors.
pub mod predict;
