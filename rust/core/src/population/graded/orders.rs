//! The orders that an answer allows, as the paths of a graph that places the items from the worst up.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use crate::{
    data::{Data, Preferences, work},
    support::{Result, ensure, members},
};

/// A fit solves for all means at once.
const MAX_ITEMS: usize = 300;
/// Enough for a tie of seven items between others.
const MAX_EDGES: usize = 700;

pub struct OrderEdge {
    pub from: u16,
    pub item: u16,
}

/// Node 0 has placed nothing, and the last has placed all that the answer names.
pub struct OrderGraph {
    /// Tied below all others. Their order is left open, so each is one node, before the rest.
    pub lowest: Vec<u16>,
    /// For each later node, the edges into it.
    pub nodes: Vec<Vec<OrderEdge>>,
    /// The edges on each path.
    pub length: usize,
}

impl OrderGraph {
    fn above(lowest: Vec<u16>) -> Self {
        Self { lowest, nodes: Vec::new(), length: 0 }
    }

    pub fn n_nodes(&self) -> usize {
        1 + self.lowest.len() + self.nodes.len()
    }

    fn n_edges(&self) -> usize {
        self.lowest.len() + self.nodes.iter().map(Vec::len).sum::<usize>()
    }

    /// Go on with `items`, in every order that `may_follow` allows: it is given the places in `items`
    /// of those already placed, and of one more.
    fn then(mut self, items: &[u16], may_follow: impl Fn(u64, usize) -> bool) -> Option<Self> {
        let all = u64::MAX.checked_shr(64_u32.checked_sub(items.len() as u32)?).unwrap_or(0);
        let mut layer = vec![(0, self.n_nodes() - 1)];
        for _ in items {
            let mut next: Vec<(u64, usize)> = Vec::new();
            for &(placed, from) in &layer {
                for place in members(all & !placed).filter(|&place| may_follow(placed, place)) {
                    let set = placed | 1 << place;
                    let known = next.iter().find(|node| node.0 == set).map(|node| node.1);
                    let to = known.unwrap_or_else(|| {
                        next.push((set, self.nodes.len()));
                        self.nodes.push(Vec::new());
                        self.nodes.len() - 1
                    });
                    self.nodes[to].push(OrderEdge { from: from as u16, item: items[place] });
                }
            }
            if next.is_empty() || self.n_edges() > MAX_EDGES {
                return None;
            }
            layer = next.iter().map(|&(set, to)| (set, 1 + self.lowest.len() + to)).collect();
        }
        self.length += items.len();
        Some(self)
    }

    /// A higher level is worse, and level 0 is left out.
    fn of_tiers(levels: &[u16]) -> Option<Self> {
        let mut items: Vec<u16> =
            (0..levels.len() as u16).filter(|&item| levels[item as usize] > 0).collect();
        items.sort_by_key(|&item| std::cmp::Reverse(levels[item as usize]));
        let mut ties = items.chunk_by(|&a, &b| levels[a as usize] == levels[b as usize]);
        let lowest = Self::above(ties.next().unwrap_or_default().to_vec());
        ties.try_fold(lowest, |orders, tie| orders.then(tie, |_, _| true))
    }

    fn of_gaps(ranks: &[u16]) -> Option<Self> {
        let n = ranks.len();
        // The rank that fills each position, or 0.
        let mut filled = vec![0; n];
        for &rank in ranks.iter().filter(|&&rank| rank > 0) {
            *filled.get_mut(rank as usize - 1..)?.iter_mut().find(|place| **place == 0)? = rank;
        }
        let gaps: Vec<usize> = (0..n).filter(|&position| filled[position] == 0).collect();
        if gaps.windows(2).all(|pair| pair[1] == pair[0] + 1) {
            let level = |&rank: &u16| if rank == 0 { gaps[0] as u16 + 1 } else { rank };
            return Self::of_tiers(&ranks.iter().map(level).collect::<Vec<_>>());
        }
        let fits =
            |placed: u64, item: usize| ranks[item] == filled[n - 1 - placed.count_ones() as usize];
        Self::above(Vec::new()).then(&(0..n as u16).collect::<Vec<_>>(), fits)
    }

    /// Winners and losers in turn.
    fn of_pairs(pairs: &[u16]) -> Option<Self> {
        let mut items = pairs.to_vec();
        items.sort_unstable();
        items.dedup();
        let (mut beaten, place) =
            (vec![0; items.len()], |item| items.partition_point(|listed| *listed < item));
        for &[winner, loser] in pairs.as_chunks().0 {
            beaten[place(winner)] |= 1_u64.checked_shl(place(loser) as u32)?;
        }
        Self::above(Vec::new()).then(&items, |placed, place| beaten[place] & !placed == 0)
    }
}

/// The distinct answers of as many of the first assessors as the work allows.
pub struct Distinct {
    pub orders: Vec<OrderGraph>,
    /// `None` where an answer allows too many orders.
    pub of_assessor: Vec<Option<u32>>,
    /// Enough that few items share one.
    pub n_cells: usize,
}

impl Distinct {
    pub fn of(data: &Data) -> Result<Self> {
        let (n, mut known) = (data.n_items, FxHashMap::default());
        let mut found = Self { orders: Vec::new(), of_assessor: Vec::new(), n_cells: 0 };
        let mut edges = 0;
        for assessor in (0..data.n_assessors).take_while(|_| n <= MAX_ITEMS) {
            let (answer, orders_of): (Vec<u16>, fn(&[u16]) -> _) = match &data.preferences {
                Preferences::Complete(table) | Preferences::Tiers(table) => {
                    (row(table, n, assessor)?, OrderGraph::of_tiers)
                }
                Preferences::Gaps(table) => (row(table, n, assessor)?, OrderGraph::of_gaps),
                Preferences::Pairs { noisy: true, .. } => break,
                Preferences::Pairs { pairs, .. } => {
                    (pairs_of(pairs, n, assessor)?, OrderGraph::of_pairs)
                }
            };
            let place = match known.entry(answer) {
                Entry::Occupied(entry) => *entry.get(),
                Entry::Vacant(entry) => {
                    let orders = orders_of(entry.key());
                    edges += orders.as_ref().map_or(MAX_EDGES / 16, OrderGraph::n_edges);
                    *entry.insert(orders.map(|orders| found.add(orders)))
                }
            };
            found.of_assessor.push(place);
            if edges * found.n_cells.max(64) > work::GRADED_CELLS {
                break;
            }
        }
        found.n_cells = found.n_cells.max(16);
        Ok(found)
    }

    fn add(&mut self, orders: OrderGraph) -> u32 {
        self.n_cells = self.n_cells.max((48 + 3 * orders.length / 2).next_multiple_of(16));
        self.orders.push(orders);
        self.orders.len() as u32 - 1
    }
}

fn row(table: &[u16], n: usize, assessor: usize) -> Result<Vec<u16>> {
    ensure(table.len() >= (assessor + 1) * n, "the table of ranks has the wrong size")?;
    Ok(table[assessor * n..][..n].to_vec())
}

fn pairs_of(pairs: &[[u32; 3]], n: usize, assessor: usize) -> Result<Vec<u16>> {
    let stated = pairs[Data::pairs_of(pairs, assessor)].iter();
    let items: Vec<u32> = stated.flat_map(|pair| [pair[1], pair[2]]).collect();
    ensure(items.iter().all(|&item| (item as usize) < n), "a pair is out of range")?;
    Ok(items.into_iter().map(|item| item as u16).collect())
}
