//! The fixed settings of a model.

use crate::{
    data::{Latent, Metric, distance, wins::Wins},
    model::Sweep,
    support::{Result, ensure},
};

#[derive(Clone, Debug)]
pub struct Spec {
    pub clusters: usize,
    pub metric: Metric,
    pub similarity: Similarity,
    pub alpha_rate: f64,
    pub alpha_max: f64,
    pub psi: f64,
    /// `None` leaves it to the plan.
    pub sweep: Option<Sweep>,
    /// Whether an approximate likelihood is used where one applies. `None` leaves it to the plan.
    pub approximates: Option<bool>,
    /// Empty, but for tests that must reach every sampler with tiny data, and for the ablation.
    pub without: Vec<Mechanism>,
}

impl Spec {
    pub fn uses(&self, mechanism: Mechanism) -> bool {
        !self.without.contains(&mechanism)
    }

    /// Present if latent rankings walk by swaps of neighbours, in lanes.
    pub fn wins<'a>(&self, latent: &'a dyn Latent) -> Option<&'a Wins> {
        let is_a_sum = distance::of(self.metric).has_placing_costs();
        latent.wins().filter(|_| is_a_sum && self.uses(Mechanism::NeighbourSwaps))
    }
}

/// A part of the sampler without which it is still exact.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::EnumString)]
#[strum(serialize_all = "snake_case")]
pub enum Mechanism {
    /// Any exact likelihood of incomplete answers.
    SummingOut,
    /// The one of this name.
    #[strum(disabled)]
    Method(&'static str),
    CollapsedSampler,
    /// An exact draw of every latent ranking in every sweep.
    ExactDraws,
    /// Walks of rankings that could be drawn exactly.
    Walks,
    Tempering,
    LongMoves,
    NearTies,
    Reseeding,
    LabelledSwaps,
    NewtonStep,
    SharpScale,
    Jumps,
    /// Keeping only one of the modes that overlap.
    MergingModes,
    EmptyClusters,
    NoncentredSwaps,
    LaneSwaps,
    LaneShifts,
    NeighbourSwaps,
    Search,
    Kicks,
    Crossing,
    Polish,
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

    /// What a sweep spends on the labels and their prior, in weighings of every assessor.
    pub fn passes(&self) -> f64 {
        match self {
            Self::Logistic => 16.0,
            Self::GoodnessOfFit(_) | Self::None => 1.8,
            _ => 3.0,
        }
    }

    /// Whether the labels' updates are those of a joint distribution.
    pub fn has_joint_distribution(&self) -> bool {
        !matches!(self, Self::ClusterMean(_))
    }

    /// Whether the prior has continuous terms beside the weights, which no collapsed move changes.
    pub fn has_continuous_terms(&self) -> bool {
        !matches!(self, Self::None | Self::GoodnessOfFit(_))
    }
}
