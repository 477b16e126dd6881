//! The model of work: rough nanoseconds for each kind of step.
//!
//! It chooses the sweep, and sizes searches, tasks, `thin="auto"` and predictions. A clock would serve
//! better, but would make the draws depend on the machine. No number here bears on what is sampled,
//! only on how long it takes, and on which draws a seed gives.
//!
//! The kernels' costs are round numbers, set by hand from profiles on Xeons of 2.0 to 2.6 GHz. The
//! overheads then scale whole sweeps to their times in `benches/work_model.py`. The budgets of the
//! searches were raised until the chains of `benches/modes.py` found the same modes.

use crate::mallows::Metric;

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
pub const REGRESSION_PASSES: f64 = 3.5;
/// A sweep's draw of the labels, in weighings; with centroids too; with `Logistic`'s steps too.
pub const LABEL_PASSES: f64 = 3.0;
pub const CENTROID_PASSES: f64 = 4.5;
pub const SAMPLED_REGRESSION_PASSES: f64 = 20.0;
/// Adding up one assessor in one cluster under one draw, in a prediction.
pub const PREDICTED_TERM: f64 = 10.0;
/// The assessors who stand for all when a search begins.
pub const SAMPLE: usize = 8192;
/// The most that tempering may add to a sweep.
pub const TEMPERED_SWEEP: f64 = 4.6e5;
/// The same where warm-up met only one mode, beside a share of the sweep.
pub const LOOKOUT: f64 = 4e4;
/// A collapsed sweep may take this much even where the other would be far quicker.
pub const COLLAPSED_SWEEP: f64 = 5e5;
/// Measured times of whole sweeps over the sums of their kernels, by `benches/work_model.py`.
const COLLAPSED_OVERHEAD: f64 = 1.7;
const GIBBS_OVERHEAD: f64 = 0.9;
/// What any sweep may spend on each kind of collapsed move, and the share of its own work besides.
pub const SPARE: f64 = 9000.0;
pub const COLLAPSED_SHARE: f64 = 0.15;
pub const JUMP_SHARE: f64 = 0.3;
/// What the search of a collapsed chain may spend for each sweep of warm-up.
pub const ANNEALING: f64 = 1e6;
/// The most that filling the tables of all shapes of answer may take.
pub const TABLES: f64 = 3e9;

/// The edges times the cells of all answers that the graded population is fitted to: about 3e9 in all.
pub const GRADED_CELLS: usize = 12_000_000;

/// `COLLAPSED_SWEEP` for incomplete answers, whose latent rankings hold a chain back the more, the more they are.
pub fn collapsed_sweep(assessors: usize) -> f64 {
    COLLAPSED_SWEEP + (1500.0 * assessors as f64).min(1e6)
}

/// One edge of a lattice, in a sum under a new consensus.
pub fn edge(metric: Metric) -> f64 {
    if metric == Metric::Kendall { 4.0 } else { 1.6 }
}

/// One distance, in a block's kernel.
pub fn distance(metric: Metric, n: usize) -> f64 {
    let items = n as f64;
    match metric {
        Metric::Footrule | Metric::Spearman | Metric::Hamming => {
            items / if n <= 256 { 40.0 } else { 12.0 }
        }
        Metric::Kendall => items * items / if n <= 256 { 150.0 } else { 50.0 },
        Metric::Cayley => 3.0 * items,
        Metric::Ulam => items * if n <= 64 { 2.5 } else { 12.0 },
    }
}

/// Solving for one cluster's consensus and scale, given its counts.
pub fn cluster_refit(n: usize) -> f64 {
    800.0 + 5.0 * n as f64 * n as f64
}

/// A step for an assessor's `pairs`, of whose items so many are `redrawn`.
pub fn pairs(n: usize, pairs: usize, redrawn: usize, noisy: bool) -> f64 {
    let each = if noisy { 20.0 * n as f64 } else { 20.0 + 2.0 * n as f64 };
    redrawn as f64 * each + pairs as f64
}

/// So many `passes` over every other pair of neighbours, in lanes.
pub fn neighbour_swaps(n: usize, passes: usize, digits: usize) -> f64 {
    4.0 * n as f64 + passes as f64 * (1.0 + n as f64 * if digits > 1 { 0.7 } else { 0.3 })
}

