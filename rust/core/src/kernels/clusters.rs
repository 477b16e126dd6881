//! Updates of the parameters given the labels and the rankings.
//!
//! Target: for a cluster of m members at the summed distance D(rho) from its consensus,
//! exp(-theta D(rho)) p(alpha) / Z(theta)^m. An empty cluster is drawn from the prior.

use rand::RngExt;

use crate::{
    data::Energy,
    kernels::{Conditional, consensus, leap_and_shift, scale_from_prior},
    model::{Cluster, Members, Sweep},
    prior::Labelled,
    state::ChainState,
    support::{Attempts, Move, Ranking, Stream, Tasks, stream},
};

impl ChainState<'_> {
    pub fn update_label_prior(&mut self, rng: &mut Stream) {
        let Self { model, blocks, tally, parameters, attempts, .. } = self;
        if model.spec.clusters > 1 {
            parameters.prior.update(
                &Labelled { model, blocks, counts: &tally.labels },
                attempts,
                rng,
            );
        }
    }

    pub fn update_clusters(&mut self, rng: &mut Stream) {
        let Self { model, blocks, tally, parameters, attempts, sweeps, .. } = self;
        let key = rng.random();
        let of_clusters = |first: usize, clusters: &mut [Cluster]| {
            let (mut attempts, rng) = (Attempts::default(), &mut stream(key, first));
            for (index, cluster) in (first..).zip(clusters) {
                let members =
                    Members { model, blocks, cluster: index as u8, size: tally.size(index) };
                match model.has_exact_summaries() {
                    true => update(
                        &members,
                        &tally.summaries[index],
                        cluster,
                        *sweeps,
                        &mut attempts,
                        rng,
                    ),
                    false => update(&members, &members, cluster, *sweeps, &mut attempts, rng),
                }
            }
            attempts
        };
        let tasks = Tasks::new("clusters given labels", model.costs.cluster);
        *attempts = attempts.merged(tasks.reduce(
            &mut parameters.clusters[..],
            of_clusters,
            Attempts::merged,
        ));
    }
}

fn update(
    &Members { model, size, .. }: &Members,
    energy: &impl Energy,
    Cluster { consensus, alpha }: &mut Cluster,
    sweep: usize,
    attempts: &mut Attempts,
    rng: &mut Stream,
) {
    let theta = model.theta(*alpha);
    let given =
        |consensus: &Ranking| Conditional { model, size, distance: energy.total(consensus) };
    if let Sweep::Paper(paper) = model.plan.sweep {
        let moved = leap_and_shift::update(consensus, energy, theta, paper.leap_size, rng);
        attempts.note(Move::LeapAndShift, moved);
        if sweep.is_multiple_of(paper.alpha_jump) {
            attempts.note(Move::AlphaStep, given(consensus).step(alpha, paper.alpha_step, rng));
        }
    } else if size == 0 {
        (*consensus, *alpha) = (Ranking::random(model.n_items, rng), scale_from_prior(model, rng));
    } else {
        if model.plan.lanes.is_none() {
            consensus::update(consensus, energy, theta, attempts, rng);
        }
        *alpha = given(consensus).draw(*alpha, rng);
    }
}
