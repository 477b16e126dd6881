//! Walks of the latent rankings, alone and with their labels, and the pairs' error rate.
//!
//! Target: exp(-theta d(R, rho)) among the rankings R that the answer allows, or under the error
//! model times the odds of an error for each pair that R contradicts. Swaps are accepted with the
//! ratio of that density, and insertions are Gibbs steps. A change of label crosses the bridge both
//! ways, and is accepted with the ratio of the prior weights times that of the bridges' weights.

use std::sync::{Arc, OnceLock};

use rand::RngExt;

use crate::{
    data::{
        Bridge, Latent, Mover, Pairs, Sampler, Target,
        wins::{DENSE_PROBABILITY, LANES},
    },
    model::{Block, LatentStep},
    prior::Needs,
    state::{ChainState, log_error_density},
    support::{
        Attempts, BLOCK, Move, Ranking, Stream, accept, kernel, slice, stream, with_scratch,
    },
};

/// One sweep's view of the parameters, shared by the blocks.
struct Pass<'a> {
    chain: &'a ChainState<'a>,
    latent: &'a dyn Latent,
    targets: Vec<Target<'a>>,
    /// Empty if the distance has no quick exact sampler. Each is built when a bridge first needs it.
    samplers: Vec<OnceLock<Box<dyn Sampler>>>,
    /// False if a label's prior depends on the other labels of this sweep.
    may_relabel: bool,
}

impl Pass<'_> {
    fn update(&self, block: &mut Block, rng: Stream) -> Attempts {
        let ChainState { model, parameters, control, .. } = self.chain;
        let (n, clusters) = (model.n_items, model.spec.clusters);
        let mut mover = Mover::new(&self.targets[0], rng);
        let mut bridge = Bridge::new(self.latent, n);
        let (mut x, mut proposal) = (Ranking::default(), Ranking::default());
        let rankings = Arc::make_mut(&mut block.rankings);
        let wins = model.spec.wins(self.latent);
        if let Some(wins) = wins {
            let targets = block.labels.0.iter().map(|&label| &self.targets[label as usize]);
            let mut rows: Vec<_> = rankings.rows_mut().zip(targets).collect();
            for (first, rows) in (block.index * BLOCK..).step_by(LANES).zip(rows.chunks_mut(LANES))
            {
                let (metric, rng) = (model.spec.metric, &mut mover.rng);
                let (offered, made) = wins.swap_neighbours(model.path, metric, first, rows, rng);
                mover.attempts.add(Move::NeighbourSwap, offered, made);
            }
        }
        with_scratch(clusters, |scratch| {
            let has_covariates = parameters.prior.fill(model, block.index, &mut scratch.prior_rows);
            let log_prior = |cluster: usize, lane: usize| {
                let covariates =
                    if has_covariates { scratch.prior_rows[cluster].0[lane] } else { 0.0 };
                parameters.prior.terms().row(cluster)[0] + f64::from(covariates)
            };
            for (lane, (row, label)) in rankings.rows_mut().zip(&mut block.labels.0).enumerate() {
                if control.is_cancelled() {
                    return;
                }
                let (assessor, own) = (block.index * BLOCK + lane, *label as usize);
                let is_dense = wins.is_some() && self.latent.is_dense(assessor);
                let steps = !is_dense || mover.rng.random_bool(DENSE_PROBABILITY);
                let bridges = self.is_bridge_due(assessor, is_dense, &mut mover.rng);
                if !(steps || bridges) || self.latent.n_completions(assessor) == 1.0 {
                    continue;
                }
                x.set_ranks(row);
                mover.target = &self.targets[own];
                if steps {
                    self.latent.step(assessor, &mut x, &mut mover);
                    row.copy_from_slice(x.ranks());
                }
                if !bridges {
                    continue;
                }
                let skip = if self.may_relabel { mover.rng.random_range(1..clusters) } else { 0 };
                let other = (own + skip) % clusters;
                std::mem::swap(&mut x, &mut proposal);
                let mut log_ratio = log_prior(other, lane)
                    - log_prior(own, lane)
                    - bridge.release(assessor, &mut proposal, &mut mover);
                mover.target = &self.targets[other];
                log_ratio +=
                    self.change_cluster(own, other, &mut proposal, &mut bridge, &mut mover.rng);
                log_ratio += bridge.impose(assessor, &mut proposal, &mut mover);
                if mover.attempts.note(Move::LabelBridge, accept(log_ratio, &mut mover.rng)) {
                    row.copy_from_slice(proposal.ranks());
                    *label = other as u8;
                }
            }
        });
        rankings.retile();
        mover.attempts
    }

    /// Bridges are tried as often as keeps their cost near that of the local moves.
    fn is_bridge_due(&self, assessor: usize, is_dense: bool, rng: &mut Stream) -> bool {
        let (work, n) = (self.latent.bridge_work(assessor), self.chain.model.n_items);
        let alone = if self.chain.model.plan.lanes.is_some() { 0.005 } else { 0.05 };
        let worth = if self.may_relabel { 0.25 } else { alone } / if is_dense { 4.0 } else { 1.0 };
        rng.random::<f64>() * ((n + work) as f64) < worth * n as f64
    }

    /// Turn an unconstrained ranking of one cluster into one of another. Returns the log weight.
    fn change_cluster(
        &self,
        from: usize,
        to: usize,
        x: &mut Ranking,
        bridge: &mut Bridge,
        rng: &mut Stream,
    ) -> f64 {
        let (old, new) = (&self.targets[from], &self.targets[to]);
        if let Some(sampler) = self.samplers.get(to) {
            let sampler = sampler.get_or_init(|| self.chain.model.mallows.sampler(new.theta));
            bridge.draw(sampler.as_ref(), new.consensus, x, rng);
            return 0.0;
        }
        let distance = old.distance_to(x);
        bridge.transport(old.consensus, new.consensus, x);
        (old.theta - new.theta) * distance + old.log_normalizer - new.log_normalizer
    }
}

