//! How slowly a chain's scales move, which decides in warm-up whether to mirror them.

use crate::chain::Parameters;

/// Mirroring helps a slow chain. In a quick one it would only make the spread converge slowly.
const SLOW_CORRELATION: f64 = 0.45;

#[derive(Clone, Copy, Default)]
struct Moments {
    last: f64,
    sum: f64,
    squares: f64,
    squared_steps: f64,
}

#[derive(Default)]
pub struct Inertia {
    clusters: Vec<Moments>,
    count: f64,
}

impl Inertia {
    pub fn observe(&mut self, parameters: &Parameters) {
        let logs = parameters.clusters.iter().map(|cluster| cluster.alpha.ln());
        if self.clusters.is_empty() {
            self.clusters.extend(logs.clone().map(|last| Moments { last, ..Moments::default() }));
        }
        for (moments, log) in self.clusters.iter_mut().zip(logs) {
            moments.sum += log;
            moments.squares += log * log;
            moments.squared_steps += (log - std::mem::replace(&mut moments.last, log)).powi(2);
        }
        self.count += 1.0;
    }

    /// Whether the lag-one correlation, averaged over clusters, is high.
    pub fn is_high(&self) -> bool {
        let correlation =
            |m: &Moments| 1.0 - m.squared_steps / (2.0 * (m.squares - m.sum * m.sum / self.count));
        self.clusters.iter().map(correlation).sum::<f64>()
            > SLOW_CORRELATION * self.clusters.len() as f64
    }
}
