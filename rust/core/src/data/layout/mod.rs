//! Rankings and covariates in blocks, as the kernels read them.

pub mod by_item;
pub mod cells;
pub mod covariates;
pub mod planes;
pub mod rankings;
