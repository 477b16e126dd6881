//! Running one chain from its search to its last draw.

mod inertia;
mod trace;

use self::inertia::Inertia;
pub use self::trace::Trace;
use crate::{
    chain::Kernel,
    control::Control,
    error::Result,
    mixture::ChainState,
    model::{Model, Similarity},
    moves::Attempts,
    random::{Stream, stream},
    relabel::Relabeller,
    search::{self, Peak, catalogue},
    updates::{clusters::PaperKernel, jumps::Jumps, labels::Recorder, noncentred},
};

#[derive(Clone, Copy, Debug)]
pub struct Run {
    pub warmup: usize,
    pub draws: usize,
    pub thin: usize,
    pub seed: u64,
    pub paper: Option<PaperKernel>,
}

/// Goodness of fit has no joint distribution for a jump to preserve. It gets jumps and overrelaxation from this
/// many assessors on, where its centroids are steady enough to act as parameters.
const STEADY_CENTROIDS: usize = 200;

/// Reports `2 * warmup + draws * thin` steps to `control`: the search counts as a second warm-up.
pub fn run_chain(model: &Model, run: Run, index: usize, control: &Control) -> Result<Trace> {
    let rng = &mut stream(run.seed, index);
    let (mut chain, peaks) = match run.paper {
        Some(_) => (ChainState::random(model, control, model.n_blocks(), rng), Vec::new()),
        None => search::find(model, control, run.warmup, rng),
    };
    control.advance(run.warmup as u64);
    let mut recorder = Recorder { relabeller: Relabeller::new(model.spec.clusters), unit: 0.0 };
    let mut kernel = warm_up(&mut chain, &peaks, run, &mut recorder, rng)?;

    kernel.tuning = false;
    recorder.unit = Recorder::unit_for(run.draws);
    chain.attempts = Attempts::default();
    let mut trace = Trace::new(model, run.draws);
    repeat(run.draws * run.thin, control, |sweep| {
        let is_kept = (sweep + 1).is_multiple_of(run.thin);
        chain.sweep(&kernel, is_kept.then_some(&mut recorder), rng);
        if is_kept {
            trace.record(&chain, recorder.relabeller.names());
        }
    })?;
    trace.finish(chain);
    Ok(trace)
}

/// The first half tunes the label prior, and the second teaches the relabelling the clusters.
fn warm_up(
    chain: &mut ChainState,
    peaks: &[Peak],
    run: Run,
    recorder: &mut Recorder,
    rng: &mut Stream,
) -> Result<Kernel> {
    let (model, control) = (chain.model, chain.control);
    let similarity = &model.spec.similarity;
    let is_exact = similarity.has_joint_distribution();
    let blind = is_exact && run.paper.is_none() && model.spec.clusters > 1;
    let jumps = Jumps { blind, ..Jumps::default() };
    let noncentred_rounds = if run.paper.is_none() { noncentred::full_rounds(model) } else { 0 };
    let mut kernel =
        Kernel { paper: run.paper, jumps, noncentred_rounds, tuning: true, overrelaxes: false };
    let first_half = run.warmup / 2;
    let mut inertia = Inertia::default();
    repeat(first_half, control, |_| {
        chain.sweep(&kernel, None, rng);
        inertia.observe(&chain.parameters);
    })?;
    kernel.noncentred_rounds =
        noncentred_rounds.min(noncentred::useful_rounds(model, &chain.attempts));
    let is_steady = matches!(similarity, Similarity::GoodnessOfFit(_))
        && model.n_assessors() >= STEADY_CENTROIDS;
    if (is_exact || is_steady) && first_half > 0 && run.paper.is_none() {
        (kernel.jumps.known, kernel.jumps.chances) = catalogue::learn(chain, peaks, rng);
        kernel.overrelaxes = inertia.is_high(model.spec.clusters);
        (kernel.jumps.drifts, kernel.jumps.drift) = (inertia.useful_drifts(model), inertia.drift());
    }
    repeat(run.warmup - first_half, control, |sweep| {
        chain.sweep(&kernel, sweep.is_multiple_of(4).then_some(&mut *recorder), rng);
        inertia.observe(&chain.parameters);
    })?;
    kernel.jumps.drift = inertia.drift();
    Ok(kernel)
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
