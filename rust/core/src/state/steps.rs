//! Single changes of the discrete parameters, judged with the labels summed out.
//!
//! EM cannot find these: the labels drawn under one consensus vote for that consensus.

use crate::{
    model::{Block, Model},
    prior::Support,
    state::{ChainState, Change, Collapsed, Column, Evidence, Outcome, Parameters, Weigher},
    support::{
        Lanes, Registers, Tasks, add_into, added, kernel,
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
        let tasks = Tasks::new("steps without labels", self.model.costs.change);
        let mut gains = Gains::new();
        for steps in steps.chunk_by(|a, b| a.0 == b.0) {
            gains.append(&mut self.focus_on(steps[0].0, |focus| {
                tasks.map(steps, |_, &(index, step)| {
                    let mut cluster = focus.cluster().clone();
                    let change = match step {
                        Step::Term(place, value) => Change::Term(place, value),
                        Step::Swap(p, q) => {
                            cluster.consensus.swap(p, q);
                            Change::Cluster(&cluster, focus.row()[0])
                        }
                    };
                    (Outcome::with_spare(|outcome| focus.gain(&change, outcome)), (index, step))
                })
            }));
        }
        gains.into_iter().filter(|(gain, _)| *gain > -hopeless).collect()
    }
}

impl ChainState<'_> {
    /// The same in single precision. A step touches one cluster, so each assessor's total moves by
    /// that cluster's share alone. Also returns the work, in weighings of one cluster.
    pub fn gains(&mut self, steps: &[(usize, Step)], hopeless: f64) -> (Gains, f64) {
        self.refresh_columns();
        let (model, clusters) = (self.model, &self.parameters.clusters);
        let trial = |_, &(index, step): &(usize, Step)| {
            let Step::Swap(p, q) = step else { return Trial { index, step, after: None } };
            let mut cluster = clusters[index].clone();
            cluster.consensus.swap(p, q);
            Trial { index, step, after: Some(self.column_of(cluster)) }
        };
        let per_block = model.costs.mixing * model.block_len(0) as f64 / clusters.len() as f64;
        let per_trial = (model.costs.weighing - model.costs.mixing) * model.n_assessors() as f64;
        let mut trials: Vec<_> = Tasks::new("columns of steps", per_trial).map(steps, trial);
        let weigher = Weigher::new(model, &self.parameters, &self.columns);
        let (mut sums, mut done, mut work) = (vec![0.0; 2 * trials.len()], 0, 0);
        while done < self.blocks.len() && !trials.is_empty() && !self.control.is_cancelled() {
            let blocks = &self.blocks[done..self.blocks.len().min(done + 1 + done / 2)];
            let of_blocks = |_, blocks: &[Block]| {
                let mut sums = vec![0.0; sums.len()];
                blocks.iter().for_each(|block| self.judge(&weigher, block, &trials, &mut sums));
                sums
            };
            let tasks =
                Tasks::new("blocks of steps", per_block * (clusters.len() + trials.len()) as f64);
            let more = tasks.reduce(blocks, of_blocks, added);
            add_into(&mut sums, &more);
            (done, work) =
                (done + blocks.len(), work + blocks.len() * (clusters.len() + trials.len()));
            // The first blocks are a fair sample, on which most steps are plainly losses.
            let seen = done as f64 / self.blocks.len() as f64;
            let is_live = |(_, [sum, squares]): &(Trial, [f64; 2])| {
                sum + 3.5 * (squares * (1.0 - seen)).sqrt() > -hopeless * seen
            };
            let live = trials.into_iter().zip(sums.as_chunks().0.iter().copied()).filter(is_live);
            let kept: Vec<[f64; 2]>;
            (trials, kept) = live.unzip();
            sums = kept.concat();
        }
        let gains = trials.iter().zip(sums.iter().step_by(2));
        let gains = gains.map(|(trial, &gain)| (gain, (trial.index, trial.step)));
        (gains.collect(), work as f64 / self.blocks.len() as f64)
    }

    /// Add to the `sums` of each trial its log likelihood ratios in a block, and then their squares.
    fn judge(&self, weigher: &Weigher, block: &Block, trials: &[Trial], sums: &mut [f64]) {
        let (model, prior, len) =
            (self.model, &self.parameters.prior, block.rankings.n_assessors());
        with_scratch(model.spec.clusters, |scratch| {
            weigher.weigh(block, scratch, false, &mut Evidence::default());
            let tasks = Tasks::new("steps in a block", (2.0 + model.costs.distance) * len as f64);
            tasks.for_parts((trials, sums.as_chunks_mut::<2>().0), |_, (trials, sums)| {
                let (mut old, mut new, mut measured) = (Lanes::default(), Lanes::default(), None);
                for (&Trial { index, step, ref after }, sums) in trials.iter().zip(sums) {
                    if let Step::Term(place, value) = step {
                        let from = prior.terms().row(index)[place];
                        prior.fill_term(model, block.index, place, from, &mut old);
                        prior.fill_term(model, block.index, place, value, &mut new);
                        measured = None;
                    } else if measured.replace(index) != Some(index) {
                        self.columns[index].log_weights(model, block, &mut old);
                    }
                    after.iter().for_each(|after| after.log_weights(model, block, &mut new));
                    let weights = [&scratch.rows[index], &scratch.softmax.total];
                    add_into(sums, &log_ratios(model.path, weights, &old, &mut new, len));
                }
            });
        });
    }
}

/// A step of the cluster of this `index`, with the cluster's column `after` it if that differs.
struct Trial {
    index: usize,
    step: Step,
    after: Option<Column>,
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
fn ratios<R: Registers>(
    r: R,
    [weight, total]: [&Lanes<f32>; 2],
    old: &Lanes<f32>,
    new: &mut [f32],
) {
    for at in (0..new.len()).step_by(R::WIDTH) {
        let fall = r.sub(r.load(&old.0[at..]), r.load(&new[at..]));
        // Neither too large nor too small for the floats.
        let ratio = exp(r, r.sub(r.splat(0.0), r.max(fall, r.splat(-60.0))));
        let (weight, total) = (r.load(&weight.0[at..]), r.load(&total.0[at..]));
        let others = r.max(r.sub(total, weight), r.splat(1e-30));
        r.store(r.div(r.add(others, r.mul(weight, ratio)), total), &mut new[at..]);
    }
}
