//! Pairwise comparisons: a partial order, or under the error model a penalty per contradiction.

use pathfinding::directed::topological_sort::topological_sort_into_groups;
use pathfinding::prelude::bfs_loop;

use super::{Latent, Stage, mover::Mover, positions_of, rules::Rules, wins::Wins};
use crate::{
    data::work,
    support::{Error, Ranking, Result, Tasks, ensure, with_zeros},
};

/// The comparisons of one item.
#[derive(Default)]
struct Node {
    item: u16,
    /// The items that beat it, then those that it beat.
    rivals: Vec<u16>,
    n_above: usize,
}

impl Node {
    fn above(&self) -> impl Iterator<Item = usize> {
        self.rivals[..self.n_above].iter().map(|&item| item as usize)
    }

    fn below(&self) -> impl Iterator<Item = usize> {
        self.rivals[self.n_above..].iter().map(|&item| item as usize)
    }

    fn contradictions(&self, rank: impl Fn(usize) -> u16, except: Option<usize>) -> usize {
        let item_rank = rank(self.item.into());
        self.above().filter(|&other| Some(other) != except && rank(other) > item_rank).count()
            + self.below().filter(|&other| Some(other) != except && rank(other) < item_rank).count()
    }
}

const UNCOMPARED: u16 = u16::MAX;
/// Pairs are dense if they number at least the squared items over this. They then hold each item
/// within a few places, and swaps of neighbours serve as well as redrawing its position.
const DENSE: usize = 16;

/// One assessor's comparisons. Without the error model, winners come before losers in `nodes`.
struct Graph {
    nodes: Vec<Node>,
    node_of: Vec<u16>,
    n_pairs: usize,
    /// Winners and losers in turn, sorted.
    stated: Vec<u16>,
}

impl Graph {
    /// Fails with a shortest cycle through some item, unless `noisy`.
    fn new(n: usize, pairs: &[[u32; 3]], noisy: bool) -> std::result::Result<Self, Vec<u16>> {
        let mut by_item: Vec<Node> =
            (0..n as u16).map(|item| Node { item, ..Node::default() }).collect();
        for &[_, winner, loser] in pairs {
            by_item[loser as usize].rivals.push(winner as u16);
            by_item[loser as usize].n_above += 1;
        }
        for &[_, winner, loser] in pairs {
            by_item[winner as usize].rivals.push(loser as u16);
        }
        let mut items: Vec<usize> =
            (0..n).filter(|&item| !by_item[item].rivals.is_empty()).collect();
        if !noisy {
            let beaten = |&item: &usize| by_item[item].below().collect::<Vec<_>>();
            // The library's own order comes from a hash that no seed fixes.
            let mut groups = topological_sort_into_groups(&items, beaten).map_err(|_| {
                let cycle =
                    items.iter().find_map(|item| bfs_loop(item, beaten)).unwrap_or_default();
                cycle.iter().skip(1).map(|&item| item as u16).collect::<Vec<_>>()
            })?;
            groups.iter_mut().for_each(|group| group.sort_unstable());
            items = groups.concat();
        }
        let mut node_of = vec![UNCOMPARED; n];
        (0..).zip(&items).for_each(|(index, &item)| node_of[item] = index);
        let nodes = items.iter().map(|&item| std::mem::take(&mut by_item[item])).collect();
        let mut stated: Vec<_> =
            pairs.iter().map(|pair| [pair[1] as u16, pair[2] as u16]).collect();
        stated.sort_unstable();
        Ok(Self { nodes, node_of, n_pairs: pairs.len(), stated: stated.into_flattened() })
    }

    /// For each slot that `node` might move to, the contradicted pairs with the `counted` rivals.
    fn faults(
        node: &Node,
        x: &Ranking,
        slots: &[u16],
        counted: impl Fn(usize) -> bool,
        faults: &mut Vec<i64>,
    ) {
        // The first slot at which the item would follow its rival.
        let (item_rank, are_all) = (x.ranks()[node.item as usize], slots.len() == x.n_items());
        let past = |rival: usize| {
            let rank = x.ranks()[rival];
            let slot =
                if are_all { rank.into() } else { slots.partition_point(|&slot| slot < rank) };
            slot + usize::from(rank < item_rank)
        };
        faults.clear();
        faults.resize(slots.len(), 0);
        for rival in node.above().filter(|&rival| counted(rival)) {
            faults[0] += 1;
            faults[past(rival)] -= 1;
        }
        for rival in node.below().filter(|&rival| counted(rival)) {
            faults[past(rival)] += 1;
        }
        for slot in 1..slots.len() {
            faults[slot] += faults[slot - 1];
        }
    }
}

