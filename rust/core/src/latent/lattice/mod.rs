//! Every ranking that the assessors' data allow, as paths through one shared graph.
//!
//! A path places the items from first to last. Under four of the distances each placing has a cost
//! of its own, so one pass over the graph sums the latent rankings out, and a walk draws one exactly.

mod build;
mod counts;
mod sums;

pub use self::sums::Sums;
use crate::{distance::Placing, vector::BLOCK, work::LatticeLoad};

/// Sets of items are bits.
pub const MAX_ITEMS: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Edge {
    to: u32,
    placing: u32,
    item: u16,
}

/// The state in which every item is placed. It is also the root of an assessor with no choice.
const END: u32 = 0;

#[derive(Clone, Copy)]
struct Start {
    root: u32,
    /// The first state with a choice, and the position that it fills.
    fork: u32,
    position: u16,
}

pub struct Lattice {
    /// Where each state's edges begin. Edges lead to earlier states.
    offsets: Vec<u32>,
    edges: Vec<Edge>,
    /// The state that each edge leaves.
    sources: Vec<u32>,
    /// The states with more than one edge.
    forks: Vec<u32>,
    placings: Vec<Placing>,
    starts: Vec<Start>,
    /// How many rankings the loosest answer allows.
    pub most_paths: f64,
}

impl Lattice {
    #[inline(always)]
    fn edge_range(&self, state: u32) -> std::ops::Range<usize> {
        self.offsets[state as usize] as usize..self.offsets[state as usize + 1] as usize
    }

    fn starts_of(&self, block: usize) -> &[Start] {
        &self.starts[block * BLOCK..self.starts.len().min((block + 1) * BLOCK)]
    }

    fn n_states(&self) -> usize {
        self.offsets.len() - 1
    }

    pub fn n_edges(&self) -> usize {
        self.edges.len()
    }

    /// What an assessor needs of it, on average.
    pub fn load(&self, n_items: usize) -> LatticeLoad {
        let open = self.starts.iter().filter(|start| start.root != END);
        let placings: usize = open.map(|start| n_items - usize::from(start.position)).sum();
        let count = self.starts.len() as f64;
        LatticeLoad { edges: self.n_edges() as f64 / count, placings: placings as f64 / count }
    }
}
