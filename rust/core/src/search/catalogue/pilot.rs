//! A short run in one mode, and an estimate of its mass.
//!
//! The log mass is the mean log posterior of the draws plus their entropy. For the scales and weights
//! that entropy is Laplace's, and the mode's picture gives that of the discrete parameters.

use crate::{
    answers::Answers,
    chain::{Chain, Kernel},
    collapsed::{self, Collapsed},
    control::Control,
    mixture::Parameters,
    mode::Mode,
    model::Model,
    random::stream,
    updates::newton,
};

const SETTLING_ROUNDS: usize = 8;
const SETTLING_SWEEPS: usize = 3;
/// Of a round of settling. More would lead to a far mode, and those are the search's to find.
const LARGEST_GAIN: f64 = 500.0;
/// The draws after which a hopeless mode is given up.
const FIRST_LOOK: usize = 12;

pub struct Pilot<'a, 'k> {
    pub model: &'a Model,
    pub answers: &'a Answers,
    pub control: &'a Control,
    pub chain: Box<dyn Chain<'a> + 'a>,
    /// Without the moves that leave a mode.
    pub kernel: &'k Kernel,
    pub draws: usize,
    pub sweep_work: f64,
    pub work_left: f64,
    /// Every run takes the same random numbers, so that much of their noise cancels in a jump.
    pub key: u64,
}

impl Pilot<'_, '_> {
    pub fn is_spent(&self) -> bool {
        self.work_left <= 0.0 || self.control.is_cancelled()
    }

    pub fn pay_for_changes(&mut self, count: usize) {
        self.work_left -= count as f64 * collapsed::costs(self.model, self.answers).change;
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
        is_known: impl Fn(&Parameters) -> bool,
    ) -> Option<Mode> {
        if is_known(start) {
            return None;
        }
        let log_volume = self
            .settle(start, bar - self.noise())
            .filter(|_| !is_known(&self.chain.parameters()))?;
        let (mut draws, mut heights) = (Vec::new(), 0.0);
        let mode = |model, draws: &[Parameters], heights: f64| {
            Mode::of(model, draws, log_volume + heights / draws.len() as f64)
        };
        for draw in 0..self.draws {
            self.sweep(SETTLING_ROUNDS * SETTLING_SWEEPS + draw);
            draws.push(self.chain.parameters());
            heights += self.chain.log_total() + self.log_prior(&draws[draw]);
            if draws.len() == FIRST_LOOK {
                let early = mode(self.model, &draws, heights);
                if early.log_mass < bar - 3.0 - 4.0 * self.noise()
                    || is_known(&early.centre(self.model))
                {
                    return None;
                }
            }
            if self.control.is_cancelled() {
                break;
            }
        }
        Some(mode(self.model, &draws, heights)).filter(|mode| !is_known(&mode.centre(self.model)))
    }

    fn sweep(&mut self, number: usize) {
        self.chain.sweep(self.kernel, None, &mut stream(self.key, number));
        self.work_left -= self.sweep_work;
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
        let mut state =
            Collapsed::new(model, self.answers, &self.chain.parameters().moved_to(model, start));
        let (mut trial, mut before, mut log_volume) = (state.clone(), f64::NEG_INFINITY, 0.0);
        for round in 0..SETTLING_ROUNDS {
            log_volume =
                -newton::ascend(&mut state, &mut trial, 4).precision.half_log_determinant();
            self.work_left -= 2.0 * collapsed::costs(model, self.answers).newton_step;
            let parameters = state.parameters();
            let height = state.log_total + self.log_prior(&parameters) + log_volume;
            // The most that the consensus rankings' entropy might add.
            let is_empty =
                |log: &f64| log.exp() * (model.n_assessors() as f64) < 3.0 * model.spec.psi;
            let uniform = model.log_normalizer(0.0);
            let entropy = state.terms.log_weights().filter(is_empty).count() as f64 * uniform
                + uniform.min(25.0);
            let gain = height - before;
            if height + entropy + 3.0 * gain.clamp(0.0, LARGEST_GAIN) < bar {
                return None;
            }
            self.chain.move_to(parameters, &mut stream(!self.key, round));
            (0..SETTLING_SWEEPS).for_each(|sweep| self.sweep(round * SETTLING_SWEEPS + sweep));
            if gain < 2.0 || self.control.is_cancelled() {
                break;
            }
            state.load(&self.chain.parameters());
            before = height;
        }
        Some(log_volume)
    }
}
