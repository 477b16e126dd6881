//! An approximation for answers that name few of many items, under the footrule.
//!
//! It takes the ranks of the named items as independent, each with its Mallows marginal. The unnamed
//! items then drop out, so an answer costs only what it names.

mod cells;
mod chain;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use self::{
    cells::{Cells, dot, marginals},
    chain::{BATCH, Order, Placed, pick},
};
use crate::{
    data::{Latent, Mallows, Metric, Tier, work},
    likelihood::{Accuracy, Built, Component, Likelihood, Memo, Method, Request, SwapGain},
    support::{BLOCK, Path, Ranking, Stream, Wide, double, scan::{each, running_sums}},
};

pub const METHOD: Method = Method { name: "marginals", accuracy: Accuracy::Approximate, can_draw: false, build };

/// More in order would crowd the cells, and their probability could underflow.
const MOST_ORDERED: usize = 40;

/// An answer in tiers. The largest is left out.
struct Placing {
    items: Vec<u16>,
    /// The number of the set of ranks that each is in.
    sets: Vec<u32>,
    /// It makes the probability exact for uniform rankings.
    log_factor: f64,
}

struct Marginals<const B: usize> {
    /// These answers are numbered first.
    orders: Vec<Order>,
    placings: Vec<Placing>,
    /// For each set of ranks, the share of each cell that it covers.
    covers: Vec<Cells<B>>,
    /// For each item, the answers that name it.
    naming: Vec<Vec<u32>>,
    mallows: Arc<Mallows>,
    path: Path,
}

/// The mean share of the items that an answer names. Its error grows with that.
pub fn share_named(latent: &dyn Latent, Request { n_items: n, n_assessors, .. }: Request) -> f64 {
    let named = |assessor: usize| match latent.tiers(assessor) {
        Some(tiers) => n - tiers.iter().map(|own| own.items.len()).max().unwrap_or(0),
        None => latent.order(assessor).map_or(n, |ties| ties.iter().map(|tie| tie.len()).sum()),
    };
    let sample = n_assessors.min(BLOCK);
    (0..sample).map(named).sum::<usize>() as f64 / (sample * n) as f64
}

fn build(request: Request, latent: &Arc<dyn Latent>, assessors: &[u32], _: f64) -> Option<Built> {
    let (n, mut sets) = (request.n_items, FxHashMap::default());
    let (mut orders, mut placings) = (Vec::new(), Vec::new());
    for &assessor in assessors.iter().filter(|_| request.metric == Metric::Footrule) {
        let Some(mut tiers) = latent.tiers(assessor as usize) else {
            let is_short = |ties: &Vec<&[u16]>| ties.concat().len() <= MOST_ORDERED;
            if let Some(ties) = latent.order(assessor as usize).filter(is_short) {
                let ends = (0..=ties.len()).map(|depth| ties[..depth].concat().len() as u8);
                orders.push((assessor, Order { items: ties.concat(), bounds: ends.collect() }));
            }
            continue;
        };
        let log_factorial = |count: usize| libm::lgamma(count as f64 + 1.0);
        let mut log_factor = tiers.iter().map(|own| log_factorial(own.items.len())).sum::<f64>() - log_factorial(n);
        tiers.sort_by_key(|own| own.items.len());
        tiers.pop();
        let (mut named, mut numbers) = (Vec::new(), Vec::new());
        for Tier { items, ranks } in tiers {
            let (size, next) = (items.len() as f64, sets.len() as u32);
            log_factor -= size * (size / n as f64).ln();
            named.extend(items);
            numbers.resize(named.len(), *sets.entry(ranks).or_insert(next));
        }
        placings.push((assessor, Placing { items: named, sets: numbers, log_factor }));
    }
    // The answers of a batch should be alike.
    orders.sort_by(|(_, a), (_, b)| (a.n_ties(), &a.bounds).cmp(&(b.n_ties(), &b.bounds)));
    let (mut taken, orders): (Vec<u32>, Vec<Order>) = orders.into_iter().unzip();
    taken.extend(placings.iter().map(|own| own.0));
    let placings: Vec<Placing> = placings.into_iter().map(|own| own.1).collect();
    let likelihood: Box<dyn Likelihood> = match orders.iter().map(Order::n_ties).chain(placings.first().map(|_| 6)).max()? {
        ..6 => Box::new(Marginals::<16>::new(request, orders, placings, sets)),
        6..14 => Box::new(Marginals::<32>::new(request, orders, placings, sets)),
        _ => Box::new(Marginals::<64>::new(request, orders, placings, sets)),
    };
    Some((likelihood, taken))
}

