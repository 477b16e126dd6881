//! One cluster set apart from the others, so that a change of it is judged in one pass.

use super::{
    Collapsed,
    mixing::{Given, Mixed, part, with_mixed},
};
use crate::{
    likelihood::Memo,
    model::Cluster,
    support::{
        BLOCK, Lanes,
        double::{self, exp, larger},
        kernel,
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
        self.top.clear();
        self.total.clear();
        with_mixed(|mixed, _| {
            for rows in state.chunks() {
                mixed.weigh(state, rows.clone(), given, Some(left_out));
                self.top.extend_from_slice(&mixed.top.0[..rows.len()]);
                self.total.extend_from_slice(&mixed.total.0[..rows.len()]);
            }
        });
    }

    /// The summed logs of the rows' total weights, with a cluster whose log weights have these `parts`.
    fn log_sum(&self, state: &Collapsed, log_weight: f64, parts: [Option<&Vec<f64>>; 2]) -> f64 {
        with_mixed(|mixed, _| {
            let of_chunk = |rows: std::ops::Range<usize>| {
                let parts = parts.map(|column| part(column, &rows));
                let others = [&self.top[rows.clone()], &self.total[rows.clone()]];
                join(state.model.path, log_weight, parts, others, state.counts(&rows), mixed)
            };
            state.chunks().map(of_chunk).sum()
        })
    }
}

/// Room that one focus after another can use.
#[derive(Clone, Default)]
pub struct Room {
    /// Given the answers, and given the covariates alone once a change needs that.
    others: [Others; 2],
    trial: Vec<f64>,
    memos: Vec<Memo>,
}

pub struct Focus<'s, 'a> {
    pub state: &'s mut Collapsed<'a>,
    pub index: usize,
    room: &'s mut Room,
    others_weight: f64,
    /// Whether the room holds the others given the covariates alone.
    has_covariates: bool,
    /// What a conditional prior takes off the log total. The consensus and the scale leave it alone.
    log_divisor: f64,
    /// The log total and that, after the latest change that was judged.
    trial_totals: (f64, f64),
}

impl<'s, 'a> Focus<'s, 'a> {
    pub fn new(state: &'s mut Collapsed<'a>, index: usize, room: &'s mut Room) -> Self {
        room.trial.resize(state.answers.padded_rows(), 0.0);
        let mut log_divisor = 0.0;
        if state.clusters.len() > 1 {
            room.others[0].weigh(state, index, Given::Answers);
            if state.is_conditional() {
                let parts = [state.own.get(index), state.added.get(index)];
                log_divisor = room.others[0].log_sum(state, state.terms.row(index)[0], parts)
                    - state.log_total;
            }
        }
        let others = state.terms.log_weights().enumerate().filter(|(other, _)| *other != index);
        let others_weight = others.map(|(_, log)| log.exp()).sum();
        Self {
            state,
            index,
            room,
            others_weight,
            has_covariates: false,
            log_divisor,
            trial_totals: (0.0, 0.0),
        }
    }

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

    /// What `change` would add to the log total.
    pub fn gain(&mut self, change: &Change) -> f64 {
        let (state, index) = (&*self.state, self.index);
        let Room { others, trial, memos } = &mut *self.room;
        let (own, added, log_weight) = match *change {
            Change::Cluster(cluster, log_weight) => {
                memos.clone_from(&state.memos[index]);
                match *cluster == state.clusters[index] {
                    true => trial.copy_from_slice(&state.own[index]),
                    false => state.write_column(cluster, memos, trial),
                }
                (&*trial, state.added.get(index), log_weight)
            }
            Change::Term(place, value) => {
                let (mut old, mut new) = (Lanes::default(), Lanes::default());
                let row = state.terms.row(index);
                let blocks = trial.chunks_mut(BLOCK).zip(state.added[index].chunks(BLOCK));
                for (block, (out, added)) in blocks.enumerate() {
                    state.prior.fill_term(state.model, block, place, row[place], &mut old);
                    state.prior.fill_term(state.model, block, place, value, &mut new);
                    replace_term(state.model.path, added, &old, &new, out);
                }
                (&state.own[index], Some(&*trial), row[0])
            }
        };
        if state.clusters.len() == 1 {
            self.trial_totals.0 = alone(state.model.path, own, state.answers.counts.as_deref());
            return self.trial_totals.0 - state.log_total;
        }
        let log_sum = others[0].log_sum(state, log_weight, [Some(own), added]);
        let log_divisor = if !state.is_conditional() {
            // The padding weighs in like assessors who said nothing, unless its counts are zero.
            let rows =
                if state.answers.counts.is_some() { state.model.n_assessors() } else { own.len() };
            rows as f64 * self.log_all_weights(log_weight)
        } else if matches!(change, Change::Cluster(..)) && log_weight == state.terms.row(index)[0] {
            self.log_divisor
        } else {
            if !std::mem::replace(&mut self.has_covariates, true) {
                others[1].weigh(state, index, Given::Covariates);
            }
            others[1].log_sum(state, log_weight, [None, added])
        };
        self.trial_totals = (log_sum - log_divisor, log_divisor);
        self.trial_totals.0 - self.state.log_total
    }

    /// Each row's log probability in the cluster, after the latest change of it that was judged.
    pub fn trial_column(&self) -> &[f64] {
        &self.room.trial
    }

    /// Make the change whose gain was last asked for.
    pub fn commit(&mut self, change: &Change) {
        let (state, index) = (&mut *self.state, self.index);
        let (column, place, value) = match *change {
            Change::Cluster(cluster, log_weight) => {
                state.clusters[index].consensus.clone_from(&cluster.consensus);
                state.clusters[index].alpha = cluster.alpha;
                std::mem::swap(&mut state.memos[index], &mut self.room.memos);
                (&mut state.own[index], 0, log_weight)
            }
            Change::Term(place, value) => (&mut state.added[index], place, value),
        };
        std::mem::swap(column, &mut self.room.trial);
        state.terms.row_mut(index)[place] = value;
        ((state.log_total, self.log_divisor), state.curvature) = (self.trial_totals, None);
    }
}

impl Drop for Focus<'_, '_> {
    fn drop(&mut self) {
        self.state.terms.normalize_weights();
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
    fn alone(_path, own: &[f64], counts: Option<&[f64]>) -> f64 {
        match counts {
            Some(counts) => double::dot(own, counts),
            None => double::sum(own),
        }
    }
}

kernel! {
    /// The summed logs of the rows' total weights, with the cluster among the others.
    fn join(_path, log_weight: f64, parts: [&[f64]; 2], others: [&[f64]; 2], counts: Option<&[f64]>, room: &mut Mixed) -> f64 {
        let len = parts[0].len();
        let (own, added, tops, totals) = (parts[0], &parts[1][..len], &others[0][..len], &others[1][..len]);
        let (top, total) = (&mut room.top.0[..len], &mut room.total.0[..len]);
        for row in 0..len {
            let log = log_weight + own[row] + added[row];
            let ratio = exp(-(log - tops[row]).abs());
            top[row] = larger(log, tops[row]);
            total[row] = if log > tops[row] { 1.0 + ratio * totals[row] } else { ratio + totals[row] };
        }
        double::sum_of_logs(top, total, counts)
    }
}
