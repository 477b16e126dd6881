//! The fixed settings of a model.

use crate::{
    error::{Result, ensure},
    mallows::Metric,
    work,
};

#[derive(Clone, Debug)]
pub struct Spec {
    pub clusters: usize,
    pub metric: Metric,
    pub similarity: Similarity,
    pub alpha_rate: f64,
    pub alpha_max: f64,
    pub psi: f64,
    /// Empty, but for tests that must reach every sampler with tiny data, and for the ablation.
    pub without: Vec<Mechanism>,
}

impl Spec {
    pub fn uses(&self, mechanism: Mechanism) -> bool {
        !self.without.contains(&mechanism)
    }
}

/// A part of the sampler without which it is still exact.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::EnumString)]
#[strum(serialize_all = "snake_case")]
pub enum Mechanism {
    /// Summing latent rankings out.
    Lattice,
    Tables,
    CollapsedSampler,
    Tempering,
    LongMoves,
    NewtonStep,
    SharpScale,
    Jumps,
    /// Keeping only one of the modes that overlap.
    MergingModes,
    EmptyClusters,
    Overrelaxation,
    NoncentredSwaps,
    NeighbourSwaps,
    Search,
    Kicks,
    Crossing,
    Polish,
    NormalMixture,
}

/// The strength of each numeric covariate (`theta`) and of each categorical one (`gamma`).
#[derive(Clone, Debug)]
pub struct Closeness {
    pub theta: Vec<f64>,
    pub gamma: Vec<f64>,
}

#[derive(Clone, Copy, Debug)]
pub struct Auxiliary {
    pub c1: f64,
    pub c2: f64,
    pub phi: f64,
    pub weight: f64,
}

#[derive(Clone, Debug)]
pub enum Similarity {
    None,
    GoodnessOfFit(Closeness),
    ClusterMean(Closeness),
    Augmented(Auxiliary),
    Logistic,
}

impl Similarity {
    pub fn check(&self, numeric: usize, categorical: usize) -> Result<()> {
        let (Self::GoodnessOfFit(strengths) | Self::ClusterMean(strengths)) = self else {
            return Ok(());
        };
        let fits = strengths.theta.len() == numeric && strengths.gamma.len() == categorical;
        ensure(fits, "theta and gamma need a value per covariate")
    }

    /// The cost of a step of the search, in passes over the assessors.
    pub fn passes(&self) -> f64 {
        if matches!(self, Self::Logistic) { work::REGRESSION_PASSES } else { 1.0 }
    }

    /// The same for the labels and the prior in a sweep.
    pub fn sweep_passes(&self) -> f64 {
        match self {
            Self::Logistic => work::SAMPLED_REGRESSION_PASSES,
            Self::GoodnessOfFit(_) => work::CENTROID_PASSES,
            _ => work::LABEL_PASSES,
        }
    }

    /// Whether the labels' updates are those of a joint distribution.
    pub fn has_joint_distribution(&self) -> bool {
        !matches!(self, Self::ClusterMean(_))
    }

    /// Whether the prior has continuous terms beside the weights, which no collapsed move changes.
    pub fn has_own_update(&self) -> bool {
        !matches!(self, Self::None | Self::GoodnessOfFit(_))
    }
}
