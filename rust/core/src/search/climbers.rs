//! Ascents that run side by side.
//!
//! The search goes in batches whose sizes follow from modelled work, so the threads change nothing.

use super::{Budget, Peak, Peaks, anneal::Annealing, em::Em, walking::WalkingEm, widest_batch};
use crate::{
    model::{Climb, Model},
    state::Parameters,
    support::{Control, Stream, Tasks, stream},
};

/// How a sweep goes uphill. Each method takes its work off the ascent's budget.
pub trait Ascent<'a>: Send {
    /// The work that a round may take, for each sweep of warm-up, if it stands for so many `repeats`.
    fn allowance(&self, repeats: usize) -> f64;

    fn budget(&mut self) -> &mut Budget<'a>;

    fn start(&mut self) -> Parameters;

    /// It may give up once `bar` is out of reach, and need not refine one of the `known` peaks.
    fn climb(&mut self, from: Parameters, bar: f64, known: &Peaks) -> Option<Peak>;

    /// The share of a round's work that `finish` may take on top of it, if it does anything.
    fn finishing_share(&self) -> Option<f64> {
        None
    }

    /// Improve a peak by means too dear for every climb.
    fn finish(&mut self, _: &Peak) -> Option<Peak> {
        None
    }
}

pub struct Climbers<'a> {
    model: &'a Model,
    pub budget: Budget<'a>,
    /// One for each place in a batch. All but the first are made when they are first needed.
    ascents: Vec<Option<Box<dyn Ascent<'a> + 'a>>>,
    key: u64,
    /// The mean work of a job in the latest batch.
    usual_work: f64,
}

fn ascent<'a>(model: &'a Model, control: &'a Control, rng: Stream) -> Box<dyn Ascent<'a> + 'a> {
    let budget = Budget { left: 0.0, control };
    match model.plan.climb {
        Climb::Annealing => Box::new(Annealing::new(model, budget, rng)),
        Climb::Em => Box::new(Em::new(model, budget, rng)),
        Climb::WalkingEm => Box::new(WalkingEm::new(model, budget, rng)),
    }
}

impl<'a> Climbers<'a> {
    /// With the budget of a round of this `effort`, which stands for so many `repeats`.
    pub fn new(
        model: &'a Model,
        control: &'a Control,
        [effort, repeats]: [usize; 2],
        key: u64,
    ) -> Self {
        let first = ascent(model, control, stream(key, 0));
        let budget = Budget { left: effort as f64 * first.allowance(repeats), control };
        let mut ascents = vec![Some(first)];
        ascents.resize_with(widest_batch(model), || None);
        Self { model, budget, ascents, key, usual_work: f64::INFINITY }
    }

    /// How many jobs the next batch should have: as many of those `wanted` as this `work` buys.
    pub fn affordable(&self, wanted: usize, work: f64) -> usize {
        ((work / self.usual_work) as usize).min(wanted).clamp(1, self.ascents.len())
    }

    /// The peaks that the `jobs` reach, in order.
    pub fn run<Job: Send>(
        &mut self,
        mut jobs: Vec<Job>,
        climb: impl Fn(&mut dyn Ascent<'a>, Job) -> Option<Peak> + Sync,
    ) -> Vec<Option<Peak>> {
        let (Self { model, budget, ascents, key, usual_work }, mut peaks) = (self, Vec::new());
        while !jobs.is_empty() {
            let Budget { left, control } = *budget;
            let batch = jobs.drain(..jobs.len().min(ascents.len())).zip(&mut *ascents);
            let ends: Vec<_> = Tasks::long("climbs").map(batch, |place, (job, slot)| {
                let ascent =
                    slot.get_or_insert_with(|| ascent(model, control, stream(*key, place)));
                ascent.budget().left = left;
                (climb(ascent.as_mut(), job), left - ascent.budget().left)
            });
            let work: f64 = ends.iter().map(|(_, work)| work).sum();
            (budget.left, *usual_work) = (left - work, work / ends.len() as f64);
            peaks.extend(ends.into_iter().map(|(peak, _)| peak));
        }
        peaks
    }

    /// Finish the best `peaks` first, and at least one. The round had a budget of `allowed`.
    pub fn finish(&mut self, peaks: &mut Peaks, allowed: f64) {
        let Some(share) = self.ascents[0].as_ref().and_then(|first| first.finishing_share()) else {
            return;
        };
        let (left, mut waiting) = (self.budget.left, peaks.0.clone());
        (self.budget.left, self.usual_work) = (share * allowed, f64::INFINITY);
        while !waiting.is_empty() {
            let batch = waiting.drain(..self.affordable(waiting.len(), self.budget.left)).collect();
            let finished = self.run(batch, |ascent, peak| ascent.finish(&peak));
            finished.into_iter().flatten().for_each(|peak| peaks.add(peak));
            if self.budget.is_spent() {
                break;
            }
        }
        self.budget.left += left - share * allowed;
    }
}
