//! The model of work: rough nanoseconds for each kind of step.
//!
//! It chooses the plan, and sizes searches, tasks, `thin="auto"` and predictions. A clock would serve
//! better, but would make the draws depend on the machine. The plan may take the approximate likelihood
//! where an exact one is dear, so these numbers can decide which posterior is sampled.
//!
//! The kernels' costs are round numbers, set by hand from profiles on Xeons of 2.0 to 2.6 GHz. The
//! overheads then scale whole sweeps to their times in `benches/work_model.py`.

use crate::data::Metric;

/// Per assessor, for one round of non-centred swaps.
pub const NONCENTRED_SWAP: f64 = 20.0;
/// Adding up one assessor in one cluster under one draw, in a prediction.
pub const PREDICTED_TERM: f64 = 10.0;
/// Copying an answer's log probability to an assessor's row.
pub const GATHERED_ROW: f64 = 0.7;
/// One cluster's weight in one row, with the labels summed out.
pub const MIXED_ROW: f64 = 1.4;
/// No method does much better than this for an incomplete answer.
pub const CHEAP_ANSWER: f64 = 5.0;
/// The most that filling the tables of all shapes of answer may take.
pub const TABLES: f64 = 3e9;
/// The most rankings of one answer that are summed one by one.
pub const LISTED: f64 = 120.0;
/// The edges times the cells of all answers that the graded population is fitted to: about 3e9 in all.
pub const GRADED_CELLS: usize = 12_000_000;
/// Measured times of whole sweeps over the sums of their kernels, by `benches/work_model.py`.
pub const COLLAPSED_OVERHEAD: f64 = 1.7;
pub const GIBBS_OVERHEAD: f64 = 0.9;

/// One edge of a lattice, in a sum under a new consensus.
pub fn edge(metric: Metric) -> f64 {
    if metric == Metric::Kendall { 4.0 } else { 1.6 }
}

/// The swaps in lanes that a sweep makes for each item and cluster.
pub const LANE_SWAPS: f64 = 3.0;

/// One of them.
pub fn lane_swap(assessors: usize) -> f64 {
    22.0 + assessors as f64 / 16.0
}

/// Drawing one label by its probabilities in so many `clusters`.
pub fn picking(clusters: usize) -> f64 {
    5.0 + 2.0 * clusters as f64
}

/// Moving the ranks of one assessor between rows and lanes.
pub fn transposition(n: usize) -> f64 {
    0.5 * n as f64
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

/// The update of a regression on so many `columns`, apart from its passes over the assessors.
pub fn regression(columns: f64) -> f64 {
    20_000.0 + 5000.0 * columns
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

/// So many `answers` on a lattice.
pub fn lattice(metric: Metric, answers: usize, edges: usize) -> f64 {
    250.0 + 1.5 * answers as f64 + edge(metric) * edges as f64
}

/// The same in tables of so many `entries` of this `width`. Large tables miss the cache, and the
/// distinct entries of `dense` ones are weighed at once.
pub fn tables(answers: usize, entries: usize, dense: Option<usize>, width: usize) -> f64 {
    let (answers, width) = (answers as f64, width as f64);
    let look_up = (if entries < 20_000 { 16.0 } else { 50.0 }) + 0.3 * width;
    let at_once = |distinct| 2.0 * answers + distinct as f64 * (2.0 + 0.08 * width);
    250.0 + 1.5 * answers + dense.map_or(answers * look_up, at_once)
}

/// So many `answers` with so many `ties` in all, apart from the sums over those.
pub fn tiered(answers: usize, ties: usize, n: usize) -> f64 {
    300.0 + answers as f64 * (0.3 + n as f64 / 100.0) + 0.4 * ties as f64
}

/// The footrule's sweep of a tier of this `size`, whose ranks lie within a `span`.
pub fn swept_tier(n: usize, span: usize, size: usize) -> f64 {
    5.0 + 0.3 * n as f64 + 0.12 * span as f64 * usual_heights(size)
}

/// The same for a subset, in so many `rows` of the heights of the `unseen` items.
pub fn swept_subset(rows: usize, unseen: usize) -> f64 {
    rows as f64 * (9.0 + 0.5 * usual_heights(unseen))
}

/// The mean over a sweep, at a middling scale.
fn usual_heights(size: usize) -> f64 {
    (1.0 + size as f64 / 4.0).min(12.0 + size as f64 / 8.0)
}

/// The approximation for so many `named` items in order, of which some are `tied` between two ties.
pub fn approximated_orders(n: usize, cells: usize, named: usize, tied: usize) -> f64 {
    let cells = cells as f64;
    3000.0
        + 10.0 * n as f64
        + named as f64 * (1.5 + 0.1 * cells)
        + tied as f64 * 0.03 * cells * cells
}

/// The same for `answers` in tiers, with so many distinct `sets` of ranks.
pub fn approximated_placings(answers: usize, sets: usize, named: usize) -> f64 {
    5000.0 + 20.0 * answers as f64 + 70.0 * sets as f64 + 2.5 * named as f64
}

/// One ranking that is listed and weighed.
pub fn listed(metric: Metric, n: usize) -> f64 {
    40.0 + 5.0 * n as f64 + 8.0 * distance(metric, n)
}

/// One particle over a bridge whose stages visit so many `slots`.
pub fn particle(metric: Metric, n: usize, slots: usize, noisy: bool) -> f64 {
    let is_costly = matches!(metric, Metric::Cayley | Metric::Ulam);
    let per_slot = 10.0 + if is_costly { 8.0 * distance(metric, n) } else { 0.0 };
    100.0 + 20.0 * n as f64 + per_slot * slots as f64 * if noisy { 2.5 } else { 1.0 }
}

/// Finding which of the modes a state is nearest to.
pub fn locating(n: usize, clusters: usize, terms: usize, modes: usize) -> f64 {
    (modes * clusters * clusters) as f64 * (100.0 + 0.2 * (n * n) as f64 + 2.0 * terms as f64)
}
