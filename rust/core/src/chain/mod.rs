//! One Markov chain: its state, and the sweep that advances it.

pub mod augment;
pub mod carry;
pub mod drift;
pub mod jumps;
pub mod labels;
pub mod scale;
pub mod tally;
pub mod weigh;

use std::sync::Arc;

use rand::RngExt;
use rayon::prelude::*;

use self::{jumps::Jumps, labels::Recorder, tally::Tally, weigh::Evidence};
use crate::{
    consensus::{self, Energy, leap, members::Members},
    control::Control,
    model::{Model, Observed, rankings::Rankings},
    moves::{Attempts, Move},
    prior::{LabelPrior, Labelled},
    random::{Stream, stream},
    ranking::Ranking,
    vector::{BLOCK, Lanes},
};

/// The label of a lane that holds no assessor, or of one not counted yet.
pub const NOBODY: u8 = u8::MAX;

#[derive(Clone, Debug, PartialEq)]
pub struct Cluster {
    pub consensus: Ranking,
    pub alpha: f64,
}

/// All that the assessors share. Given these, they are independent.
#[derive(Clone)]
pub struct Parameters {
    pub clusters: Vec<Cluster>,
    pub prior: Box<dyn LabelPrior>,
    /// Used under the Bernoulli error model only.
    pub error_rate: f64,
}

impl Parameters {
    /// The log odds against each contradicted pair.
    pub fn penalty(&self) -> f64 {
        ((1.0 - self.error_rate) / self.error_rate).ln()
    }
}

#[derive(Clone)]
pub struct Block {
    pub index: usize,
    /// Complete rankings are shared by all chains; latent ones are copied when first written.
    pub rankings: Arc<Rankings>,
    pub labels: Lanes<u8>,
    /// The labels under which the tally holds these rankings.
    counted: Lanes<u8>,
    /// By relabelled cluster, each assessor's summed probability in fixed point.
    pub memberships: Vec<Lanes<u32>>,
}

/// The paper's own updates of the consensus and the scale.
#[derive(Clone, Copy, Debug)]
pub struct PaperKernel {
    pub leap_size: usize,
    pub alpha_step: f64,
    pub alpha_jump: usize,
}

/// How sweeps are made.
#[derive(Default)]
pub struct Kernel {
    pub paper: Option<PaperKernel>,
    pub jumps: Jumps,
    pub carry_rounds: usize,
    /// Whether most sweeps mirror the scales and weights through their conditional modes instead of
    /// drawing them. Where labels or latent rankings hold these back, that nearly doubles their pace.
    pub mirrors: bool,
    /// True in warm-up, when step sizes may still change.
    pub tuning: bool,
}

#[derive(Clone)]
pub struct Chain<'a> {
    pub model: &'a Model,
    pub control: &'a Control,
    pub parameters: Parameters,
    /// All of the model's blocks, or in the search only its first few.
    pub blocks: Vec<Block>,
    pub tally: Tally,
    /// As of the latest draw of the labels.
    pub evidence: Evidence,
    pub attempts: Attempts,
    sweeps: usize,
}

impl<'a> Chain<'a> {
    /// A chain on the first `n_blocks` blocks, with every parameter and label drawn at random.
    pub fn random(
        model: &'a Model,
        control: &'a Control,
        n_blocks: usize,
        rng: &mut Stream,
    ) -> Self {
        let cluster = |_| Cluster {
            consensus: Ranking::random(model.n_items, rng),
            alpha: rng.random_range(0.5..1.0) * model.spec.alpha_max.min(2.0),
        };
        let clusters = (0..model.spec.clusters).map(cluster).collect();
        let prior = model.spec.similarity.prior(model);
        let mut chain = Self {
            model,
            control,
            parameters: Parameters { clusters, prior, error_rate: 0.1 },
            blocks: Vec::new(),
            tally: Tally::new(model),
            evidence: Evidence::default(),
            attempts: Attempts::default(),
            sweeps: 0,
        };
        chain.extend(n_blocks, rng);
        chain.recount();
        chain
    }

    /// Take in more of the model's blocks, with random labels.
    pub fn extend(&mut self, n_blocks: usize, rng: &mut Stream) {
        let (model, key) = (self.model, rng.random());
        let block = |index: usize| {
            let mut rng = stream(key, index);
            let mut labels = Lanes([NOBODY; BLOCK]);
            let drawn = &mut labels.0[..model.block_len(index)];
            drawn.fill_with(|| rng.random_range(0..model.spec.clusters) as u8);
            let rankings = match &model.observed {
                Observed::Complete { blocks, .. } => blocks[index].clone(),
                Observed::Incomplete(latent) => {
                    Arc::new(augment::first_rankings(self, latent.as_ref(), index, drawn, rng))
                }
            };
            Block {
                index,
                rankings,
                labels,
                counted: Lanes([NOBODY; BLOCK]),
                memberships: Vec::new(),
            }
        };
        let more: Vec<Block> = match model.spare_threads {
            true => (self.blocks.len()..n_blocks).into_par_iter().map(block).collect(),
            false => (self.blocks.len()..n_blocks).map(block).collect(),
        };
        self.blocks.extend(more);
    }

