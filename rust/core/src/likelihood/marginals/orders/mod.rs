//! The approximation for some items in order, perhaps with ties, and the rest unseen.

mod steps;
mod walk;

use std::sync::Arc;

use rand::RngExt;

use self::walk::CellWalk;
use super::{expected_distance, grid::Grid};
use crate::{
    data::{Latent, Mallows, Metric, work},
    likelihood::{Built, Component, Likelihood, Memo, Request, SwapGain, Touched},
    support::{FLOATS, Floats, Path, Ranking, Stream, Tasks, added, double, kernel, stream},
};

/// More would crowd the cells, and their probability could underflow.
const MOST_ORDERED: usize = 40;
const FEWEST_CELLS: usize = 14;

/// Items in order, in two or more ties.
struct Order {
    items: [u16; MOST_ORDERED],
    /// Where each tie starts, and from then on where the last ends.
    bounds: [u8; MOST_ORDERED + 1],
    /// The same as a set of bits.
    shape: u64,
}

impl Order {
    #[inline(always)]
    fn n_ties(&self) -> usize {
        self.shape.count_ones() as usize - 1
    }

    /// Empty after the last.
    #[inline(always)]
    fn tie(&self, depth: usize) -> &[u16] {
        &self.items[self.bounds[depth].into()..self.bounds[depth + 1].into()]
    }
}

struct OrderedAnswers {
    /// Those of one shape are neighbours.
    orders: Vec<Order>,
    /// For each item, the answers that name it.
    naming: Vec<Vec<u32>>,
    cells: usize,
    /// The modelled nanoseconds of all the answers, and the share of them that a move leaves to do.
    work: f64,
    share_moved: f64,
    mallows: Arc<Mallows>,
    path: Path,
}

pub fn build(
    request: Request,
    latent: &Arc<dyn Latent>,
    assessors: &[u32],
    _: f64,
) -> Option<Built> {
    let Request { metric, n_items: n, path, .. } = request;
    let order_of = |&assessor: &u32| {
        let ties = latent
            .order(assessor as usize)
            .filter(|ties| metric == Metric::Footrule && ties.len() > 1)?;
        let items = Some(ties.concat()).filter(|items| items.len() <= MOST_ORDERED)?;
        let bounds =
            std::array::from_fn(|depth| ties.iter().take(depth).map(|tie| tie.len() as u8).sum());
        let shape = bounds.iter().fold(0, |shape, bound: &u8| shape | 1 << bound);
        Some((
            assessor,
            Order { items: std::array::from_fn(|at| *items.get(at).unwrap_or(&0)), bounds, shape },
        ))
    };
    let mut found: Vec<(u32, Order)> = assessors.iter().filter_map(order_of).collect();
    found.sort_by(|(_, a), (_, b)| (a.n_ties(), &a.bounds).cmp(&(b.n_ties(), &b.bounds)));
    let (taken, orders): (Vec<u32>, Vec<Order>) = found.into_iter().unzip();
    let (cells, mut naming) =
        (FEWEST_CELLS.max(2 * orders.last()?.n_ties() - 3), vec![Vec::new(); n]);
    for (number, order) in (0..).zip(&orders) {
        order.items[..order.bounds[MOST_ORDERED].into()]
            .iter()
            .for_each(|&item| naming[item as usize].push(number));
    }
    let inner =
        orders.iter().flat_map(|order| (1..order.n_ties() - 1).map(|depth| order.tie(depth).len()));
    let (named, tied) = (naming.iter().map(Vec::len).sum(), inner.filter(|&size| size > 1).sum());
    let work = work::approximated_orders(n, cells, named, tied);
    let share_moved = (0.2 + 3.0 * named as f64 / (n * orders.len()) as f64).min(1.0);
    let mallows = Mallows::shared(metric, n);
    Some((
        Box::new(OrderedAnswers { orders, naming, cells, work, share_moved, mallows, path }),
        taken,
    ))
}

/// One cluster's grid, with each item's factors and then those of a blank.
type Marginals = (Grid, Vec<[f32; 2]>);

kernel! {
    fn marginals(_path, cells: usize, consensus: &Ranking, theta: f64) -> Marginals {
        // Distinct ranks keep a little more of the consensus order than independent ones do. This raises
        // the scale by as much, as measured on 20 to 100 items.
        let n = consensus.n_items();
        let grid = Grid::new(cells, theta * (1.0 + n as f64 * (1.0 + (theta / 4.0).min(1.0))));
        let mut by_item = vec![[0.0; 2]; n + 1];
        for (first, items) in (0..).step_by(FLOATS).zip(consensus.order().chunks(FLOATS)) {
            let points = Floats::each(|lane| ((first + lane).min(n - 1) as f32 + 0.5) / n as f32);
            let factors = grid.factors(points);
            for (lane, &item) in items.iter().enumerate() {
                by_item[item as usize] = [factors[0].0[lane], factors[1].0[lane]];
            }
        }
        (grid, by_item)
    }
}

impl OrderedAnswers {
    /// For a loop that makes so many `passes` along each answer.
    fn by_answers(&self, name: &'static str, passes: f64) -> Tasks {
        let answer_work = passes * self.work / self.orders.len() as f64;
        Tasks::new(name, answer_work).with_setup(500.0 * passes).in_steps(FLOATS)
    }

    fn write_logs(&self, consensus: &Ranking, theta: f64, logs: Touched) {
        let marginals = marginals(self.path, self.cells, consensus, theta);
        self.by_answers("approximated orders", 1.0)
            .for_parts(logs, |_, mut logs| walk_forward(self.path, self, &marginals, &mut logs));
    }

