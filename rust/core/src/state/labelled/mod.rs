//! The state of a Gibbs chain: the parameters, with every label and latent ranking.

mod latent_step;

use std::sync::Arc;

use rand::RngExt;

pub use self::latent_step::LatentStep;
use crate::{
    data::{Energy, Observed, Rankings},
    likelihood::Component,
    model::{Block, Cluster, ClusterLanes, Members, Model, NOBODY, Tally},
    prior::{LabelPrior, Labelled, Needs},
    state::{Column, Evidence, Parameters},
    support::{Attempts, BLOCK, Control, Lanes, POSITIONS, Ranking, Tasks, stream},
};

#[derive(Clone)]
pub struct ChainState<'a> {
    pub model: &'a Model,
    pub control: &'a Control,
    pub latent: &'static dyn LatentStep,
    pub parameters: Parameters,
    /// The clusters as of the latest `refresh_columns`.
    pub columns: Vec<Column>,
    pub blocks: Vec<Block>,
    pub tally: Tally,
    /// The rankings again, by cluster, for the moves in lanes, which bring them up to date.
    pub lanes: Vec<ClusterLanes>,
    /// As of the latest draw of the labels.
    pub evidence: Evidence,
    /// Under the error model, the pairs that were stated, and those that the latest walk left wrong.
    pub pairs: [usize; 2],
    /// Under the error model, the log density of the error rate and of the pairs given the rankings.
    pub log_pairs: f64,
    pub attempts: Attempts,
    pub sweeps: usize,
}

impl<'a> ChainState<'a> {
    /// With random labels. The latent rankings are yet to be given, and nothing is counted.
    pub fn unranked(
        model: &'a Model,
        control: &'a Control,
        latent: &'static dyn LatentStep,
        parameters: Parameters,
        key: u64,
    ) -> Self {
        let work = 3.0 + model.observed.latent().map_or(0.0, |_| model.n_items as f64);
        let block = |index, _| first_block(model, index, key);
        Self {
            model,
            control,
            latent,
            columns: Vec::new(),
            blocks: model.by_blocks("first labels", work).map(0..model.n_blocks(), block),
            tally: Tally::new(model, parameters.prior.needs() == Needs::CovariateSums),
            parameters,
            lanes: Vec::new(),
            evidence: Evidence::default(),
            pairs: [0; 2],
            log_pairs: 0.0,
            attempts: Attempts::default(),
            sweeps: 0,
        }
    }

    pub fn column_of(&self, cluster: Cluster) -> Column {
        Column { logs: self.latent.log_likelihoods(self.model, &cluster), cluster }
    }

    /// Only those of the clusters that have changed are found anew.
    pub fn refresh_columns(&mut self) {
        let kept = std::mem::take(&mut self.columns).into_iter().map(Some);
        let clusters = self.parameters.clusters.iter().zip(kept.chain(std::iter::repeat(None)));
        let work = self.model.costs.weighing - self.model.costs.mixing;
        let work = work * self.model.n_assessors() as f64 / self.model.spec.clusters as f64;
        self.columns =
            Tasks::new("columns of a chain", work).map(clusters, |_, (cluster, kept)| {
                let kept = kept.filter(|column| column.cluster == *cluster);
                kept.unwrap_or_else(|| self.column_of(cluster.clone()))
            });
    }

    /// Whether a draw of the labels has anything to weigh: several clusters, or the answers.
    pub fn is_weighed(&self) -> bool {
        self.model.spec.clusters > 1 || self.columns.iter().any(Column::has_logs)
    }

    /// The log posterior less the log prior, with the labels summed out. They must be freshly drawn.
    pub fn log_total(&self) -> f64 {
        match self.parameters.clusters.as_slice() {
            [only] if !self.is_weighed() => {
                let Component { theta, log_normalizer, .. } = self.model.component(only);
                let distance = self.distance_within(0, &only.consensus) as f64;
                -theta * distance - self.model.n_assessors() as f64 * log_normalizer
            }
            _ => self.evidence.log_total,
        }
    }

    /// The prior, and the labels as it sees them.
    pub fn prior_and_labels(&mut self) -> (&mut dyn LabelPrior, Labelled<'_>) {
        let Self { model, blocks, tally, parameters, .. } = self;
        (parameters.prior.as_mut(), Labelled { model, blocks, counts: &tally.labels })
    }

    /// The summed distance from one cluster's rankings to `consensus`.
    pub fn distance_within(&self, cluster: usize, consensus: &Ranking) -> i64 {
        let Self { model, blocks, tally, .. } = self;
        if model.has_exact_summaries() {
            return tally.summaries[cluster].total(consensus);
        }
        Members { model, blocks, cluster: cluster as u8, size: tally.size(cluster) }
            .total(consensus)
    }

    pub fn recount(&mut self) {
        self.tally.refresh(self.model, &mut self.blocks);
    }
}

fn first_block(model: &Model, index: usize, key: u64) -> Block {
    let (mut labels, mut rng) = (Lanes([NOBODY; BLOCK]), stream(key, index));
    let (n, len) = (model.n_items, model.block_len(index));
    labels.0[..len].fill_with(|| rng.random_range(0..model.spec.clusters) as u8);
    let rankings = match &model.observed {
        Observed::Complete { blocks, .. } => blocks[index].clone(),
        Observed::Incomplete(_) => {
            let mut rows = Vec::with_capacity(len * n);
            for assessor in (index * BLOCK..).take(len) {
                if !model.observed.push_complete(assessor, &mut rows) {
                    rows.extend_from_slice(&POSITIONS[..n]);
                }
            }
            Arc::new(Rankings::new(n, rows))
        }
    };
    let (counted, memberships, latest) = (Lanes([NOBODY; BLOCK]), Vec::new(), Vec::new());
    Block { index, rankings, labels, counted, memberships, latest }
}
