//! The update of a prior whose parameters are drawn with the labels summed out.
//!
//! Target: p(terms) times the product over the assessors of sum_c P(c | x, terms) P(answer | c).

use crate::{
    model::Block,
    prior::{LabelPrior, Marginal, Needs, Observation, Terms, Tuning},
    state::{ChainState, Collapsed, Weigher},
    support::{Attempts, BLOCK, Lanes, Stream, kernel},
};

impl ChainState<'_> {
    /// Run `update` on the prior, if it needs the likelihoods. The labels, and any latent rankings
    /// that are drawn exactly, must be drawn anew after this.
    pub fn update_marginally<R>(
        &mut self,
        update: impl FnOnce(&mut dyn LabelPrior, Marginal, &mut Attempts) -> Option<R>,
    ) -> Option<R> {
        if self.parameters.prior.needs() != Needs::Likelihoods || self.model.spec.clusters == 1 {
            return None;
        }
        self.refresh_columns();
        let Self { model, parameters, columns, blocks, attempts, .. } = self;
        let even = Terms::new(model.spec.clusters, 1);
        let weigher = Weigher::with_weights(model, parameters, columns, &even);
        let of_block = |_, block: &Block| {
            let mut rows = vec![Lanes::default(); model.spec.clusters];
            weigher.log_weights(block, &[], &mut rows);
            less_largest(model.path, rows)
        };
        let tasks = model.by_blocks("blocks of a regression", 0.5 * model.costs.mixing);
        let logs: Vec<_> = tasks.map(&*blocks, of_block);
        update(parameters.prior.as_mut(), Marginal { model, logs: &logs }, attempts)
    }
}

impl Collapsed<'_> {
    /// For a state whose rows are the assessors.
    pub fn update_marginally(
        &mut self,
        tuning: Tuning,
        attempts: &mut Attempts,
        rng: &mut Stream,
    ) -> Option<Observation> {
        let (model, mut parameters) =
            (self.model, self.is_conditional().then(|| self.parameters())?);
        let of_block = |block: usize, _| {
            let mut rows = vec![Lanes::default(); model.spec.clusters];
            for (row, logs) in rows.iter_mut().zip(&self.likelihoods) {
                let lanes = row.0.iter_mut().zip(&logs[block * BLOCK..]);
                lanes.for_each(|(lane, &log)| *lane = log as f32);
            }
            less_largest(model.path, rows)
        };
        let tasks = model.by_blocks("rows of a regression", 0.5 * model.costs.mixing);
        let logs: Vec<_> = tasks.map(0..model.n_blocks(), of_block);
        let marginal = Marginal { model, logs: &logs };
        let seen = parameters.prior.update_marginally(marginal, tuning, attempts, rng);
        self.load(&parameters);
        seen
    }
}

kernel! {
    fn less_largest(_path, rows: Vec<Lanes<f32>>) -> Vec<Lanes<f32>> {
        let (mut largest, mut rows) = (rows[0], rows);
        for row in &rows {
            for (top, &log) in largest.0.iter_mut().zip(&row.0) {
                *top = top.max(log);
            }
        }
        for row in &mut rows {
            row.0.iter_mut().zip(&largest.0).for_each(|(log, top)| *log -= top);
        }
        rows
    }
}
