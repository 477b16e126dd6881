//! Jumps between the modes that warm-up met, with the labels summed out.
//!
//! A state belongs to the mode nearest to it, and a jump gives it the same place in another (after
//! Pompe, Holmes and Łatuszyński 2020). The Metropolis test then weighs the modes by their mass,
//! however roughly they were approximated.
//!
//! Target: pi = L p. With w the modes' proposal weights and J the Jacobian of the map, a jump from x
//! in mode a to y in mode b has the acceptance ratio pi(y) w_a |J| / (pi(x) w_b), times the odds of any
//! consensus that is drawn anew. It is refused unless b is the mode nearest to y.

use rand::RngExt;

use crate::{
    kernels::KERNELS,
    model::Model,
    state::{ClusterShape, Collapsed, Mode, Parameters, Spread},
    support::{Attempts, Move, Ranking, Stream, accept, pick},
};

#[derive(Clone, Default)]
pub struct Jumps {
    pub modes: Vec<Mode>,
    probabilities: Vec<f64>,
    /// [from][to]: for each cluster its counterpart. The way back is the inverse.
    counterparts: Vec<Vec<Vec<usize>>>,
}

impl Jumps {
    /// The heaviest of the `modes` is first.
    pub fn new(modes: Vec<Mode>) -> Self {
        let probabilities = modes
            .iter()
            .map(|mode| (KERNELS.mass_power * (mode.log_mass - modes[0].log_mass)).exp())
            .collect();
        let mut counterparts = vec![vec![Vec::new(); modes.len()]; modes.len()];
        for (from, to) in (0..modes.len()).flat_map(|from| (0..from).map(move |to| (from, to))) {
            let there = modes[from].counterparts(&modes[to]);
            let mut back = there.clone();
            there.iter().enumerate().for_each(|(cluster, &other)| back[other] = cluster);
            (counterparts[from][to], counterparts[to][from]) = (there, back);
        }
        Self { modes, probabilities, counterparts }
    }

    /// The nearest mode, and for each cluster of `parameters` its counterpart there.
    pub fn locate(&self, model: &Model, parameters: &Parameters) -> (usize, Vec<usize>) {
        let places = self.modes.iter().map(|mode| mode.nearness(model, parameters)).enumerate();
        let nearest = places.min_by(|a, b| a.1.1.total_cmp(&b.1.1));
        nearest.map(|(mode, (matched, _))| (mode, matched)).unwrap_or_default()
    }

