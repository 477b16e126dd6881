//! Walks of the latent rankings, alone and with their labels.
//!
//! Target: exp(-theta d(R, rho)) among the rankings R that the answer allows, or under the error
//! model times the odds of an error for each pair that R contradicts. Swaps are accepted with the
//! ratio of that density, and insertions are Gibbs steps. A change of label crosses the bridge both
//! ways, and is accepted with the ratio of the prior weights times that of the bridges' weights.

use std::sync::{Arc, OnceLock};

use rand::RngExt;

use super::drawn::draw_rankings;
use crate::{
    data::{
        Bridge, Latent, Mover, Sampler, Target,
        wins::{DENSE_PROBABILITY, LANES},
        work,
    },
    model::{ClusterLanes, Model, Strip, Strips},
    prior::Needs,
    state::{ChainState, Collapsed, LatentStep, Parameters},
    support::{
        BLOCK, Control, Move, Ranking, Stream, Tasks, accept, add_into, stream, with_scratch,
    },
};

pub struct Walking;

impl LatentStep for Walking {
    /// They lean toward the consensus of their labels.
    fn start(&self, chain: &mut ChainState, rng: &mut Stream) {
        let (ChainState { model, parameters, blocks, .. }, key) = (&mut *chain, rng.random());
        let Some(latent) = model.observed.latent() else { return };
        let (n, targets) = (model.n_items, parameters.targets(model));
        let impose = |first: usize, mut strips: Strips| {
            let (mut mover, mut bridge) =
                (Mover::new(&targets[0], stream(key, first)), Bridge::new(latent, n));
            for (assessor, ranks, label) in strips.members() {
                if latent.n_completions(assessor) > 1.0 {
                    let mut x = Ranking::random(n, &mut mover.rng);
                    mover.target = &targets[*label as usize];
                    bridge.impose(assessor, &mut x, &mut mover);
                    ranks.copy_from_slice(x.ranks());
                }
            }
        };
        Tasks::new("first rankings", model.costs.latent).for_parts(Strips::of(blocks), impose);
        retile(chain);
    }

    fn before_labels(&self, chain: &mut ChainState, rng: &mut Stream) {
        let ChainState { model, control, parameters, blocks, attempts, tally, pairs, .. } = chain;
        let Some(latent) = model.observed.latent() else { return };
        let (targets, key) = (parameters.targets(model), rng.random());
        let sampled = targets.iter().filter(|_| model.mallows.has_quick_exact_sampler());
        let pass = Pass {
            model,
            control,
            parameters,
            latent,
            samplers: sampled.map(|_| OnceLock::new()).collect(),
            targets,
            may_relabel: model.spec.clusters > 1 && parameters.prior.needs() != Needs::LabelsInTurn,
        };
        let walk = |first: usize, Strips(strips)| {
            let mut mover = Mover::new(&pass.targets[0], stream(key, first));
            let mut pairs = [0; 2];
            strips
                .into_iter()
                .for_each(|strip| add_into(&mut pairs, &pass.update(strip, &mut mover)));
            (mover.attempts, pairs)
        };
        // Each task finds the prior weights of a whole block.
        let setup = 300.0 + model.costs.counting * model.block_len(0) as f64;
        let step = if model.spec.wins(latent).is_some() { LANES } else { 1 };
        let tasks = Tasks::new("walks", model.costs.latent).with_setup(setup).in_steps(step);
        let (made, counted) = tasks.reduce(Strips::of(blocks), walk, |(made, mut pairs), more| {
            add_into(&mut pairs, &more.1);
            (made.merged(more.0), pairs)
        });
        (*attempts, *pairs) = (attempts.merged(made), counted);
        tally.forget_rankings();
        drop(pass);
        retile(chain);
    }

    fn after_lanes(&self, ChainState { model, blocks, lanes, .. }: &mut ChainState) {
        let tasks = Tasks::new("rows from lanes", work::transposition(model.n_items));
        tasks.for_parts(Strips::of(blocks), |first, mut strips| {
            let place = |cluster: &ClusterLanes| {
                cluster.members.partition_point(|&member| (member as usize) < first)
            };
            let mut next: Vec<usize> = lanes.iter().map(place).collect();
            for (_, row, &mut label) in strips.members() {
                lanes[label as usize].ranks.read(next[label as usize], row);
                next[label as usize] += 1;
            }
        });
    }

    /// That state summed the rankings out, so they are drawn exactly, after labels to match.
    fn resume(&self, chain: &mut ChainState, collapsed: &Collapsed, rng: &mut Stream) {
        chain.draw_labels_from(collapsed, rng);
        draw_rankings(chain, rng);
        retile(chain);
    }

    fn has_memory(&self) -> bool {
        true
    }

    fn search_work(&self, usual: f64, most: f64, _: f64) -> f64 {
        (9.0 * usual).min(3.0 * most)
    }
}

/// The labels are drawn by distances, which read the tiles.
fn retile(ChainState { model, blocks, .. }: &mut ChainState) {
    let tasks = model.by_blocks("blocks to retile", work::transposition(model.n_items));
    tasks.for_each(blocks, |_, block| Arc::make_mut(&mut block.rankings).retile());
}