impl<const B: usize> Marginals<B> {
    fn new(Request { n_items: n, metric, path, .. }: Request, orders: Vec<Order>, placings: Vec<Placing>, sets: FxHashMap<Vec<u16>, u32>) -> Self {
        let (mut covers, mut naming) = (vec![[0.0; B]; sets.len()], vec![Vec::new(); n]);
        for (ranks, number) in sets {
            // A rank is B parts long, and a cell n.
            for part in ranks.into_iter().flat_map(|rank| rank as usize * B..(rank as usize + 1) * B) {
                covers[number as usize][part / n] += 1.0 / n as f32;
            }
        }
        let named = orders.iter().map(|own| &own.items).chain(placings.iter().map(|own| &own.items));
        for (number, items) in (0..).zip(named) {
            items.iter().for_each(|&item| naming[item as usize].push(number));
        }
        Self { orders, placings, covers, naming, mallows: Mallows::shared(metric, n), path }
    }

    /// Distinct ranks keep a little more of the consensus order than independent ones do. This raises
    /// the scale by as much, as measured on 20 to 100 items.
    fn alpha(&self, theta: f64) -> f64 {
        let n = self.naming.len() as f64;
        theta * n * (1.0 + 1.0 / n + (theta / 4.0).min(1.0))
    }

    /// Write the log probabilities of the answers with these `numbers`, which rise, at their places.
    fn write_logs(&self, consensus: &Ranking, theta: f64, numbers: &[usize], logs: &mut [f64]) {
        let (ordered, others) = numbers.split_at(numbers.partition_point(|&own| own < self.orders.len()));
        self.path.run(#[inline(always)] |path| {
            let (marginals, mut trail) = (marginals(path, self.naming.len(), self.alpha(theta)), Vec::new());
            let placed = Placed { marginals: &marginals, ranks: consensus.ranks(), path };
            for numbers in ordered.chunks(BATCH) {
                let found = Wide(placed.probabilities(&self.batch(numbers)[..numbers.len()], &mut trail));
                let found = found.max(Wide::splat(1e-300)).map(double::ln);
                numbers.iter().zip(found.0).for_each(|(&number, log)| logs[number] = log);
            }
            for &number in others {
                let Placing { items, sets, log_factor } = &self.placings[number - self.orders.len()];
                logs[number] = *log_factor;
                for (items, sets) in items.chunks(32).zip(sets.chunks(32)) {
                    let mut product = 1.0;
                    for (&item, &set) in items.iter().zip(sets) {
                        product *= f64::from(dot(&placed.of(item).mass, &self.covers[set as usize]));
                    }
                    logs[number] += double::ln(product);
                }
            }
        });
    }

    #[inline(always)]
    fn batch(&self, numbers: &[usize]) -> [&Order; BATCH] {
        std::array::from_fn(|lane| &self.orders[numbers[lane.min(numbers.len() - 1)]])
    }
}

/// The places of those that are not zero, without a branch that would be mispredicted.
fn places<T: Default + PartialEq>(values: &[T]) -> Vec<usize> {
    let (mut places, mut found) = (vec![0; values.len()], 0);
    for (place, value) in values.iter().enumerate() {
        places[found] = place;
        found += usize::from(*value != T::default());
    }
    places.truncate(found);
    places
}