/// Solving for one cluster's consensus exactly.
pub fn assignment(n: usize) -> f64 {
    (n as f64).powi(3)
}

/// One edge of a lattice, in a count of rankings by up to `distances` distances.
pub fn counting_edge(distances: usize) -> f64 {
    8.0 + 0.12 * distances as f64
}

/// One answer, in tables of so many `entries` of this `width`. Large tables miss the cache.
pub fn look_up(entries: usize, width: usize) -> f64 {
    (if entries < 20_000 { 16.0 } else { 50.0 }) + 0.3 * width as f64
}

/// All `answers`, in tables whose distinct `entries` are weighed at once.
pub fn dense_tables(answers: usize, entries: usize, width: usize) -> f64 {
    2.0 * answers as f64 + entries as f64 * (2.0 + 0.08 * width as f64)
}

/// One cluster's log probabilities of all answers, with a lattice's `summing` but tables aside,
/// `gathered` for so many assessors.
pub fn column(
    distance: f64,
    complete: usize,
    answers: usize,
    summing: f64,
    gathered: usize,
) -> f64 {
    let partial = if answers > complete { 250.0 + 1.5 * (answers - complete) as f64 } else { 0.0 };
    80.0 + (distance + 0.2) * complete as f64 + partial + summing + 0.7 * gathered as f64
}

/// What the steps cost that sum the labels out.
#[derive(Clone, Copy, Debug)]
pub struct CollapsedCosts {
    /// Weighing the data under new parameters.
    pub load: f64,
    /// Setting one cluster apart from the others.
    pub focus: f64,
    /// Judging a change of that cluster.
    pub change: f64,
    pub newton_step: f64,
}

impl CollapsedCosts {
    pub fn new(
        column: f64,
        rows: usize,
        has_counts: bool,
        clusters: usize,
        covariates: usize,
    ) -> Self {
        let (rows, mixed) = (rows as f64, if clusters > 1 { 1.0 } else { 0.0 });
        let (clusters, covariates) = (clusters as f64, covariates as f64);
        let logs = rows * if has_counts { 1.2 } else { 0.2 };
        let weights = clusters * rows * (0.3 + 1.1 * mixed);
        let curvature = 1500.0 + weights + clusters * (column + rows * (0.5 + 0.25 * clusters));
        let [load, focus, change, newton_step] = [
            500.0 + clusters * (column + 0.3 * covariates * rows) + weights + logs,
            100.0 + weights,
            150.0 + column + rows * (0.2 + 1.1 * mixed) + logs,
            2.0 * curvature + clusters * column,
        ]
        .map(|work| COLLAPSED_OVERHEAD * work);
        Self { load, focus, change, newton_step }
    }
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

/// A whole sweep that draws the labels. `passes` is in weighings, and `walking` is what
/// local moves of latent rankings add per assessor.
pub fn gibbs_sweep(
    costs: Costs,
    n: usize,
    clusters: usize,
    assessors: usize,
    passes: f64,
    walking: f64,
) -> f64 {
    let labels = costs.weighing * passes + (costs.label - costs.weighing) + costs.counting;
    GIBBS_OVERHEAD
        * (clusters as f64 * (1500.0 + 60.0 * n as f64 + (n * n) as f64)
            + assessors as f64 * (labels + 2.0 * walking))
}

/// Finding which of the modes a state is nearest to.
pub fn locating(n: usize, clusters: usize, terms: usize, modes: usize) -> f64 {
    (modes * clusters * clusters) as f64 * (100.0 + 0.2 * (n * n) as f64 + 2.0 * terms as f64)
}

/// What the search may spend for each sweep of warm-up.
///
/// Few assessors make few modes, but also cheap steps, so the effort falls more slowly than their
/// number.
pub fn search_budget(costs: Costs, assessors: usize, is_complete: bool, has_lattice: bool) -> f64 {
    let most = if is_complete { 4e6 } else { 1.2e6 };
    let full = SAMPLE as f64;
    let steps = (46.0 * (assessors as f64 / full).powf(0.93)).min(32.0);
    // A step over a lattice costs twenty of complete data, so fewer are taken.
    let steps = if has_lattice { steps / 5.0 } else { steps };
    (steps * full * costs.label).min(most)
}
