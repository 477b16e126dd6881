//! How slowly a chain's scales move in warm-up.

use crate::mixture::Parameters;

/// Overrelaxation helps a slow chain. In a quick one it would only make the spread converge slowly.
const SLOW: f64 = 0.45;

/// Of one cluster's log scale.
#[derive(Clone, Copy, Default)]
struct Sums {
    values: f64,
    squares: f64,
    squared_steps: f64,
    last: f64,
}

#[derive(Default)]
pub struct Autocorrelation {
    clusters: Vec<Sums>,
    count: f64,
}

impl Autocorrelation {
    pub fn observe(&mut self, parameters: &Parameters) {
        self.clusters.resize(parameters.clusters.len(), Sums::default());
        for (sums, cluster) in self.clusters.iter_mut().zip(&parameters.clusters) {
            let value = cluster.alpha.ln();
            sums.squared_steps += if self.count > 0.0 { (value - sums.last).powi(2) } else { 0.0 };
            (sums.values, sums.squares, sums.last) =
                (sums.values + value, sums.squares + value * value, value);
        }
        self.count += 1.0;
    }

    /// Whether the lag-one correlation, averaged over clusters, is high.
    pub fn is_high(&self) -> bool {
        let correlation = |sums: &Sums| {
            1.0 - 0.5 * sums.squared_steps / (sums.squares - sums.values * sums.values / self.count)
        };
        self.clusters.iter().map(correlation).sum::<f64>() > SLOW * self.clusters.len() as f64
    }
}
