//! An approximation for answers that name few of many items, under the footrule.
//!
//! It takes the ranks of the named items as independent, each with its Mallows marginal. The unnamed
//! items then drop out, so an answer costs only what it names.

mod cells;
mod chain;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use self::{
    cells::{Cells, dot, each, marginals},
    chain::{Placed, pick},
};
use crate::{
    data::{Latent, Mallows, Metric, Tier, work},
    likelihood::{Accuracy, Built, Component, Likelihood, Memo, Method, Request, SwapGain},
    support::{BLOCK, Path, Stream, double},
};

pub const METHOD: Method = Method { name: "marginals", accuracy: Accuracy::Approximate, can_draw: false, build };

/// More in order would crowd the cells, and their probability could underflow.
const MOST_ORDERED: usize = 40;

enum Answer {
    /// Items in order, and the sizes of their ties.
    Ordered(Vec<u16>, Vec<u8>),
    /// Items with the number of the set of ranks that each is in, and a log factor that makes the
    /// probability exact for uniform rankings. The largest tier is left out.
    Placed(Vec<u16>, Vec<u32>, f64),
}

impl Answer {
    fn items(&self) -> &[u16] {
        let (Self::Ordered(items, _) | Self::Placed(items, ..)) = self;
        items
    }
}

struct Marginals<const B: usize> {
    answers: Vec<Answer>,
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
    let mut answer_of = |assessor: usize| {
        let Some(mut tiers) = latent.tiers(assessor) else {
            let order = latent.order(assessor)?;
            let (items, sizes) = (order.concat(), order.iter().map(|tie| tie.len() as u8).collect());
            return (items.len() <= MOST_ORDERED).then_some(Answer::Ordered(items, sizes));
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
        Some(Answer::Placed(named, numbers, log_factor))
    };
    let served = assessors.iter().filter(|_| request.metric == Metric::Footrule);
    let (taken, answers): (Vec<u32>, Vec<Answer>) = served.filter_map(|&own| Some((own, answer_of(own as usize)?))).unzip();
    let ties = |answer: &Answer| if let Answer::Ordered(_, sizes) = answer { sizes.len() } else { 6 };
    let likelihood: Box<dyn Likelihood> = match answers.iter().map(ties).max()? {
        ..6 => Box::new(Marginals::<16>::new(request, answers, sets)),
        6..14 => Box::new(Marginals::<32>::new(request, answers, sets)),
        _ => Box::new(Marginals::<64>::new(request, answers, sets)),
    };
    Some((likelihood, taken))
}

impl<const B: usize> Marginals<B> {
    fn new(Request { n_items: n, metric, path, .. }: Request, answers: Vec<Answer>, sets: FxHashMap<Vec<u16>, u32>) -> Self {
        let (mut covers, mut naming) = (vec![[0.0; B]; sets.len()], vec![Vec::new(); n]);
        for (ranks, number) in sets {
            // A rank is B parts long, and a cell n.
            for part in ranks.into_iter().flat_map(|rank| rank as usize * B..(rank as usize + 1) * B) {
                covers[number as usize][part / n] += 1.0 / n as f32;
            }
        }
        for (number, answer) in (0..).zip(&answers) {
            answer.items().iter().for_each(|&item| naming[item as usize].push(number));
        }
        Self { answers, covers, naming, mallows: Mallows::shared(metric, n), path }
    }

    /// Distinct ranks keep a little more of the consensus order than independent ones do. This raises
    /// the scale by as much, as measured on 20 to 100 items.
    fn alpha(&self, theta: f64) -> f64 {
        let n = self.naming.len() as f64;
        theta * n * (1.0 + 1.0 / n + (theta / 4.0).min(1.0))
    }

