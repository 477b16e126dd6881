//! The probability of an answer's orders: a chain of integrals, from the worst item up.
//!
//! A node holds the probability that its items are in an allowed order and all below x. Within each cell
//! that is a polynomial in x, whose power counts the items that share the cell.

use super::{
    cells::{Cells, Probabilities},
    orders::OrderGraph,
};
use crate::support::{Path, add_into, double::dot, kernel};

/// The powers that are kept.
const POWERS: usize = 9;

/// Room for one answer after another. Both tables are [node, power, cell].
#[derive(Default)]
pub struct Integral {
    values: Vec<f64>,
    /// How the probability changes with each of the values.
    influences: Vec<f64>,
    /// Scaled as the values are.
    probability: f64,
}

/// Each edge is scaled by this, so that the probability of a long order does not underflow.
fn growth(orders: &OrderGraph) -> f64 {
    1.0 + orders.length as f64 / 6.0
}

impl Integral {
    pub fn log_probability(&mut self, path: Path, orders: &OrderGraph, cells: &Cells) -> f64 {
        let size = POWERS * cells.count;
        self.values.clear();
        self.values.resize(orders.n_nodes() * size, 0.0);
        self.values[..cells.count].fill(1.0);
        forward(path, orders, cells, &mut self.values);
        let at_top = self.values.iter().rev().step_by(cells.count).take(POWERS);
        self.probability = at_top.sum::<f64>().clamp(1e-290, 1e290);
        self.probability.ln() - orders.length as f64 * growth(orders).ln()
    }

    /// Of the log probability just found, in each item's mean.
    pub fn slopes(&mut self, path: Path, orders: &OrderGraph, cells: &Cells, out: &mut [f64]) {
        self.influences.clear();
        self.influences.resize(self.values.len(), 0.0);
        let at_top = self.influences.iter_mut().rev().step_by(cells.count).take(POWERS);
        at_top.for_each(|influence| *influence = 1.0 / self.probability);
        out.fill(0.0);
        backward(path, orders, cells, &self.values, &mut self.influences, out);
    }
}

/// One term of a node: `factor` times an item's probabilities, times another node raised by so many powers.
struct EdgeTerm<'c> {
    from: usize,
    item: usize,
    part: fn(&Probabilities) -> &Vec<f64>,
    rise: usize,
    factors: &'c [f64; POWERS],
}

/// Visit the terms of `node`, which is not the first.
#[inline(always)]
fn terms_of(orders: &OrderGraph, node: usize, mut visit: impl FnMut(EdgeTerm)) {
    if let Some(&item) = orders.lowest.get(node - 1) {
        let (from, item, factors) = (node - 1, item.into(), &[1.0; POWERS]);
        visit(EdgeTerm {
            from,
            item,
            part: |probabilities| &probabilities.below,
            rise: 0,
            factors,
        });
        return visit(EdgeTerm {
            from,
            item,
            part: |probabilities| &probabilities.within,
            rise: 1,
            factors,
        });
    }
    let factors = &std::array::from_fn(|power| growth(orders) / (power + 1) as f64);
    for edge in &orders.nodes[node - 1 - orders.lowest.len()] {
        let (from, item) = (edge.from.into(), edge.item.into());
        visit(EdgeTerm {
            from,
            item,
            part: |probabilities| &probabilities.within,
            rise: 1,
            factors,
        });
    }
}

#[inline(always)]
fn add_product(sums: &mut [f64], factor: f64, a: &[f64], b: &[f64]) {
    sums.iter_mut().zip(a).zip(b).for_each(|((sum, a), b)| *sum += factor * a * b);
}

kernel! {
    fn forward(_path, orders: &OrderGraph, cells: &Cells, values: &mut [f64]) {
        let (count, size) = (cells.count, POWERS * cells.count);
        let mut gains = vec![0.0; count];
        for node in 1..orders.n_nodes() {
            let (earlier, at_node) = values[..(node + 1) * size].split_at_mut(node * size);
            terms_of(orders, node, #[inline(always)] |term| {
                let (probabilities, from) = ((term.part)(&cells.probabilities[term.item]), &earlier[term.from * size..]);
                for ((at_node, from), &factor) in at_node.chunks_mut(count).skip(term.rise).zip(from.chunks(count)).zip(term.factors) {
                    add_product(at_node, factor, probabilities, from);
                }
            });
            if node > orders.lowest.len() {
                // An integral begins each cell where it ended the one before.
                let (constants, higher) = at_node.split_at_mut(count);
                gains.fill(0.0);
                higher.chunks(count).for_each(|row| add_into(&mut gains, row));
                let mut total = 0.0;
                for (constant, gain) in constants.iter_mut().zip(&gains) {
                    (*constant, total) = (total, total + gain);
                }
            }
        }
    }
}

kernel! {
    fn backward(_path, orders: &OrderGraph, cells: &Cells, values: &[f64], influences: &mut [f64], out: &mut [f64]) {
        let (count, size) = (cells.count, POWERS * cells.count);
        let mut sums = vec![0.0; count];
        for node in (1..orders.n_nodes()).rev() {
            let (earlier, at_node) = influences[..(node + 1) * size].split_at_mut(node * size);
            if node > orders.lowest.len() {
                let (constants, higher) = at_node.split_at_mut(count);
                let mut total = 0.0;
                for (sum, constant) in sums.iter_mut().zip(&*constants).rev() {
                    (*sum, total) = (total, total + constant);
                }
                higher.chunks_mut(count).for_each(|row| add_into(row, &sums));
            }
            terms_of(orders, node, #[inline(always)] |term| {
                let probabilities = (term.part)(&cells.probabilities[term.item]);
                let from = values[term.from * size..].chunks(count).zip(earlier[term.from * size..].chunks_mut(count));
                sums.fill(0.0);
                for ((at_node, (values, influences)), &factor) in at_node.chunks(count).skip(term.rise).zip(from).zip(term.factors) {
                    add_product(influences, factor, probabilities, at_node);
                    add_product(&mut sums, factor, values, at_node);
                }
                out[term.item] += dot(&sums, (term.part)(&cells.slopes[term.item]));
            });
        }
    }
}
