//! The ascent of a Gibbs sweep: stochastic EM, then single changes that EM cannot find.

use rand::RngExt;

use super::{Ascent, Budget, Peak, Peaks, SEARCH, moves::ranking_of};
use crate::{
    data::{Energy, swap_downhill, work},
    kernels::{Conditional, Temperature, consensus},
    model::{Cluster, Mechanism, Members, Model, PLAN},
    state::{ChainState, Parameters, Step, near_swaps, rival_terms},
    support::{Attempts, POSITIONS, Stream, Tasks, gumbel, log_uniform, stream},
};

/// What a step does to the consensus rankings.
#[derive(Clone, Copy, PartialEq)]
enum Consensus {
    /// Only swaps that shorten the distance.
    Adjust,
    /// Find a good one anew.
    Solve,
    /// Find the best, at a cost cubic in the items.
    SolveExactly,
}

pub struct Em<'a> {
    pub chain: ChainState<'a>,
    pub budget: Budget<'a>,
    pub rng: Stream,
    /// Whether a step swaps in lanes at a raised scale. That spoils rankings that are not drawn anew.
    pub sharpens: bool,
    /// Whether one table holds all that the data say of the consensus: one cluster of complete rankings.
    pub is_solvable: bool,
}

impl<'a> Em<'a> {
    pub fn new(model: &'a Model, budget: Budget<'a>, mut rng: Stream) -> Self {
        let is_solvable = model.spec.clusters == 1
            && model.observed.latent().is_none()
            && model.plan.lanes.is_none();
        Self {
            chain: ChainState::random(model, budget.control, &mut rng),
            budget,
            rng,
            sharpens: true,
            is_solvable,
        }
    }

    /// Set the parameters to their best given the labels, and draw the labels anew. Returns the log
    /// posterior, which is given the latent rankings if they walk.
    fn step(&mut self, consensus: Consensus) -> f64 {
        let (model, before) = (self.chain.model, self.chain.parameters.clone());
        let (prior, labelled) = self.chain.prior_and_labels();
        prior.maximize(&labelled);
        let (key, em) = (self.rng.random(), &*self);
        let refit = |index, _| em.refit(index, consensus, &mut stream(key, index));
        let tasks = Tasks::new("clusters of a climb", model.costs.refit);
        self.chain.parameters.clusters = tasks.map(0..model.spec.clusters, refit);
        if self.sharpens {
            self.chain.swap_in_lanes(&POSITIONS[..model.n_items], SEARCH.sharpness, &mut self.rng);
        }
        let mut passes = if model.distance.has_exact_summary() { 1.0 } else { 3.0 };
        if consensus != Consensus::Adjust {
            self.chain.update_marginally(|prior, marginal, _| {
                prior.ascend_marginally(marginal);
                passes += 5.0;
                Some(())
            });
        } else if !self.is_solvable {
            overshoot(model, &mut self.chain.parameters, &before);
        }
        self.chain.draw_labels(&mut self.rng);
        self.chain.recount();
        self.budget.left -=
            passes * pass_work(model) + model.spec.clusters as f64 * model.costs.refit;
        self.chain.log_total() + self.log_prior()
    }

    pub fn solve(&mut self) {
        self.step(Consensus::Solve);
    }

    fn refit(&self, index: usize, consensus: Consensus, rng: &mut Stream) -> Cluster {
        let (chain, cluster) = (&self.chain, &self.chain.parameters.clusters[index]);
        let (model, size, summary) =
            (chain.model, chain.tally.size(index), chain.tally.summaries.get(index));
        let members = Members { model, blocks: &chain.blocks, cluster: index as u8, size };
        if size == 0 {
            return cluster.clone();
        }
        let mut ranking = cluster.consensus.clone();
        if let Some(summary) = summary.filter(|_| model.has_exact_summaries()) {
            swap_downhill(&mut ranking, summary, 2);
        } else if summary.is_some() && (consensus != Consensus::Adjust || self.is_solvable) {
            consensus::update(&mut ranking, &members, 100.0, &mut Attempts::default(), rng);
        }
        let solved = match (consensus, summary) {
            (Consensus::Adjust, _) => None,
            (_, None) => Some(members.by_mean_rank()),
            (Consensus::Solve, Some(summary)) => Some(summary.good()),
            (Consensus::SolveExactly, Some(summary)) => Some(summary.best()),
        };
        let judged =
            solved.into_iter().map(|solution| (chain.distance_within(index, &solution), solution));
        let kept = (chain.distance_within(index, &ranking), ranking);
        let (distance, ranking) = judged.fold(kept, |a, b| if b.0 < a.0 { b } else { a });
        Cluster {
            consensus: ranking,
            alpha: Conditional { model, size, distance }.best(cluster.alpha),
        }
    }

