//! The search for modes, which each chain makes on its own before it samples.
//!
//! It goes in rounds, each from new random starts. A chain never learns where another has been, only
//! its log posterior: one that is lower searches on until it gets there by itself, or has spent enough.

mod anneal;
pub mod catalogue;
mod climbers;
mod em;
mod evolve;
mod moves;
mod peaks;
mod pilot;
mod pilot_run;
mod walking;

use rand::RngExt;

pub use self::{anneal::anneal, peaks::Peak, pilot::Pilot, pilot_run::Weighed};
use self::{
    climbers::{Ascent, Climbers},
    evolve::evolve,
    peaks::Peaks,
};
use crate::{
    model::{Climb, Model},
    state::{Outline, Parameters},
    support::{Control, Result, Stream, options},
};

options! { SEARCH:
    /// The most rounds with which a chain pursues another.
    most_rounds: usize = 7,
    /// Under stochastic EM all chains together make at least this many, so a lone one is not left
    /// with one. Annealing is thorough in one.
    least_rounds: usize = 3,
    /// The work of a round of annealing, for each sweep of warm-up.
    annealing_work: f64 = 7e5,
    /// The same for a round of stochastic EM, at most.
    em_work: f64 = 1.3e6,
    /// At most this many climbs or pilot runs are made side by side...
    widest_batch: usize = 8,
    /// ...and no more than hold this many ranks and weights between them.
    batch_cells: usize = 1 << 22,
    /// A round makes at least one start for each so many sweeps of warm-up, if it can afford them...
    sweeps_per_start: usize = 80,
    /// ...and at most this many.
    most_starts: usize = 32,
    /// The share of a round's work that the starts may take.
    starts_share: f64 = 0.25,
    /// The scales at a start of EM, in units of the hottest prior's mean: so large that each assessor
    /// joins the nearest cluster, which makes the starts differ more.
    start_scale: f64 = 20.0,
    /// Swaps in lanes climb at this many times the scale.
    sharpness: f64 = 2.0,
    /// A start is annealed at this many temperatures...
    annealing_stages: usize = 12,
    /// ...with this many rounds of moves at each.
    annealing_rounds: usize = 3,
    /// Stop after `warmup * size / sweeps_per_child` children with no gain, where the size grows with
    /// the barriers, the clusters and the items.
    sweeps_per_child: usize = 400,
    /// Once this many starts have reached the best peak...
    witnesses: usize = 4,
    /// ...this many children a cluster are enough.
    few_children: usize = 30,
    /// The members on whom a cluster is split.
    split_on: usize = 256,
    /// That a child has two parents.
    crossing_probability: f64 = 0.6,
    /// Refine a child whose log posterior is within `margin * sqrt(N)` of its parent's.
    margin: f64 = 0.7,
    /// About the noise in the log posterior at the end of an ascent.
    noise: f64 = 2.0,
    /// The ends of two EM runs to one peak differ in their memberships by less than this, times the
    /// root of the parameters per assessor.
    same_peak: f64 = 1.0,
    /// The peaks that are kept.
    most_peaks: usize = 16,
    /// Among those within this of the best, unlike ones are kept rather than high ones...
    crowded: f64 = 15.0,
    /// ...and weighed first if this much of the membership differs from any higher one's.
    novel: f64 = 0.12,
    /// The swaps in each cluster that a refinement tries: those that its members mind least.
    refined_swaps: usize = 4,
    /// Solving exactly for the best peaks may add this share to a round...
    solving_share: f64 = 0.1,
    /// ...and where rankings walk, refining them may add this share.
    refining_share: f64 = 1.0,
    /// A change that loses more than this will not win it back when the other parameters follow.
    hopeless: f64 = 30.0,
    /// A peak this far below the best, beside the entropy of its empty clusters, is not weighed.
    depth: f64 = 60.0,
    /// A mode this far below the heaviest, in log mass, holds too little to matter.
    negligible: f64 = 7.0,
    /// The neighbours of a mode this near the heaviest are weighed too...
    promising: f64 = 4.0,
    /// ...at most this many of each kind.
    most_neighbours: usize = 12,
    /// No jump succeeds if every consensus strays by this many inversions for each item...
    loose: f64 = 2.0,
    /// ...so weighing modes then gets this share of its work.
    loose_share: f64 = 0.1,
    /// Trial jumps correct the masses where they are cheap, or where the error is about this or more.
    /// They allow for an error of at least this.
    rough_mass: f64 = 1.5,
    /// The modes that are kept.
    most_modes: usize = 24,
    /// The pilot runs may take this much for each sweep of warm-up, however quick a sweep is.
    least_pilot_work: f64 = 4e5,
    /// A pilot run settles in at most this many rounds of Newton's steps...
    settling_rounds: usize = 8,
    /// ...each followed by this many sweeps.
    settling_sweeps: usize = 3,
    /// A round that gained more would be leaving for a far mode, which is the search's to find.
    largest_gain: f64 = 500.0,
    /// Two items are nearly tied if a swap loses less than this.
    near_tie: f64 = 4.0,
    /// They are looked for if that takes no more than this many sweeps...
    tie_sweeps: f64 = 60.0,
    /// ...and a pilot run swaps them in one sweep of so many, at least.
    tie_period: usize = 4,
    /// The draws after which a hopeless or known mode is given up.
    first_look: usize = 12,
}