impl ChainState<'_> {
    /// It does nothing unless the plan has them walk.
    pub fn walk_latent_rankings(&mut self, rng: &mut Stream) {
        let model = self.model;
        let (Some(latent), LatentStep::Walk) = (model.observed.latent(), model.plan.latent) else {
            return;
        };
        let may_relabel =
            model.spec.clusters > 1 && self.parameters.prior.needs() != Needs::LabelsInTurn;
        let mut blocks = std::mem::take(&mut self.blocks);
        let targets = self.parameters.targets(model);
        let sampled = targets.iter().filter(|_| model.mallows.has_quick_exact_sampler());
        let pass = Pass {
            chain: self,
            latent,
            samplers: sampled.map(|_| OnceLock::new()).collect(),
            targets,
            may_relabel,
        };
        let key = rng.random();
        let update = |block: &mut Block| pass.update(block, stream(key, block.index));
        let leaf = |_, blocks: &mut [Block]| {
            blocks.iter_mut().map(update).fold(Attempts::default(), Attempts::merged)
        };
        let attempts = model.split(model.costs.latent).reduce(&mut blocks, leaf, Attempts::merged);
        drop(pass);
        self.blocks = blocks;
        self.attempts = self.attempts.merged(attempts);
        self.tally.forget_rankings();
    }

    pub fn update_error_rate(&mut self, rng: &mut Stream) {
        let Some(pairs) = self.model.observed.latent().and_then(Latent::noisy_pairs) else {
            return;
        };
        let add = |a: (usize, usize), b: (usize, usize)| (a.0 + b.0, a.1 + b.1);
        let leaf = |_, blocks: &[Block]| {
            blocks
                .iter()
                .map(|block| stated_and_wrong(self.model.path, pairs, block))
                .fold((0, 0), add)
        };
        let split = self.model.split(self.model.costs.latent / 8.0);
        let (stated, wrong) = split.read(&self.blocks, leaf, add);
        let density = |log: f64| log_error_density(log, stated, wrong);
        self.parameters.error_rate =
            slice(self.parameters.error_rate.ln(), 1.0, density, rng).exp();
        self.log_pairs = density(self.parameters.error_rate.ln());
    }
}

kernel! {
    fn stated_and_wrong(_path, pairs: &Pairs, block: &Block) -> (usize, usize) {
        let mut sums = (0, 0);
        for (assessor, row) in (block.index * BLOCK..).zip(block.rankings.rows()) {
            let (stated, wrong) = pairs.stated_and_wrong(assessor, row);
            sums = (sums.0 + stated, sums.1 + wrong);
        }
        sums
    }
}
