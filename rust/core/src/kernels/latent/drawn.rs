//! Exact draws of the latent rankings.
//!
//! Target: each label is drawn by P(answer | c), with its ranking R summed out, and then R given the label.

use rand::RngExt;

use crate::{
    model::{Cluster, Member, Model, members_by_cluster},
    state::{ChainState, Collapsed, Column, LatentStep},
    support::{Stream, Tasks, stream, subkey},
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
    let (members, key) = (members_by_cluster(blocks, model.spec.clusters), rng.random());
    let tasks = Tasks::new("exact draws", model.costs.draw).with_setup(model.answers.draw_setup());
    let of_cluster = |index: usize, mut members: Vec<Member>| {
        let (cluster, key) =
            (model.component(&parameters.clusters[index]), subkey(key, index as u64));
        tasks.for_parts(&mut members[..], |first, members| {
            model.answers.draw(cluster, members, &mut stream(key, first))
        });
    };
    let work = model.costs.draw * (model.n_assessors() / model.spec.clusters) as f64;
    Tasks::new("clusters of exact draws", work).for_each(members, of_cluster);
    tally.forget_rankings();
}
