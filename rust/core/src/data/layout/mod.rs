//! Rankings and covariates in blocks, as the kernels read them.

pub mod cells;
pub mod covariates;
pub mod planes;
pub mod rankings;
