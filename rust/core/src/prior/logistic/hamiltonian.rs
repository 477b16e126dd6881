//! Hamiltonian Monte Carlo (Neal 2011).
//!
//! The end of a leapfrog trajectory is accepted with probability min(1, exp(H - H')), where H is
//! half the squared momentum less the log density.

use rand::RngExt;

use crate::support::{Stream, accept, normal};

const MAX_LEAPS: f64 = 12.0;

/// A density, in coordinates in which it is roughly a standard normal.
pub trait Density {
    type State: Clone;

    fn log_density(&self, point: &Self::State) -> f64;
    fn slopes(&self, point: &Self::State) -> Vec<f64>;
    fn advance(&self, point: &mut Self::State, velocity: &[f64], time: f64);
}

/// The end of a trajectory, if it is accepted; and the probability of that, if the step size was the
/// usual one.
pub fn step<T: Density>(
    target: &T,
    start: &T::State,
    step_size: f64,
    rng: &mut Stream,
) -> (Option<T::State>, Option<f64>) {
    // Short leaps at times, so that a chain can leave a place that warm-up never saw.
    let is_careful = rng.random_bool(0.06);
    let leap = step_size * rng.random_range(0.7..1.2);
    let leaps = (rng.random_range(0.9..1.7) / leap).round().clamp(1.0, MAX_LEAPS) as usize;
    let leap = if is_careful { leap / 4.0 } else { leap };
    let (mut point, mut slopes) = (start.clone(), target.slopes(start));
    let mut momenta: Vec<f64> = slopes.iter().map(|_| normal(rng)).collect();
    let energy = |point: &T::State, momenta: &[f64]| {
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
    let probability = if log_ratio.is_nan() { 0.0 } else { log_ratio.min(0.0).exp() };
    (accept(log_ratio, rng).then_some(point), (!is_careful).then_some(probability))
}
