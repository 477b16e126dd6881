//! The update of a prior whose parameters are drawn with the labels summed out.

use crate::{
    collapsed::Collapsed,
    mixture::{ChainState, weigh::Weigher},
    moves::Attempts,
    random::Stream,
    state::Block,
    vector::{BLOCK, Lanes, kernel},
};

impl ChainState<'_> {
    /// The labels, and any latent rankings that a lattice sums out, must be drawn anew after this.
    pub fn update_regression(&mut self, tuning: bool, rng: &mut Stream) {
        let Some(logs) = self.regression_data() else { return };
        if let Some(prior) = self.parameters.prior.regression() {
            prior.update_given(self.model, &logs, tuning, &mut self.attempts, rng);
        }
    }

    /// The same, but only uphill.
    pub fn ascend_regression(&mut self) {
        let Some(logs) = self.regression_data() else { return };
        if let Some(prior) = self.parameters.prior.regression() {
            prior.ascend(self.model, &logs);
        }
    }

    fn regression_data(&mut self) -> Option<Vec<Vec<Lanes<f32>>>> {
        let Self { model, parameters, blocks, .. } = self;
        parameters.prior.regression().filter(|_| model.spec.clusters > 1)?;
        let weigher = Weigher::of_answers(model, parameters);
        let of_block = |block: &Block| {
            let mut rows = vec![Lanes::default(); model.spec.clusters];
            weigher.log_weights(block, &[], &mut rows);
            less_largest(model.path, &mut rows);
            rows
        };
        let leaf = |_, blocks: &[Block]| blocks.iter().map(of_block).collect::<Vec<_>>();
        Some(model.split(model.costs.weighing).read(blocks, leaf, |mut first, mut then| {
            first.append(&mut then);
            first
        }))
    }
}

/// For a state whose rows are the assessors.
pub fn update(state: &mut Collapsed, tuning: bool, attempts: &mut Attempts, rng: &mut Stream) {
    let (model, mut parameters) = (state.model, state.parameters());
    let Some(prior) = parameters.prior.regression() else { return };
    let of_block = |block: usize| {
        let mut rows = vec![Lanes::default(); model.spec.clusters];
        for (row, logs) in rows.iter_mut().zip(state.log_likelihoods()) {
            let lanes = row.0.iter_mut().zip(&logs[block * BLOCK..]);
            lanes.for_each(|(lane, &log)| *lane = log as f32);
        }
        less_largest(model.path, &mut rows);
        rows
    };
    let logs: Vec<_> = (0..model.n_blocks()).map(of_block).collect();
    prior.update_given(model, &logs, tuning, attempts, rng);
    state.load(&parameters);
}

kernel! {
    fn less_largest(_path, rows: &mut [Lanes<f32>]) {
        let mut largest = rows[0];
        for row in &*rows {
            for (top, &log) in largest.0.iter_mut().zip(&row.0) {
                *top = top.max(log);
            }
        }
        for row in rows {
            row.0.iter_mut().zip(&largest.0).for_each(|(log, top)| *log -= top);
        }
    }
}