    #[inline(always)]
    fn log_probability(&self, answer: &Answer, placed: Placed<B>) -> f64 {
        match answer {
            Answer::Ordered(items, sizes) => double::ln(placed.probability(items, sizes).max(1e-300)),
            Answer::Placed(items, sets, log_factor) => {
                let mut log = *log_factor;
                for (items, sets) in items.chunks(32).zip(sets.chunks(32)) {
                    let mut product = 1.0;
                    for (&item, &set) in items.iter().zip(sets) {
                        product *= f64::from(dot(&placed.of(item).mass, &self.covers[set as usize]));
                    }
                    log += double::ln(product);
                }
                log
            }
        }
    }
}

impl<const B: usize> Likelihood for Marginals<B> {
    fn work(&self) -> f64 {
        let of_answer = |answer: &Answer| match answer {
            Answer::Ordered(items, sizes) => {
                let inner = sizes[1..sizes.len() - 1].iter().filter(|&&size| size > 1);
                items.len() + inner.map(|&size| size as usize * B / 4).sum::<usize>()
            }
            Answer::Placed(items, ..) => items.len(),
        };
        work::marginals(self.naming.len(), B, self.answers.iter().map(of_answer).sum())
    }

    fn share_moved(&self) -> f64 {
        let named: usize = self.naming.iter().map(Vec::len).sum();
        (0.2 + 3.0 * named as f64 / (self.naming.len() * self.answers.len()) as f64).min(1.0)
    }

    /// The memo holds the result. A move leaves it alone where the answer names no moved item.
    fn log_probabilities(&self, cluster: Component, memo: &mut Memo, out: &mut [f64]) {
        let moved = memo.moved(cluster.consensus).filter(|_| memo.theta == cluster.theta);
        let mut is_touched = vec![moved.is_none(); out.len()];
        for &number in moved.iter().flatten().flat_map(|&item| &self.naming[item as usize]) {
            is_touched[number as usize] = true;
        }
        memo.values.resize(out.len(), 0.0);
        self.path.run(#[inline(always)] |_| {
            let marginals = marginals(self.naming.len(), self.alpha(cluster.theta));
            let placed = Placed { marginals: &marginals, ranks: cluster.consensus.ranks() };
            for ((log, answer), &is_touched) in memo.values.iter_mut().zip(&self.answers).zip(&is_touched) {
                if is_touched {
                    *log = self.log_probability(answer, placed);
                }
            }
        });
        out.copy_from_slice(&memo.values);
        memo.note(cluster);
    }

    /// Its expectation, which the slope in theta gives: no whole ranking can be drawn.
    fn draw_distance(&self, cluster: Component, members: &[u64], _: &mut Stream) -> Option<u64> {
        let step = 0.01 * (cluster.theta + 1.0 / self.naming.len() as f64);
        let [here, there] = [0.0, step].map(|step| {
            let mut total = 0.0;
            self.path.run(#[inline(always)] |_| {
                let marginals = marginals(self.naming.len(), self.alpha(cluster.theta + step));
                let placed = Placed { marginals: &marginals, ranks: cluster.consensus.ranks() };
                for (answer, &count) in self.answers.iter().zip(members).filter(|own| *own.1 > 0) {
                    total += count as f64 * self.log_probability(answer, placed);
                }
            });
            total
        });
        let usual = members.iter().sum::<u64>() as f64 * self.mallows.expected_distance(cluster.theta);
        Some((usual - (there - here) / step).round() as u64)
    }

    /// Given the cell of each named item, the log likelihood is a sum over the items.
    fn swap_gain(&self, cluster: Component, members: &[u64], rng: &mut Stream) -> Option<SwapGain<'_>> {
        let (mut counts, mut logs) = (vec![[0.0; B]; self.naming.len()], Vec::<Cells<B>>::new());
        self.path.run(#[inline(always)] |_| {
            let (marginals, mut states) = (marginals(self.naming.len(), self.alpha(cluster.theta)), Vec::new());
            let placed = Placed { marginals: &marginals, ranks: cluster.consensus.ranks() };
            for (answer, &draws) in self.answers.iter().zip(members).filter(|own| *own.1 > 0) {
                match answer {
                    Answer::Ordered(items, sizes) => placed.draw(items, sizes, draws, &mut states, &mut counts, rng),
                    Answer::Placed(items, sets, _) => {
                        for (&item, &set) in items.iter().zip(sets) {
                            let (mass, cover) = (&placed.of(item).mass, &self.covers[set as usize]);
                            let weights: Cells<B> = each(#[inline(always)] |at| mass[at] * cover[at]);
                            for _ in 0..draws {
                                counts[item as usize][pick(&weights, rng)] += 1.0;
                            }
                        }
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
