//! The pilot runs of one chain, which go side by side in batches and share what they learn between those.

use super::{
    Budget, SEARCH, Weighed,
    pilot_run::{PilotRun, Progress},
    widest_batch,
};
use crate::{
    kernels::{Chain, Schedule, near_ties::NearTie},
    model::{Mechanism, Model},
    state::{Collapsed, Gains, Outline, Parameters, Step},
    support::{Control, Stream, Tasks},
};

pub struct Pilot<'a> {
    pub model: &'a Model,
    pub budget: Budget<'a>,
    /// Each run begins as a copy of this.
    template: PilotRun<'a>,
    /// Every run has its clusters in the order of these, so that the same random numbers move them alike.
    first: Outline,
}

impl<'a> Pilot<'a> {
    /// Its runs together take about as long as so many `sweeps`.
    pub fn new(
        model: &'a Model,
        control: &'a Control,
        mut chain: Box<dyn Chain<'a> + 'a>,
        schedule: &Schedule,
        sweeps: usize,
        key: u64,
    ) -> Self {
        let local = schedule.local(model);
        // Many terms need a longer look.
        let stretch = 1.0 + (chain.parameters().prior.terms().width as f64 / 16.0).min(3.0);
        let length = ((sweeps as f64).sqrt() * 2.0 * stretch) as usize;
        let left = sweeps as f64
            * (1.5 * local.work(model))
                .max(0.5 * schedule.work(model))
                .max(SEARCH.least_pilot_work);
        let (first, progress) = (chain.outline(), Progress::default());
        let template = PilotRun { model, control, chain, schedule: local, key, length, progress };
        Self { model, budget: Budget { left, control }, template, first }
    }

    /// About the error of a log mass, which grows with the number of parameters.
    pub fn noise(&self) -> f64 {
        0.25 * (self.template.chain.parameters().prior.terms().values.len() as f64).sqrt()
    }

    /// How many runs the next batch may have.
    pub fn affordable(&self) -> usize {
        let sweep = self.template.schedule.work(self.model) + self.model.costs.appraisal;
        let runs = self.budget.left / (self.template.length as f64 * sweep);
        (runs as usize).clamp(1, widest_batch(self.model))
    }

    /// Whether it is the same as one of the `modes`.
    pub fn is_among<'w>(
        &self,
        outline: &Outline,
        mut modes: impl Iterator<Item = &'w Weighed>,
    ) -> bool {
        self.model.spec.uses(Mechanism::MergingModes)
            && modes.any(|mode| mode.outline.is_same(outline))
    }

    /// The modes that chains from the `starts` settle in, but for those that are `known` and those whose
    /// log mass is below `bar`.
    pub fn weigh(&mut self, starts: Vec<Parameters>, bar: f64, known: &[&Weighed]) -> Vec<Weighed> {
        let (noise, tasks) = (self.noise(), Tasks::long("pilot runs"));
        let is_new = |outline: &Outline| !self.is_among(outline, known.iter().copied());
        let (mut runs, looks): (Vec<_>, Vec<_>) = tasks.map(starts, |_, start| {
            let mut run = self.template.clone();
            let goes_on =
                run.settle(&start, &self.first, bar - noise) && is_new(&run.chain.outline());
            let look = goes_on.then(|| run.weigh(SEARCH.first_look));
            let is_worthy = |look: &Weighed| {
                look.mode.log_mass >= bar - 3.0 - 4.0 * noise && is_new(&look.centre())
            };
            (run, look.filter(is_worthy))
        });
        let going_on =
            runs.iter_mut().zip(self.without_repeats(looks)).filter(|(_, look)| look.is_some());
        let modes = tasks.map(going_on, |_, (run, _)| {
            Some(run.weigh(run.length)).filter(|mode| is_new(&mode.centre()))
        });
        let modes = self.without_repeats(modes).into_iter().flatten().collect();

        let mut ties = self.template.schedule.near_ties.clone();
        for tie in runs.iter().flat_map(|run| &run.schedule.near_ties) {
            ties.extend((!ties.contains(tie)).then_some(tie));
        }
        self.template.set_near_ties(ties);
        self.budget.left -= runs.iter().map(|run| run.progress.spent).sum::<f64>();
        modes
    }

    /// Of the runs that found one mode, only the first keeps it.
    fn without_repeats(&self, mut modes: Vec<Option<Weighed>>) -> Vec<Option<Weighed>> {
        for place in 0..modes.len() {
            let (earlier, later) = modes.split_at_mut(place);
            later[0].take_if(|mode| self.is_among(&mode.centre(), earlier.iter().flatten()));
        }
        modes
    }

    /// Those that any draw of the `modes` holds.
    pub fn near_ties(&self, modes: &[Weighed]) -> Vec<NearTie> {
        let draws = || modes.iter().flat_map(|weighed| &weighed.mode.draws);
        let clusters = || draws().flat_map(|draw| &draw.clusters);
        let ties = self.template.schedule.near_ties.iter().copied();
        ties.filter(|tie| clusters().any(|cluster| tie.is_in(&cluster.consensus))).collect()
    }

    /// The most promising of the `steps` from `centre`.
    pub fn best_steps(
        &mut self,
        centre: &Parameters,
        steps: &[(usize, Step)],
        rng: &mut Stream,
    ) -> Gains {
        self.budget.left -=
            steps.len().min(4 * SEARCH.most_neighbours) as f64 * self.model.costs.change;
        self.template.chain.move_to(&Collapsed::new(self.model, centre), rng);
        let mut gains = self.template.chain.gains(steps, SEARCH.hopeless);
        gains.sort_by(|a, b| b.0.total_cmp(&a.0));
        gains.truncate(SEARCH.most_neighbours);
        gains
    }
}
