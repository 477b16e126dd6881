//! One cluster set apart from the others, so that a change of it is judged in one pass.

use std::{cell::RefCell, ops::Range, sync::OnceLock};

use super::{
    Collapsed,
    mixing::{Given, Mixed, by_rows, chunks, part, with_mixed},
};
use crate::{
    data::work,
    likelihood::Memo,
    model::Cluster,
    support::{
        BLOCK, Lanes, Spares, Tasks,
        double::{self, exp, larger},
        get_or_make, kernel, with_spare,
    },
};

pub enum Change<'c> {
    /// With a log weight, beside the others' as they were when the focus began.
    Cluster(&'c Cluster, f64),
    /// The place of a discrete term, and its value.
    Term(usize, f64),
}

/// The other clusters weigh `exp(top) * total` in each row.
#[derive(Clone, Default)]
struct Others {
    top: Vec<f64>,
    total: Vec<f64>,
}

impl Others {
    fn weigh(&mut self, state: &Collapsed, left_out: usize, given: Given) {
        self.top.resize(state.answers.padded_rows(), 0.0);
        self.total.resize(self.top.len(), 0.0);
        let columns = (&mut self.top[..], &mut self.total[..]);
        state.mixing("other clusters").for_parts(columns, |first, (top, total)| {
            with_mixed(|mixed, _| {
                for part in chunks(0..top.len()) {
                    mixed.weigh(state, first + part.start..first + part.end, given, Some(left_out));
                    top[part.clone()].copy_from_slice(&mixed.top.0[..part.len()]);
                    total[part.clone()].copy_from_slice(&mixed.total.0[..part.len()]);
                }
            })
        });
    }

    /// The summed logs of the rows' total weights, with a cluster whose log weights have these `parts`.
    fn log_sum(&self, state: &Collapsed, log_weight: f64, parts: [Option<&Vec<f64>>; 2]) -> f64 {
        let of_rows = |_, rows| {
            with_mixed(|mixed, _| {
                let of_chunk = |rows: Range<usize>| {
                    let parts = parts.map(|column| part(column, &rows));
                    let others = [&self.top[rows.clone()], &self.total[rows.clone()]];
                    join(state.model.path, log_weight, parts, others, state.counts(&rows), mixed)
                };
                chunks(rows).map(of_chunk).sum::<f64>()
            })
        };
        by_rows("one cluster", work::MIXED_ROW).reduce(0..self.top.len(), of_rows, |a, b| a + b)
    }
}

/// What a change would make of the state.
#[derive(Default)]
pub struct Outcome {
    /// Each row's log probability in the cluster, or after a change of a term what the covariates add.
    pub column: Vec<f64>,
    memos: Vec<Memo>,
    log_total: f64,
    /// What was taken off that total to make the prior weights sum to one.
    log_divisor: f64,
}

impl Outcome {
    /// Run `work` on one whose memory is used again.
    pub fn with_spare<R>(work: impl FnOnce(&mut Self) -> R) -> R {
        thread_local!(static OUTCOMES: Spares<Outcome> = RefCell::default());
        with_spare(&OUTCOMES, work)
    }
}

/// A conditional prior divides each row by its prior weights' total.
struct Divisor {
    /// Summed over the rows. The consensus and the scale leave it alone.
    log: f64,
    /// Given the covariates alone, once a change needs that.
    others: OnceLock<Others>,
}

pub struct Focus<'s, 'a> {
    pub state: &'s mut Collapsed<'a>,
    pub index: usize,
    /// Given the answers.
    others: &'s Others,
    others_weight: f64,
    divisor: Option<Divisor>,
}

impl<'a> Collapsed<'a> {
    /// Run `work` with the cluster of this `index` set apart.
    pub fn focus_on<R>(&mut self, index: usize, work: impl FnOnce(&mut Focus<'_, 'a>) -> R) -> R {
        thread_local!(static OTHERS: Spares<Others> = RefCell::default());
        let result = with_spare(&OTHERS, |others| {
            let is_mixture = self.clusters.len() > 1;
            if is_mixture {
                others.weigh(self, index, Given::Answers);
            }
            let divisor = (is_mixture && self.is_conditional()).then(|| {
                let parts = [self.likelihoods.get(index), self.added.get(index)];
                let log = others.log_sum(self, self.terms.row(index)[0], parts) - self.log_total;
                Divisor { log, others: OnceLock::new() }
            });
            let weights = self.terms.log_weights().enumerate().filter(|(other, _)| *other != index);
            let others_weight = weights.map(|(_, log)| log.exp()).sum();
            work(&mut Focus { state: self, index, others, others_weight, divisor })
        });
        self.terms.normalize_weights();
        result
    }
}

impl Focus<'_, '_> {
    pub fn cluster(&self) -> &Cluster {
        &self.state.clusters[self.index]
    }

    pub fn row(&self) -> &[f64] {
        self.state.terms.row(self.index)
    }

    /// The log of all weights together, if the cluster had this `log_weight`.
    pub fn log_all_weights(&self, log_weight: f64) -> f64 {
        (self.others_weight + log_weight.exp()).ln()
    }

