//! The kinds of move that can be rejected, and how often each was.

use strum::{EnumCount, VariantNames};

/// Users see these names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumCount, VariantNames)]
pub enum Move {
    #[strum(serialize = "consensus swap")]
    ConsensusSwap,
    #[strum(serialize = "consensus shift")]
    ConsensusShift,
    #[strum(serialize = "leap and shift")]
    LeapAndShift,
    #[strum(serialize = "alpha step")]
    AlphaStep,
    #[strum(serialize = "centroid")]
    Centroid,
    #[strum(serialize = "swap without labels")]
    CollapsedSwap,
    #[strum(serialize = "swap of a near tie")]
    NearTie,
    #[strum(serialize = "small cluster drawn anew")]
    Reseeding,
    #[strum(serialize = "long move without labels")]
    LongMove,
    #[strum(serialize = "scale or weight without labels")]
    CollapsedScale,
    #[strum(serialize = "scales and weights without labels")]
    NewtonStep,
    #[strum(serialize = "sharp scale without labels")]
    SharpScale,
    #[strum(serialize = "centroid without labels")]
    CollapsedCentroid,
    #[strum(serialize = "mode jump")]
    ModeJump,
    #[strum(serialize = "exchange of temperatures")]
    Exchange,
    #[strum(serialize = "swap with latent rankings")]
    NoncentredSwap,
    #[strum(serialize = "shift with latent rankings")]
    NoncentredShift,
    #[strum(serialize = "latent swap")]
    LatentSwap,
    #[strum(serialize = "latent shift")]
    LatentShift,
    #[strum(serialize = "latent swap of neighbours")]
    NeighbourSwap,
    #[strum(serialize = "label with latent ranking")]
    LabelBridge,
    #[strum(serialize = "coefficients")]
    Coefficients,
    #[strum(serialize = "shrinkage")]
    Shrinkage,
}

pub fn move_names() -> &'static [&'static str] {
    Move::VARIANTS
}

/// Tries and successes by kind of move.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Attempts([(u64, u64); Move::COUNT]);

impl FromIterator<Self> for Attempts {
    fn from_iter<Parts: IntoIterator<Item = Self>>(parts: Parts) -> Self {
        parts.into_iter().fold(Self::default(), Self::merged)
    }
}

impl Attempts {
    /// Count one try, and hand its outcome back.
    #[inline]
    pub fn note(&mut self, kind: Move, accepted: bool) -> bool {
        self.add(kind, 1, accepted.into());
        accepted
    }

    #[inline]
    pub fn add(&mut self, kind: Move, tries: usize, successes: usize) {
        let (tried, succeeded) = &mut self.0[kind as usize];
        *tried += tries as u64;
        *succeeded += successes as u64;
    }

    pub fn merged(mut self, other: Self) -> Self {
        for (counts, other) in self.0.iter_mut().zip(other.0) {
            *counts = (counts.0 + other.0, counts.1 + other.1);
        }
        self
    }

    /// NaN if it was never tried.
    pub fn rate(&self, kind: Move) -> f64 {
        let (tried, succeeded) = self.0[kind as usize];
        succeeded as f64 / tried as f64
    }

    /// The name and acceptance rate of each kind that was tried.
    pub fn rates(&self) -> Vec<(&'static str, f64)> {
        let tried = move_names().iter().zip(self.0).filter(|(_, (tried, _))| *tried > 0);
        tried.map(|(&name, (tried, succeeded))| (name, succeeded as f64 / tried as f64)).collect()
    }
}
