//! One cluster's Mallows weights, summed over the paths from each state of the lattice.

use rand::RngExt;

use super::{END, Lattice};
use crate::{
    data::work,
    likelihood::{Component, Likelihood, Memo},
    support::{Stream, double, multinomial},
};

struct PathSums<'a> {
    lattice: &'a Lattice,
    costs: Vec<u32>,
    /// exp(-theta d) from d = 0 on.
    powers: Vec<f64>,
    /// The paths from a state weigh `totals * exp(-theta * least)`, so that no sum underflows.
    totals: Vec<f64>,
    /// Empty where zeros would do.
    least: Vec<u32>,
}

impl<'a> PathSums<'a> {
    fn new(lattice: &'a Lattice, Component { consensus, theta, .. }: Component) -> Self {
        let costs = lattice.costs(consensus).unwrap_or_default();
        let farthest = costs.iter().copied().max().unwrap_or(0) as usize * consensus.n_items();
        let (mut totals, mut least) = (vec![0.0; lattice.n_states()], Vec::new());
        let (edges, ratio) = (lattice.edges.iter().zip(&lattice.sources), (-theta).exp());
        let is_plain = theta * (farthest as f64) < 600.0;
        // Cut off before the slow subnormals.
        let next = |power: &f64| Some(power * ratio).filter(|&next| is_plain || next > 1e-60);
        let needed = if is_plain { farthest / consensus.n_items() } else { farthest };
        let powers: Vec<f64> = std::iter::successors(Some(1.0), next).take(needed + 1).collect();
        totals[END as usize] = 1.0;
        if is_plain {
            let weights: Vec<f64> = costs.iter().map(|&cost| powers[cost as usize]).collect();
            for (edge, &from) in edges {
                totals[from as usize] += weights[edge.placing as usize] * totals[edge.to as usize];
            }
            return Self { lattice, costs, powers, totals, least };
        }
        least = vec![u32::MAX; totals.len()];
        least[END as usize] = 0;
        for (edge, &from) in edges {
            let through = least[edge.to as usize] + costs[edge.placing as usize];
            least[from as usize] = least[from as usize].min(through);
        }
        let mut sums = Self { lattice, costs, powers, totals, least };
        for (edge, &from) in lattice.sources.iter().enumerate() {
            sums.totals[from as usize] += sums.through(edge);
        }
        sums
    }

    fn least(&self, state: u32) -> u32 {
        self.least.get(state as usize).copied().unwrap_or(0)
    }

    /// The part of its state's total that takes this edge.
    #[inline(always)]
    fn through(&self, index: usize) -> f64 {
        let (edge, from) = (self.lattice.edges[index], self.lattice.sources[index]);
        let excess = self.costs[edge.placing as usize] + self.least(edge.to) - self.least(from);
        self.powers.get(excess as usize).unwrap_or(&0.0) * self.totals[edge.to as usize]
    }
}

impl Likelihood for Lattice {
    fn work(&self) -> f64 {
        work::lattice(self.metric, self.roots.len(), self.n_edges())
    }

    fn draw_setup(&self) -> f64 {
        self.work()
    }

    fn log_probabilities(&self, cluster: Component, _: &mut Memo, out: &mut [f64]) {
        let sums = PathSums::new(self, cluster);
        out.iter_mut().zip(&self.roots).for_each(|(out, &root)| *out = sums.totals[root as usize]);
        double::take_logs(self.path, out, -cluster.log_normalizer);
        for (out, &root) in out.iter_mut().zip(&self.roots).filter(|_| !sums.least.is_empty()) {
            *out -= cluster.theta * f64::from(sums.least(root));
        }
    }

    fn draw(&self, cluster: Component, answers: &[u32], rng: &mut Stream, ranks: &mut [u16]) {
        let (sums, n) = (PathSums::new(self, cluster), cluster.consensus.n_items());
        for (&answer, ranks) in answers.iter().zip(ranks.chunks_exact_mut(n)) {
            let mut state = self.roots[answer as usize];
            for position in 0..n as u16 {
                let (mut chosen, mut range) = (0, self.edge_range(state));
                let mut left = if range.len() > 1 { rng.random::<f64>() } else { 0.0 };
                left *= sums.totals[state as usize];
                while let Some(edge) = range.next().filter(|_| left >= 0.0) {
                    (chosen, left) = (edge, left - sums.through(edge));
                }
                (ranks[self.edges[chosen].item as usize], state) =
                    (position, self.edges[chosen].to);
            }
        }
    }

    fn draw_distance(&self, cluster: Component, members: &[u64], rng: &mut Stream) -> Option<u64> {
        let (sums, mut weights, mut total) = (PathSums::new(self, cluster), Vec::new(), 0);
        let mut flows = vec![0; self.n_states()];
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
            weights.clear();
            weights.extend(range.clone().map(|edge| sums.through(edge)));
            multinomial(flow, &weights, rng, pass);
        }
        Some(total)
    }
}
