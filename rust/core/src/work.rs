//! The model of work: rough nanoseconds for each kind of step.
//!
//! It sizes the search, the tasks of a pass and the effort of a prediction. A clock would serve
//! better, but would make the draws depend on the machine. No number here bears on what is sampled,
//! only on how long it takes, and on which draws a seed gives.
//!
//! The costs are round numbers, set by hand on Xeons of 2.0 to 2.6 GHz with AVX-512. They were not
//! fitted to timings, and only their ratios matter. The search's budget was raised until the chains
//! of `benches/modes.py` found the same mode.

use crate::{mallows::Metric, vector::BLOCK};

/// The least work that is worth handing to another thread.
pub const TASK: f64 = 100_000.0;
/// Setting up a pass over the assessors, however few they are.
pub const PASS: f64 = 2000.0;
/// The same for a pass that draws latent rankings too.
pub const LATENT_PASS: f64 = 5000.0;
/// Setting up a task that counts into a table of its own, beyond the table's size.
pub const COUNTING_TASK: f64 = 50_000.0;
/// Per assessor, for one round of non-centred swaps.
pub const NONCENTRED_SWAP: f64 = 10.0;
/// The passes over the assessors that a step of `Logistic` makes in the search.
pub const REGRESSION_PASSES: f64 = 4.0;
/// The blocks that stand for all assessors when a search begins.
pub const SAMPLE_BLOCKS: usize = 16;

/// One distance, in a block's kernel.
pub fn distance(metric: Metric, n: usize) -> f64 {
    let items = n as f64;
    match metric {
        Metric::Footrule | Metric::Spearman | Metric::Hamming => items / 40.0,
        Metric::Kendall => items * items / if n <= 256 { 150.0 } else { 50.0 },
        Metric::Cayley => 3.0 * items,
        Metric::Ulam => items * if n <= 64 { 2.5 } else { 12.0 },
    }
}

/// Solving for one cluster's consensus and scale, given its counts.
pub fn cluster_refit(n: usize) -> f64 {
    800.0 + 5.0 * n as f64 * n as f64
}

/// What an assessor needs of a lattice, on average.
#[derive(Clone, Copy, Debug)]
pub struct LatticeLoad {
    pub edges: f64,
    /// The items placed by a draw.
    pub placings: f64,
}

/// What one model's steps cost, per assessor.
#[derive(Clone, Copy, Debug)]
pub struct Costs {
    /// One distance.
    pub distance: f64,
    /// Adding a ranking to its cluster's counts.
    pub features: f64,
    /// Counting the labels and the covariates.
    pub counting: f64,
    /// Weighing every cluster.
    pub weighing: f64,
    /// The same with a label drawn, and with it a latent ranking that was summed out.
    pub label: f64,
    /// Local moves of a latent ranking.
    pub latent: f64,
}

impl Costs {
    pub fn new(
        metric: Metric,
        n: usize,
        clusters: usize,
        covariates: usize,
        lattice: Option<LatticeLoad>,
    ) -> Self {
        let (items, clusters, covariates) = (n as f64, clusters as f64, covariates as f64);
        let (sums, draw) = lattice.map_or((0.0, 0.0), |load| {
            (1.5 + 4.0 * load.edges, 2.0 * items + 10.0 * load.placings)
        });
        let distance = distance(metric, n);
        let weighing = clusters * (0.6 + 0.15 * covariates + (distance + sums));
        Self {
            distance,
            features: if metric == Metric::Kendall { items * (items + 60.0) / 16.0 } else { items },
            counting: clusters * (0.2 + 0.05 * covariates),
            weighing,
            label: weighing + draw,
            latent: 30.0 * items + 20.0 * distance,
        }
    }
}

/// What the search may spend for each sweep of warm-up. `passes` is the length of its steps.
///
/// Few assessors make few modes, but also cheap steps, so the effort falls more slowly than their
/// number.
pub fn search_budget(
    costs: Costs,
    assessors: usize,
    passes: f64,
    is_complete: bool,
    has_lattice: bool,
) -> f64 {
    let most = if is_complete { 4e6 } else { 1.2e6 };
    let full = (SAMPLE_BLOCKS * BLOCK) as f64;
    let steps = (46.0 * (assessors as f64 / full).powf(0.93)).min(32.0);
    // A step over a lattice costs twenty of complete data, so fewer are taken.
    let steps = if has_lattice { steps / 5.0 } else { steps };
    (steps * full * costs.label * passes.sqrt()).min(most)
}
