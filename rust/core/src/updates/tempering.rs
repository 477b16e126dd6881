//! Parallel tempering, with non-reversible exchanges and a ladder spaced by its own rejections
//! (Syed, Bouchard-Côté, Deligiannidis and Doucet 2022).

use super::heat::Heat;
use crate::{
    collapsed::Collapsed,
    model::Model,
    moves::{Attempts, Move},
    random::{Stream, accept},
};

/// The exchanges after which the ladder is first spaced anew; each later stretch is twice as long.
const FIRST_STRETCH: usize = 32;

/// A state at each heat, the posterior's first.
#[derive(Clone)]
pub struct Ladder<'a> {
    pub states: Vec<Collapsed<'a>>,
    pub heats: Vec<Heat>,
    /// How far each rung is on the way to the hottest.
    shares: Vec<f64>,
    /// For each rung but the last, the summed chances of refusing an exchange with the next.
    rejections: Vec<f64>,
    exchanges: usize,
}

/// Enough for about half of all exchanges to succeed.
pub fn n_rungs(model: &Model) -> usize {
    let freedom = model.spec.clusters as f64
        * (2.0 + 0.25 * (model.n_items + model.covariates.n_columns()) as f64);
    let (cold, hottest) = (Heat::cold(model), Heat::hottest(model));
    let by_power = -0.75 * hottest.power.ln() * (freedom / 2.0).sqrt();
    // Few assessors leave the scales to their prior, whose rate then sets the rungs apart.
    let by_rate = 0.4 * (hottest.rate / cold.rate).ln() * (model.spec.clusters as f64).sqrt();
    2 + by_power.max(by_rate) as usize
}

impl<'a> Ladder<'a> {
    pub fn new(states: Vec<Collapsed<'a>>) -> Self {
        let gaps = states.len() - 1;
        let mut ladder = Self {
            states,
            heats: Vec::new(),
            shares: Vec::new(),
            rejections: vec![0.0; gaps],
            exchanges: 0,
        };
        ladder.space((0..=gaps).map(|rung| rung as f64 / gaps.max(1) as f64).collect());
        ladder
    }

    fn space(&mut self, shares: Vec<f64>) {
        let (cold, hottest) =
            (Heat::cold(self.states[0].model), Heat::hottest(self.states[0].model));
        self.heats = shares.iter().map(|&share| cold.toward(hottest, share)).collect();
        self.shares = shares;
    }

    /// Offer every other pair of neighbours an exchange. While `tuning`, the ladder adapts.
    pub fn exchange(&mut self, tuning: bool, attempts: &mut Attempts, rng: &mut Stream) {
        for rung in (self.exchanges % 2..self.rejections.len()).step_by(2) {
            let gain = |heat: Heat| {
                heat.log_density(&self.states[rung + 1]) - heat.log_density(&self.states[rung])
            };
            let log_ratio = gain(self.heats[rung]) - gain(self.heats[rung + 1]);
            self.rejections[rung] -= log_ratio.min(0.0).exp_m1();
            if attempts.note(Move::Exchange, accept(log_ratio, rng)) {
                self.states.swap(rung, rung + 1);
            }
        }
        self.exchanges += 1;
        if tuning && self.exchanges >= FIRST_STRETCH && self.exchanges.is_power_of_two() {
            self.equalize_rejections();
        }
    }

    fn equalize_rejections(&mut self) {
        let gaps = self.rejections.len();
        // So that no stretch is left without rungs on the strength of a short run.
        let floor = 0.15 * self.rejections.iter().sum::<f64>() / gaps as f64 + 1e-3;
        let barriers: Vec<f64> = self.rejections.iter().map(|sum| sum + floor).collect();
        let (step, mut shares) = (barriers.iter().sum::<f64>() / gaps as f64, self.shares.clone());
        let (mut gap, mut passed) = (0, 0.0);
        for (rung, share) in shares.iter_mut().enumerate().take(gaps).skip(1) {
            while passed + barriers[gap] < rung as f64 * step {
                (passed, gap) = (passed + barriers[gap], gap + 1);
            }
            let part = (rung as f64 * step - passed) / barriers[gap];
            *share = self.shares[gap] + part * (self.shares[gap + 1] - self.shares[gap]);
        }
        self.space(shares);
        self.rejections.fill(0.0);
    }
}