/// One sweep's view of the parameters, shared by the tasks.
struct Pass<'a> {
    model: &'a Model,
    control: &'a Control,
    parameters: &'a Parameters,
    latent: &'a dyn Latent,
    targets: Vec<Target<'a>>,
    /// Empty if the distance has no quick exact sampler. Each is built when a bridge first needs it.
    samplers: Vec<OnceLock<Box<dyn Sampler>>>,
    /// False if a label's prior depends on the other labels of this sweep.
    may_relabel: bool,
}

impl Pass<'_> {
    /// Under the error model, returns the pairs that were stated, and those that are then wrong.
    fn update<'m>(&'m self, mut strip: Strip, mover: &mut Mover<'m>) -> [usize; 2] {
        let Self { model, parameters, control, .. } = self;
        let (n, clusters) = (model.n_items, model.spec.clusters);
        let mut bridge = Bridge::new(self.latent, n);
        let (mut x, mut proposal) = (Ranking::default(), Ranking::default());
        let (start, wins) = (strip.first, model.spec.wins(self.latent));
        // For each assessor, the wrong pairs if the swaps of neighbours have counted them.
        let mut known = vec![None; strip.labels.len()];
        if let Some(wins) = wins {
            let with_target =
                |(_, ranks, label): (_, _, &mut u8)| (ranks, &self.targets[*label as usize]);
            let mut rows: Vec<_> = strip.members().map(with_target).collect();
            for (first, rows) in (start..).step_by(LANES).zip(rows.chunks_mut(LANES)) {
                let (metric, rng) = (model.spec.metric, &mut mover.rng);
                let (offered, made, wrong) =
                    wins.swap_neighbours(model.path, metric, first, rows, rng);
                mover.attempts.add(Move::NeighbourSwap, offered, made);
                known[first - start..]
                    .iter_mut()
                    .zip(wrong)
                    .for_each(|(known, wrong)| *known = Some(wrong));
            }
        }
        with_scratch(clusters, |scratch| {
            let has_covariates =
                parameters.prior.fill(model, start / BLOCK, &mut scratch.prior_rows);
            let log_prior = |cluster: usize, assessor: usize| {
                let covariates = if has_covariates {
                    scratch.prior_rows[cluster].0[assessor % BLOCK]
                } else {
                    0.0
                };
                parameters.prior.terms().row(cluster)[0] + f64::from(covariates)
            };
            for (assessor, row, label) in strip.members().take_while(|_| !control.is_cancelled()) {
                let current = *label as usize;
                let is_dense = wins.is_some() && self.latent.is_dense(assessor);
                let steps = !is_dense || mover.rng.random_bool(DENSE_PROBABILITY);
                let bridges = self.is_bridge_due(assessor, is_dense, &mut mover.rng);
                if !(steps || bridges) || self.latent.n_completions(assessor) == 1.0 {
                    continue;
                }
                known[assessor - start] = None;
                x.set_ranks(row);
                mover.target = &self.targets[current];
                if steps {
                    self.latent.step(assessor, &mut x, mover);
                    row.copy_from_slice(x.ranks());
                }
                if !bridges {
                    continue;
                }
                let skip = if self.may_relabel { mover.rng.random_range(1..clusters) } else { 0 };
                let other = (current + skip) % clusters;
                std::mem::swap(&mut x, &mut proposal);
                let mut log_ratio = log_prior(other, assessor)
                    - log_prior(current, assessor)
                    - bridge.release(assessor, &mut proposal, mover);
                mover.target = &self.targets[other];
                log_ratio +=
                    self.change_cluster(current, other, &mut proposal, &mut bridge, &mut mover.rng);
                log_ratio += bridge.impose(assessor, &mut proposal, mover);
                if mover.attempts.note(Move::LabelBridge, accept(log_ratio, &mut mover.rng)) {
                    row.copy_from_slice(proposal.ranks());
                    *label = other as u8;
                }
            }
        });
        let Some(pairs) = self.latent.noisy_pairs() else { return [0; 2] };
        strip.members().zip(known).fold([0; 2], |[stated, wrong], ((assessor, ranks, _), known)| {
            let more = known.map_or_else(|| pairs.wrong(assessor, ranks), |wrong| wrong as usize);
            [stated + pairs.stated(assessor), wrong + more]
        })
    }

    /// Bridges are tried as often as keeps their cost near that of the local moves.
    fn is_bridge_due(&self, assessor: usize, is_dense: bool, rng: &mut Stream) -> bool {
        let (work, n) = (self.latent.bridge_work(assessor), self.model.n_items);
        let alone = if self.model.plan.lanes.is_some() { 0.005 } else { 0.05 };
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
            let sampler = sampler.get_or_init(|| self.model.mallows.sampler(new.theta));
            bridge.draw(sampler.as_ref(), new.consensus, x, rng);
            return 0.0;
        }
        let distance = old.distance_to(x);
        bridge.transport(old.consensus, new.consensus, x);
        (old.theta - new.theta) * distance + old.log_normalizer - new.log_normalizer
    }
}
