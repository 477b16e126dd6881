//! What a chain holds of its clusters and its assessors.

use std::sync::Arc;

use crate::{
    data::Rankings,
    support::{Lanes, Ranking},
};

/// The label of a lane that holds no assessor, or of one not counted yet.
pub const NOBODY: u8 = u8::MAX;

#[derive(Clone, Debug, PartialEq)]
pub struct Cluster {
    pub consensus: Ranking,
    pub alpha: f64,
}

#[derive(Clone)]
pub struct Block {
    pub index: usize,
    /// Complete rankings are shared by all chains; latent ones are copied when first written.
    pub rankings: Arc<Rankings>,
    pub labels: Lanes<u8>,
    /// The labels under which the tally holds these rankings.
    pub counted: Lanes<u8>,
    /// By relabelled cluster, each assessor's summed probability in fixed point.
    pub memberships: Vec<Lanes<u32>>,
    /// The same of the latest recorded sweep alone, if the chain keeps every draw's.
    pub latest: Vec<Lanes<u16>>,
}
