//! How often a sweep runs each kernel: as often as its modelled work allows and warm-up finds useful.

use super::ladder::Spacing;
use crate::{
    adapt::{ADAPT, n_rungs},
    data::work,
    kernels::{Jumps, KERNELS, Period, Round, Schedule, near_ties::NearTie, noncentred},
    likelihood::Accuracy,
    model::{Mechanism, Model, PLAN, Sweep},
    prior::{self, Needs},
    state::Mode,
    support::{Attempts, Move},
};

/// The shortest that keeps a step of this `cost` within its `allowance`. Powers of two fall due together.
fn period(cost: f64, allowance: f64) -> Period {
    Period(((cost / allowance).ceil().min(1e9) as usize).next_power_of_two())
}

/// With so many moves of each `consensus`.
fn round(model: &Model, consensus: usize) -> Round {
    let (clusters, centroids) = (model.spec.clusters, prior::of(model).supports(model).len());
    let is_few = model.n_assessors() < 4 * KERNELS.small_cluster as usize * clusters;
    let reseedings = usize::from(clusters > 1) * if is_few { KERNELS.reseedings } else { 1 };
    Round { consensus, centroids, scales: KERNELS.scale_tries, reseedings }
}

impl Schedule {
    /// The one that warm-up begins with.
    pub fn first(model: &Model) -> Self {
        let mut schedule = match model.plan.sweep {
            Sweep::Collapsed => Self::collapsed(model),
            Sweep::Gibbs => Self::gibbs(model),
            Sweep::Paper(_) => return Self::bare(model),
        };
        if model.spec.clusters > 1 && prior::of(model).needs() == Needs::Likelihoods {
            let spare = ADAPT.regression_share * (schedule.work(model) - model.costs.regression);
            schedule.prior.repeats =
                ADAPT.most_regressions.min(1 + (spare / model.costs.regression) as usize);
        }
        schedule
    }

    /// For a collapsed sweep, and for annealing.
    pub fn collapsed(model: &Model) -> Self {
        let (mut schedule, Model { spec, costs, .. }) = (Self::bare(model), model);
        (schedule.round, schedule.hot_round) =
            (round(model, model.n_items), round(model, model.n_items));
        (schedule.rounds, schedule.newton_steps) =
            (Period(1), Period(spec.uses(Mechanism::NewtonStep).into()));
        if model.answers.has(Accuracy::Approximate) && spec.uses(Mechanism::LabelledSwaps) {
            // One cluster has no labels to hold it back, and can do with half as many.
            schedule.labelled_swaps = Period(
                1 + usize::from(spec.clusters == 1 && costs.labelled_swaps > PLAN.collapsed_sweep),
            );
            let allowance =
                ADAPT.round_work.max(ADAPT.collapsed_share / 2.0 * costs.labelled_swaps);
            schedule.round =
                round(model, ((allowance / costs.round(1)) as usize).clamp(1, model.n_items));
            schedule.rounds = period(costs.round(schedule.round.n_changes()), allowance);
            schedule.newton_steps.0 *= ADAPT.newton_period.min(2 * spec.clusters);
            return schedule;
        }
        let (rungs, share) =
            (n_rungs(model), if model.answers.are_complete() { 0.25 } else { 1.0 });
        let work = rungs as f64 * schedule.round_work(schedule.hot_round, model);
        let tempering = period(work, share * ADAPT.tempering_work);
        let may_temper =
            prior::of(model).needs() == Needs::Labels && spec.uses(Mechanism::Tempering);
        if may_temper && tempering.0 <= ADAPT.rarest_tempering {
            schedule.temperatures = Spacing::new(rungs).temperatures(model);
            schedule.tempering = tempering;
        }
        schedule
    }

    fn gibbs(model: &Model) -> Self {
        let (mut schedule, Model { spec, costs, plan, .. }) = (Self::bare(model), model);
        schedule.noncentred_rounds = noncentred::full_rounds(model);
        // With one cluster of complete rankings there is nothing to sum out.
        if plan.collapses && (spec.clusters > 1 || !model.answers.are_complete()) {
            let allowance = ADAPT.spare_work + ADAPT.collapsed_share * costs.gibbs_sweep;
            schedule.round = round(model, model.n_items.min(6));
            // The more assessors, the fewer ties are near enough for a round to cross.
            let work = costs.detour + costs.round(schedule.round.n_changes());
            schedule.rounds = period(work, allowance.min(PLAN.collapsed_sweep));
            let steps = period(costs.detour + costs.newton_step, allowance);
            schedule.newton_steps =
                if spec.uses(Mechanism::NewtonStep) { steps } else { Period(0) };
        }
        schedule
    }

    /// Make rarer the moves that warm-up found no use for. `log_scales` is [sweep, cluster].
    pub fn spare_idle_moves(&mut self, model: &Model, attempts: &Attempts, log_scales: &[f64]) {
        // Where rounds are dear, other kernels may take over their work.
        let is_dear = model.plan.sweep == Sweep::Collapsed
            && model.costs.round(self.round.n_changes()) > ADAPT.lookout_work;
        let has_ties = is_dear && model.spec.uses(Mechanism::NearTies);
        let most =
            if has_ties { [ADAPT.tied_rate, ADAPT.tied_rate / 5.0] } else { [ADAPT.idle_rate; 2] };
        let is_idle = attempts.rate(Move::CollapsedSwap) <= most[0]
            && attempts.rate(Move::LongMove) <= most[1];
        let is_quick = autocorrelation(log_scales, model.spec.clusters) <= ADAPT.slow;
        if model.plan.sweep == Sweep::Collapsed {
            // A far scale is now and then a near one, so some of those are always accepted.
            let is_alone = is_dear
                && (is_quick || attempts.rate(Move::NewtonStep) > ADAPT.sure_rate)
                && self.round.centroids == 0
                && attempts.rate(Move::SharpScale) < ADAPT.idle_sharp_rate;
            match (is_idle, is_alone) {
                (true, true) => self.rounds.0 *= 2 * ADAPT.sparing,
                (true, false) => {
                    self.round.consensus = self.round.consensus.div_ceil(ADAPT.sparing)
                }
                (false, true) => self.round.scales = 1,
                (false, false) => {}
            }
        } else if is_quick {
            self.newton_steps.0 *= ADAPT.sparing;
            self.rounds.0 *= if is_idle { ADAPT.sparing } else { 1 };
        }
        // One round is enough, unless these swaps succeed where plain ones do not.
        if attempts.rate(Move::NoncentredSwap) < 0.005 + 1.4 * attempts.rate(Move::ConsensusSwap) {
            self.noncentred_rounds = self.noncentred_rounds.min(1);
        }
    }

