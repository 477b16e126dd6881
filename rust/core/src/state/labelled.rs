//! The state of a Gibbs chain: the parameters, with every label and latent ranking.

use std::sync::Arc;

use rand::RngExt;
use rayon::prelude::*;

use crate::{
    data::{Bridge, ByItem, Energy, Latent, Mover, Observed, Rankings},
    likelihood::Component,
    model::{Block, LatentStep, Members, Model, NOBODY, Tally},
    prior::{LabelPrior, Labelled, Needs},
    state::{Evidence, Parameters},
    support::{Attempts, BLOCK, Control, Lanes, Ranking, Stream, stream},
};

#[derive(Clone)]
pub struct ChainState<'a> {
    pub model: &'a Model,
    pub control: &'a Control,
    pub parameters: Parameters,
    pub blocks: Vec<Block>,
    pub tally: Tally,
    /// The rankings again, for swaps in lanes, which bring it up to date.
    pub by_item: ByItem,
    /// As of the latest draw of the labels.
    pub evidence: Evidence,
    /// Under the error model, the log density of the error rate and of the pairs given the rankings.
    pub log_pairs: f64,
    pub attempts: Attempts,
    pub sweeps: usize,
}

impl<'a> ChainState<'a> {
    /// At these parameters, with random labels.
    pub fn new(
        model: &'a Model,
        control: &'a Control,
        parameters: Parameters,
        rng: &mut Stream,
    ) -> Self {
        let tally = Tally::new(model, parameters.prior.needs() == Needs::CovariateSums);
        let (blocks, evidence, attempts, log_pairs, sweeps) = Default::default();
        let mut chain = Self {
            model,
            control,
            parameters,
            blocks,
            tally,
            by_item: ByItem::default(),
            evidence,
            log_pairs,
            attempts,
            sweeps,
        };
        chain.blocks = chain.random_blocks(rng.random());
        chain.recount();
        chain
    }

    pub fn random(model: &'a Model, control: &'a Control, rng: &mut Stream) -> Self {
        Self::new(model, control, Parameters::random(model, rng), rng)
    }

    fn random_blocks(&self, key: u64) -> Vec<Block> {
        let model = self.model;
        let block = |index: usize| {
            let mut rng = stream(key, index);
            let mut labels = Lanes([NOBODY; BLOCK]);
            let drawn = &mut labels.0[..model.block_len(index)];
            drawn.fill_with(|| rng.random_range(0..model.spec.clusters) as u8);
            let rankings = match &model.observed {
                Observed::Complete { blocks, .. } => blocks[index].clone(),
                Observed::Incomplete(latent) => {
                    Arc::new(first_rankings(self, latent.as_ref(), index, drawn, rng))
                }
            };
            let (counted, memberships, latest) = (Lanes([NOBODY; BLOCK]), Vec::new(), Vec::new());
            Block { index, rankings, labels, counted, memberships, latest }
        };
        match model.spare_threads {
            true => (0..model.n_blocks()).into_par_iter().map(block).collect(),
            false => (0..model.n_blocks()).map(block).collect(),
        }
    }

    /// The log posterior less the log prior, with the labels summed out. They must be freshly drawn.
    pub fn log_total(&self) -> f64 {
        match self.parameters.clusters.as_slice() {
            // No pass weighs the assessors of one cluster given their rankings.
            [only] if self.model.plan.latent != LatentStep::Draw => {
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

/// Rankings that obey one block's constraints, and lean toward the consensus of their `labels`.
fn first_rankings(
    chain: &ChainState,
    latent: &dyn Latent,
    block: usize,
    labels: &[u8],
    rng: Stream,
) -> Rankings {
    let n = chain.model.n_items;
    let targets = chain.parameters.targets(chain.model);
    let (mut mover, mut bridge) = (Mover::new(&targets[0], rng), Bridge::new(latent, n));
    let mut rows = Vec::with_capacity(labels.len() * n);
    let (model, mut members) = (chain.model, vec![Vec::new(); targets.len()]);
    for (assessor, &label) in (block * BLOCK..).zip(labels) {
        if model.observed.push_complete(assessor, &mut rows) {
            continue;
        }
        let mut x = Ranking::random(n, &mut mover.rng);
        mover.target = &targets[label as usize];
        match model.plan.latent {
            LatentStep::Draw => members[label as usize].push(assessor),
            _ => _ = bridge.impose(assessor, &mut x, &mut mover),
        }
        rows.extend_from_slice(x.ranks());
    }
    for (cluster, members) in
        chain.parameters.clusters.iter().zip(members).filter(|own| !own.1.is_empty())
    {
        let write = |assessor: usize, ranks: &[u16]| {
            rows[assessor % BLOCK * n..][..n].copy_from_slice(ranks)
        };
        model.answers.draw(model.component(cluster), &members, &mut mover.rng, write);
    }
    Rankings::new(n, rows)
}
