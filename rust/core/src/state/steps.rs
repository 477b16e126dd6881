//! Single changes of the discrete parameters, judged with the labels summed out.
//!
//! EM cannot find these: the labels drawn under one consensus vote for that consensus.

use crate::{
    model::Model,
    prior::Support,
    state::{ChainState, Change, Collapsed, Column, Evidence, Focus, Parameters, Room, Weigher},
    support::{
        Lanes, Registers, add_into, kernel,
        math::{exp, sum_by, take_logs},
        padded, with_registers, with_scratch,
    },
};

#[derive(Clone, Copy)]
pub enum Step {
    /// Of two positions of the consensus.
    Swap(usize, usize),
    /// The place of a discrete term, and its value.
    Term(usize, f64),
}

impl Step {
    pub fn apply(self, model: &Model, parameters: &mut Parameters, cluster: usize) {
        match self {
            Self::Swap(p, q) => parameters.clusters[cluster].consensus.swap(p, q),
            Self::Term(place, value) => {
                *parameters =
                    parameters.with_terms(model, |terms| terms.row_mut(cluster)[place] = value);
            }
        }
    }
}

/// The swaps over one or two positions.
pub fn near_swaps(n: usize) -> impl Iterator<Item = (usize, usize)> {
    (1..3).flat_map(move |gap| (gap..n).map(move |q| (q - gap, q)))
}

/// The likeliest rivals of one cluster's discrete terms.
pub fn rival_terms(model: &Model, parameters: &Parameters, cluster: usize) -> Vec<Step> {
    let row = parameters.prior.terms().row(cluster);
    let of_term = |(place, support): (usize, &Support)| {
        support.rivals_of(row[place]).into_iter().map(move |value| Step::Term(place, value))
    };
    (1..).zip(parameters.prior.supports(model)).flat_map(of_term).collect()
}

/// What each step of a cluster would add to the log likelihood.
pub type Gains = Vec<(f64, (usize, Step))>;

impl Collapsed<'_> {
    /// Of the `steps`, which are sorted by cluster, those that lose less than `hopeless`.
    pub fn gains(&mut self, steps: &[(usize, Step)], hopeless: f64) -> Gains {
        let (mut room, mut gains) = (Room::default(), Gains::new());
        for steps in steps.chunk_by(|a, b| a.0 == b.0) {
            let mut focus = Focus::new(self, steps[0].0, &mut room);
            for &(index, step) in steps {
                let mut cluster = focus.cluster().clone();
                let change = match step {
                    Step::Term(place, value) => Change::Term(place, value),
                    Step::Swap(p, q) => {
                        cluster.consensus.swap(p, q);
                        Change::Cluster(&cluster, focus.row()[0])
                    }
                };
                gains.push((focus.gain(&change), (index, step)));
            }
        }
        gains.into_iter().filter(|(gain, _)| *gain > -hopeless).collect()
    }
}

impl ChainState<'_> {
    /// The same in single precision. A step touches one cluster, so each assessor's total moves by
    /// that cluster's share alone. Also returns the work, in weighings of one cluster.
    pub fn gains(&self, steps: &[(usize, Step)], hopeless: f64) -> (Gains, f64) {
        let (model, Parameters { clusters, prior, .. }) = (self.model, &self.parameters);
        let before: Vec<Column> =
            clusters.iter().map(|own| Column::new(model, own.clone())).collect();
        let after = |&(index, step): &(usize, Step)| {
            let Step::Swap(p, q) = step else { return None };
            let mut cluster = clusters[index].clone();
            cluster.consensus.swap(p, q);
            Some(Column::new(model, cluster))
        };
        let mut live: Vec<_> = steps.iter().map(|own| (*own, after(own), [0.0; 2])).collect();
        let (weigher, mut work) = (Weigher::new(model, &self.parameters), 0);
        let (mut old, mut new) = (Lanes::default(), Lanes::default());
        for block in self.blocks.iter().take_while(|_| !self.control.is_cancelled()) {
            with_scratch(clusters.len(), |scratch| {
                weigher.weigh(block, scratch, false, &mut Evidence::default());
                let (len, mut measured) = (block.rankings.n_assessors(), None);
                for ((index, step), after, sums) in &mut live {
                    if let Step::Term(place, value) = *step {
                        let from = prior.terms().row(*index)[place];
                        prior.fill_term(model, block.index, place, from, &mut old);
                        prior.fill_term(model, block.index, place, value, &mut new);
                        measured = None;
                    } else if measured.replace(*index) != Some(*index) {
                        before[*index].log_weights(block, &mut old);
                    }
                    after.iter().for_each(|after| after.log_weights(block, &mut new));
                    let weights = [&scratch.rows[*index], &scratch.softmax.total];
                    add_into(sums, &log_ratios(model.path, weights, &old, &mut new, len));
                }
            });
            work += clusters.len() + live.len();
            // The first blocks are a fair sample, on which most steps are plainly losses.
            let seen = (block.index + 1) as f64 / self.blocks.len() as f64;
            live.retain(|(.., [sum, squares])| {
                sum + 3.5 * (squares * (1.0 - seen)).sqrt() > -hopeless * seen
            });
            if live.is_empty() {
                break;
            }
        }
        let gains = live.into_iter().map(|(step, _, [sum, _])| (sum, step));
        (gains.collect(), work as f64 / self.blocks.len() as f64)
    }
}

kernel! {
    /// The sums of the log likelihood ratios and of their squares, if a cluster that has the first
    /// of the `weights` out of the second went from the `old` log weights to the `new`.
    fn log_ratios(path, weights: [&Lanes<f32>; 2], old: &Lanes<f32>, new: &mut Lanes<f32>, len: usize) -> [f64; 2] {
        with_registers!(path, ratios(weights, old, &mut new.0[..padded(len)]));
        take_logs(path, &mut new.0[..padded(len)]);
        [sum_by(new, new, len, |log, _| log), sum_by(new, new, len, |a, b| a * b)]
    }
}

#[inline(always)]
fn ratios<R: Registers>(r: R, [own, total]: [&Lanes<f32>; 2], old: &Lanes<f32>, new: &mut [f32]) {
    for at in (0..new.len()).step_by(R::WIDTH) {
        let fall = r.sub(r.load(&old.0[at..]), r.load(&new[at..]));
        // Neither too large nor too small for the floats.
        let ratio = exp(r, r.sub(r.splat(0.0), r.max(fall, r.splat(-60.0))));
        let (own, total) = (r.load(&own.0[at..]), r.load(&total.0[at..]));
        let others = r.max(r.sub(total, own), r.splat(1e-30));
        r.store(r.div(r.add(others, r.mul(own, ratio)), total), &mut new[at..]);
    }
}