    /// Spare lanes repeat the last.
    #[inline(always)]
    fn lanes(&self, numbers: &[u32]) -> [&Order; FLOATS] {
        std::array::from_fn(|lane| &self.orders[numbers[lane.min(numbers.len() - 1)] as usize])
    }
}

kernel! {
    fn walk_forward(path, orders: &OrderedAnswers, marginals: &Marginals, logs: &mut Touched) {
        let mut walk = CellWalk::new(path, &marginals.0, &marginals.1);
        for numbers in logs.numbers.chunks(FLOATS) {
            logs.write(numbers, walk.forward(&orders.lanes(numbers)));
        }
    }
}

kernel! {
    /// Draw the cells for these `numbers`, which may repeat. Returns [item, cell] in rows of this
    /// `width`: how often each item fell there.
    fn count_cells(
        path,
        orders: &OrderedAnswers,
        marginals: &Marginals,
        numbers: &[u32],
        width: usize,
        rng: &mut Stream,
    ) -> Vec<f32> {
        let (grid, factors) = marginals;
        let (mut walk, mut counts) = (CellWalk::new(path, grid, factors), vec![0.0; factors.len() * width]);
        for numbers in numbers.chunks(FLOATS) {
            walk.forward(&orders.lanes(numbers));
            walk.backward(rng, #[inline(always)] |lane, item, cell| {
                counts[item as usize * width + cell] += f32::from(lane < numbers.len());
            });
        }
        counts
    }
}

kernel! {
    /// [position, cell] in rows of this `width`: the log mass of an item that the consensus has there.
    fn log_masses(_path, marginals: &Marginals, consensus: &Ranking, width: usize) -> Vec<f32> {
        let ((grid, factors), mut logs) = (marginals, vec![0.0; consensus.n_items() * width]);
        for (items, logs) in consensus.order().chunks(FLOATS).zip(logs.chunks_mut(FLOATS * width)) {
            let item = |lane: usize| items[lane.min(items.len() - 1)] as usize;
            let factors = [0, 1].map(|kind| Floats::each(|lane| factors[item(lane)][kind]));
            for (at, cell) in grid.cells.iter().enumerate() {
                let found = cell.mass(&factors).map(#[inline(always)] |mass| double::ln(mass.into()) as f32);
                logs.chunks_mut(width).zip(found.0).for_each(|(row, log)| row[at] = log);
            }
        }
        logs
    }
}

/// Each number as often as its count says, without a branch on the counts that are zero or one.
fn repeated(counts: impl ExactSizeIterator<Item = u64> + Clone) -> Vec<u32> {
    let (mut numbers, mut end) = (vec![0; counts.clone().sum::<u64>() as usize + 1], 0);
    for (number, count) in (0..).zip(counts) {
        numbers[end] = number;
        if count > 1 {
            numbers[end..][..count as usize].fill(number);
        }
        end += count as usize;
    }
    numbers.truncate(end);
    numbers
}

impl Likelihood for OrderedAnswers {
    fn work(&self) -> f64 {
        self.work
    }

    fn share_moved(&self) -> f64 {
        self.share_moved
    }

    /// The memo holds the result. A move leaves it alone where the answer names no moved item.
    fn log_probabilities(&self, cluster: Component, memo: &mut Memo, out: &mut [f64]) {
        let moved = memo
            .moved(cluster.consensus)
            .filter(|items| memo.theta == cluster.theta && 2 * items.len() < self.naming.len());
        let mut is_touched = vec![moved.is_none(); out.len()];
        for &number in moved.iter().flatten().flat_map(|&item| &self.naming[item as usize]) {
            is_touched[number as usize] = true;
        }
        memo.values.resize(out.len(), 0.0);
        let numbers = repeated(is_touched.iter().map(|&is_touched| is_touched.into()));
        self.write_logs(cluster.consensus, cluster.theta, Touched::new(&numbers, &mut memo.values));
        out.copy_from_slice(&memo.values);
        memo.note(cluster);
    }

    fn draw_distance(&self, cluster: Component, members: &[u64], _: &mut Stream) -> Option<u64> {
        let numbers = repeated(members.iter().map(|&count| count.min(1)));
        let write = |theta, logs: &mut [f64]| {
            self.write_logs(cluster.consensus, theta, Touched::new(&numbers, logs))
        };
        Some(expected_distance(&self.mallows, cluster, members, write))
    }

    /// Given the cell of each named item, the log likelihood is a sum over the items.
    fn swap_gain(
        &self,
        cluster: Component,
        members: &[u64],
        rng: &mut Stream,
    ) -> Option<SwapGain<'_>> {
        let (numbers, width) = (repeated(members.iter().copied()), self.cells.next_multiple_of(8));
        let (marginals, key) =
            (marginals(self.path, self.cells, cluster.consensus, cluster.theta), rng.random());
        let count = |first: usize, numbers: &[u32]| {
            count_cells(self.path, self, &marginals, numbers, width, &mut stream(key, first))
        };
        let counts = self.by_answers("cells of orders", 3.0).reduce(&numbers[..], count, added);
        let logs = log_masses(self.path, &marginals, cluster.consensus, width);
        Some(Box::new(move |consensus, p, q| {
            let rows = [
                (&counts, consensus.item_at(p)),
                (&counts, consensus.item_at(q)),
                (&logs, p),
                (&logs, q),
            ];
            let [a, b, from, to] =
                rows.map(|(table, row)| table[row * width..][..width].as_chunks::<8>().0);
            let mut sums = [0.0; 8];
            for ((a, b), (from, to)) in a.iter().zip(b).zip(from.iter().zip(to)) {
                sums = std::array::from_fn(|at| sums[at] + (a[at] - b[at]) * (to[at] - from[at]));
            }
            sums.iter().sum::<f32>().into()
        }))
    }
}
