//! A local approximation of the posterior in one mode, from draws made there.
//!
//! Nothing here need be accurate for the sampler to be exact.

mod cluster;
mod outline;

pub use self::{
    cluster::{ClusterShape, Spread},
    outline::*,
};
use crate::{
    model::Model,
    state::Parameters,
    support::{Tasks, cheapest_matching},
};

/// The draws that a mode keeps.
const KEPT: usize = 32;

#[derive(Clone)]
pub struct Mode {
    /// An estimate, up to a constant that all modes share.
    pub log_mass: f64,
    pub clusters: Vec<ClusterShape>,
    pub draws: Vec<Parameters>,
}

impl Mode {
    /// `log_mass` is the part of the mass that the discrete parameters' entropy does not explain.
    pub fn of(model: &Model, draws: &[Parameters], log_mass: f64) -> Self {
        let shape = |cluster, _| ClusterShape::of(model, draws, cluster);
        let tasks = Tasks::new("shapes of modes", (20 * draws.len() * model.n_items) as f64);
        let clusters: Vec<_> = tasks.map(0..model.spec.clusters, shape);
        Self {
            log_mass: log_mass + clusters.iter().map(|cluster| cluster.entropy).sum::<f64>(),
            draws: draws.iter().rev().step_by(draws.len().div_ceil(KEPT)).cloned().collect(),
            clusters,
        }
    }

    /// For each cluster of `parameters` its counterpart here, and about minus their log density.
    pub fn nearness(&self, model: &Model, parameters: &Parameters) -> (Vec<usize>, f64) {
        let points = (0..self.clusters.len())
            .map(|index| cluster::ClusterState::of(model, parameters, index));
        let points: Vec<_> = points.collect();
        cheapest_matching(points.len(), |index, other| {
            self.clusters[other].surprise(&points[index])
        })
    }

    /// For each cluster its counterpart in `other`.
    pub fn counterparts(&self, other: &Self) -> Vec<usize> {
        cheapest_matching(self.clusters.len(), |a, b| self.clusters[a].gap_to(&other.clusters[b])).0
    }

    /// The typical parameters.
    pub fn centre(&self, model: &Model) -> Parameters {
        let supports = self.draws[0].prior.supports(model);
        let mut centre = self.draws[0].with_terms(model, |terms| {
            for (row, shape) in terms.rows_mut().zip(&self.clusters) {
                row[0] = shape.log_weight.centre;
                for (place, (term, spread)) in row[1..].iter_mut().zip(&shape.terms).enumerate() {
                    *term = supports
                        .get(place)
                        .map_or(spread.centre, |all| all.values[spread.centre as usize]);
                }
            }
        });
        for (cluster, shape) in centre.clusters.iter_mut().zip(&self.clusters) {
            cluster.consensus.clone_from(&shape.consensus);
            cluster.alpha = shape.log_alpha.centre.exp().min(model.spec.alpha_max);
        }
        centre
    }
}
