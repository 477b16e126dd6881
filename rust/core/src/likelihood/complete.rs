//! Complete rankings, whose likelihood is the Mallows probability itself.

use std::sync::Arc;

use crate::{
    data::{Metric, Rankings, distance, work},
    likelihood::{Component, Likelihood, Memo},
    support::{BLOCK, Lanes, Path, Rows, Stream, Tasks, kernel},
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

    fn distances(&self, block: &Rankings, cluster: Component) -> Lanes<f32> {
        let mut lanes = Lanes::default();
        distance::to_block(self.metric, self.path, block, cluster.consensus, &mut lanes);
        lanes
    }

    fn answer_work(&self) -> f64 {
        work::distance(self.metric, self.n_items) + 0.2
    }

    fn by_blocks(&self) -> Tasks {
        Tasks::new("complete rankings", self.answer_work() * BLOCK as f64)
    }
}

impl Likelihood for Complete {
    fn work(&self) -> f64 {
        80.0 + self.answer_work() * self.n_answers() as f64
    }

    fn log_probabilities(&self, cluster: Component, _: &mut Memo, out: &mut [f64]) {
        self.by_blocks().for_parts(Rows(out, BLOCK), |first, Rows(out, _)| {
            for (block, out) in self.blocks[first..].iter().zip(out.chunks_mut(BLOCK)) {
                let distances = &self.distances(block, cluster).0;
                to_logs(self.path, distances, cluster.theta, cluster.log_normalizer, out);
            }
        });
    }

    fn draw(&self, cluster: Component, answers: &[u32], _: &mut Stream, ranks: &mut [u16]) {
        for (&answer, ranks) in answers.iter().zip(ranks.chunks_mut(cluster.consensus.n_items())) {
            ranks
                .copy_from_slice(self.blocks[answer as usize / BLOCK].row(answer as usize % BLOCK));
        }
    }

    fn draw_distance(&self, cluster: Component, members: &[u64], _: &mut Stream) -> Option<u64> {
        let of_blocks = |first: usize, blocks: &[Arc<Rankings>]| {
            let mut total = 0;
            for (block, members) in blocks.iter().zip(members[first * BLOCK..].chunks(BLOCK)) {
                let distances = &self.distances(block, cluster).0;
                total += members.iter().zip(distances).map(|(n, &d)| n * d as u64).sum::<u64>();
            }
            total
        };
        Some(self.by_blocks().reduce(&self.blocks[..], of_blocks, |a, b| a + b))
    }
}

kernel! {
    fn to_logs(_path, distances: &[f32], theta: f64, log_normalizer: f64, out: &mut [f64]) {
        for (out, &distance) in out.iter_mut().zip(distances) {
            *out = -log_normalizer - theta * f64::from(distance);
        }
    }
}
