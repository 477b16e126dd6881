//! Rankings and covariates in blocks, as the kernels read them.

pub mod covariates;
pub mod planes;
pub mod rankings;
