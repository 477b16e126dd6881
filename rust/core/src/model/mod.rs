//! The data, the settings and the plan, laid out once and shared by all chains.

mod blocks;
mod candidates;
mod costs;
mod lanes;
mod members;
mod plan;
mod spec;
mod tally;

use std::sync::{Arc, OnceLock};

use rand::seq::SliceRandom;

pub use self::{
    blocks::*, candidates::EXACT, costs::*, lanes::*, members::*, plan::*, spec::*, tally::*,
};
use crate::{
    data::{Covariates, Data, Distance, Mallows, Observed, Target, distance},
    likelihood::{Answers, Component, Estimation, Request},
    support::{
        BLOCK, Error, MAX_ITEMS, Path, Ranking, Result, Stream, Tasks, ensure, get_or_make, stream,
    },
};

pub const MAX_CLUSTERS: usize = 100;

pub struct Model {
    pub spec: Spec,
    pub plan: Plan,
    pub n_items: usize,
    /// The input row of each assessor. The model holds them shuffled, so that its first blocks are
    /// a fair sample however the input was sorted.
    pub order: Vec<u32>,
    pub observed: Observed,
    pub answers: Arc<Answers>,
    uniform_logs: OnceLock<Vec<f64>>,
    /// For shifts in lanes.
    rooms: [Vec<u16>; 2],
    /// Kept if the search may use a sample.
    data: Option<Data>,
    pub costs: Costs,
    pub covariates: Covariates,
    pub distance: &'static dyn Distance,
    pub mallows: Arc<Mallows>,
    pub path: Path,
}

impl Model {
    pub fn new(data: Data, spec: Spec, path: Path) -> Result<Self> {
        Self::planned(data, spec, path, Plan::resolve)
    }

    /// The same model of so many assessors, who are drawn at random. `None` if it is this one.
    pub fn of_sample(&self, size: usize, rng: &mut Stream) -> Option<Self> {
        let data = self.data.as_ref().filter(|data| size < data.n_assessors)?;
        let rows = rand::seq::index::sample(rng, data.n_assessors, size).into_vec();
        let plan = |_: &Spec, request: Request, _| {
            let answers = Answers::new(request, &self.answers.methods, f64::INFINITY);
            let answers = answers.ok_or(Error::Invalid("no likelihood applies".into()))?;
            Ok((self.plan.clone(), Arc::new(answers)))
        };
        Self::planned(data.take(&rows), self.spec.clone(), self.path, plan).ok()
    }

    fn planned(
        data: Data,
        spec: Spec,
        path: Path,
        plan: impl FnOnce(&Spec, Request, usize) -> Result<(Plan, Arc<Answers>)>,
    ) -> Result<Self> {
        let (n_items, n_assessors, metric) = (data.n_items, data.n_assessors, spec.metric);
        ensure((2..=MAX_ITEMS).contains(&n_items), "the number of items is out of range")?;
        ensure((1..=i32::MAX as usize).contains(&n_assessors), "no assessors, or too many")?;
        ensure((1..=MAX_CLUSTERS).contains(&spec.clusters), "clusters is out of range")?;
        spec.similarity.check(data.numeric.len(), data.categorical.len())?;
        let mut order: Vec<u32> = (0..n_assessors as u32).collect();
        order.shuffle(&mut stream(0, 0));
        let distance = distance::of(metric);
        let observed = Observed::new(&data.preferences, n_items, &order, distance.features())?;
        let covariates = Covariates::new(&data.numeric, &data.categorical, &order)?;
        let may_group = matches!(spec.similarity, Similarity::None);
        let request =
            Request { may_group, ..Request::new(&observed, metric, n_items, n_assessors, path) };
        let (plan, answers) = plan(&spec, request, covariates.n_columns())?;
        Ok(Self {
            rooms: rooms(plan.lanes, request),
            costs: Costs::new(
                &spec,
                request,
                covariates.n_columns(),
                (plan.regime, plan.lanes),
                Some(&answers),
            ),
            mallows: Mallows::shared(metric, n_items),
            data: (n_assessors > PLAN.first_sample).then_some(data),
            spec,
            plan,
            n_items,
            order,
            observed,
            answers,
            uniform_logs: OnceLock::new(),
            covariates,
            distance,
            path,
        })
    }

    /// For other likelihoods of the same answers, with a row for each assessor.
    pub fn request(&self) -> Request<'_> {
        Request::new(&self.observed, self.spec.metric, self.n_items, self.n_assessors(), self.path)
    }

    /// The log probability of each row's answer if rankings are uniform.
    pub fn uniform_logs(&self) -> &[f64] {
        get_or_make::<Vec<f64>>(&self.uniform_logs, || {
            let (uniform, mut logs) = (
                Cluster { consensus: Ranking::identity(self.n_items), alpha: 0.0 },
                vec![0.0; self.answers.n_rows],
            );
            self.answers.log_probabilities(self.component(&uniform), &mut Vec::new(), &mut logs);
            logs
        })
    }

    /// Whether a chain's summaries give the summed distance to any consensus.
    pub fn has_exact_summaries(&self) -> bool {
        self.distance.has_exact_summary() && self.plan.lanes.is_none()
    }

    pub fn n_assessors(&self) -> usize {
        self.order.len()
    }

    pub fn n_blocks(&self) -> usize {
        self.n_assessors().div_ceil(BLOCK)
    }

    pub fn block_len(&self, block: usize) -> usize {
        (self.n_assessors() - block * BLOCK).min(BLOCK)
    }

    pub fn theta(&self, alpha: f64) -> f64 {
        alpha / self.n_items as f64
    }

    pub fn log_normalizer(&self, alpha: f64) -> f64 {
        self.mallows.log_normalizer(self.theta(alpha))
    }

    /// A cluster as a likelihood sees it.
    pub fn component<'a>(&self, Cluster { consensus, alpha }: &'a Cluster) -> Component<'a> {
        let (theta, log_normalizer) = (self.theta(*alpha), self.log_normalizer(*alpha));
        Component { consensus, theta, log_normalizer, estimation: Estimation::default() }
    }

    /// A cluster as local moves of latent rankings see it.
    pub fn target<'a>(&self, cluster: &'a Cluster, error_rate: f64) -> Target<'a> {
        let theta = self.theta(cluster.alpha);
        Target::new(self.distance, &self.mallows, self.path, &cluster.consensus, theta, error_rate)
    }

    /// For a loop over the blocks that takes so many nanoseconds for each assessor.
    pub fn by_blocks(&self, name: &'static str, per_assessor: f64) -> Tasks {
        Tasks::new(name, per_assessor * self.n_assessors() as f64 / self.n_blocks() as f64)
    }
}
