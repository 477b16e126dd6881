//! Metropolis moves of one cluster at a time, with labels and latent rankings summed out.
//!
//! Drawn labels and rankings vote for the parameters that they were drawn under. Here only the
//! likelihood of the data decides, so an item that the data leave free can move anywhere.
//!
//! Target: L^beta p, in the log scales and log weights. The acceptance ratio is (L' / L)^beta p' / p,
//! as every proposal is symmetric in those but that of `reseeding`, whose densities q add q / q'.

use rand::RngExt;

use crate::{
    kernels::{KERNELS, Temperature, reseeding::Reseeding},
    model::{Cluster, Mechanism},
    state::{Change, Collapsed, Focus, Outcome, log_scale_prior},
    support::{Attempts, Move, Ranking, Stream, accept, log_uniform, normal},
};

/// The moves that a round tries in each cluster.
#[derive(Clone, Copy, Debug, Default)]
pub struct Round {
    pub consensus: usize,
    pub centroids: usize,
    /// Of each of the two kinds.
    pub scales: usize,
    pub reseedings: usize,
}

impl Round {
    pub fn n_changes(self) -> usize {
        self.consensus + self.centroids + 2 * self.scales + self.reseedings
    }

    pub fn run(
        self,
        state: &mut Collapsed,
        temperature: Temperature,
        attempts: &mut Attempts,
        rng: &mut Stream,
    ) {
        let mut trial = state.clusters[0].clone();
        for index in 0..state.clusters.len() {
            Outcome::with_spare(|outcome| {
                state.focus_on(index, |focus| {
                    let trial = &mut trial;
                    let mut moves =
                        ClusterMoves { focus, temperature, trial, outcome, attempts, rng };
                    (0..self.consensus).for_each(|_| moves.reorder());
                    (0..self.centroids).for_each(|_| moves.move_centroid());
                    for _ in 0..self.scales {
                        moves.rescale();
                        moves.rescale_sharp();
                    }
                    moves.reseed(self.reseedings);
                })
            });
        }
    }
}

struct ClusterMoves<'m, 's, 'a> {
    focus: &'m mut Focus<'s, 'a>,
    temperature: Temperature,
    trial: &'m mut Cluster,
    outcome: &'m mut Outcome,
    attempts: &'m mut Attempts,
    rng: &'m mut Stream,
}

