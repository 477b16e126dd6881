//! How widely each item's consensus rank varies in warm-up. The widest need the most shifts.

use crate::{adapt::ADAPT, model::Cluster};

#[derive(Default)]
pub struct RankVariances {
    /// [cluster, item]: the summed ranks, and their squares.
    sums: Vec<[f64; 2]>,
    sweeps: usize,
}

impl RankVariances {
    /// After each of the ever longer stretches, returns each item once, and more often by
    /// its variance.
    pub fn observe(&mut self, clusters: &[Cluster]) -> Option<Vec<u16>> {
        let n = clusters[0].consensus.n_items();
        self.sums.resize(n * clusters.len(), [0.0; 2]);
        for ([sum, squares], &rank) in
            self.sums.iter_mut().zip(clusters.iter().flat_map(|cluster| cluster.consensus.ranks()))
        {
            (*sum, *squares) = (*sum + f64::from(rank), *squares + f64::from(rank).powi(2));
        }
        self.sweeps += 1;
        if self.sweeps < ADAPT.first_stretch || !self.sweeps.is_power_of_two() {
            return None;
        }
        let variance = |[sum, squares]: &[f64; 2]| squares - sum * sum / self.sweeps as f64;
        let weights: Vec<f64> = (0..n)
            .map(|item| {
                self.sums[item..]
                    .iter()
                    .step_by(n)
                    .map(variance)
                    .sum::<f64>()
                    .powf(ADAPT.spread_power)
            })
            .collect();
        let unit = weights.iter().sum::<f64>().max(1.0) / (ADAPT.extra_turns * n as f64);
        Some(
            (0..)
                .zip(weights)
                .flat_map(|(item, weight)| vec![item; 1 + (weight / unit) as usize])
                .collect(),
        )
    }
}
