//! Exact draws of the latent rankings.
//!
//! Target: each label is drawn by P(answer | c), with its ranking R summed out, and then R given the label.

use rand::RngExt;

use crate::{
    model::{Cluster, Model, Strips},
    state::{ChainState, Collapsed, Column, LatentStep},
    support::{BLOCK, Stream, Tasks, stream},
};

pub struct Drawn;

impl LatentStep for Drawn {
    fn start(&self, chain: &mut ChainState, rng: &mut Stream) {
        draw_rankings(chain, rng);
    }

    fn log_likelihoods(&self, model: &Model, cluster: &Cluster) -> Vec<f64> {
        let mut logs = vec![0.0; model.answers.n_rows];
        model.answers.log_probabilities(model.component(cluster), &mut Vec::new(), &mut logs);
        logs
    }

    fn after_labels(&self, chain: &mut ChainState, rng: &mut Stream) {
        draw_rankings(chain, rng);
    }

    /// That state has already weighed the answers.
    fn resume(&self, chain: &mut ChainState, collapsed: &Collapsed, _: &mut Stream) {
        let columns = collapsed.clusters.iter().cloned().zip(collapsed.likelihoods.iter().cloned());
        chain.columns = columns.map(|(cluster, logs)| Column { cluster, logs }).collect();
        chain.parameters = collapsed.parameters();
    }

    /// Passes are dear, so there are fewer, but one in two sweeps at least.
    fn search_work(&self, usual: f64, most: f64, pass: f64) -> f64 {
        (usual / 5.0).min(most / 3.0).max(0.5 * pass)
    }
}

/// Exactly, given the labels. It leaves the tiles behind.
pub fn draw_rankings(chain: &mut ChainState, rng: &mut Stream) {
    let ChainState { model, parameters, blocks, tally, .. } = chain;
    let (key, n): (u64, _) = (rng.random(), model.n_items);
    let draw = |first: usize, mut strips: Strips| {
        let (mut members, rng) = (vec![Vec::new(); model.spec.clusters], &mut stream(key, first));
        strips.members().for_each(|(assessor, _, label)| members[*label as usize].push(assessor));
        for (cluster, members) in parameters.clusters.iter().zip(members) {
            model.answers.draw(model.component(cluster), &members, rng, |assessor, ranks| {
                let strip = &mut strips.0[assessor / BLOCK - first / BLOCK];
                strip.ranks[(assessor - strip.first) * n..][..n].copy_from_slice(ranks);
            });
        }
    };
    let setup = model.spec.clusters as f64 * model.answers.draw_setup();
    Tasks::new("exact draws", model.costs.draw)
        .with_setup(setup)
        .for_parts(Strips::of(blocks), draw);
    tally.forget_rankings();
}
