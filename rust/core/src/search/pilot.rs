//! A short run in one mode, and an estimate of its mass.
//!
//! The log mass is the mean log posterior of the draws plus their entropy. For the scales and weights
//! that entropy is Laplace's, and the local approximation gives that of the discrete parameters.

use super::{Budget, SEARCH};
use crate::{
    kernels::{Chain, Schedule, near_ties::NearTie, newton},
    model::{LatentStep, Mechanism, Model},
    state::{ClusterShape, Collapsed, Gains, Mode, Outline, Parameters, Step, near_swaps},
    support::{Control, Stream, stream},
};

pub struct Weighed {
    pub mode: Mode,
    /// The mean of its draws', tolerating as much as they differ from that.
    pub outline: Outline,
    /// The mean total variation between those memberships and a single draw's.
    pub blur: f64,
}

impl Weighed {
    fn new(mode: Mode, outlines: &[Outline]) -> Self {
        let memberships = vec![vec![0.0; outlines[0].memberships[0].len()]; mode.clusters.len()];
        let mut outline = Outline { memberships, ..Outline::default() };
        for own in outlines {
            for (sums, index) in
                outline.memberships.iter_mut().zip(outlines[0].compare(own).counterparts)
            {
                let cells = sums.iter_mut().zip(&own.memberships[index]);
                cells.for_each(|(sum, own)| *sum += own / outlines.len() as f32);
            }
        }
        let moved: Vec<f64> = outlines.iter().map(|own| outline.compare(own).moved).collect();
        outline.tolerance = 1.2 * moved.iter().copied().fold(1e-6, f64::max);
        let reach =
            |own: &ClusterShape| if own.is_diffuse { f64::INFINITY } else { 1.2 * own.farthest };
        outline.consensus =
            mode.clusters.iter().map(|own| (own.consensus.clone(), reach(own))).collect();
        Self { mode, outline, blur: moved.iter().sum::<f64>() / moved.len() as f64 }
    }
}

/// The most that the consensus rankings of clusters with next to no members can add to a log mass.
pub fn entropy_of_empty(model: &Model, parameters: &Parameters) -> f64 {
    let is_empty = |log: &f64| log.exp() * (model.n_assessors() as f64) < 3.0 * model.spec.psi;
    parameters.prior.terms().log_weights().filter(is_empty).count() as f64
        * model.log_normalizer(0.0)
}

pub struct Pilot<'a> {
    pub model: &'a Model,
    pub budget: Budget<'a>,
    chain: Box<dyn Chain + 'a>,
    /// Without the moves that leave a mode.
    schedule: Schedule,
    draws: usize,
    /// Every run takes the same random numbers, so that much of their noise cancels in a jump.
    key: u64,
    /// For that, every run has its clusters in the order of the first.
    first: Outline,
}

impl<'a> Pilot<'a> {
    /// Its runs together take about as long as so many `sweeps`.
    pub fn new(
        model: &'a Model,
        control: &'a Control,
        chain: Box<dyn Chain + 'a>,
        schedule: &Schedule,
        sweeps: usize,
        key: u64,
    ) -> Self {
        let local = schedule.local(model);
        // Many terms need a longer look.
        let length = 1.0 + (chain.parameters().prior.terms().width as f64 / 16.0).min(3.0);
        let draws = ((sweeps as f64).sqrt() * 2.0 * length) as usize;
        let left = sweeps as f64
            * (1.5 * local.work(model))
                .max(0.5 * schedule.work(model))
                .max(SEARCH.least_pilot_work);
        let first = chain.outline();
        Self { first, model, budget: Budget { left, control }, chain, schedule: local, draws, key }
    }

    /// About the error of a log mass, which grows with the number of parameters.
    pub fn noise(&self) -> f64 {
        0.25 * (self.chain.parameters().prior.terms().values.len() as f64).sqrt()
    }

    /// The mode that a chain from `start` settles in, unless it is known or its log mass is below `bar`.
    pub fn weigh(
        &mut self,
        start: &Parameters,
        bar: f64,
        is_known: impl Fn(&Outline) -> bool,
    ) -> Option<Weighed> {
        let log_volume =
            self.settle(start, bar - self.noise()).filter(|_| !is_known(&self.chain.outline()))?;
        let (mut draws, mut outlines, mut total) = (Vec::new(), Vec::new(), 0.0);
        loop {
            if draws.len() % SEARCH.first_look == 0
                && (draws.len() / SEARCH.first_look + 1).is_power_of_two()
            {
                self.learn_near_ties();
            }
            self.sweep(SEARCH.settling_rounds * SEARCH.settling_sweeps + draws.len());
            let draw = self.chain.parameters();
            total += self.chain.log_total() + self.log_prior(&draw);
            if self.model.plan.latent == LatentStep::Walk {
                self.budget.left -= self.model.costs.load;
            }
            outlines.extend(
                draws.len().is_multiple_of(self.draws.div_ceil(16)).then(|| self.chain.outline()),
            );
            draws.push(draw);
            let is_last = draws.len() >= self.draws || self.budget.control.is_cancelled();
            if is_last || draws.len() == SEARCH.first_look {
                let mode = Mode::of(self.model, &draws, log_volume + total / draws.len() as f64);
                let is_hopeless = !is_last && mode.log_mass < bar - 3.0 - 4.0 * self.noise();
                let weighed = Weighed::new(mode, &outlines);
                // Two means are the same if the known mode would tolerate the new one as a draw.
                let consensus =
                    weighed.outline.consensus.iter().map(|(own, _)| (own.clone(), 0.0)).collect();
                let centre = Outline { tolerance: 0.0, consensus, ..weighed.outline.clone() };
                if is_hopeless || is_known(&centre) {
                    return None;
                } else if is_last {
                    return Some(weighed);
                }
            }
        }
    }