    /// A cluster of one or two assessors can fit them perfectly: a peak that is very high and holds
    /// next to no probability. It is marked down by more than it can gain, and left to the catalogue.
    pub fn log_prior(&self) -> f64 {
        let ChainState { model, parameters, tally, .. } = &self.chain;
        let spikes = tally.labels.sizes.iter().filter(|&&size| size < 3).count();
        parameters.log_prior(model) - spikes as f64 * (2.0 * model.log_normalizer(0.0) + 10.0)
    }

    /// Step until the gains are lost in the noise, or two more like them would not reach `bar`.
    /// Returns the best log posterior met, and leaves the parameters there.
    pub fn converge(&mut self, bar: f64) -> f64 {
        let solve = if self.is_solvable { Consensus::Adjust } else { Consensus::Solve };
        let mut best = (self.step(solve), self.chain.parameters.clone());
        for _ in 0..25 {
            let before = best.0;
            for consensus in [Consensus::Adjust, solve] {
                let reached = self.step(consensus);
                if reached > best.0 {
                    best = (reached, self.chain.parameters.clone());
                }
            }
            let gain = best.0 - before;
            if gain < 0.75 * SEARCH.noise
                || best.0 + 2.0 * gain < bar
                || self.budget.control.is_cancelled()
            {
                break;
            }
        }
        self.chain.parameters = best.1;
        best.0
    }

    pub fn visit(&mut self, parameters: Parameters) {
        self.chain.move_to(parameters, &mut self.rng);
        self.budget.left -= pass_work(self.chain.model);
    }

    fn peak(&mut self, log_posterior: f64) -> Peak {
        Peak::new(
            self.chain.model,
            log_posterior,
            self.chain.parameters.clone(),
            self.chain.outline(),
        )
    }

    /// The parameters with the best single change in each cluster, if any is a gain.
    fn best_changes(&mut self) -> Option<Parameters> {
        let (ChainState { model, parameters, tally, .. }, mut steps) = (&self.chain, Vec::new());
        for (index, (cluster, summary)) in
            parameters.clusters.iter().zip(&tally.summaries).enumerate()
        {
            let mut swaps: Vec<_> = near_swaps(model.n_items).collect();
            swaps.sort_by_cached_key(|&(p, q)| summary.swap_change(&cluster.consensus, p, q));
            let swaps = swaps.into_iter().take(SEARCH.refined_swaps).map(|(p, q)| Step::Swap(p, q));
            steps.extend(
                swaps.chain(rival_terms(model, parameters, index)).map(|step| (index, step)),
            );
        }
        let (mut gains, work) = self.chain.gains(&steps, 0.0);
        let ChainState { model, parameters, .. } = &self.chain;
        gains.sort_by(|a, b| b.0.total_cmp(&a.0));
        self.budget.left -= 0.6 * work * (model.n_assessors() as f64 * model.costs.weighing)
            / model.spec.clusters as f64;
        let best = gains.first().map(|(gain, _)| *gain).filter(|&gain| gain > 1e-6)?;
        let (mut changed, mut is_changed) = (parameters.clone(), vec![false; model.spec.clusters]);
        // A small gain may vanish beside a large one, when two clusters compete for the same assessors.
        for &(_, (index, step)) in gains.iter().take_while(|(gain, _)| *gain >= best / 4.0) {
            if !std::mem::replace(&mut is_changed[index], true) {
                step.apply(model, &mut changed, index);
            }
        }
        Some(changed)
    }
}

