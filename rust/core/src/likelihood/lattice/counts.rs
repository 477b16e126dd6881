//! How many of the rankings that one answer allows lie at each distance from a consensus.

use super::{END, Lattice};
use crate::{
    data::distance,
    support::{Ranking, add_into},
};

impl Lattice {
    /// For the first answer, by distance from zero on.
    pub fn distance_counts(&self, consensus: &Ranking) -> Vec<f64> {
        let (root, distance) = (self.roots[0], distance::of(self.metric));
        let Some(costs) = self.costs(consensus) else {
            let (mut counts, mut ranks) =
                (vec![0.0; consensus.n_items()], consensus.ranks().to_vec());
            self.list(root, 0, &mut ranks, &mut |ranks| {
                counts[distance.between(ranks, consensus.ranks()) as usize] += 1.0;
            });
            return counts;
        };
        // A state holds counts only from its least distance to its greatest.
        let mut spans = vec![(usize::MAX, 0); self.n_states()];
        spans[END as usize] = (0, 1);
        let steps = || {
            let edges = self.edges.iter().zip(&self.sources);
            edges.map(|(edge, &from)| {
                (from as usize, edge.to as usize, costs[edge.placing as usize] as usize)
            })
        };
        for (from, to, cost) in steps() {
            spans[from] =
                (spans[from].0.min(spans[to].0 + cost), spans[from].1.max(spans[to].1 + cost));
        }
        let mut places = vec![0];
        spans.iter().for_each(|(least, end)| places.push(places[places.len() - 1] + end - least));
        let mut table = vec![0.0; places[spans.len()]];
        table[0] = 1.0;
        for (from, to, cost) in steps() {
            let (earlier, current) = table.split_at_mut(places[from]);
            add_into(
                &mut current[spans[to].0 + cost - spans[from].0..],
                &earlier[places[to]..places[to + 1]],
            );
        }
        let mut counts = vec![0.0; spans[root as usize].0];
        counts.extend(&table[places[root as usize]..places[root as usize + 1]]);
        counts
    }

    fn list(&self, state: u32, position: u16, ranks: &mut [u16], visit: &mut impl FnMut(&[u16])) {
        if state == END {
            return visit(ranks);
        }
        for edge in &self.edges[self.edge_range(state)] {
            ranks[edge.item as usize] = position;
            self.list(edge.to, position + 1, ranks, visit);
        }
    }
}
