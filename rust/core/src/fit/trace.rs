//! What one chain keeps of its draws, with the clusters under their relabelled names.

use crate::{
    mixture::ChainState,
    model::{Model, Similarity},
    moves::Attempts,
    prior,
    updates::scale::Conditional,
    vector::BLOCK,
};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Trace {
    /// [draw, cluster]
    pub alpha: Vec<f64>,
    /// [draw, cluster]
    pub tau: Vec<f64>,
    /// [draw, cluster, item], from 1.
    pub rho: Vec<u16>,
    /// [draw, cluster, term]
    pub terms: Vec<f32>,
    /// [draw, covariate]
    pub shrinkage: Vec<f64>,
    pub within_distance: Vec<f64>,
    pub log_likelihood: Vec<f64>,
    pub error_rate: Vec<f64>,
    /// [assessor, cluster], in input order.
    pub memberships: Vec<f32>,
    pub attempts: Attempts,
    /// The chain's cluster behind each name, in the draw being recorded.
    sources: Vec<usize>,
}

impl Trace {
    pub(super) fn new(model: &Model, draws: usize) -> Self {
        let rows = draws * model.spec.clusters;
        Self {
            rho: Vec::with_capacity(rows * model.n_items),
            terms: Vec::with_capacity(rows * prior::of(model).terms().width),
            sources: vec![0; model.spec.clusters],
            ..Self::default()
        }
    }

    pub(super) fn record(&mut self, chain: &ChainState, names: &[usize]) {
        let ChainState { model, parameters, evidence, .. } = chain;
        names.iter().enumerate().for_each(|(cluster, &name)| self.sources[name] = cluster);
        let mut within = 0;
        for &index in &self.sources {
            let (cluster, terms) =
                (&parameters.clusters[index], parameters.prior.terms().row(index));
            let share = || evidence.shares[index] / evidence.shares.iter().sum::<f64>();
            let (tau, log_weight) = match model.spec.similarity {
                _ if names.len() == 1 => (1.0, 0.0),
                Similarity::Logistic => (share(), terms[0]),
                // One newcomer hardly moves a cluster's mean, so the shares are all there is to predict by.
                Similarity::ClusterMean(_) => (terms[0].exp(), share().ln()),
                _ => (terms[0].exp(), terms[0]),
            };
            self.alpha.push(cluster.alpha);
            self.tau.push(tau);
            self.rho.extend(cluster.consensus.ranks().iter().map(|rank| rank + 1));
            self.terms.push(log_weight as f32);
            self.terms.extend(terms[1..].iter().map(|&term| term as f32));
            within += chain.distance_within(index, &cluster.consensus);
        }
        self.within_distance.push(within as f64);
        self.log_likelihood.push(match parameters.clusters.as_slice() {
            [only] if model.lattice.is_none() => {
                Conditional { model, size: model.n_assessors(), distance: within }
                    .log_likelihood(only.alpha)
            }
            _ => evidence.log_likelihood,
        });
        self.error_rate.push(parameters.error_rate);
        self.shrinkage.extend_from_slice(parameters.prior.shrinkage());
    }

    pub(super) fn finish(&mut self, chain: ChainState) {
        let clusters = chain.model.spec.clusters;
        self.attempts = chain.attempts;
        self.memberships = vec![1.0; chain.model.n_assessors() * clusters];
        for (block, rows) in chain.blocks.iter().zip(chain.model.order.chunks(BLOCK)) {
            for (lane, &row) in rows.iter().enumerate() {
                let sums = block.memberships.iter().map(|sums| sums.0[lane] as f32);
                let total: f32 = sums.clone().sum();
                let memberships = self.memberships[row as usize * clusters..].iter_mut();
                memberships.zip(sums).for_each(|(share, sum)| *share = sum / total);
            }
        }
    }
}