pub struct Pairs {
    graphs: Vec<Graph>,
    noisy: bool,
    /// Present if the pairs are dense on average.
    wins: Option<Wins>,
}

impl Pairs {
    pub fn new(n: usize, pairs: &[[u32; 3]], order: &[u32], noisy: bool) -> Result<Self> {
        let is_valid = |&[assessor, winner, loser]: &[u32; 3]| {
            (assessor as usize) < order.len() && winner != loser && (winner.max(loser) as usize) < n
        };
        ensure(pairs.iter().all(is_valid), "a pair is out of range")?;
        ensure(pairs.is_sorted_by_key(|pair| pair[0]), "the pairs are not sorted by assessor")?;
        let start = |id: u32| pairs.partition_point(|pair| pair[0] < id);
        let stated_by = |&id: &u32| &pairs[start(id)..start(id + 1)];
        let graph = |_, id: &u32| Graph::new(n, stated_by(id), noisy).map_err(|items| (*id, items));
        let work = 50.0 * (n + pairs.len() / order.len()) as f64;
        let graphs: Vec<_> = Tasks::new("layout of pairs", work).map(order, graph);
        if let Some((id, items)) = graphs.iter().filter_map(|graph| graph.as_ref().err()).min() {
            return Err(Error::Cycle { assessor: *id as usize, items: items.clone() });
        }
        let is_dense = n * n * order.len() <= DENSE * pairs.len();
        let wins = is_dense.then(|| Wins::new(n, order.iter().map(stated_by), noisy)).flatten();
        Ok(Self { graphs: graphs.into_iter().flatten().collect(), noisy, wins })
    }

    /// The change in the number of contradicted pairs from exchanging items `a` and `b` in `ranks`.
    pub fn swap_faults(&self, assessor: usize, ranks: &[u16], a: usize, b: usize) -> i64 {
        if let Some(wins) = &self.wins {
            return wins.swap_faults(assessor, ranks, a, b);
        }
        let graph = &self.graphs[assessor];
        let swapped = |item| ranks[if item == a || item == b { a + b - item } else { item }];
        let mut change = 0;
        // A pair between the two stands at both nodes, and is counted at the first.
        for (item, counted) in [(a, None), (b, Some(a))] {
            if let Some(node) = graph.nodes.get(graph.node_of[item] as usize) {
                change += node.contradictions(swapped, counted) as i64;
                change -= node.contradictions(|item| ranks[item], counted) as i64;
            }
        }
        change
    }

    /// How many pairs the assessor stated, and how many of them `ranks` contradicts.
    #[inline(always)]
    pub fn wrong(&self, assessor: usize, ranks: &[u16]) -> usize {
        let wrong = |node: &Node| {
            node.above().filter(|&other| ranks[other] > ranks[node.item as usize]).count()
        };
        match &self.wins {
            Some(wins) => wins.wrong(assessor, ranks),
            None => self.graphs[assessor].nodes.iter().map(wrong).sum(),
        }
    }

    pub fn stated(&self, assessor: usize) -> usize {
        self.graphs[assessor].n_pairs
    }
}

impl Latent for Pairs {
    fn step(&self, assessor: usize, x: &mut Ranking, mover: &mut Mover) {
        let graph = &self.graphs[assessor];
        mover.shuffle_where(x, |item| graph.node_of[item] == UNCOMPARED);
        for node in &graph.nodes {
            if self.noisy {
                let faults = |x: &Ranking, slots: &[u16], faults: &mut Vec<i64>| {
                    Graph::faults(node, x, slots, |_| true, faults);
                };
                mover.reinsert_with_faults(x, node.item.into(), faults);
            } else {
                let rank = |item: usize| x.ranks()[item] as usize;
                let low = node.above().map(|item| rank(item) + 1).max().unwrap_or(0);
                let high = node.below().map(rank).min().unwrap_or(x.n_items());
                mover.reinsert(x, node.item.into(), low..high);
            }
        }
    }

    fn extra_work(&self, assessor: usize) -> f64 {
        let graph = &self.graphs[assessor];
        work::pairs(graph.node_of.len(), graph.n_pairs, graph.nodes.len(), self.noisy)
    }