    /// Try some jumps. Returns the mode that the state is then in.
    pub fn attempt<'a>(
        &self,
        state: &mut Collapsed<'a>,
        tries: usize,
        trial: &mut Collapsed<'a>,
        attempts: &mut Attempts,
        rng: &mut Stream,
    ) -> usize {
        let (model, mut parameters) = (state.model, state.parameters());
        let mut place = self.locate(model, &parameters);
        let total: f64 = self.probabilities.iter().sum();
        for _ in 0..tries {
            let (from, to) = (place.0, pick(&self.probabilities, total, rng));
            if to == from {
                continue;
            }
            let there =
                (to, place.1.iter().map(|&cluster| self.counterparts[from][to][cluster]).collect());
            let (moved, log_odds) = self.transport(model, &parameters, [&place, &there], rng);
            let log_ratio = log_odds
                + (self.probabilities[from] / self.probabilities[to]).ln()
                + moved.log_prior(model)
                - parameters.log_prior(model);
            let is_taken = log_ratio.is_finite() && {
                trial.load(&moved);
                accept(log_ratio + trial.log_total - state.log_total, rng)
                    && self.locate(model, &moved) == there
            };
            if attempts.note(Move::ModeJump, is_taken) {
                std::mem::swap(state, trial);
                (parameters, place) = (moved, there);
            }
        }
        place.0
    }

    /// For each draw that one mode keeps, the log of the posterior where it would land in another, with
    /// the Jacobian and the odds, less the draw's own log prior.
    pub fn landings(
        &self,
        state: &mut Collapsed,
        from: usize,
        to: usize,
        rng: &mut Stream,
    ) -> Vec<f64> {
        let (model, source) = (state.model, &self.modes[from]);
        let places = [
            (from, (0..source.clusters.len()).collect()),
            (to, self.counterparts[from][to].clone()),
        ];
        let of_draw = |draw: &Parameters| {
            let (moved, log_odds) = self.transport(model, draw, [&places[0], &places[1]], rng);
            let log_ratio = log_odds + moved.log_prior(model) - draw.log_prior(model);
            if log_ratio.is_finite() {
                state.load(&moved);
            }
            log_ratio + state.log_total
        };
        source.draws.iter().map(of_draw).collect()
    }

    /// The parameters at the same place in another mode, and the log of the map's Jacobian and odds.
    pub fn transport(
        &self,
        model: &Model,
        parameters: &Parameters,
        ends: [&(usize, Vec<usize>); 2],
        rng: &mut Stream,
    ) -> (Parameters, f64) {
        let shapes =
            |index: usize| ends.map(|(mode, matched)| &self.modes[*mode].clusters[matched[index]]);
        let pairs: Vec<[&ClusterShape; 2]> = (0..parameters.clusters.len()).map(shapes).collect();
        let mut log_odds = 0.0;
        let mut stretch = |gap: f64, from: Spread, to: Spread| {
            let log = to.deviation.ln() - from.deviation.ln();
            let log = if log.abs() > KERNELS.same_deviation.ln() { log } else { 0.0 };
            log_odds += log;
            gap * log.exp()
        };
        // Weights are taken relative to the heaviest cluster's.
        let weight =
            |index: &usize| pairs[*index][0].log_weight.centre + pairs[*index][1].log_weight.centre;
        let heaviest = (0..pairs.len()).max_by(|a, b| weight(a).total_cmp(&weight(b))).unwrap_or(0);
        let drift =
            parameters.prior.terms().row(heaviest)[0] - pairs[heaviest][0].log_weight.centre;
        let supports = parameters.prior.supports(model);
        let mut moved = parameters.with_terms(model, |terms| {
            for (index, (row, [from, to])) in terms.rows_mut().zip(&pairs).enumerate() {
                let gap = row[0] - from.log_weight.centre - drift;
                let gap = (index != heaviest).then(|| stretch(gap, from.log_weight, to.log_weight));
                row[0] = to.log_weight.centre + gap.unwrap_or(0.0);
                for (place, term) in row[1..].iter_mut().enumerate() {
                    let (from, to) = (from.terms[place], to.terms[place]);
                    *term = match supports.get(place) {
                        Some(all) => all.shifted(*term, (to.centre - from.centre) as isize),
                        None => *term + to.centre - from.centre,
                    };
                }
            }
        });
        for (cluster, [from, to]) in moved.clusters.iter_mut().zip(&pairs) {
            let gap = cluster.alpha.ln() - from.log_alpha.centre;
            cluster.alpha =
                (to.log_alpha.centre + stretch(gap, from.log_alpha, to.log_alpha)).exp();
        }
        let by_items = rng.random();
        for (cluster, [from, to]) in moved.clusters.iter_mut().zip(&pairs) {
            if from.is_diffuse == to.is_diffuse {
                cluster.consensus =
                    same_deviation(&cluster.consensus, &from.consensus, &to.consensus, by_items);
            } else {
                log_odds += from.log_probability(&cluster.consensus);
                cluster.consensus = to.draw_consensus(rng);
                log_odds -= to.log_probability(&cluster.consensus);
            }
        }
        (moved, log_odds)
    }
}

/// The ranking that stands to `to` as `ranking` stands to `from`: with the same items out of place, or
/// else the same positions.
fn same_deviation(ranking: &Ranking, from: &Ranking, to: &Ranking, by_items: bool) -> Ranking {
    let rank = |item: usize| match by_items {
        true => to.ranks()[from.item_at(ranking.ranks()[item].into())],
        false => ranking.ranks()[from.item_at(to.ranks()[item].into())],
    };
    Ranking::from_ranks(&(0..ranking.n_items()).map(rank).collect::<Vec<_>>())
}

#[cfg(test)]
mod tests;
