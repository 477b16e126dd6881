//! The modelled nanoseconds of one model's steps.

use crate::{
    data::{
        Latent, Metric, PEOPLE, distance,
        wins::{DENSE_PROBABILITY, Wins},
        work,
    },
    likelihood::{Answers, Estimation, Request},
    model::{LaneMoves, Regime, Spec},
    support::BLOCK,
};

#[derive(Clone, Copy, Debug)]
pub struct Costs {
    /// One ranking's distance from a consensus.
    pub distance: f64,
    /// Adding one ranking to its cluster's counts.
    pub features: f64,
    /// Counting one assessor's label and covariates.
    pub counting: f64,
    /// Weighing one assessor in every cluster, once the likelihoods of the answers are known.
    pub mixing: f64,
    /// The same, with that assessor's share of finding those likelihoods.
    pub weighing: f64,
    /// Drawing one assessor's label, and any latent ranking that is drawn with it.
    pub labelling: f64,
    /// An exact draw of one latent ranking.
    pub draw: f64,
    /// What a Gibbs sweep does with one latent ranking: that draw, or a walk.
    pub latent: f64,
    /// Solving for one cluster's consensus and scale.
    pub refit: f64,
    /// Drawing one cluster's consensus and scale, given its members' rankings.
    pub cluster: f64,
    /// A Gibbs sweep, without its collapsed moves.
    pub gibbs_sweep: f64,
    /// What a Gibbs sweep spends on the prior of the labels.
    pub prior: f64,
    /// One update of a regression.
    pub regression: f64,
    /// Weighing all answers in one cluster.
    pub column: f64,
    /// Weighing all answers under new parameters, with the labels summed out.
    pub load: f64,
    /// What a sweep spends to reach a collapsed state and to come back from it.
    pub detour: f64,
    /// What a chain spends to find its log posterior with the latent rankings summed out.
    pub appraisal: f64,
    /// Setting one cluster apart from the others.
    pub focus: f64,
    /// Judging one change of that cluster.
    pub change: f64,
    pub newton_step: f64,
    /// Swaps in every consensus, given labels that are drawn for them.
    pub labelled_swaps: f64,
    clusters: f64,
}

impl Costs {
    /// Those with the labels summed out are meaningless without the `answers`.
    pub fn new(
        spec: &Spec,
        request: Request,
        columns: usize,
        (regime, lanes): (Regime, Option<LaneMoves>),
        answers: Option<&Answers>,
    ) -> Self {
        let (n, clusters, columns) = (request.n_items as f64, spec.clusters as f64, columns as f64);
        let (assessors, distance) =
            (request.n_assessors as f64, work::distance(spec.metric, n as usize));
        let column = answers.map_or(0.0, |answers| answers.work(Estimation::default().particles));
        let open = answers.map_or(1.0, |answers| answers.share_incomplete);
        let draw = 28.0 * open * n + 4.0 * column / assessors;
        let (summing, latent) = match (regime, request.observed.latent()) {
            (Regime::Drawn, _) => (1.5 + column / assessors, draw),
            (Regime::Walking, Some(latent)) => (0.0, walk(spec, request, latent)),
            _ => (0.0, 0.0),
        };
        let (mixing, passes) =
            (clusters * (0.6 + 0.15 * columns + distance), spec.similarity.passes());
        let weighing = mixing + clusters * summing;
        let counting = clusters * (0.2 + 0.05 * columns);
        let is_summarized = distance::of(spec.metric).has_exact_summary();
        let is_weighed = spec.clusters > 1 || latent > 0.0 || !is_summarized;
        // However many passes a prior makes, the answers are summed for few of them.
        let prior = assessors * (mixing * passes + clusters * summing * passes.min(3.0) + counting);
        let latents = assessors * latent * if regime == Regime::Walking { 2.0 } else { 1.0 };
        let in_lanes = lanes.map(|moves| {
            let shifts = 1.5 * (moves.shifts * request.n_assessors.div_ceil(PEOPLE)) as f64;
            n * (work::LANE_SWAPS * work::lane_swap(request.n_assessors) + shifts)
        });
        let cluster = 1500.0 + in_lanes.unwrap_or(60.0 * n + n * n);

        let (rows, mixed) =
            (answers.map_or(0, Answers::padded_rows) as f64, f64::from(clusters > 1.0));
        let logs =
            rows * if answers.is_some_and(|answers| answers.counts.is_some()) { 1.2 } else { 0.2 };
        let weights = clusters * rows * if clusters > 1.0 { work::MIXED_ROW } else { 0.3 };
        let curvature = 1500.0 + weights + clusters * (column + rows * (0.5 + 0.25 * clusters));
        let [load, focus, change, newton_step] = [
            500.0 + clusters * (column + 0.3 * columns * rows) + weights + logs,
            100.0 + weights,
            150.0 + column - 0.7 * answers.map_or(0.0, Answers::work_spared)
                + rows * (0.2 + 1.1 * mixed)
                + logs,
            2.0 * curvature + clusters * column,
        ]
        .map(|work| work::COLLAPSED_OVERHEAD * work);
        let (detour, appraisal) = match regime {
            Regime::Collapsed => (0.0, 0.0),
            Regime::Complete | Regime::Drawn => (load, 0.0),
            Regime::Walking => (load + assessors * draw, load),
        };
        Self {
            features: if spec.metric == Metric::Kendall { n * (n + 60.0) / 16.0 } else { n },
            gibbs_sweep: work::GIBBS_OVERHEAD
                * (clusters * cluster + f64::from(is_weighed) * (prior + latents)),
            refit: in_lanes.map_or(work::cluster_refit(n as usize), |swaps| swaps + 50.0 * n),
            prior: work::GIBBS_OVERHEAD * prior,
            regression: work::regression(columns) + assessors * mixing * passes,
            distance,
            counting,
            mixing,
            weighing,
            labelling: weighing + if regime == Regime::Drawn { draw } else { 0.0 },
            draw,
            latent,
            cluster,
            column,
            load,
            detour,
            appraisal,
            focus,
            change,
            newton_step,
            labelled_swaps: load
                + work::COLLAPSED_OVERHEAD * (2.0 * column + clusters * (3.0 * rows + 200.0 * n)),
            clusters,
        }
    }

    /// So many `changes` of each cluster, with the labels summed out.
    pub fn round(&self, changes: usize) -> f64 {
        self.clusters * (self.focus + changes as f64 * self.change)
    }
}

/// The mean over the first block.
fn walk(spec: &Spec, Request { n_items: n, n_assessors, .. }: Request, latent: &dyn Latent) -> f64 {
    let (wins, sample) = (spec.wins(latent), n_assessors.min(BLOCK));
    let step = |assessor| {
        let share =
            if wins.is_some() && latent.is_dense(assessor) { DENSE_PROBABILITY } else { 1.0 };
        // Tiers only shuffle within themselves.
        let per_item = if latent.is_tiered(assessor) { 16.0 } else { 30.0 };
        share
            * (per_item * n as f64
                + 20.0 * work::distance(spec.metric, n)
                + latent.extra_work(assessor))
    };
    (0..sample).map(step).sum::<f64>() / sample as f64 + wins.map_or(0.0, Wins::work)
}