/// The work left, in modelled nanoseconds: a clock would make the result depend on the machine.
pub struct Budget<'a> {
    pub left: f64,
    pub control: &'a Control,
}

impl Budget<'_> {
    pub fn is_spent(&self) -> bool {
        self.left <= 0.0 || self.control.is_cancelled()
    }
}

/// How many copies of a chain may be at work. A large one has tasks enough within its passes.
fn widest_batch(model: &Model) -> usize {
    let (n, clusters) = (model.n_items, model.spec.clusters);
    let summaries = if model.plan.lanes.is_some() { 0 } else { clusters * n * n };
    let cells = model.n_assessors() * (n + clusters) + summaries;
    (SEARCH.batch_cells / cells).clamp(1, SEARCH.widest_batch)
}

pub struct Search<'a> {
    model: &'a Model,
    control: &'a Control,
    /// In sweeps of warm-up.
    effort: usize,
    peaks: Peaks,
    /// Those left for a pursuit.
    rounds: usize,
    /// In modelled nanoseconds.
    pub spent: f64,
}

impl<'a> Search<'a> {
    pub fn new(model: &'a Model, control: &'a Control, effort: usize) -> Self {
        Self {
            model,
            control,
            effort,
            peaks: Peaks::default(),
            rounds: SEARCH.most_rounds,
            spent: 0.0,
        }
    }

    /// The first round of one of so many `chains`. It climbs from any `starts` that are given, as well
    /// as from its own. With no effort, the first of them stands as the best peak.
    pub fn begin(
        &mut self,
        chains: usize,
        starts: Vec<Parameters>,
        rng: &mut Stream,
    ) -> Result<()> {
        if self.effort > 0 {
            return self.round(starts, SEARCH.least_rounds.div_ceil(chains), f64::INFINITY, rng);
        }
        let given = starts.into_iter().take(1);
        self.peaks
            .0
            .extend(given.map(|start| Peak::new(self.model, 0.0, start, Outline::default())));
        Ok(())
    }

    /// That at the best peak, if it is exact enough to compare with another chain's.
    pub fn log_posterior(&self) -> Option<f64> {
        let plan = &self.model.plan;
        let is_exact =
            self.effort > 0 && (plan.anneals() || plan.climb == Climb::Em && plan.lanes.is_none());
        self.peaks.0.first().filter(|_| is_exact).map(|peak| peak.log_posterior)
    }

    pub fn pursue(&mut self, goal: f64, rng: &mut Stream) -> Result<()> {
        while self.rounds > 0 && self.log_posterior().is_some_and(|reached| reached < goal) {
            self.rounds -= 1;
            self.round(Vec::new(), 1, goal, rng)?;
        }
        Ok(())
    }

    /// Each of the plan's stages begins from the peaks of the one before. The first may be as long as so
    /// many `repeats`.
    fn round(
        &mut self,
        mut starts: Vec<Parameters>,
        repeats: usize,
        goal: f64,
        rng: &mut Stream,
    ) -> Result<()> {
        let (stages, control) = (&self.model.plan.stages, self.control);
        for (number, &size) in stages.iter().enumerate() {
            let (sample, is_last) = (self.model.of_sample(size, rng), number + 1 == stages.len());
            let (model, mut found) = (sample.as_ref().unwrap_or(self.model), Peaks::default());
            let (peaks, goal) =
                if is_last { (&mut self.peaks, goal) } else { (&mut found, f64::INFINITY) };
            let repeats = if number == 0 { repeats } else { 1 };
            let mut climbers = Climbers::new(model, control, [self.effort, repeats], rng.random());
            let allowed = climbers.budget.left;
            let given = starts.drain(..);
            let mut given: Vec<_> =
                given.map(|start| Parameters::random(model, rng).moved_to(model, &start)).collect();
            // The first sets the bar at which the others give up.
            let others = given.split_off(given.len().min(1));
            for batch in [given, others] {
                let ends =
                    climbers.run(batch, |ascent, start| ascent.climb(start, peaks.best(), peaks));
                ends.into_iter().flatten().for_each(|peak| peaks.add(peak));
            }
            evolve(model, &mut climbers, peaks, self.effort, goal, rng);
            climbers.finish(peaks, allowed);
            self.spent += allowed - climbers.budget.left;
            // Where annealing takes long the clusters are vague, and its highest peaks are mere spikes.
            if model.plan.anneals() && self.spent > 0.6 * allowed {
                self.rounds = 0;
            }
            // A peak this far below the best of a sample may still be the best of all.
            let bar = found.best() - 0.5 * (size as f64).sqrt();
            found.0.retain(|peak| peak.log_posterior >= bar);
            starts.extend(found.0.into_iter().map(|peak| peak.parameters));
            control.check()?;
        }
        Ok(())
    }

    /// The peaks worth weighing. The best is first.
    pub fn finish(self) -> Vec<Peak> {
        let (bar, mut peaks) = (self.peaks.best() - SEARCH.depth, self.peaks.0);
        peaks.retain(|peak| {
            peak.log_posterior + pilot_run::entropy_of_empty(self.model, &peak.parameters) >= bar
        });
        peaks.sort_by_key(|peak| self.model.plan.anneals() && peak.novelty < SEARCH.novel);
        peaks
    }
}
