//! How slowly a chain's scales and weights move in warm-up, which decides how to help them.

use crate::{
    mixture::Parameters,
    model::Model,
    updates::drift::{Drift, coordinates},
};

/// Overrelaxation helps a slow chain. In a quick one it would only make the spread converge slowly.
const SLOW_CORRELATION: f64 = 0.45;
/// The sweeps between the points that show a long memory.
const LAG: usize = 8;
const MAX_POINTS: usize = 4096;
const MAX_DRIFTS: f64 = 16.0;
/// Modelled nanoseconds that any sweep may spend on drifts; a long one may spend its own length.
const SPARE_WORK: f64 = 60_000.0;

/// The latest points of warm-up.
#[derive(Default)]
pub struct Inertia(Vec<Vec<f64>>);

impl Inertia {
    pub fn observe(&mut self, parameters: &Parameters) {
        if self.0.len() == MAX_POINTS {
            self.0.drain(..MAX_POINTS / 2);
        }
        self.0.push(coordinates(parameters));
    }

    fn correlation(&self, coordinate: usize, lag: usize) -> f64 {
        let values: Vec<f64> = self.0.iter().map(|point| point[coordinate]).collect();
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        let steps: f64 = values.windows(lag + 1).map(|run| (run[lag] - run[0]).powi(2)).sum();
        1.0 - steps / (2.0 * squares)
    }

    /// Whether the scales' lag-one correlation, averaged over clusters, is high.
    pub fn is_high(&self, clusters: usize) -> bool {
        let correlations = (0..clusters).map(|cluster| self.correlation(cluster, 1));
        correlations.sum::<f64>() > SLOW_CORRELATION * clusters as f64
    }

    /// How many drifts a sweep should try: none, unless they would outrun the sweeps for their cost.
    pub fn useful_drifts(&self, model: &Model) -> usize {
        let (clusters, count) = (model.spec.clusters, model.n_assessors() as f64);
        if clusters == 1 || self.0.len() < 8 * LAG {
            return 0;
        }
        let slowest = (0..2 * clusters).map(|at| self.correlation(at, LAG)).fold(0.0, f64::max);
        let sweeps_to_forget = -2.0 * LAG as f64 / slowest.ln();
        let drifts_to_forget = 8.0 * clusters as f64;
        let drift = 1000.0 + 0.5 * count * model.costs.weighing;
        // Local moves are left out: where they are dear, latent rankings pin what a drift would move.
        let sweep = 3000.0 + count * model.costs.label;
        if sweeps_to_forget * sweep < 3.0 * drifts_to_forget * drift || slowest < 0.4 {
            return 0;
        }
        (sweep.max(SPARE_WORK) / drift).clamp(1.0, MAX_DRIFTS) as usize
    }

    /// The first points may still be on their way from the peak that the search found.
    pub fn drift(&self) -> Drift {
        Drift { history: self.0[self.0.len() / 8..].to_vec() }
    }
}
