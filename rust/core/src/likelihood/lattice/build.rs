//! Building the lattice, with each state stored once however many assessors pass through it.

use rustc_hash::FxHashMap;

use super::{END, Edge, Lattice};
use crate::{
    data::{Features, MAX_RULED_ITEMS, Placing, Rules, distance},
    likelihood::Request,
    support::members,
};

const MAX_EDGES: usize = 1 << 20;
/// Shared edges are visited again by each assessor who needs them.
const VISITS_PER_EDGE: usize = 8;

impl Lattice {
    /// `None` if an answer has no `rules`, or if the lattice would be too large.
    pub fn new(
        Request { metric, n_items, path, .. }: Request,
        rules: impl Iterator<Item = Option<Rules>>,
        max_edges: usize,
    ) -> Option<Self> {
        let max_edges = max_edges.min(MAX_EDGES);
        let mut builder = Builder {
            all: u64::MAX >> MAX_RULED_ITEMS.checked_sub(n_items)?,
            is_positional: distance::of(metric).features() == Features::ItemRanks,
            max_edges,
            visits_left: VISITS_PER_EDGE * max_edges,
            lattice: Self {
                metric,
                path,
                offsets: vec![0, 0],
                edges: Vec::new(),
                placings: Vec::new(),
                sources: Vec::new(),
                roots: Vec::new(),
                most_paths: 1.0,
            },
            paths: vec![1.0],
            known: Known::default(),
        };
        for rules in rules {
            builder.known.constrained.clear();
            let root = builder.state(&rules?, 0)?;
            builder.lattice.most_paths =
                builder.lattice.most_paths.max(builder.paths[root as usize]);
            builder.lattice.roots.push(root);
        }
        Some(builder.lattice)
    }
}

#[derive(Default)]
struct Known {
    placings: FxHashMap<Placing, u32>,
    by_edges: FxHashMap<Vec<Edge>, u32>,
    /// By the items placed: the states with no constraint left, and the present assessor's others.
    free: FxHashMap<u64, u32>,
    constrained: FxHashMap<u64, u32>,
}

struct Builder {
    all: u64,
    /// Whether a placing's cost depends only on how many items came before.
    is_positional: bool,
    max_edges: usize,
    visits_left: usize,
    lattice: Lattice,
    /// By state, the paths from it to the end.
    paths: Vec<f64>,
    known: Known,
}

impl Builder {
    fn state(&mut self, rules: &Rules, placed: u64) -> Option<u32> {
        let left = self.all & !placed;
        if left == 0 {
            return Some(END);
        }
        if let Some(&state) = self.known.constrained.get(&placed) {
            return Some(state);
        }
        let open = match rules {
            Rules::After(earlier) => {
                members(left).filter(|&item| earlier[item] & left == 0).map(|item| 1 << item).sum()
            }
            Rules::At(allowed) => allowed[placed.count_ones() as usize] & left,
        };
        if let Some(&state) = self.known.free.get(&placed).filter(|_| open == left) {
            return Some(state);
        }
        self.visits_left = self.visits_left.checked_sub(open.count_ones() as usize)?;
        let edge = |item: usize| {
            let to = self.state(rules, placed | 1 << item)?;
            Some(Edge { to, placing: self.placing(placed, item), item: item as u16 })
        };
        let edges = members(open).map(edge).collect::<Option<_>>()?;
        let state = self.state_with(edges)?;
        let table = if open == left { &mut self.known.free } else { &mut self.known.constrained };
        table.insert(placed, state);
        Some(state)
    }

    fn placing(&mut self, placed: u64, item: usize) -> u32 {
        let placed = if self.is_positional { (1 << placed.count_ones()) - 1 } else { placed };
        let (placing, placings) = (Placing { placed, item }, &mut self.lattice.placings);
        *self.known.placings.entry(placing).or_insert_with(|| {
            placings.push(placing);
            placings.len() as u32 - 1
        })
    }

    fn state_with(&mut self, edges: Vec<Edge>) -> Option<u32> {
        if let Some(&state) = self.known.by_edges.get(&edges) {
            return Some(state);
        }
        let state = self.paths.len() as u32;
        self.paths.push(edges.iter().map(|edge| self.paths[edge.to as usize]).sum());
        self.lattice.edges.extend(&edges);
        self.lattice.sources.resize(self.lattice.edges.len(), state);
        self.lattice.offsets.push(self.lattice.edges.len() as u32);
        self.known.by_edges.insert(edges, state);
        (self.lattice.edges.len() <= self.max_edges).then_some(state)
    }
}
