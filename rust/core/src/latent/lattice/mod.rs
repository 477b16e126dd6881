//! Every ranking that the assessors' data allow, as paths through one shared graph.
//!
//! A path places the items from first to last. Under four of the distances each placing has a cost
//! of its own, so one pass over the graph sums the latent rankings out, and a walk draws one exactly.

mod build;
mod sums;

pub use self::sums::Sums;
use crate::{distance::Placing, vector::BLOCK, work::LatticeLoad};

/// Sets of items are bits.
pub const MAX_ITEMS: usize = 64;

/// One assessor's constraints, in one of the two forms.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Rules {
    /// For each item, the items that must come before it.
    After(Vec<u64>),
    /// For each position, the items that may stand there.
    At(Vec<u64>),
}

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
    /// Where each state's edges begin. Edges lead to earlier states, and states are in the order in
    /// which the assessors need them.
    offsets: Vec<u32>,
    edges: Vec<Edge>,
    /// The states with more than one edge.
    forks: Vec<u32>,
    placings: Vec<Placing>,
    starts: Vec<Start>,
    /// By block, how many states it and the blocks before it need.
    needed: Vec<usize>,
}

impl Lattice {
    #[inline(always)]
    fn edge_range(&self, state: u32) -> std::ops::Range<usize> {
        self.offsets[state as usize] as usize..self.offsets[state as usize + 1] as usize
    }

    fn starts_of(&self, block: usize) -> &[Start] {
        &self.starts[block * BLOCK..self.starts.len().min((block + 1) * BLOCK)]
    }

    /// What the assessors of the first `blocks` need.
    pub fn load(&self, blocks: usize, n_items: usize) -> LatticeLoad {
        let blocks = blocks.min(self.needed.len());
        let starts = &self.starts[..self.starts.len().min(blocks * BLOCK)];
        let open = starts.iter().filter(|start| start.root != END);
        let placings: usize = open.map(|start| n_items - usize::from(start.position)).sum();
        let edges = self.offsets[self.needed[blocks - 1]];
        let count = starts.len() as f64;
        LatticeLoad { edges: f64::from(edges) / count, placings: placings as f64 / count }
    }
}
