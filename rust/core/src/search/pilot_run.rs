//! A short run in one mode, and an estimate of its mass.
//!
//! The log mass is the mean log posterior of the draws plus their entropy. For the scales and weights
//! that entropy is Laplace's, and the local approximation gives that of the discrete parameters.

use super::SEARCH;
use crate::{
    kernels::{Chain, Schedule, near_ties::NearTie, newton},
    model::{Mechanism, Model},
    state::{ClusterShape, Collapsed, Mode, Outline, Parameters, Step, near_swaps},
    support::{Control, stream},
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
        for draw in outlines {
            for (sums, index) in
                outline.memberships.iter_mut().zip(outlines[0].compare(draw).counterparts)
            {
                let cells = sums.iter_mut().zip(&draw.memberships[index]);
                cells.for_each(|(sum, probability)| *sum += probability / outlines.len() as f32);
            }
        }
        let moved: Vec<f64> = outlines.iter().map(|draw| outline.compare(draw).moved).collect();
        outline.tolerance = 1.2 * moved.iter().copied().fold(1e-6, f64::max);
        let reach = |shape: &ClusterShape| {
            if shape.is_diffuse { f64::INFINITY } else { 1.2 * shape.farthest }
        };
        outline.consensus =
            mode.clusters.iter().map(|shape| (shape.consensus.clone(), reach(shape))).collect();
        Self { mode, outline, blur: moved.iter().sum::<f64>() / moved.len() as f64 }
    }

    /// Two means are the same if the known mode would tolerate this as a draw.
    pub fn centre(&self) -> Outline {
        let consensus = self.outline.consensus.iter().map(|(ranking, _)| (ranking.clone(), 0.0));
        Outline { tolerance: 0.0, consensus: consensus.collect(), ..self.outline.clone() }
    }
}

/// The most that the consensus rankings of clusters with next to no members can add to a log mass.
pub fn entropy_of_empty(model: &Model, parameters: &Parameters) -> f64 {
    let is_empty = |log: &f64| log.exp() * (model.n_assessors() as f64) < 3.0 * model.spec.psi;
    parameters.prior.terms().log_weights().filter(is_empty).count() as f64
        * model.log_normalizer(0.0)
}

#[derive(Clone)]
pub struct PilotRun<'a> {
    pub model: &'a Model,
    pub control: &'a Control,
    pub chain: Box<dyn Chain<'a> + 'a>,
    /// Without the moves that leave a mode.
    pub schedule: Schedule,
    /// Every run takes the same random numbers, so that much of their noise cancels in a jump.
    pub key: u64,
    /// The draws of a whole run.
    pub length: usize,
    pub progress: Progress,
}

#[derive(Clone, Default)]
pub struct Progress {
    /// In modelled nanoseconds.
    pub spent: f64,
    /// Of the scales and weights.
    log_volume: f64,
    draws: Vec<Parameters>,
    outlines: Vec<Outline>,
    summed_log_posterior: f64,
}

impl PilotRun<'_> {
    /// Go on until there are so many draws, and weigh the mode by those.
    pub fn weigh(&mut self, count: usize) -> Weighed {
        for number in self.progress.draws.len()..count {
            if number % SEARCH.first_look == 0 && (number / SEARCH.first_look + 1).is_power_of_two()
            {
                self.learn_near_ties();
            }
            self.sweep(SEARCH.settling_rounds * SEARCH.settling_sweeps + number);
            let draw = self.chain.parameters();
            self.progress.summed_log_posterior += self.chain.log_total() + self.log_prior(&draw);
            self.progress.spent += self.model.costs.appraisal;
            self.progress.draws.push(draw);
            if number.is_multiple_of(self.length.div_ceil(16)) {
                self.progress.outlines.push(self.chain.outline());
            }
            if self.control.is_cancelled() {
                break;
            }
        }
        let Progress { log_volume, draws, outlines, summed_log_posterior, .. } = &self.progress;
        let log_mass = log_volume + summed_log_posterior / draws.len() as f64;
        Weighed::new(Mode::of(self.model, draws, log_mass), outlines)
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
        self.progress.spent += work / 4.0;
        let (gains, mut ties) =
            (self.chain.gains(&steps, SEARCH.near_tie), self.schedule.near_ties.clone());
        for of_cluster in gains
            .chunk_by(|a, b| a.1.0 == b.1.0)
            .filter(|of_cluster| 2 * of_cluster.len() <= model.n_items + 2)
        {
            for &(_, (index, step)) in of_cluster {
                let Step::Swap(p, q) = step else { continue };
                let tie = NearTie::at(&clusters[index].consensus, (p, q));
                ties.extend((!ties.contains(&tie)).then_some(tie));
            }
        }
        self.set_near_ties(ties);
    }

    pub fn set_near_ties(&mut self, ties: Vec<NearTie>) {
        self.schedule.set_near_ties(self.model, ties);
        self.schedule.tie_swaps.0 = self.schedule.tie_swaps.0.min(SEARCH.tie_period);
    }

    fn sweep(&mut self, number: usize) {
        self.chain.sweep(&self.schedule, None, &mut stream(self.key, number));
        self.progress.spent += self.schedule.work(self.model);
    }

    fn log_prior(&self, parameters: &Parameters) -> f64 {
        let (model, prior) = (self.model, &parameters.prior);
        parameters.log_scales_prior(model)
            + prior.terms().log_weight_density(model)
            + prior.log_occam_factor(model)
    }

    /// Take Newton's steps and sweeps in turn, until they gain little. Returns false if `bar` is out of
    /// reach. The clusters take the order of those in `first`.
    pub fn settle(&mut self, start: &Parameters, first: &Outline, bar: f64) -> bool {
        let model = self.model;
        let mut state = Collapsed::new(model, &self.chain.parameters().moved_to(model, start));
        let sources = first.compare(&state.outline()).counterparts;
        if !sources.is_sorted() {
            state.load(&state.parameters().permuted(model, &sources));
        }
        let (mut trial, mut before) = (state.clone(), f64::NEG_INFINITY);
        for round in 0..SEARCH.settling_rounds {
            self.progress.log_volume =
                -newton::ascend(&mut state, &mut trial, 4).precision.half_log_determinant();
            self.progress.spent += 2.0 * model.costs.newton_step;
            let parameters = state.parameters();
            let reached = state.log_total + self.log_prior(&parameters) + self.progress.log_volume;
            let entropy =
                entropy_of_empty(model, &parameters) + model.log_normalizer(0.0).min(25.0);
            let gain = reached - before;
            if reached + entropy + 3.0 * gain.clamp(0.0, SEARCH.largest_gain) < bar {
                return false;
            }
            self.chain.move_to(&state, &mut stream(!self.key, round));
            (0..SEARCH.settling_sweeps)
                .for_each(|sweep| self.sweep(round * SEARCH.settling_sweeps + sweep));
            if gain < SEARCH.noise || self.control.is_cancelled() {
                break;
            }
            state.load(&self.chain.parameters());
            before = reached;
        }
        true
    }
}
