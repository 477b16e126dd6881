//! Hamiltonian Monte Carlo (Neal 2011), with a step size that is tuned in warm-up.

use rand::RngExt;

use crate::random::{Stream, accept, normal};

const MAX_LEAPS: f64 = 12.0;
const WANTED_ACCEPTANCE: f64 = 0.8;

/// A density, in coordinates in which it is roughly a standard normal.
pub trait Target {
    type Point: Clone;

    fn log_density(&self, point: &Self::Point) -> f64;
    fn slopes(&self, point: &Self::Point) -> Vec<f64>;
    fn advance(&self, point: &mut Self::Point, velocity: &[f64], time: f64);
}

#[derive(Clone)]
pub struct Hamiltonian {
    leap: f64,
    tunings: f64,
}

impl Hamiltonian {
    pub fn new() -> Self {
        Self { leap: 0.3, tunings: 0.0 }
    }

    /// The end of a trajectory, if it is accepted.
    pub fn step<T: Target>(
        &mut self,
        target: &T,
        start: &T::Point,
        tuning: bool,
        rng: &mut Stream,
    ) -> Option<T::Point> {
        // Short leaps at times, so that a chain can leave a place that warm-up never saw.
        let is_careful = rng.random_bool(0.06);
        let leap = self.leap * rng.random_range(0.7..1.2);
        let leaps = (rng.random_range(0.9..1.7) / leap).round().clamp(1.0, MAX_LEAPS) as usize;
        let leap = if is_careful { leap / 4.0 } else { leap };
        let (mut point, mut slopes) = (start.clone(), target.slopes(start));
        let mut momenta: Vec<f64> = slopes.iter().map(|_| normal(rng)).collect();
        let energy = |point: &T::Point, momenta: &[f64]| {
            0.5 * momenta.iter().map(|p| p * p).sum::<f64>() - target.log_density(point)
        };
        let push = |momenta: &mut [f64], slopes: &[f64]| {
            momenta.iter_mut().zip(slopes).for_each(|(p, slope)| *p += 0.5 * leap * slope);
        };
        let before = energy(&point, &momenta);
        for _ in 0..leaps {
            push(&mut momenta, &slopes);
            target.advance(&mut point, &momenta, leap);
            slopes = target.slopes(&point);
            push(&mut momenta, &slopes);
        }
        let log_ratio = before - energy(&point, &momenta);
        if tuning && !is_careful {
            let chance = if log_ratio.is_nan() { 0.0 } else { log_ratio.min(0.0).exp() };
            self.tunings += 1.0;
            let factor = ((chance - WANTED_ACCEPTANCE) / self.tunings.sqrt()).exp();
            self.leap = (self.leap * factor).clamp(1e-4, 1.3);
        }
        accept(log_ratio, rng).then_some(point)
    }
}
