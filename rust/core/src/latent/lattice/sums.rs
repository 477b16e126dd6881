//! One cluster's Mallows weights, summed over the paths from each state of the lattice.

use rand::RngExt;

use super::{END, Lattice};
use crate::{
    distance::Distance,
    model::rankings::Rankings,
    random::Stream,
    ranking::Ranking,
    vector::{Lanes, Path, kernel, math::take_logs, padded},
};

/// The paths from a state weigh `rest * exp(-theta * least)`, so that no sum can underflow.
#[derive(Clone, Copy)]
struct Total {
    least: u32,
    rest: f32,
}

pub struct Sums<'a> {
    lattice: &'a Lattice,
    theta: f32,
    totals: Vec<Total>,
    /// By edge, the running total of its state's `rest`; unset where a state has one edge.
    running: Vec<f32>,
}

impl<'a> Sums<'a> {
    /// For the assessors of the first `blocks` blocks.
    pub fn new(
        lattice: &'a Lattice,
        blocks: usize,
        distance: &dyn Distance,
        consensus: &Ranking,
        theta: f64,
    ) -> Self {
        let costs = distance.placing_costs(consensus, &lattice.placings);
        let costs = costs.expect("a lattice is built only for distances with placings");
        let (states, mut decay) = (lattice.needed[blocks - 1], Decay::new(theta));
        let mut totals = vec![Total { least: 0, rest: 1.0 }; states];
        let mut running = vec![0.0; lattice.offsets[states] as usize];
        for state in 1..states {
            let range = lattice.edge_range(state as u32);
            let edges = &lattice.edges[range.clone()];
            let through = |edge: &super::Edge| {
                let Total { least, rest } = totals[edge.to as usize];
                Total { least: least + costs[edge.placing as usize], rest }
            };
            totals[state] = match edges {
                [only] => through(only),
                _ => {
                    let least = edges.iter().map(|edge| through(edge).least).min().unwrap_or(0);
                    let mut rest = 0.0;
                    for (total, running) in edges.iter().map(through).zip(&mut running[range]) {
                        rest += total.rest * decay.at(total.least - least);
                        *running = rest;
                    }
                    Total { least, rest }
                }
            };
        }
        Self { lattice, theta: theta as f32, totals, running }
    }

    /// Turn the distances of a block's rankings into minus the log of each assessor's summed weight.
    pub fn energies(&self, path: Path, block: usize, distances: &mut Lanes<f32>) {
        energies(path, self, block, distances);
    }

    /// Draw each of a block's rankings from the cluster of its label, given the assessor's data.
    pub fn draw(
        clusters: &[Self],
        block: usize,
        labels: &[u8],
        rankings: &mut Rankings,
        mut rng: Stream,
    ) {
        let lattice = clusters[0].lattice;
        for (lane, (start, &label)) in lattice.starts_of(block).iter().zip(labels).enumerate() {
            let sums = &clusters[label as usize];
            let (mut state, mut position) = (start.fork, start.position);
            while state != END {
                let range = lattice.edge_range(state);
                let mut chosen = range.start;
                if let Some((total, before)) = sums.running[range].split_last()
                    && !before.is_empty()
                {
                    let mark = rng.random::<f32>() * total;
                    chosen += before.iter().filter(|&&running| running <= mark).count();
                }
                let edge = lattice.edges[chosen];
                rankings.set(lane, edge.item.into(), position);
                (state, position) = (edge.to, position + 1);
            }
        }
    }
}

kernel! {
    fn energies(path, sums: &Sums, block: usize, distances: &mut Lanes<f32>) {
        let starts = sums.lattice.starts_of(block);
        let mut rests = Lanes([1.0; crate::vector::BLOCK]);
        for ((start, distance), rest) in starts.iter().zip(&mut distances.0).zip(&mut rests.0) {
            let total = sums.totals[start.root as usize];
            *distance = if start.root == END { *distance } else { total.least as f32 };
            *rest = total.rest;
        }
        let logs = &mut rests.0[..padded(starts.len())];
        take_logs(path, logs);
        for (distance, log) in distances.0.iter_mut().zip(logs) {
            *distance = sums.theta * *distance - *log;
        }
    }
}

/// exp(-theta d), tabulated as far as it is asked for.
struct Decay {
    ratio: f64,
    last: f64,
    table: Vec<f32>,
}

impl Decay {
    fn new(theta: f64) -> Self {
        Self { ratio: (-theta).exp(), last: 1.0, table: vec![1.0] }
    }

    #[inline(always)]
    fn at(&mut self, distance: u32) -> f32 {
        match self.table.get(distance as usize) {
            Some(&weight) => weight,
            None => self.extend_to(distance as usize),
        }
    }

    #[cold]
    fn extend_to(&mut self, distance: usize) -> f32 {
        while self.table.len() <= distance {
            // Flushed to zero before the slow subnormals.
            self.last = Some(self.last * self.ratio).filter(|&next| next > 1e-37).unwrap_or(0.0);
            self.table.push(self.last as f32);
        }
        self.table[distance]
    }
}
