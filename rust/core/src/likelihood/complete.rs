//! Complete rankings, whose likelihood is the Mallows probability itself.

use std::sync::Arc;

use crate::{
    data::{Metric, Rankings, distance, work},
    likelihood::{Component, Likelihood, Memo},
    support::{BLOCK, Lanes, Path, Stream, kernel},
};

pub struct Complete {
    pub blocks: Vec<Arc<Rankings>>,
    pub metric: Metric,
    pub n_items: usize,
    pub path: Path,
}

impl Complete {
    pub fn n_answers(&self) -> usize {
        self.blocks.iter().map(|block| block.n_assessors()).sum()
    }

    fn visit_distances(&self, cluster: Component, mut visit: impl FnMut(usize, &[f32])) {
        let mut lanes = Lanes::default();
        for (index, block) in self.blocks.iter().enumerate() {
            distance::of(self.metric).to_block(self.path, block, cluster.consensus, &mut lanes);
            visit(index * BLOCK, &lanes.0[..block.n_assessors()]);
        }
    }
}

impl Likelihood for Complete {
    fn work(&self) -> f64 {
        80.0 + (work::distance(self.metric, self.n_items) + 0.2) * self.n_answers() as f64
    }

    fn log_probabilities(&self, cluster: Component, _: &mut Memo, out: &mut [f64]) {
        self.visit_distances(cluster, |first, distances| {
            to_logs(self.path, distances, cluster.theta, cluster.log_normalizer, &mut out[first..]);
        });
    }

    fn draw(&self, cluster: Component, answers: &[u32], _: &mut Stream, ranks: &mut [u16]) {
        for (&own, ranks) in answers.iter().zip(ranks.chunks_mut(cluster.consensus.n_items())) {
            ranks.copy_from_slice(self.blocks[own as usize / BLOCK].row(own as usize % BLOCK));
        }
    }

    fn draw_distance(&self, cluster: Component, members: &[u64], _: &mut Stream) -> Option<u64> {
        let mut total = 0;
        self.visit_distances(cluster, |first, distances| {
            total +=
                members[first..].iter().zip(distances).map(|(n, &d)| n * d as u64).sum::<u64>();
        });
        Some(total)
    }
}

kernel! {
    fn to_logs(_path, distances: &[f32], theta: f64, log_normalizer: f64, out: &mut [f64]) {
        for (out, &distance) in out.iter_mut().zip(distances) {
            *out = -log_normalizer - theta * f64::from(distance);
        }
    }
}
