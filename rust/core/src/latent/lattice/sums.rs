//! One cluster's Mallows weights, summed over the paths from each state of the lattice.

use std::cell::RefCell;

use rand::RngExt;

use super::{END, Edge, Lattice};
use crate::{
    distance::Distance,
    layout::rankings::Rankings,
    random::{Stream, multinomial},
    ranking::Ranking,
    vector::{
        Lanes, Path, double, kernel,
        math::{open_unit, take_logs},
        padded,
    },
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
    costs: Vec<u32>,
    totals: Vec<Total>,
    /// By edge, the running total of its state's `rest`; unset where a state has one edge.
    running: Vec<f32>,
}

impl<'a> Sums<'a> {
    pub fn new(
        lattice: &'a Lattice,
        distance: &dyn Distance,
        consensus: &Ranking,
        theta: f64,
    ) -> Self {
        let costs = distance.placing_costs(consensus, &lattice.placings);
        let costs = costs.expect("a lattice is built only for distances with placings");
        let (states, mut decay) = (lattice.n_states(), Decay::new(theta));
        let mut totals = vec![Total { least: 0, rest: 1.0 }; states];
        let mut running = vec![0.0; lattice.offsets[states] as usize];
        let mut state = 1;
        for fork in lattice.forks.iter().map(|&fork| fork as usize) {
            follow(lattice, &costs, &mut totals[..fork], state);
            let range = lattice.edge_range(fork as u32);
            let paths =
                lattice.edges[range.clone()].iter().map(|edge| through(edge, &costs, &totals));
            let least = paths.clone().map(|total| total.least).min().unwrap_or(0);
            let mut rest = 0.0;
            for (total, running) in paths.zip(&mut running[range]) {
                rest += total.rest * decay.at(total.least - least);
                *running = rest;
            }
            (totals[fork], state) = (Total { least, rest }, fork + 1);
        }
        follow(lattice, &costs, &mut totals, state);
        Self { lattice, theta: theta as f32, costs, totals, running }
    }

    /// Turn the distances of a block's rankings into minus the log of each assessor's summed weight.
    pub fn energies(&self, path: Path, block: usize, distances: &mut Lanes<f32>) {
        energies(path, self, block, distances);
    }

    /// The summed distance of rankings drawn for as many `members` of each answer.
    pub fn draw_distance(&self, members: &[u64], rng: &mut Stream) -> u64 {
        let lattice = self.lattice;
        let (mut flows, mut weights, mut total) = (vec![0; lattice.n_states()], Vec::new(), 0);
        for (start, count) in lattice.starts.iter().zip(members) {
            flows[start.root as usize] += count;
        }
        for state in (1..flows.len()).rev() {
            let (range, flow) = (lattice.edge_range(state as u32), flows[state]);
            let mut pass = |edge: usize, count: u64| {
                let edge = lattice.edges[range.start + edge];
                flows[edge.to as usize] += count;
                total += count * u64::from(self.costs[edge.placing as usize]);
            };
            if flow == 0 || range.len() == 1 {
                pass(0, flow);
                continue;
            }
            let mut before = 0.0;
            let step =
                |&running: &f32| f64::from(running - std::mem::replace(&mut before, running));
            weights.clear();
            weights.extend(self.running[range.clone()].iter().map(step));
            multinomial(flow, &weights, rng, pass);
        }
        total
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
        let starts = lattice.starts_of(block).iter().enumerate();
        let mut walks: Vec<_> = starts
            .filter(|(_, start)| start.fork != END)
            .map(|(lane, start)| (lane, start.fork, start.position))
            .collect();
        // A step of every walk in turn, because one walk's steps would wait for each other.
        while !walks.is_empty() {
            let mut unfinished = 0;
            for index in 0..walks.len() {
                let (lane, state, position) = walks[index];
                let range = lattice.edge_range(state);
                let running = &clusters[labels[lane] as usize].running[range.clone()];
                let mark = open_unit(rng.random()) * running[running.len() - 1];
                let chosen = range.start
                    + running[..running.len() - 1].partition_point(|&total| total <= mark);
                let edge = lattice.edges[chosen];
                rankings.set(lane, edge.item.into(), position);
                walks[unfinished] = (lane, edge.to, position + 1);
                unfinished += usize::from(edge.to != END);
            }
            walks.truncate(unfinished);
        }
    }
}

impl Lattice {
    /// Write each answer's log probability, in double precision.
    pub fn log_probabilities(
        &self,
        path: Path,
        distance: &dyn Distance,
        consensus: &Ranking,
        theta: f64,
        log_normalizer: f64,
        out: &mut [f64],
    ) {
        let costs = distance.placing_costs(consensus, &self.placings).unwrap_or_default();
        let dearest = costs.iter().copied().max().unwrap_or(0);
        // Plain sums are three times as quick, where none can underflow.
        if theta * f64::from(dearest) * consensus.n_items() as f64 > 600.0 {
            let sums = Sums::new(self, distance, consensus, theta);
            let totals = self.starts.iter().map(|start| sums.totals[start.root as usize]);
            out.iter_mut().zip(totals.clone()).for_each(|(out, total)| *out = total.rest.into());
            double::take_logs(path, out, -log_normalizer);
            return out
                .iter_mut()
                .zip(totals)
                .for_each(|(out, total)| *out -= theta * f64::from(total.least));
        }
        thread_local!(static ROOM: RefCell<Vec<f64>> = RefCell::default());
        ROOM.with_borrow_mut(|room| {
            room.clear();
            room.resize(self.n_states() + costs.len() + dearest as usize + 1, 0.0);
            let (totals, rest) = room.split_at_mut(self.n_states());
            let (weights, powers) = rest.split_at_mut(costs.len());
            let (ratio, mut next) = ((-theta).exp(), 1.0);
            powers.iter_mut().for_each(|power| (*power, next) = (next, next * ratio));
            weights
                .iter_mut()
                .zip(&costs)
                .for_each(|(weight, &cost)| *weight = powers[cost as usize]);
            totals[END as usize] = 1.0;
            for (edge, &source) in self.edges.iter().zip(&self.sources) {
                totals[source as usize] +=
                    weights[edge.placing as usize] * totals[edge.to as usize];
            }
            out.iter_mut()
                .zip(&self.starts)
                .for_each(|(out, start)| *out = totals[start.root as usize]);
        });
        double::take_logs(path, out, -log_normalizer);
    }
}

#[inline(always)]
fn through(edge: &Edge, costs: &[u32], totals: &[Total]) -> Total {
    let Total { least, rest } = totals[edge.to as usize];
    Total { least: least + costs[edge.placing as usize], rest }
}

/// Fill `totals` from `first` on, for states that have one edge each.
#[inline(never)]
fn follow(lattice: &Lattice, costs: &[u32], totals: &mut [Total], first: usize) {
    let edges = &lattice.edges[lattice.offsets[first] as usize..];
    for (state, edge) in (first..totals.len()).zip(edges) {
        totals[state] = through(edge, costs, totals);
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