impl<const B: usize> Likelihood for Marginals<B> {
    fn work(&self) -> f64 {
        let inner = self.orders.iter().flat_map(|own| (1..own.n_ties() - 1).map(|depth| own.tie(depth).len()));
        let steps = inner.filter(|&size| size > 1).sum::<usize>() * B / 4;
        work::marginals(self.naming.len(), B, steps + self.naming.iter().map(Vec::len).sum::<usize>())
    }

    fn share_moved(&self) -> f64 {
        let named: usize = self.naming.iter().map(Vec::len).sum();
        (0.2 + 3.0 * named as f64 / (self.naming.len() * (self.orders.len() + self.placings.len())) as f64).min(1.0)
    }

    /// The memo holds the result. A move leaves it alone where the answer names no moved item.
    fn log_probabilities(&self, cluster: Component, memo: &mut Memo, out: &mut [f64]) {
        let moved = memo.moved(cluster.consensus).filter(|_| memo.theta == cluster.theta);
        let mut is_touched = vec![moved.is_none(); out.len()];
        for &number in moved.iter().flatten().flat_map(|&item| &self.naming[item as usize]) {
            is_touched[number as usize] = true;
        }
        memo.values.resize(out.len(), 0.0);
        self.write_logs(cluster.consensus, cluster.theta, &places(&is_touched), &mut memo.values);
        out.copy_from_slice(&memo.values);
        memo.note(cluster);
    }

    /// Its expectation, which the slope in theta gives: no whole ranking can be drawn.
    fn draw_distance(&self, cluster: Component, members: &[u64], _: &mut Stream) -> Option<u64> {
        let step = 0.01 * (cluster.theta + 1.0 / self.naming.len() as f64);
        let (numbers, mut logs) = (places(members), vec![0.0; members.len()]);
        let [here, there]: [f64; 2] = [0.0, step].map(|step| {
            self.write_logs(cluster.consensus, cluster.theta + step, &numbers, &mut logs);
            numbers.iter().map(|&own| members[own] as f64 * logs[own]).sum()
        });
        let usual = members.iter().sum::<u64>() as f64 * self.mallows.expected_distance(cluster.theta);
        Some((usual - (there - here) / step).round() as u64)
    }

    /// Given the cell of each named item, the log likelihood is a sum over the items.
    fn swap_gain(&self, cluster: Component, members: &[u64], rng: &mut Stream) -> Option<SwapGain<'_>> {
        let (mut counts, mut logs) = (vec![[0.0; B]; self.naming.len()], Vec::<Cells<B>>::new());
        let (ordered, others) = members.split_at(self.orders.len());
        self.path.run(#[inline(always)] |path| {
            let (marginals, mut trail) = (marginals(path, self.naming.len(), self.alpha(cluster.theta)), Vec::new());
            let placed = Placed { marginals: &marginals, ranks: cluster.consensus.ranks(), path };
            for numbers in places(ordered).chunks(BATCH) {
                let draws: [u64; BATCH] = std::array::from_fn(|lane| numbers.get(lane).map_or(0, |&own| members[own]));
                placed.draw(&self.batch(numbers)[..numbers.len()], &draws, &mut trail, &mut counts, rng);
            }
            for (Placing { items, sets, .. }, &draws) in self.placings.iter().zip(others).filter(|own| *own.1 > 0) {
                for (&item, &set) in items.iter().zip(sets) {
                    let (mass, cover) = (&placed.of(item).mass, &self.covers[set as usize]);
                    let sums: Cells<B> = running_sums(path, &each(#[inline(always)] |at| mass[at] * cover[at]));
                    for _ in 0..draws {
                        counts[item as usize][pick(&sums, rng)] += 1.0;
                    }
                }
            }
            for own in &marginals {
                logs.push(each(#[inline(always)] |at| double::ln(own.mass[at].into()) as f32));
            }
        });
        Some(Box::new(move |consensus, p, q| {
            let (a, b) = (&counts[consensus.item_at(p)], &counts[consensus.item_at(q)]);
            dot::<B>(&each(|at| a[at] - b[at]), &each(|at| logs[q][at] - logs[p][at])).into()
        }))
    }
}
