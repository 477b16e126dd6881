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

/// Room that one focus after another can use.
#[derive(Clone, Default)]
pub struct Room {
    /// Given the answers, and under a conditional prior also given the covariates alone.
    others: [Others; 2],
    trial: Vec<f64>,
    memos: Vec<Memo>,
}

pub struct Focus<'s, 'a> {
    pub state: &'s mut Collapsed<'a>,
    pub index: usize,
    room: &'s mut Room,
    others_weight: f64,
    trial_total: f64,
}

impl<'s, 'a> Focus<'s, 'a> {
    pub fn new(state: &'s mut Collapsed<'a>, index: usize, room: &'s mut Room) -> Self {
        room.trial.resize(state.answers.padded_rows(), 0.0);
        let needed =
            if state.clusters.len() == 1 { 0 } else { 1 + usize::from(state.is_conditional()) };
        with_mixed(|mixed, _| {
            for (others, given) in
                room.others.iter_mut().zip([Given::Answers, Given::Covariates]).take(needed)
            {
                others.top.clear();
                others.total.clear();
                for rows in state.chunks() {
                    mixed.weigh(state, rows.clone(), given, Some(index));
                    others.top.extend_from_slice(&mixed.top.0[..rows.len()]);
                    others.total.extend_from_slice(&mixed.total.0[..rows.len()]);
                }
            }
        });
        let others = state.terms.log_weights().enumerate().filter(|(other, _)| *other != index);
        let others_weight = others.map(|(_, log)| log.exp()).sum();
        Self { state, index, room, others_weight, trial_total: 0.0 }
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
        let log_sum = |others: &Others, own: Option<&Vec<f64>>| {
            with_mixed(|mixed, _| {
                let of_chunk = |rows: std::ops::Range<usize>| {
                    let parts = [part(own, &rows), part(added, &rows)];
                    let others = [&others.top[rows.clone()], &others.total[rows.clone()]];
                    join(state.model.path, log_weight, parts, others, state.counts(&rows), mixed)
                };
                state.chunks().map(of_chunk).sum::<f64>()
            })
        };
        self.trial_total = if state.clusters.len() == 1 {
            alone(state.model.path, own, state.answers.counts.as_deref())
        } else if state.is_conditional() {
            log_sum(&others[0], Some(own)) - log_sum(&others[1], None)
        } else {
            // The padding weighs in like assessors who said nothing, unless its counts are zero.
            let rows =
                if state.answers.counts.is_some() { state.model.n_assessors() } else { own.len() };
            log_sum(&others[0], Some(own)) - rows as f64 * self.log_all_weights(log_weight)
        };
        self.trial_total - self.state.log_total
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
        (state.log_total, state.curvature) = (self.trial_total, None);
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
