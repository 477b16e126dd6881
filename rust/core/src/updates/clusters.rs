//! Updates of the clusters' parameters, given the labels.

use super::{consensus, leap_and_shift, scale};
use crate::{
    distance::energy::Energy,
    mixture::ChainState,
    model::Model,
    moves::{Attempts, Move},
    prior::Labelled,
    random::Stream,
    ranking::Ranking,
    state::{Cluster, members::Members},
};

/// The paper's own updates of the consensus and the scale.
#[derive(Clone, Copy, Debug)]
pub struct PaperKernel {
    pub leap_size: usize,
    pub alpha_step: f64,
    pub alpha_jump: usize,
}

impl ChainState<'_> {
    pub fn update_label_prior(&mut self, tuning: bool, overrelax: bool, rng: &mut Stream) {
        if self.model.spec.clusters > 1 {
            let Self { model, blocks, tally, parameters, attempts, .. } = self;
            let labelled = Labelled { model, blocks, counts: &tally.labels, tuning, overrelax };
            parameters.prior.update(&labelled, attempts, rng);
        }
    }

    pub fn update_clusters(
        &mut self,
        paper: Option<PaperKernel>,
        overrelax: bool,
        rng: &mut Stream,
    ) {
        let Self { model, blocks, tally, parameters, attempts, sweeps, .. } = self;
        for (index, cluster) in parameters.clusters.iter_mut().enumerate() {
            let size = tally.size(index);
            let update = Update { model, size, paper, overrelax, sweep: *sweeps };
            if model.distance.has_exact_summary() {
                update.apply(cluster, &tally.summaries[index], attempts, rng);
            } else {
                let members = Members { model, blocks, cluster: index as u8, size };
                update.apply(cluster, &members, attempts, rng);
            }
        }
    }
}

/// The update of one cluster's consensus and scale, given its members.
struct Update<'a> {
    model: &'a Model,
    size: usize,
    paper: Option<PaperKernel>,
    overrelax: bool,
    sweep: usize,
}

impl Update<'_> {
    fn apply(
        &self,
        cluster: &mut Cluster,
        energy: &impl Energy,
        attempts: &mut Attempts,
        rng: &mut Stream,
    ) {
        let Self { model, size, .. } = *self;
        let Cluster { consensus, alpha } = cluster;
        let theta = model.theta(*alpha);
        let given = |consensus: &Ranking| scale::Conditional {
            model,
            size,
            distance: energy.total(consensus),
        };
        match self.paper {
            Some(paper) => {
                let moved = leap_and_shift::update(consensus, energy, theta, paper.leap_size, rng);
                attempts.note(Move::LeapAndShift, moved);
                if self.sweep.is_multiple_of(paper.alpha_jump) {
                    attempts
                        .note(Move::AlphaStep, given(consensus).step(alpha, paper.alpha_step, rng));
                }
            }
            None if size == 0 => {
                *consensus = Ranking::random(model.n_items, rng);
                *alpha = scale::from_prior(model, rng);
            }
            None => {
                consensus::update(consensus, energy, theta, attempts, rng);
                let given = given(consensus);
                if self.overrelax {
                    let before = std::mem::replace(alpha, given.overrelax(*alpha, rng));
                    attempts.note(Move::Overrelaxation, (*alpha / before - 1.0).abs() > 1e-12);
                } else {
                    *alpha = given.draw(*alpha, rng);
                }
            }
        }
    }
}
