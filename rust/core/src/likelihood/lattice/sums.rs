//! One cluster's Mallows weights, summed over the paths from each state of the lattice.

use std::cell::RefCell;

use rand::RngExt;

use super::{END, Edge, Lattice};
use crate::{
    data::work,
    likelihood::{Component, Likelihood},
    support::{BLOCK, Stream, double, math::open_unit, multinomial},
};

/// The paths from a state weigh `rest * exp(-theta * least)`, so that no sum can underflow.
#[derive(Clone, Copy)]
struct Total {
    least: u32,
    rest: f32,
}

struct Sums {
    costs: Vec<u32>,
    totals: Vec<Total>,
    /// By edge, the running total of its state's `rest`; unset where a state has one edge.
    running: Vec<f32>,
}

impl Sums {
    fn new(lattice: &Lattice, cluster: Component) -> Self {
        let costs = lattice.costs(cluster.consensus).unwrap_or_default();
        let (states, mut decay) = (lattice.n_states(), Decay::new(cluster.theta));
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
        Self { costs, totals, running }
    }
}

impl Likelihood for Lattice {
    fn work(&self) -> f64 {
        work::lattice(self.metric, self.roots.len(), self.n_edges())
    }

    fn draw_distance(&self, cluster: Component, members: &[u64], rng: &mut Stream) -> Option<u64> {
        let sums = Sums::new(self, cluster);
        let (mut flows, mut weights, mut total) = (vec![0; self.n_states()], Vec::new(), 0);
        self.roots.iter().zip(members).for_each(|(&root, count)| flows[root as usize] += count);
        for state in (1..flows.len()).rev() {
            let (range, flow) = (self.edge_range(state as u32), flows[state]);
            let mut pass = |edge: usize, count: u64| {
                let edge = self.edges[range.start + edge];
                flows[edge.to as usize] += count;
                total += count * u64::from(sums.costs[edge.placing as usize]);
            };
            if flow == 0 || range.len() == 1 {
                pass(0, flow);
                continue;
            }
            let mut before = 0.0;
            let step =
                |&running: &f32| f64::from(running - std::mem::replace(&mut before, running));
            weights.clear();
            weights.extend(sums.running[range.clone()].iter().map(step));
            multinomial(flow, &weights, rng, pass);
        }
        Some(total)
    }

    fn draw(&self, cluster: Component, answers: &[u32], rng: &mut Stream, ranks: &mut [u16]) {
        let (sums, n) = (Sums::new(self, cluster), cluster.consensus.n_items());
        // A step of many walks in turn, because one walk's steps would wait for each other.
        for (answers, ranks) in answers.chunks(BLOCK).zip(ranks.chunks_mut(BLOCK * n)) {
            let mut states: Vec<u32> =
                answers.iter().map(|&own| self.roots[own as usize]).collect();
            for position in 0..n as u16 {
                for (state, ranks) in states.iter_mut().zip(ranks.chunks_exact_mut(n)) {
                    let range = self.edge_range(*state);
                    let mut chosen = range.start;
                    if let [earlier @ .., total] = &sums.running[range]
                        && !earlier.is_empty()
                    {
                        let mark = open_unit(rng.random()) * total;
                        chosen += earlier.partition_point(|&total| total <= mark);
                    }
                    let edge = self.edges[chosen];
                    (ranks[edge.item as usize], *state) = (position, edge.to);
                }
            }
        }
    }

    fn log_probabilities(&self, cluster: Component, out: &mut [f64]) {
        let Component { consensus, theta, log_normalizer, .. } = cluster;
        let costs = self.costs(consensus).unwrap_or_default();
        let dearest = costs.iter().copied().max().unwrap_or(0);
        // Plain sums are three times as quick, where none can underflow.
        if theta * f64::from(dearest) * consensus.n_items() as f64 > 600.0 {
            let sums = Sums::new(self, cluster);
            let totals = self.roots.iter().map(|&root| sums.totals[root as usize]);
            out.iter_mut().zip(totals.clone()).for_each(|(out, total)| *out = total.rest.into());
            double::take_logs(self.path, out, -log_normalizer);
            let leasts = totals.map(|total| f64::from(total.least));
            return out.iter_mut().zip(leasts).for_each(|(out, least)| *out -= theta * least);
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
            out.iter_mut().zip(&self.roots).for_each(|(out, &root)| *out = totals[root as usize]);
        });
        double::take_logs(self.path, out, -log_normalizer);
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