impl ClusterMoves<'_, '_, '_> {
    fn uses(&self, mechanism: Mechanism) -> bool {
        self.focus.state.model.spec.uses(mechanism)
    }

    fn begin(&mut self) {
        self.trial.consensus.clone_from(&self.focus.cluster().consensus);
        self.trial.alpha = self.focus.cluster().alpha;
    }

    /// Judge the trial with its log weight raised by `rise`. All proposals are symmetric.
    fn judge(&mut self, kind: Move, rise: f64) {
        let Self { focus, temperature, outcome, .. } = self;
        let (model, log_weight) = (focus.state.model, focus.row()[0]);
        let mut log_ratio = log_scale_prior(model, temperature.rate, self.trial.alpha)
            - log_scale_prior(model, temperature.rate, focus.cluster().alpha);
        if rise != 0.0 {
            let growth =
                focus.log_all_weights(log_weight + rise) - focus.log_all_weights(log_weight);
            log_ratio += model.spec.psi * (rise - model.spec.clusters as f64 * growth);
        }
        let change = Change::Cluster(self.trial, log_weight + rise);
        let is_taken = log_ratio.is_finite()
            && accept(log_ratio + temperature.beta * focus.gain(&change, outcome), self.rng);
        if self.attempts.note(kind, is_taken) {
            focus.commit(&change, outcome);
        }
    }

    /// Swap two neighbours, or make a long move. At times the scale changes along.
    fn reorder(&mut self) {
        self.begin();
        let is_long = self.uses(Mechanism::LongMoves) && self.rng.random_bool(0.6);
        let (consensus, rng) = (&mut self.trial.consensus, &mut *self.rng);
        if is_long {
            move_far(consensus, rng);
        } else {
            let position = rng.random_range(1..consensus.n_items());
            consensus.swap(position - 1, position);
        }
        if rng.random_bool(0.25) {
            self.trial.alpha *= (log_uniform(0.05, 0.7, rng) * normal(rng)).exp();
        }
        self.judge(if is_long { Move::LongMove } else { Move::CollapsedSwap }, 0.0);
    }

    /// Only for a small cluster. Its weight stays, so the move back is offered too.
    fn reseed(&mut self, tries: usize) {
        let Self { focus, temperature, outcome, attempts, rng, .. } = self;
        let (model, log_weight) = (focus.state.model, focus.row()[0]);
        let all = model.n_assessors() as f64 + model.spec.psi * model.spec.clusters as f64;
        let size = all * (log_weight - focus.log_all_weights(log_weight)).exp() - model.spec.psi;
        let is_due = tries > 0 && size < KERNELS.small_cluster;
        let Some(proposal) = is_due.then(|| Reseeding::new(model, *temperature)).flatten() else {
            return;
        };
        let log_odds = |alpha: f64, logs: &[f64]| {
            log_scale_prior(model, temperature.rate, alpha) - proposal.log_density(alpha, logs)
        };
        let mut before = log_odds(focus.cluster().alpha, &focus.state.likelihoods[focus.index]);
        for _ in 0..tries {
            let trial = proposal.draw(rng);
            let change = Change::Cluster(&trial, log_weight);
            let gain = temperature.beta * focus.gain(&change, outcome);
            let after = log_odds(trial.alpha, &outcome.column);
            if attempts.note(Move::Reseeding, accept(gain + after - before, rng)) {
                focus.commit(&change, outcome);
                before = after;
            }
        }
    }

    fn move_centroid(&mut self) {
        let (state, row) = (&self.focus.state, self.focus.row());
        let place = self.rng.random_range(1..row.len());
        let support = &state.supports()[place - 1];
        let members = self.temperature.beta * state.model.n_assessors() as f64 * row[0].exp();
        let value = support.propose(row[place], members, self.rng);
        let log_odds = support.log_probability(value) - support.log_probability(row[place]);
        let change = Change::Term(place, value);
        let log_ratio = log_odds + self.temperature.beta * self.focus.gain(&change, self.outcome);
        if self.attempts.note(Move::CollapsedCentroid, accept(log_ratio, self.rng)) {
            self.focus.commit(&change, self.outcome);
        }
    }

    /// A step of any size, for the scale, the weight or both.
    fn rescale(&mut self) {
        self.begin();
        let model = self.focus.state.model;
        let least = 2.0 / (self.temperature.beta * model.n_assessors() as f64 + 4.0).sqrt();
        let kind = if model.spec.clusters > 1 { self.rng.random_range(0..3) } else { 0 };
        let mut step = || log_uniform(least, 3.0, self.rng) * normal(self.rng);
        self.trial.alpha *= if kind == 1 { 1.0 } else { step().exp() };
        let rise = if kind == 0 { 0.0 } else { step() };
        self.judge(Move::CollapsedScale, rise);
    }

    /// A far scale, with a weight that falls as the scale rises.
    ///
    /// A cluster may shrink to a few who follow its consensus exactly. Its scale is then huge, as the
    /// prior's is, and no other assessor can join to bring it back.
    fn rescale_sharp(&mut self) {
        if !self.uses(Mechanism::SharpScale) {
            return;
        }
        self.begin();
        let (model, old) = (self.focus.state.model, self.trial.alpha);
        let new = old * (4.0 * normal(self.rng)).exp();
        if log_scale_prior(model, self.temperature.rate, new).is_infinite() {
            return;
        }
        let [from, to] = [old, new].map(|alpha| model.log_normalizer(alpha));
        let spread = |alpha| model.mallows.expected_distance(model.theta(alpha));
        // The tests are the same from either end, so the proposal stays symmetric.
        let rise = match model.spec.clusters {
            1 => 0.0,
            // As many stay on the consensus itself.
            _ if from.max(to) < KERNELS.sharp => to - from,
            _ => self.rng.random_range(0.0..3.0) * (spread(new) - spread(old)) / spread(0.0),
        };
        self.trial.alpha = new;
        self.judge(Move::SharpScale, rise);
    }
}

/// Swap any two items, move one anywhere, or exchange two runs. Each is as likely as its reverse.
pub fn move_far(consensus: &mut Ranking, rng: &mut Stream) {
    let n = consensus.n_items();
    let one = rng.random_range(0..n);
    let other = (one + rng.random_range(1..n)) % n;
    let (first, last) = (one.min(other), one.max(other));
    match rng.random_range(0..4) {
        0 => consensus.swap(first, last),
        1 => consensus.exchange_runs(first, first + 1, last + 1),
        2 => consensus.exchange_runs(first, last, last + 1),
        _ => consensus.exchange_runs(first, rng.random_range(first + 1..=last), last + 1),
    }
}