impl<'a> Ascent<'a> for Em<'a> {
    fn budget(&mut self) -> &mut Budget<'a> {
        &mut self.budget
    }

    /// Few assessors make few modes, but also cheap steps, so the work falls more slowly than their number.
    fn allowance(&self, repeats: usize) -> f64 {
        let (model, full) = (self.chain.model, PLAN.first_sample as f64);
        let steps = (15.0 * (model.n_assessors() as f64 / full).powf(0.93)).min(11.0);
        let work = steps * full * pass_work(model) / model.n_assessors() as f64;
        match self.is_solvable {
            true => SEARCH.em_work / 8.0,
            false => {
                repeats as f64
                    * self.chain.latent.search_work(work, SEARCH.em_work, pass_work(model))
            }
        }
    }

    /// Each cluster around a random assessor. One that can be solved for is solved with noise added
    /// to its costs (perturb-and-MAP), so that chains start apart wherever the data leave a choice.
    fn start(&mut self) -> Parameters {
        let (model, mut start) =
            (self.chain.model, Parameters::random(self.chain.model, &mut self.rng));
        if self.is_solvable {
            self.step(Consensus::Solve);
            let theta = model.theta(self.chain.parameters.clusters[0].alpha);
            let size = (log_uniform(1.0, 8.0, &mut self.rng) / theta).clamp(1.0, 1e9);
            let mut noisy = self.chain.tally.summaries[0].clone();
            noisy
                .table_mut()
                .iter_mut()
                .for_each(|cost| *cost -= (size * gumbel(&mut self.rng)) as i64);
            self.budget.left -= 8.0 * work::cluster_refit(model.n_items);
            start.clusters[0].consensus = noisy.good();
            return start;
        }
        for cluster in &mut start.clusters {
            cluster.consensus = ranking_of(
                model,
                self.rng.random_range(0..model.n_assessors()),
                cluster,
                &mut self.rng,
            );
            cluster.alpha =
                (SEARCH.start_scale / Temperature::hottest(model).rate).min(model.spec.alpha_max);
        }
        start
    }

    fn climb(&mut self, from: Parameters, bar: f64, known: &Peaks) -> Option<Peak> {
        let model = self.chain.model;
        let promising = bar - SEARCH.margin * (model.n_assessors() as f64).sqrt();
        self.visit(from);
        let reached = Some(self.converge(promising)).filter(|&reached| reached >= promising)?;
        let mut peak = self.peak(reached);
        let is_refined =
            !self.is_solvable && model.spec.uses(Mechanism::Polish) && !known.have(&peak);
        while let Some(changed) = is_refined.then(|| self.best_changes()).flatten() {
            self.visit(changed);
            let gain = self.converge(peak.log_posterior) - peak.log_posterior;
            if gain > 0.0 {
                peak = self.peak(peak.log_posterior + gain);
            }
            if gain <= 0.1
                || peak.log_posterior + 2.5 * gain < bar
                || self.budget.control.is_cancelled()
            {
                break;
            }
        }
        Some(peak)
    }

    fn finishing_share(&self) -> Option<f64> {
        let share = if self.is_solvable { 0.0 } else { SEARCH.solving_share };
        self.chain.model.plan.lanes.is_none().then_some(share)
    }

    /// The climbs solve only roughly for a consensus of many items.
    fn finish(&mut self, peak: &Peak) -> Option<Peak> {
        let model = self.chain.model;
        self.budget.left -= model.spec.clusters as f64 * work::assignment(model.n_items);
        self.visit(peak.parameters.clone());
        let is_higher = self.step(Consensus::SolveExactly) > peak.log_posterior;
        let reached = is_higher.then(|| self.converge(peak.log_posterior))?;
        Some(self.peak(reached))
    }
}

fn pass_work(model: &Model) -> f64 {
    model.n_assessors() as f64 * model.costs.labelling
}

/// EM creeps where clusters overlap, so the weights and scales go further the way it sends them.
fn overshoot(model: &Model, parameters: &mut Parameters, before: &Parameters) {
    let further = |from: f64, to: f64| (to - from).clamp(-0.2, 0.2);
    *parameters = parameters.with_terms(model, |terms| {
        let rows = terms.rows_mut().zip(before.prior.terms().log_weights());
        rows.for_each(|(row, old)| row[0] += further(old, row[0]));
    });
    for (cluster, old) in parameters.clusters.iter_mut().zip(&before.clusters) {
        let alpha = cluster.alpha * (0.5 * further(old.alpha.ln(), cluster.alpha.ln())).exp();
        cluster.alpha = alpha.min(model.spec.alpha_max);
    }
}
