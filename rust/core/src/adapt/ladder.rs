//! The rungs of the tempering ladder, spaced so that all exchanges are refused equally often.

use crate::{adapt::ADAPT, kernels::Temperature, model::Model};

/// Enough for about half of all exchanges to succeed.
pub fn n_rungs(model: &Model) -> usize {
    let freedom = model.spec.clusters as f64
        * (2.0 + 0.25 * (model.n_items + model.covariates.n_columns()) as f64);
    let (cold, hottest) = (Temperature::cold(model), Temperature::hottest(model));
    let by_beta = -0.75 * hottest.beta.ln() * (freedom / 2.0).sqrt();
    // Few assessors leave the scales to their prior, whose rate then sets the rungs apart.
    let by_rate = 0.4 * (hottest.rate / cold.rate).ln() * (model.spec.clusters as f64).sqrt();
    2 + by_beta.max(by_rate) as usize
}

pub struct Spacing {
    /// How far each rung is on the way to the hottest.
    shares: Vec<f64>,
    /// For each rung but the last, the summed probabilities of refusing an exchange with the next.
    rejections: Vec<f64>,
    exchanges: usize,
}

impl Spacing {
    pub fn new(rungs: usize) -> Self {
        let shares = (0..rungs).map(|rung| rung as f64 / (rungs - 1).max(1) as f64).collect();
        Self { shares, rejections: vec![0.0; rungs - 1], exchanges: 0 }
    }

    pub fn temperatures(&self, model: &Model) -> Vec<Temperature> {
        self.shares.iter().map(|&share| Temperature::between(model, share)).collect()
    }

    /// Returns whether the rungs moved.
    pub fn observe(&mut self, rejections: &[(usize, f64)]) -> bool {
        rejections.iter().for_each(|&(rung, probability)| self.rejections[rung] += probability);
        self.exchanges += usize::from(!rejections.is_empty());
        let is_due = self.exchanges >= ADAPT.first_stretch && self.exchanges.is_power_of_two();
        if rejections.is_empty() || !is_due {
            return false;
        }
        let gaps = self.rejections.len();
        // So that no stretch is left without rungs on the strength of a short run.
        let floor = 0.15 * self.rejections.iter().sum::<f64>() / gaps as f64 + 1e-3;
        let barriers: Vec<f64> = self.rejections.iter().map(|sum| sum + floor).collect();
        let (step, old) = (barriers.iter().sum::<f64>() / gaps as f64, self.shares.clone());
        let (mut gap, mut passed) = (0, 0.0);
        for (rung, share) in self.shares.iter_mut().enumerate().take(gaps).skip(1) {
            while passed + barriers[gap] < rung as f64 * step {
                (passed, gap) = (passed + barriers[gap], gap + 1);
            }
            let part = (rung as f64 * step - passed) / barriers[gap];
            *share = old[gap] + part * (old[gap + 1] - old[gap]);
        }
        self.rejections.fill(0.0);
        true
    }
}
