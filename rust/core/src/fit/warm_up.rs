//! From a random start to a chain whose kernel is fixed.
//!
//! The search comes first. The first half of warm-up tunes the steps and meets more modes, the
//! catalogue weighs all that were met, and the second half teaches the relabelling the clusters.

use rand::RngExt;

use super::{Run, WarmChain, autocorrelation::Autocorrelation, plan::Plan, repeat};
use crate::{
    chain::{Chain, CollapsedChain, GibbsChain},
    control::Control,
    error::Result,
    mixture::{ChainState, Parameters},
    model::{Mechanism, Model},
    random::{Stream, pick_by_logs, stream},
    relabel::Relabeller,
    search::{
        self,
        anneal::Annealer,
        catalogue::{self, Pilot},
    },
    updates::{jumps::Jumps, labels::Recorder, noncentred, tempering::Ladder},
};

/// The states of the first half that the catalogue is shown.
const SNAPSHOTS: usize = 32;
/// With fewer draws than this, a pilot run would picture nothing.
const FEWEST_PILOT_DRAWS: usize = 12;

/// A chain on the highest peak that the search found, the peaks worth weighing, and the work spent.
type Start<'a> = (Box<dyn Chain<'a> + 'a>, Vec<Parameters>, f64);

impl<'a> WarmChain<'a> {
    /// Reports `2 * warmup` steps to `control`: the search counts as a second warm-up.
    pub fn new(model: &'a Model, run: Run, index: usize, control: &'a Control) -> Result<Self> {
        let (plan, mut rng) = (Plan::new(model, run.paper), stream(run.seed, index));
        let (chain, peaks, spent) = start(model, &plan, run, control, &mut rng)?;
        control.advance(run.warmup as u64);
        let recorder =
            Recorder { relabeller: Relabeller::new(model.spec.clusters), unit: 0.0, kept: None };
        let mut warm = Self { model, control, run, chain, plan, recorder, rng, spent };
        let snapshots = warm.tune(run.warmup / 2)?;
        warm.weigh_modes(peaks, snapshots);
        let Self { chain, plan, recorder, rng, .. } = &mut warm;
        repeat(run.warmup - run.warmup / 2, control, |sweep| {
            chain.sweep(&plan.kernel, sweep.is_multiple_of(4).then_some(&mut *recorder), rng);
        })?;
        plan.kernel.tuning = false;
        chain.take_attempts();
        warm.spent += run.warmup as f64 * warm.plan.sweep_work();
        Ok(warm)
    }

    /// Returns some of the states met, the latest first.
    fn tune(&mut self, sweeps: usize) -> Result<Vec<Parameters>> {
        let Self { model, control, chain, plan, rng, .. } = self;
        let (mut autocorrelation, mut snapshots) = (Autocorrelation::default(), Vec::new());
        repeat(sweeps, control, |sweep| {
            chain.sweep(&plan.kernel, None, rng);
            let parameters = chain.parameters();
            autocorrelation.observe(&parameters);
            if (sweeps - 1 - sweep).is_multiple_of(sweeps.div_ceil(SNAPSHOTS)) {
                snapshots.insert(0, parameters);
            }
        })?;
        let (kernel, spec) = (&mut plan.kernel, &model.spec);
        kernel.noncentred_rounds =
            kernel.noncentred_rounds.min(noncentred::useful_rounds(model, &chain.take_attempts()));
        kernel.overrelaxes = kernel.paper.is_none()
            && spec.similarity.has_joint_distribution()
            && spec.uses(Mechanism::Overrelaxation)
            && autocorrelation.is_high();
        Ok(snapshots)
    }

    /// Learn the jumps, and move to a mode drawn by its mass.
    fn weigh_modes(&mut self, peaks: Vec<Parameters>, snapshots: Vec<Parameters>) {
        let Self { model, control, run, chain, plan, rng, spent, .. } = self;
        let Some(answers) = plan.answers.filter(|_| run.warmup >= 4 * FEWEST_PILOT_DRAWS) else {
            return;
        };
        let local = plan.for_pilots();
        // Many terms need a longer look.
        let length = 1.0 + (chain.parameters().prior.terms().width as f64 / 16.0).min(3.0);
        let mut pilot = Pilot {
            model,
            answers,
            control,
            chain: chain.duplicate(),
            kernel: &local.kernel,
            draws: ((run.warmup as f64).sqrt() * 2.0 * length) as usize,
            sweep_work: local.sweep_work(),
            work_left: run.warmup as f64 * (local.sweep_work() * 1.5).max(0.5 * plan.sweep_work()),
            key: rng.random(),
        };
        let mut snapshots = snapshots.into_iter();
        let candidates = snapshots.next().into_iter().chain(peaks).chain(snapshots).collect();
        let allowed = pilot.work_left;
        let modes = catalogue::learn(&mut pilot, candidates, rng);
        *spent += allowed - pilot.work_left;
        if !modes.is_empty() {
            let mut masses: Vec<f64> = modes.iter().map(|mode| mode.log_mass).collect();
            let drawn = &modes[pick_by_logs(&mut masses, rng)].draws[0];
            chain.move_to(chain.parameters().moved_to(model, drawn), rng);
            plan.set_jumps(Jumps::new(modes));
        }
    }
}

fn start<'a>(
    model: &'a Model,
    plan: &Plan<'a>,
    run: Run,
    control: &'a Control,
    rng: &mut Stream,
) -> Result<Start<'a>> {
    let searches = run.paper.is_none() && run.warmup > 0 && model.spec.uses(Mechanism::Search);
    let Some(answers) = plan.answers.filter(|_| plan.is_collapsed) else {
        let (state, peaks) = match searches {
            true => search::find(model, control, run.warmup, rng)?,
            false => (ChainState::random(model, control, rng), Vec::new()),
        };
        return Ok((Box::new(GibbsChain::new(state)), peaks, search::most_work(model, run.warmup)));
    };
    let annealer = Annealer {
        model,
        answers,
        control,
        round: plan.kernel.round,
        round_work: plan.collapsed_work(),
    };
    let (peaks, spent) = annealer.peaks(if searches { run.warmup } else { 0 }, rng);
    let ladder = Ladder::new(annealer.run(plan.rungs, if searches { 3 } else { 0 }, rng));
    let labelled =
        model.spec.similarity.needs_labels().then(|| ChainState::random(model, control, rng));
    let mut chain = CollapsedChain::new(ladder, labelled);
    if let Some(best) = peaks.first() {
        chain.move_to(chain.parameters().moved_to(model, best), rng);
    }
    Ok((Box::new(chain), peaks, spent))
}
