//! The data as they are handed to the core.

use crate::layout::covariates::{Categorical, Numeric};

/// What the assessors said. The tables have a row per assessor and a column per item.
#[derive(Clone, Debug)]
pub enum Preferences {
    /// Ranks from 1.
    Complete(Vec<u16>),
    /// Levels from 1: an item precedes all items of higher levels. Level 0 is unconstrained.
    Tiers(Vec<u16>),
    /// Absolute ranks from 1, or 0. Items that share a rank fill the ranks from there on.
    Gaps(Vec<u16>),
    /// Rows of assessor, winner and loser. `noisy` turns on the Bernoulli error model.
    Pairs { pairs: Vec<[u32; 3]>, noisy: bool },
}

#[derive(Clone, Debug)]
pub struct Data {
    pub n_items: usize,
    pub n_assessors: usize,
    pub preferences: Preferences,
    pub numeric: Vec<Numeric>,
    pub categorical: Vec<Categorical>,
}
