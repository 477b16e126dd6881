//! Every ranking that the answers allow, as paths through one shared graph.
//!
//! A path places the items from first to last. Under four of the distances each placing has a cost
//! of its own, so one pass over the graph sums the latent rankings out, and a walk draws one exactly.

mod build;
mod counts;
mod sums;

use std::sync::Arc;

use crate::{
    data::{Latent, Metric, Placing, distance, work},
    likelihood::{Accuracy, Built, Method, Request},
    support::{Path, Ranking},
};

pub const METHOD: Method =
    Method { name: "lattice", accuracy: Accuracy::Exact, can_draw: true, build };

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Edge {
    to: u32,
    placing: u32,
    item: u16,
}

/// The state in which every item is placed.
const END: u32 = 0;

pub struct Lattice {
    metric: Metric,
    path: Path,
    /// Where each state's edges begin. Edges lead to earlier states.
    offsets: Vec<u32>,
    edges: Vec<Edge>,
    /// The state that each edge leaves.
    sources: Vec<u32>,
    placings: Vec<Placing>,
    /// The first state of each answer.
    roots: Vec<u32>,
    /// How many rankings the least constrained answer allows.
    pub most_paths: f64,
}

fn build(
    request: Request,
    latent: &Arc<dyn Latent>,
    assessors: &[u32],
    most: f64,
) -> Option<Built> {
    let rules = assessors.iter().map(|&assessor| latent.rules(assessor as usize));
    let max_edges = (most / work::edge(request.metric)) as usize;
    let is_a_sum = distance::of(request.metric).has_placing_costs();
    let lattice = is_a_sum.then(|| Lattice::new(request, rules, max_edges))??;
    Some((Box::new(lattice), assessors.to_vec()))
}

impl Lattice {
    #[inline(always)]
    fn edge_range(&self, state: u32) -> std::ops::Range<usize> {
        self.offsets[state as usize] as usize..self.offsets[state as usize + 1] as usize
    }

    fn n_states(&self) -> usize {
        self.offsets.len() - 1
    }

    pub fn n_edges(&self) -> usize {
        self.edges.len()
    }

    /// What each placing adds to the distance from `consensus`, if the distance is such a sum.
    fn costs(&self, consensus: &Ranking) -> Option<Vec<u32>> {
        distance::of(self.metric).placing_costs(consensus, &self.placings)
    }
}
