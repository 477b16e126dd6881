//! The kinds of move that can be rejected, and how often each was.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Move {
    ConsensusSwap,
    ConsensusShift,
    LeapAndShift,
    AlphaStep,
    CollapsedSwap,
    ModeJump,
    Drift,
    Resharpen,
    NoncentredSwap,
    LatentSwap,
    LabelBridge,
    Coefficients,
    Shrinkage,
}

const NAMES: [&str; 13] = [
    "consensus swap",
    "consensus shift",
    "leap and shift",
    "alpha step",
    "swap without labels",
    "mode jump",
    "scales and weights without labels",
    "sharp scale without labels",
    "swap with latent rankings",
    "latent swap",
    "label with latent ranking",
    "coefficients",
    "shrinkage",
];

/// Tries and successes by kind of move.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Attempts([(u64, u64); NAMES.len()]);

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
        for (own, other) in self.0.iter_mut().zip(other.0) {
            *own = (own.0 + other.0, own.1 + other.1);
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
        let tried = NAMES.iter().zip(self.0).filter(|(_, (tried, _))| *tried > 0);
        tried.map(|(&name, (tried, succeeded))| (name, succeeded as f64 / tried as f64)).collect()
    }
}
