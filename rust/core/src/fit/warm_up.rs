//! From a random start to a chain whose schedule is fixed.
//!
//! The search comes first. The first half of warm-up tunes the steps and meets more modes, the
//! catalogue weighs all that were met, and the second half teaches the relabelling the clusters.

use rand::RngExt;

use super::{Run, Trace, WarmChain, repeat};
use crate::{
    adapt::Adaptation,
    kernels::{Chain, CollapsedChain, GibbsChain, Recorder, Schedule},
    model::{Model, Sweep},
    search::{Peak, Pilot, SEARCH, Search, anneal, catalogue},
    state::{ChainState, Collapsed, Parameters, Relabeller},
    support::{Control, Result, Stream, pick_by_logs, stream},
};

/// The states of the first half that the catalogue is shown.
const SNAPSHOTS: usize = 32;
/// After at least so many, the moves that were idle are made rarer.
const TRIAL_SWEEPS: usize = 150;
/// In which latent rankings that walk adapt to the start.
const SETTLING_SWEEPS: usize = 20;

/// A chain that has made the first round of its search.
pub struct ColdChain<'a> {
    model: &'a Model,
    control: &'a Control,
    run: Run,
    search: Search<'a>,
    rng: Stream,
}

impl<'a> ColdChain<'a> {
    /// Reports `warmup` steps to `control`: the search counts as a second warm-up.
    pub fn new(
        model: &'a Model,
        run: Run,
        index: usize,
        starts: Vec<Parameters>,
        control: &'a Control,
    ) -> Result<Self> {
        let effort = if model.plan.searches { run.search } else { 0 };
        let (mut search, mut rng) = (Search::new(model, control, effort), stream(run.seed, index));
        search.begin(run.chains, starts, &mut rng)?;
        control.advance(run.warmup as u64);
        Ok(Self { model, control, run, search, rng })
    }

    /// The highest found, where chains can be compared by it.
    pub fn log_posterior(&self) -> Option<f64> {
        self.search.log_posterior()
    }

    /// Search on, within a budget, until the log posterior is `goal`.
    pub fn pursue(&mut self, goal: f64) -> Result<()> {
        self.search.pursue(goal, &mut self.rng)
    }

    /// Reports `warmup` steps.
    pub fn warm_up(self) -> Result<WarmChain<'a>> {
        let Self { model, control, run, search, mut rng } = self;
        let (mut spent, peaks, mut schedule) =
            (search.spent, search.finish(), Schedule::first(model));
        let mut chain = start(model, &schedule, control, peaks.first(), &mut rng);
        let (mut adaptation, half) = (Adaptation::new(&schedule), run.warmup / 2);
        // With fewer draws a pilot run would approximate nothing.
        let weighs_modes = model.plan.collapses && run.warmup >= 4 * SEARCH.first_look;
        let (mut log_scales, mut candidates) = (Vec::new(), Vec::new());
        repeat(half, control, |sweep| {
            let feedback = chain.sweep(&schedule, None, &mut rng);
            adaptation.observe(model, feedback, chain.as_ref(), &mut schedule);
            log_scales.extend(chain.parameters().clusters.iter().map(|cluster| cluster.alpha.ln()));
            if sweep + 1 == half.min(TRIAL_SWEEPS.max(half / 4)) {
                schedule.spare_idle_moves(model, &chain.take_attempts(), &log_scales);
            }
            if weighs_modes && (half - 1 - sweep).is_multiple_of(half.div_ceil(SNAPSHOTS)) {
                candidates.insert(0, (chain.parameters(), Some(chain.outline())));
            }
        })?;

        let mut modes = Vec::new();
        if weighs_modes {
            candidates.splice(1..1, peaks.into_iter().map(|peak| (peak.parameters, None)));
            let mut pilot =
                Pilot::new(model, control, chain.clone(), &schedule, run.warmup, rng.random());
            spent += pilot.budget.left;
            modes = catalogue::learn(&mut pilot, candidates, &mut rng);
            spent -= pilot.budget.left;
            schedule.set_near_ties(model, pilot.near_ties(&modes));
        }
        let mut trace = Trace::new(model, run.draws, &modes);
        if !modes.is_empty() {
            let mut masses: Vec<f64> = modes.iter().map(|weighed| weighed.mode.log_mass).collect();
            let drawn = &modes[pick_by_logs(&mut masses, &mut rng)].mode.draws[0];
            chain.move_to(
                &Collapsed::new(model, &chain.parameters().moved_to(model, drawn)),
                &mut rng,
            );
            schedule.set_jumps(model, modes.into_iter().map(|weighed| weighed.mode).collect());
        }

        let relabeller = Relabeller::new(model.spec.clusters);
        let mut recorder = Recorder { relabeller, unit: 0.0, kept: None };
        repeat(run.warmup - half, control, |sweep| {
            let recorder = sweep.is_multiple_of(4).then_some(&mut recorder);
            let feedback = chain.sweep(&schedule, recorder, &mut rng);
            adaptation.observe(model, feedback, chain.as_ref(), &mut schedule);
        })?;
        chain.take_attempts();
        (recorder.unit, trace.sweep_work) = (Recorder::unit_for(run.draws), schedule.work(model));
        trace.warm_up_work = spent + run.warmup as f64 * trace.sweep_work;
        Ok(WarmChain {
            model,
            control,
            draws: run.draws,
            chain,
            schedule,
            recorder,
            rng,
            trace,
            thin: 0,
        })
    }
}

/// A chain on the `best` peak, or without one at random.
fn start<'a>(
    model: &'a Model,
    schedule: &Schedule,
    control: &'a Control,
    best: Option<&Peak>,
    rng: &mut Stream,
) -> Box<dyn Chain<'a> + 'a> {
    let best = best.map(|peak| Parameters::random(model, rng).moved_to(model, &peak.parameters));
    if model.plan.sweep == Sweep::Collapsed {
        let length =
            [schedule.temperatures.len(), best.as_ref().map_or(0, |_| SEARCH.annealing_rounds)];
        let mut states = anneal(model, schedule, length, control, rng);
        best.inspect(|best| states[0].load(best));
        return Box::new(CollapsedChain::new(states, control, rng));
    }
    let first = best.clone().unwrap_or_else(|| Parameters::random(model, rng));
    let mut state = ChainState::new(model, control, first, rng);
    if let Some(best) = best {
        state.settle_at(best, SETTLING_SWEEPS, rng);
    }
    Box::new(GibbsChain::new(state))
}