    pub fn n_assessors(&self) -> usize {
        (self.blocks.len() * BLOCK).min(self.model.n_assessors())
    }

    /// One iteration of the paper's Algorithm 1, with the steps for latent rankings and for modes.
    pub fn sweep(&mut self, kernel: &Kernel, recorder: Option<&mut Recorder>, rng: &mut Stream) {
        kernel.jumps.attempt(self, rng);
        let mirror = kernel.mirrors && !self.sweeps.is_multiple_of(8);
        self.update_label_prior(kernel.tuning, mirror, rng);
        self.update_clusters(kernel.paper, mirror, rng);
        self.swap_with_latent_rankings(kernel.carry_rounds, rng);
        if self.model.walks_latent_rankings() {
            self.update_latent_rankings(rng);
        }
        self.update_error_rate(rng);
        self.update_labels(recorder, rng);
        self.recount();
        self.sweeps += 1;
    }

    /// The prior, and the labels as it sees them.
    pub fn prior_and_labels(&mut self) -> (&mut dyn LabelPrior, Labelled<'_>) {
        let Self { model, blocks, tally, parameters, .. } = self;
        (
            parameters.prior.as_mut(),
            Labelled { model, blocks, counts: &tally.labels, tuning: false, mirror: false },
        )
    }

    fn update_label_prior(&mut self, tuning: bool, mirror: bool, rng: &mut Stream) {
        if self.model.spec.clusters > 1 {
            let Self { model, blocks, tally, parameters, attempts, .. } = self;
            let labelled = Labelled { model, blocks, counts: &tally.labels, tuning, mirror };
            parameters.prior.update(&labelled, attempts, rng);
        }
    }

    fn update_clusters(&mut self, paper: Option<PaperKernel>, mirror: bool, rng: &mut Stream) {
        let Self { model, blocks, tally, parameters, attempts, sweeps, .. } = self;
        for (index, cluster) in parameters.clusters.iter_mut().enumerate() {
            let size = tally.size(index);
            let update = Update { model, size, paper, mirror, sweep: *sweeps };
            if model.distance.has_exact_summary() {
                update.apply(cluster, &tally.summaries[index], attempts, rng);
            } else {
                let members = Members { model, blocks, cluster: index as u8, size };
                update.apply(cluster, &members, attempts, rng);
            }
        }
    }

    /// The summed distance from one cluster's rankings to `consensus`.
    pub fn distance_within(&self, cluster: usize, consensus: &Ranking) -> i64 {
        let Self { model, blocks, tally, .. } = self;
        if model.distance.has_exact_summary() {
            return tally.summaries[cluster].total(consensus);
        }
        Members { model, blocks, cluster: cluster as u8, size: tally.size(cluster) }
            .total(consensus)
    }

    pub fn recount(&mut self) {
        self.tally.refresh(self.model, &mut self.blocks);
    }
}

/// The update of one cluster's consensus and scale, given its members.
struct Update<'a> {
    model: &'a Model,
    size: usize,
    paper: Option<PaperKernel>,
    mirror: bool,
    sweep: usize,
}

impl Update<'_> {
    fn apply(
        &self,
        cluster: &mut Cluster,
        energy: &impl Energy,
        attempts: &mut Attempts,
        rng: &mut Stream,
    ) {
        let Self { model, size, .. } = *self;
        let Cluster { consensus, alpha } = cluster;
        let theta = model.theta(*alpha);
        let given = |consensus: &Ranking| scale::Conditional {
            model,
            size,
            distance: energy.total(consensus),
        };
        match self.paper {
            Some(paper) => {
                let moved = leap::update(consensus, energy, theta, paper.leap_size, rng);
                attempts.note(Move::LeapAndShift, moved);
                if self.sweep.is_multiple_of(paper.alpha_jump) {
                    attempts
                        .note(Move::AlphaStep, given(consensus).step(alpha, paper.alpha_step, rng));
                }
            }
            None if size == 0 => {
                *consensus = Ranking::random(model.n_items, rng);
                *alpha = scale::from_prior(model, rng);
            }
            None => {
                consensus::update(consensus, energy, theta, attempts, rng);
                let given = given(consensus);
                *alpha =
                    if self.mirror { given.mirror(*alpha, rng) } else { given.draw(*alpha, rng) };
            }
        }
    }
}

#[cfg(test)]
pub(crate) mod tests;
