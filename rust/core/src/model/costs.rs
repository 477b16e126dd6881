//! The modelled nanoseconds of one model's steps.

use crate::{
    data::{
        Latent, Metric, distance,
        wins::{DENSE_PROBABILITY, Wins},
        work,
    },
    likelihood::{Answers, Estimation, Request},
    model::{LatentStep, Mechanism, Spec},
    support::BLOCK,
};

/// All but the first six are for all assessors together.
#[derive(Clone, Copy, Debug)]
pub struct Costs {
    /// One distance.
    pub distance: f64,
    /// Adding a ranking to its cluster's counts.
    pub features: f64,
    /// Counting an assessor's label and covariates.
    pub counting: f64,
    /// Weighing an assessor in every cluster.
    pub weighing: f64,
    /// An exact draw or a walk of a latent ranking.
    pub latent: f64,
    /// Solving for one cluster's consensus and scale.
    pub refit: f64,
    pub gibbs_sweep: f64,
    /// What a Gibbs sweep spends on the prior of the labels.
    pub prior: f64,
    /// With the labels summed out: weighing the data under new parameters.
    pub load: f64,
    /// Setting one cluster apart from the others.
    pub focus: f64,
    /// Judging a change of that cluster.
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
        step: LatentStep,
        answers: Option<&Answers>,
    ) -> Self {
        let (n, clusters, columns) = (request.n_items as f64, spec.clusters as f64, columns as f64);
        let (assessors, distance) =
            (request.n_assessors as f64, work::distance(spec.metric, n as usize));
        let column = answers.map_or(0.0, |own| own.work(Estimation::default().particles));
        let (summing, latent) = match (step, request.observed.latent()) {
            (LatentStep::Draw, _) => {
                let open = answers.map_or(1.0, |own| own.share_incomplete);
                (1.5 + column / assessors, 28.0 * open * n + 2.0 * column / assessors)
            }
            (LatentStep::Walk, Some(latent)) => (0.0, walk(spec, request, latent)),
            _ => (0.0, 0.0),
        };
        let weighing = clusters * (0.6 + 0.15 * columns + distance + summing);
        let counting = clusters * (0.2 + 0.05 * columns);
        let is_summarized = distance::of(spec.metric).has_exact_summary();
        let is_weighed = spec.clusters > 1 || step != LatentStep::None || !is_summarized;
        let prior = assessors * (weighing * spec.similarity.passes() + counting);
        let latents = assessors * latent * if step == LatentStep::Walk { 2.0 } else { 1.0 };
        let shifts =
            1.5 * (Self::lane_shifts(spec, request) * request.n_assessors.div_ceil(32)) as f64;
        let in_lanes = n * (work::LANE_SWAPS * work::lane_swap(request.n_assessors) + shifts);
        let of_clusters = clusters
            * (1500.0
                + if Self::swaps_in_lanes(spec, request) { in_lanes } else { 60.0 * n + n * n });

        let (rows, mixed) =
            (answers.map_or(0, Answers::padded_rows) as f64, f64::from(clusters > 1.0));
        let logs = rows * if answers.is_some_and(|own| own.counts.is_some()) { 1.2 } else { 0.2 };
        let weights = clusters * rows * (0.3 + 1.1 * mixed);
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
        Self {
            features: if spec.metric == Metric::Kendall { n * (n + 60.0) / 16.0 } else { n },
            gibbs_sweep: work::GIBBS_OVERHEAD
                * (of_clusters + f64::from(is_weighed) * (prior + latents)),
            refit: if Self::swaps_in_lanes(spec, request) {
                in_lanes + 50.0 * n
            } else {
                work::cluster_refit(n as usize)
            },
            prior: work::GIBBS_OVERHEAD * prior,
            distance,
            counting,
            weighing,
            latent,
            load,
            focus,
            change,
            newton_step,
            labelled_swaps: load
                + work::COLLAPSED_OVERHEAD * (2.0 * column + clusters * (3.0 * rows + 200.0 * n)),
            clusters,
        }
    }

    /// Whether a Gibbs sweep does so. Latent rankings need its swaps anyway.
    pub fn swaps_in_lanes(
        spec: &Spec,
        Request { observed, n_items: n, n_assessors, .. }: Request,
    ) -> bool {
        let is_quicker =
            8.0 * work::lane_swap(n_assessors) * (n as f64) + 15_000.0 < (n * n) as f64;
        let is_served = observed
            .latent()
            .map_or(is_quicker, |own| own.order(0).is_some() || own.tiers(0).is_some());
        spec.metric == Metric::Footrule && is_served && spec.uses(Mechanism::LaneSwaps)
    }

    /// The shifts that it makes in each cluster.
    pub fn lane_shifts(spec: &Spec, request: Request) -> usize {
        let shifts = work::lane_shifts(request.n_items, request.n_assessors);
        if shifts > 0 && spec.uses(Mechanism::LaneShifts) && Self::is_much_open(request) {
            shifts
        } else {
            0
        }
    }

    /// Whether the answers leave more than one rank in a hundred open. If not, non-centred moves gain nothing.
    pub fn is_much_open(Request { observed, n_items: n, n_assessors, .. }: Request) -> bool {
        let sample = n_assessors.min(BLOCK);
        let open = |latent: &dyn Latent, assessor: usize| {
            let mut levels = latent.answer(assessor).to_vec();
            levels.sort_unstable();
            levels
                .chunk_by(|a, b| a == b)
                .filter(|run| run.len() > 1 || run[0] == 0)
                .map(<[u16]>::len)
                .sum::<usize>()
        };
        observed.latent().is_some_and(|own| {
            100 * (0..sample).map(|at| open(own, at)).sum::<usize>() > n * sample
        })
    }

    /// So many `changes` of each cluster, with the labels summed out.
    pub fn round(&self, changes: usize) -> f64 {
        self.clusters * (self.focus + changes as f64 * self.change)
    }
}

/// The mean over the first block.
fn walk(spec: &Spec, Request { n_items: n, n_assessors, .. }: Request, latent: &dyn Latent) -> f64 {
    let (wins, sample) = (spec.wins(latent), n_assessors.min(BLOCK));
    let step = |own| {
        let share = if wins.is_some() && latent.is_dense(own) { DENSE_PROBABILITY } else { 1.0 };
        share * (30.0 * n as f64 + 20.0 * work::distance(spec.metric, n) + latent.extra_work(own))
    };
    (0..sample).map(step).sum::<f64>() / sample as f64 + wins.map_or(0.0, Wins::work)
}