    /// Add those of the chain's state. A cluster that has many is diffuse, and needs no such help.
    fn learn_near_ties(&mut self) {
        let (model, clusters) = (self.model, self.chain.parameters().clusters);
        let swaps = |index| near_swaps(model.n_items).map(move |(p, q)| (index, Step::Swap(p, q)));
        let steps: Vec<_> = (0..clusters.len()).flat_map(swaps).collect();
        let work = steps.len() as f64 * model.costs.change;
        if !model.spec.uses(Mechanism::NearTies)
            || work > SEARCH.tie_sweeps * self.schedule.work(model)
        {
            return;
        }
        self.budget.left -= work / 4.0;
        let (gains, mut ties) =
            (self.chain.gains(&steps, SEARCH.near_tie), self.schedule.near_ties.clone());
        for own in
            gains.chunk_by(|a, b| a.1.0 == b.1.0).filter(|own| 2 * own.len() <= model.n_items + 2)
        {
            for &(_, (index, step)) in own {
                let Step::Swap(p, q) = step else { continue };
                let tie = NearTie::at(&clusters[index].consensus, (p, q));
                ties.extend((!ties.contains(&tie)).then_some(tie));
            }
        }
        self.schedule.set_near_ties(model, ties);
        self.schedule.tie_swaps.0 = self.schedule.tie_swaps.0.min(SEARCH.tie_period);
    }

    /// Those that any draw of the `modes` holds.
    pub fn near_ties(&self, modes: &[Weighed]) -> Vec<NearTie> {
        let clusters =
            || modes.iter().flat_map(|own| &own.mode.draws).flat_map(|draw| &draw.clusters);
        let ties = self.schedule.near_ties.iter().copied();
        ties.filter(|tie| clusters().any(|own| tie.is_in(&own.consensus))).collect()
    }

    /// The most promising of the `steps` from `centre`.
    pub fn best_steps(
        &mut self,
        centre: &Parameters,
        steps: &[(usize, Step)],
        rng: &mut Stream,
    ) -> Gains {
        self.budget.left -=
            steps.len().min(4 * SEARCH.most_neighbours) as f64 * self.model.costs.change;
        self.chain.move_to(centre.clone(), rng);
        let mut gains = self.chain.gains(steps, SEARCH.hopeless);
        gains.sort_by(|a, b| b.0.total_cmp(&a.0));
        gains.truncate(SEARCH.most_neighbours);
        gains
    }

    fn sweep(&mut self, number: usize) {
        self.chain.sweep(&self.schedule, None, &mut stream(self.key, number));
        self.budget.left -= self.schedule.work(self.model);
    }

    fn log_prior(&self, parameters: &Parameters) -> f64 {
        let (model, prior) = (self.model, &parameters.prior);
        parameters.log_scales_prior(model)
            + prior.terms().log_weight_density(model)
            + prior.log_occam_factor(model)
    }

    /// Take Newton's steps and sweeps in turn, until they gain little. Returns the log volume of the
    /// scales and weights, or `None` if `bar` is out of reach.
    fn settle(&mut self, start: &Parameters, bar: f64) -> Option<f64> {
        let model = self.model;
        let mut state = Collapsed::new(model, &self.chain.parameters().moved_to(model, start));
        let sources = self.first.compare(&state.outline()).counterparts;
        if !sources.is_sorted() {
            state.load(&state.parameters().permuted(model, &sources));
        }
        let (mut trial, mut before, mut log_volume) = (state.clone(), f64::NEG_INFINITY, 0.0);
        for round in 0..SEARCH.settling_rounds {
            log_volume =
                -newton::ascend(&mut state, &mut trial, 4).precision.half_log_determinant();
            self.budget.left -= 2.0 * model.costs.newton_step;
            let parameters = state.parameters();
            let reached = state.log_total + self.log_prior(&parameters) + log_volume;
            let entropy =
                entropy_of_empty(model, &parameters) + model.log_normalizer(0.0).min(25.0);
            let gain = reached - before;
            if reached + entropy + 3.0 * gain.clamp(0.0, SEARCH.largest_gain) < bar {
                return None;
            }
            self.chain.move_to(parameters, &mut stream(!self.key, round));
            (0..SEARCH.settling_sweeps)
                .for_each(|own| self.sweep(round * SEARCH.settling_sweeps + own));
            if gain < SEARCH.noise || self.budget.control.is_cancelled() {
                break;
            }
            state.load(&self.chain.parameters());
            before = reached;
        }
        Some(log_volume)
    }
}