    fn wins(&self) -> Option<&Wins> {
        self.wins.as_ref()
    }

    fn is_dense(&self, assessor: usize) -> bool {
        self.graphs[assessor].node_of.len().pow(2) <= DENSE * self.graphs[assessor].n_pairs
    }

    fn n_stages(&self, assessor: usize) -> usize {
        self.graphs[assessor].nodes.len()
    }

    fn slots(&self, assessor: usize, x: &Ranking, slots: &mut Vec<u16>) {
        let node_of = &self.graphs[assessor].node_of;
        positions_of(x, |item| node_of[item] != UNCOMPARED, slots);
    }

    /// The item must come before all that it beats, directly or not. Under the error model it
    /// answers for its pairs with the items of earlier stages instead.
    fn stage(&self, assessor: usize, index: usize, x: &Ranking, slots: &[u16], stage: &mut Stage) {
        let graph = &self.graphs[assessor];
        let node = &graph.nodes[index];
        stage.item = node.item.into();
        stage.slots.clear();
        if self.noisy {
            stage.slots.extend_from_slice(slots);
            stage.allowed = 0..slots.len();
            let is_earlier = |item: usize| (graph.node_of[item] as usize) < index;
            return Graph::faults(node, x, slots, is_earlier, &mut stage.faults);
        }
        let low = node.above().map(|item| x.ranks()[item] + 1).max().unwrap_or(0);
        stage.slots.extend_from_slice(&slots[slots.partition_point(|&slot| slot < low)..]);
        let high = with_zeros(graph.nodes.len(), |is_beaten| {
            let mut high = u16::MAX;
            is_beaten[index] = 1;
            for (at, node) in graph.nodes.iter().enumerate().skip(index) {
                for item in node.below().take(if is_beaten[at] == 1 { usize::MAX } else { 0 }) {
                    is_beaten[graph.node_of[item] as usize] = 1;
                    high = high.min(x.ranks()[item]);
                }
            }
            high
        });
        let others_before = stage.slots.partition_point(|&slot| slot < high);
        stage.allowed = 0..others_before + usize::from(x.ranks()[stage.item] > high);
    }

    fn can_swap(&self, assessor: usize, ranks: &[u16], a: usize, b: usize) -> bool {
        self.swap_faults(assessor, ranks, a, b) == 0
    }

    fn answer(&self, assessor: usize) -> &[u16] {
        &self.graphs[assessor].stated
    }

    fn bridge_work(&self, assessor: usize) -> usize {
        self.n_stages(assessor).pow(2)
    }

    fn rules(&self, assessor: usize) -> Option<Rules> {
        let graph = Some(&self.graphs[assessor]).filter(|_| !self.noisy)?;
        let mut earlier = vec![0; graph.node_of.len()];
        for node in &graph.nodes {
            earlier[node.item as usize] =
                node.above().fold(0, |set, winner| set | 1 << winner | earlier[winner]);
        }
        Some(Rules::After(earlier))
    }

    fn noisy_pairs(&self) -> Option<&Pairs> {
        self.noisy.then_some(self)
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::support::stream;

    #[test]
    fn sets_of_bits_count_contradictions_as_the_lists_do() {
        let rng = &mut stream(1, 0);
        for (n, count) in [(2, 9), (7, 90), (32, 70), (32, 1500)] {
            let pair = |index: usize| {
                let winner = rng.random_range(0..n);
                [index / count, winner, (winner + rng.random_range(1..n)) % n].map(|x| x as u32)
            };
            let stated: Vec<_> = (0..3 * count).map(pair).collect();
            let sets = Pairs::new(n, &stated, &[2, 0, 1], true).unwrap();
            let lists = Pairs { wins: None, ..Pairs::new(n, &stated, &[2, 0, 1], true).unwrap() };
            assert!(sets.wins.is_some());
            for assessor in [0, 1, 2].repeat(30) {
                let (x, a) = (Ranking::random(n, rng), rng.random_range(0..n));
                let b = (a + rng.random_range(1..n)) % n;
                let [found, wanted] = [&sets, &lists].map(|pairs| {
                    (
                        (pairs.stated(assessor), pairs.wrong(assessor, x.ranks())),
                        pairs.swap_faults(assessor, x.ranks(), a, b),
                    )
                });
                assert_eq!(found, wanted);
            }
        }
    }
}
