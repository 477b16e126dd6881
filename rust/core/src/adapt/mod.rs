//! Warm-up's tuning of the kernels. It reads what sweeps report, and changes only their schedule.

mod ladder;
mod schedule;
mod spread;

pub use self::ladder::n_rungs;
use self::{ladder::Spacing, spread::RankVariances};
use crate::{
    kernels::{Chain, Feedback, Schedule},
    model::Model,
    support::options,
};

options! { ADAPT:
    /// The acceptance rate that Hamiltonian trajectories are tuned to.
    acceptance: f64 = 0.8,
    /// Of each sweep, in the running estimate of the information that the covariates leave.
    learning_rate: f64 = 0.05,
    /// The exchanges after which the ladder is first spaced anew; each later stretch is twice as long.
    first_stretch: usize = 32,
    /// Shifts in lanes go to an item by its variance to this power...
    spread_power: f64 = 1.5,
    /// ...which deals out this many turns for each that is dealt evenly.
    extra_turns: f64 = 2.0,
    /// With a longer period, too few states would travel the ladder.
    rarest_tempering: usize = 32,
    /// The most that tempering may add to a sweep. Complete rankings, which leave no order open, get
    /// a quarter of it.
    tempering_work: f64 = 4.6e5,
    /// The same, beside a share of the sweep, where hot rungs only look out for a second mode.
    lookout_work: f64 = 4e4,
    /// What a round may take where swaps given the labels move the consensus too.
    round_work: f64 = 1e5,
    /// There the consensus holds the scales back, and Newton's steps come once in this many sweeps,
    /// or in two with one cluster.
    newton_period: usize = 4,
    /// What any sweep may spend on each kind of collapsed move...
    spare_work: f64 = 9000.0,
    /// ...plus this share of its own work...
    collapsed_share: f64 = 0.15,
    /// ...or for jumps this share, and up to four times as much as the rival modes weigh more.
    jump_share: f64 = 0.15,
    /// ...or for swaps of near ties this share.
    tie_share: f64 = 0.3,
    /// Where the answers are dear to weigh, more updates of a regression may add this share to a sweep...
    regression_share: f64 = 0.5,
    /// ...up to this many in all.
    most_regressions: usize = 8,
    /// A move that is accepted no more often than this is idle...
    idle_rate: f64 = 0.0005,
    /// ...or a swap this often, and a long move a fifth as often, if near ties will do their work...
    tied_rate: f64 = 0.15,
    /// ...or this, for far scales...
    idle_sharp_rate: f64 = 0.03,
    /// ...and is then made this many times less often.
    sparing: usize = 4,
    /// Newton's steps need no help from other moves of the scales if they are accepted this often.
    sure_rate: f64 = 0.8,
    /// Above this lag-one autocorrelation the scales are slow, and collapsed steps are not spared.
    slow: f64 = 0.45,
}

pub struct Adaptation {
    spacing: Spacing,
    spread: RankVariances,
    /// The trajectories that each step size has been tuned by.
    trajectories: [f64; 2],
}

impl Adaptation {
    pub fn new(schedule: &Schedule) -> Self {
        Self {
            spacing: Spacing::new(schedule.temperatures.len()),
            spread: RankVariances::default(),
            trajectories: [0.0; 2],
        }
    }

    pub fn observe(
        &mut self,
        model: &Model,
        feedback: Feedback,
        chain: &dyn Chain<'_>,
        schedule: &mut Schedule,
    ) {
        let shifts = model.plan.lanes.filter(|moves| moves.shifts > 0);
        if let Some(turns) = shifts.and_then(|_| self.spread.observe(&chain.parameters().clusters))
        {
            schedule.shift_turns = turns;
        }
        if self.spacing.observe(&feedback.rejections) {
            schedule.temperatures = self.spacing.temperatures(model);
        }
        let (Some(seen), tuning) = (feedback.prior, &mut schedule.prior) else { return };
        tuning.information += ADAPT.learning_rate * (seen.information - tuning.information);
        // Robbins and Monro's steps, on the log scale.
        for (index, size) in tuning.step_sizes.iter_mut().enumerate() {
            let Some(acceptance) = seen.acceptance[index] else { continue };
            self.trajectories[index] += 1.0;
            let step = (acceptance - ADAPT.acceptance) / self.trajectories[index].sqrt();
            *size = (*size * step.exp()).clamp(1e-4, 1.3);
        }
    }
}