    /// What `change` would add to the log total. All else that it would do is left in the `outcome`.
    pub fn gain(&self, change: &Change, outcome: &mut Outcome) -> f64 {
        let (state, index) = (&*self.state, self.index);
        let Outcome { column, memos, log_total, log_divisor } = outcome;
        column.resize(state.answers.padded_rows(), 0.0);
        let (likelihoods, added, log_weight) = match *change {
            Change::Cluster(cluster, log_weight) => {
                memos.clone_from(&state.memos[index]);
                column[state.answers.n_rows..].fill(0.0);
                match *cluster == state.clusters[index] {
                    true => column.copy_from_slice(&state.likelihoods[index]),
                    false => state.write_column(cluster, memos, column),
                }
                (&*column, state.added.get(index), log_weight)
            }
            Change::Term(place, value) => {
                self.write_added(place, value, column);
                (&state.likelihoods[index], Some(&*column), self.row()[0])
            }
        };
        if state.clusters.len() == 1 {
            *log_total = alone(state.model.path, likelihoods, state.answers.counts.as_deref());
            return *log_total - state.log_total;
        }
        *log_divisor = match &self.divisor {
            // The padding weighs in like assessors who said nothing, unless its counts are zero.
            None if state.answers.counts.is_none() => {
                column.len() as f64 * self.log_all_weights(log_weight)
            }
            None => state.model.n_assessors() as f64 * self.log_all_weights(log_weight),
            Some(divisor)
                if matches!(change, Change::Cluster(..)) && log_weight == self.row()[0] =>
            {
                divisor.log
            }
            Some(divisor) => {
                let others = get_or_make(&divisor.others, || {
                    let mut others = Others::default();
                    others.weigh(state, index, Given::Covariates);
                    others
                });
                others.log_sum(state, log_weight, [None, added])
            }
        };
        *log_total =
            self.others.log_sum(state, log_weight, [Some(likelihoods), added]) - *log_divisor;
        *log_total - state.log_total
    }

    /// What the covariates would add to each row, if the term in this `place` had this `value`.
    fn write_added(&self, place: usize, value: f64, out: &mut [f64]) {
        let Collapsed { model, prior, added, .. } = &*self.state;
        let columns = (out, &added[self.index][..]);
        Tasks::new("one term", work::MIXED_ROW).in_steps(BLOCK).for_parts(
            columns,
            |first, (out, added)| {
                let (mut old, mut new) = (Lanes::default(), Lanes::default());
                for (block, (out, added)) in
                    (first / BLOCK..).zip(out.chunks_mut(BLOCK).zip(added.chunks(BLOCK)))
                {
                    prior.fill_term(model, block, place, self.row()[place], &mut old);
                    prior.fill_term(model, block, place, value, &mut new);
                    replace_term(model.path, added, &old, &new, out);
                }
            },
        );
    }

    /// Make a change, whose `outcome` was found since the last.
    pub fn commit(&mut self, change: &Change, outcome: &mut Outcome) {
        let (state, index) = (&mut *self.state, self.index);
        let (column, place, value) = match *change {
            Change::Cluster(cluster, log_weight) => {
                state.clusters[index].consensus.clone_from(&cluster.consensus);
                state.clusters[index].alpha = cluster.alpha;
                std::mem::swap(&mut state.memos[index], &mut outcome.memos);
                (&mut state.likelihoods[index], 0, log_weight)
            }
            Change::Term(place, value) => (&mut state.added[index], place, value),
        };
        std::mem::swap(column, &mut outcome.column);
        state.terms.row_mut(index)[place] = value;
        (state.log_total, state.curvature) = (outcome.log_total, None);
        self.divisor.iter_mut().for_each(|divisor| divisor.log = outcome.log_divisor);
    }
}

kernel! {
    fn replace_term(_path, added: &[f64], old: &Lanes<f32>, new: &Lanes<f32>, out: &mut [f64]) {
        for ((out, added), (&old, &new)) in out.iter_mut().zip(added).zip(old.0.iter().zip(&new.0)) {
            *out = added + (f64::from(new) - f64::from(old));
        }
    }
}

kernel! {
    fn alone(_path, likelihoods: &[f64], counts: Option<&[f64]>) -> f64 {
        match counts {
            Some(counts) => double::dot(likelihoods, counts),
            None => double::sum(likelihoods),
        }
    }
}

kernel! {
    /// The summed logs of the rows' total weights, with the cluster among the others.
    fn join(_path, log_weight: f64, parts: [&[f64]; 2], others: [&[f64]; 2], counts: Option<&[f64]>, room: &mut Mixed) -> f64 {
        let len = parts[0].len();
        let (likelihoods, added, tops, totals) = (parts[0], &parts[1][..len], &others[0][..len], &others[1][..len]);
        let (top, total) = (&mut room.top.0[..len], &mut room.total.0[..len]);
        for row in 0..len {
            let log = log_weight + likelihoods[row] + added[row];
            let ratio = exp(-(log - tops[row]).abs());
            top[row] = larger(log, tops[row]);
            total[row] = if log > tops[row] { 1.0 + ratio * totals[row] } else { ratio + totals[row] };
        }
        double::sum_of_logs(top, total, counts)
    }
}
