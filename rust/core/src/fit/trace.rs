//! What one chain keeps of its draws, with the labels permuted to undo their switching.

use crate::{
    kernels::Chain,
    model::{Model, Sweep},
    search::Weighed,
    state::{COMPARED, jointly},
    support::Attempts,
};

/// A mode of the catalogue, with its clusters in any order.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FoundMode {
    pub log_mass: f64,
    /// [cluster, item], from 1.
    pub rho: Vec<u16>,
    /// [cluster, assessor], for `Trace::compared`.
    pub memberships: Vec<f32>,
    /// The mean total variation between those and a single draw's.
    pub blur: f64,
}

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
    pub log_posterior: Vec<f64>,
    pub error_rate: Vec<f64>,
    /// Which of the `modes` each draw lay in.
    pub mode: Vec<u8>,
    /// [row, cluster]
    pub memberships: Vec<f32>,
    /// [draw, cluster, row] of membership probabilities; empty if they are too many to keep.
    pub probabilities: Vec<u16>,
    pub keeps_probabilities: bool,
    pub attempts: Attempts,
    pub modes: Vec<FoundMode>,
    /// The input rows of some assessors.
    pub compared: Vec<u32>,
    /// The modelled nanoseconds of a sweep, and of all that came before the draws.
    pub sweep_work: f64,
    pub warm_up_work: f64,
}

impl Trace {
    pub(super) fn new(model: &Model, draws: usize, modes: &[Weighed]) -> Self {
        let found = |Weighed { mode, outline, blur }: &Weighed| {
            let ranks = mode.clusters.iter().flat_map(|cluster| cluster.consensus.ranks());
            let (rho, memberships) =
                (ranks.map(|rank| rank + 1).collect(), outline.memberships.concat());
            FoundMode { log_mass: mode.log_mass, rho, memberships, blur: *blur }
        };
        let clusters = model.spec.clusters;
        let is_grouped = model.plan.sweep == Sweep::Collapsed;
        let n_rows = if is_grouped { model.answers.n_rows } else { model.n_assessors() };
        let keeps = clusters > 1 && draws * clusters * n_rows <= jointly::MAX_KEPT;
        Self {
            rho: Vec::with_capacity(draws * clusters * model.n_items),
            modes: modes.iter().filter(|_| clusters > 1).map(found).collect(),
            compared: model.order.iter().take(COMPARED).copied().collect(),
            keeps_probabilities: keeps,
            ..Self::default()
        }
    }

    /// Each assessor's row in the memberships, in input order. Those who gave one answer may share it.
    pub fn rows(model: &Model) -> Vec<u32> {
        let (mut rows, is_grouped) =
            (vec![0; model.n_assessors()], model.plan.sweep == Sweep::Collapsed);
        for (assessor, &input) in model.order.iter().enumerate() {
            rows[input as usize] =
                if is_grouped { model.answers.row_of(assessor) } else { assessor } as u32;
        }
        rows
    }

    /// `permutation` has the label under which each of the chain's clusters is kept.
    pub(super) fn record(&mut self, model: &Model, chain: &dyn Chain<'_>, permutation: &[usize]) {
        let (parameters, (evidence, within)) = (chain.parameters(), chain.evidence());
        let mut sources = vec![0; permutation.len()];
        permutation.iter().enumerate().for_each(|(cluster, &label)| sources[label] = cluster);
        for index in sources {
            let (cluster, prior) = (&parameters.clusters[index], &parameters.prior);
            let share = || evidence.shares[index] / evidence.shares.iter().sum::<f64>();
            let (tau, log_weight) = if permutation.len() == 1 {
                (1.0, 0.0)
            } else {
                prior.reported_weight(index, &share)
            };
            self.alpha.push(cluster.alpha);
            self.tau.push(tau);
            self.rho.extend(cluster.consensus.ranks().iter().map(|rank| rank + 1));
            self.terms.push(log_weight as f32);
            self.terms.extend(prior.terms().row(index)[1..].iter().map(|&term| term as f32));
        }
        self.within_distance.push(within as f64);
        self.log_likelihood.push(evidence.log_likelihood);
        self.log_posterior.push(evidence.log_total + parameters.log_prior(model));
        self.mode.push(chain.mode() as u8);
        self.error_rate.push(parameters.error_rate);
        self.shrinkage.extend_from_slice(parameters.prior.shrinkage());
    }

    /// Of so many `draws`, keep the last of each `factor`.
    pub(super) fn thin_out(&mut self, draws: usize, factor: usize) {
        fn thin<T>(table: &mut Vec<T>, draws: usize, factor: usize) {
            let (width, mut places) = (table.len() / draws, 0..);
            table.retain(|_| {
                places.next().is_some_and(|at: usize| at / width % factor == factor - 1)
            });
        }
        let Self { alpha, tau, shrinkage, within_distance, log_likelihood, log_posterior, .. } =
            self;
        for table in [alpha, tau, shrinkage, within_distance, log_likelihood, log_posterior] {
            thin(table, draws, factor);
        }
        thin(&mut self.error_rate, draws, factor);
        thin(&mut self.rho, draws, factor);
        thin(&mut self.terms, draws, factor);
        thin(&mut self.mode, draws, factor);
        thin(&mut self.probabilities, draws, factor);
    }

    /// Take in the `sums` of the latest sweeps, which are this `share` of all.
    pub(super) fn add_memberships(&mut self, model: &Model, sums: &[f32], share: f32) {
        let clusters = model.spec.clusters;
        self.memberships.resize(sums.len(), 0.0);
        for (sums, means) in sums.chunks(clusters).zip(self.memberships.chunks_mut(clusters)) {
            let total: f32 = sums.iter().sum();
            means
                .iter_mut()
                .zip(sums)
                .for_each(|(mean, sum)| *mean += share * (sum / total - *mean));
        }
    }
}
