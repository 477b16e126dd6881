//! A normaliser from the number of permutations at each distance.

pub(super) fn log_factorial(n: usize) -> f64 {
    libm::lgamma(n as f64 + 1.0)
}

/// Entry k is the log of the number of permutations at distance k; entry 0, the identity, is 0.
pub(super) struct LogCounts(pub Vec<f64>);

impl LogCounts {
    pub fn log_weights(&self, theta: f64) -> Vec<f64> {
        let tilt = |(distance, log_count)| log_count - theta * distance as f64;
        self.0.iter().enumerate().map(tilt).collect()
    }

    pub fn log_normalizer(&self, theta: f64) -> f64 {
        let mut logs = self.log_weights(theta);
        let mode = (0..logs.len()).max_by(|&a, &b| logs[a].total_cmp(&logs[b]));
        let largest = logs.swap_remove(mode.unwrap_or(0));
        largest + libm::log1p(logs.iter().map(|log| libm::exp(log - largest)).sum())
    }
}
