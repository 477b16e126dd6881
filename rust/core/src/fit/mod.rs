//! Running one chain: search, warm up, sample, and go on if asked.

mod trace;
mod warm_up;

pub use self::{
    trace::{FoundMode, Trace},
    warm_up::ColdChain,
};
use crate::{
    kernels::{Chain, Recorder, Schedule},
    model::Model,
    prior::{self, Needs},
    support::{Control, Result, Stream, ensure, tasks::span_of},
};

#[derive(Clone, Copy, Debug)]
pub struct Run {
    /// Of the whole fit.
    pub chains: usize,
    /// The effort of the search, in sweeps of warm-up.
    pub search: usize,
    pub warmup: usize,
    pub draws: usize,
    pub seed: u64,
}

impl Run {
    /// The modelled work and span of one chain that is not asked to go on, in nanoseconds. Weighing the
    /// modes counts as half a warm-up, and a sweep of the search's effort as a millisecond.
    pub fn work_and_span(self, model: &Model, thin: usize) -> (f64, f64) {
        let sweeps = 1.5 * self.warmup as f64 + self.draws as f64 * thin as f64;
        let sweep = Schedule::first(model).work(model);
        let work = sweeps * sweep + 1e6 * self.search as f64;
        let is_serial = prior::of(model).needs() == Needs::LabelsInTurn;
        (work, if is_serial { work } else { work * span_of(sweep) / sweep })
    }
}

/// A chain whose schedule is fixed, with the draws that it has kept so far.
pub struct WarmChain<'a> {
    model: &'a Model,
    control: &'a Control,
    draws: usize,
    chain: Box<dyn Chain<'a> + 'a>,
    schedule: Schedule,
    recorder: Recorder,
    rng: Stream,
    pub trace: Trace,
    /// That of the trace; zero before the first draw.
    thin: usize,
}

impl WarmChain<'_> {
    /// Go on until `draws * thin` sweeps are made in all, and keep one in `thin`, which must be a
    /// multiple of any earlier thinning. Reports the new sweeps to the control.
    pub fn sample(&mut self, thin: usize) -> Result<()> {
        let Self { model, control, draws, chain, schedule, recorder, rng, trace, .. } = self;
        let is_multiple = self.thin == 0 || thin.is_multiple_of(self.thin);
        ensure(thin > self.thin && is_multiple, "the thinning is no multiple of the last")?;
        let (done, kept) = (*draws * self.thin, self.thin as f64 / thin as f64);
        if let Some(factor) = thin.checked_div(self.thin) {
            trace.thin_out(*draws, factor);
        }
        recorder.kept = trace.keeps_probabilities.then(|| std::mem::take(&mut trace.probabilities));
        repeat(*draws * thin - done, control, |sweep| {
            let is_kept = (done + sweep + 1).is_multiple_of(thin);
            chain.sweep(schedule, is_kept.then_some(&mut *recorder), rng);
            if is_kept {
                trace.record(model, chain.as_ref(), recorder.relabeller.permutation());
            }
        })?;
        trace.probabilities = recorder.kept.take().unwrap_or_default();
        trace.attempts = trace.attempts.merged(chain.take_attempts());
        trace.add_memberships(model, &chain.take_memberships(), 1.0 - kept as f32);
        self.thin = thin;
        Ok(())
    }
}

fn repeat(sweeps: usize, control: &Control, mut sweep: impl FnMut(usize)) -> Result<()> {
    /// Progress is shared between threads, so quick sweeps report in batches.
    const BATCH: usize = 8;
    for first in (0..sweeps).step_by(BATCH) {
        let batch = first..sweeps.min(first + BATCH);
        for index in batch.clone() {
            control.check()?;
            sweep(index);
        }
        control.advance(batch.len() as u64);
    }
    control.check()
}
