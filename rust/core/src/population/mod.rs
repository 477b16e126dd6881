//! One population, as the rival of a mixture.

pub mod graded;
pub mod spectrum;