    pub fn set_near_ties(&mut self, model: &Model, ties: Vec<NearTie>) {
        (self.near_ties, self.tie_swaps) = (ties, Period(0));
        if !self.near_ties.is_empty() {
            let allowance = ADAPT.spare_work + ADAPT.tie_share * self.work(model);
            self.tie_swaps = period(self.tie_work(model), allowance);
        }
    }

    /// A cluster holds about half of its near ties at any one time.
    fn tie_work(&self, Model { costs, spec, .. }: &Model) -> f64 {
        let changes = (0.5 * self.near_ties.len() as f64).min(4.0 * spec.clusters as f64);
        costs.detour + changes * costs.change + changes.min(spec.clusters as f64) * costs.focus
    }

    pub fn set_jumps(&mut self, model: &Model, modes: Vec<Mode>) {
        self.jumps = Jumps::new(modes);
        let rungs = self.temperatures.len();
        if self.jumps.modes.len() > 1 && model.spec.uses(Mechanism::Jumps) {
            let masses = self
                .jumps
                .modes
                .iter()
                .map(|mode| (mode.log_mass - self.jumps.modes[0].log_mass).exp());
            let rivals = 1.0 - masses.sum::<f64>().recip();
            let share = ADAPT.jump_share * (1.0 + 3.0 * (4.0 * rivals).min(1.0));
            let allowance = ADAPT.spare_work + share * self.work(model);
            self.jump_tries =
                (2..=8).rfind(|&tries| self.jump_work(model, tries) <= allowance).unwrap_or(2);
            self.jumping = period(self.jump_work(model, self.jump_tries), allowance);
        } else if self.jumps.modes.len() == 1 && rungs > 1 {
            let cold_work = self.round_work(self.round, model);
            let sparing = period(
                rungs as f64 * cold_work,
                ADAPT.lookout_work + 2.0 * ADAPT.jump_share * cold_work,
            );
            self.tempering.0 = sparing.0.max(ADAPT.sparing * self.tempering.0);
        }
    }

    /// For a run that should stay in one mode.
    pub fn local(&self, model: &Model) -> Self {
        let rounds = if model.plan.sweep == Sweep::Collapsed { self.rounds } else { Period(0) };
        Self { tempering: Period(0), rounds, ..self.clone() }
    }

    /// Some of the `tries` propose the mode that the chain is in, and cost nothing.
    fn jump_work(
        &self,
        Model { covariates, costs, spec, n_items, .. }: &Model,
        tries: usize,
    ) -> f64 {
        let (terms, modes) =
            (covariates.n_columns() + covariates.n_categories(), self.jumps.modes.len());
        costs.detour
            + 0.7 * tries as f64 * costs.load
            + 1.5 * work::locating(*n_items, spec.clusters, terms, modes)
    }

    /// Of such a `round` of collapsed moves and a Newton step.
    pub fn round_work(&self, round: Round, Model { costs, .. }: &Model) -> f64 {
        costs.round(round.n_changes())
            + costs.newton_step
            + self.labelled_swaps.frequency() * costs.labelled_swaps
    }

    /// The mean work of a sweep.
    pub fn work(&self, model: &Model) -> f64 {
        let costs = &model.costs;
        let labels = match model.plan.sweep {
            Sweep::Collapsed if model.spec.similarity.has_continuous_terms() => {
                2.0 * costs.load + costs.prior
            }
            Sweep::Collapsed => 0.0,
            _ => costs.gibbs_sweep,
        };
        let moves = self.rounds.frequency() * (costs.detour + costs.round(self.round.n_changes()))
            + self.newton_steps.frequency() * (costs.detour + costs.newton_step);
        let copies = self.tempering.frequency() * (self.temperatures.len() - 1) as f64;
        let hot = copies * self.round_work(self.hot_round, model);
        let jumps = self.jumping.frequency() * self.jump_work(model, self.jump_tries);
        let ties = self.tie_swaps.frequency() * self.tie_work(model);
        moves
            + hot
            + jumps
            + ties
            + labels
            + (self.prior.repeats - 1) as f64 * costs.regression
            + self.labelled_swaps.frequency() * costs.labelled_swaps
    }
}

/// At lag one, averaged over the columns of a table of this `width`.
fn autocorrelation(table: &[f64], width: usize) -> f64 {
    let of_column = |column: usize| {
        let values = || table.iter().skip(column).step_by(width);
        let mean = values().sum::<f64>() / values().len() as f64;
        let steps: f64 = values().zip(values().skip(1)).map(|(a, b)| (a - b).powi(2)).sum();
        1.0 - 0.5 * steps / values().map(|value| (value - mean).powi(2)).sum::<f64>()
    };
    (0..width).map(of_column).sum::<f64>() / width as f64
}
