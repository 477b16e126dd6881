//! What one chain keeps of its draws, with the clusters under their relabelled names.

use super::plan::Plan;
use crate::{
    answers::Answers,
    chain::Chain,
    collapsed::Collapsed,
    mode::Mode,
    model::{Model, Similarity},
    moves::Attempts,
    prior,
};

/// The assessors by whom modes are compared.
const COMPARED: usize = 2048;

/// A mode of the catalogue, with its clusters in any order.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FoundMode {
    pub log_mass: f64,
    /// The kept draws that lay in it.
    pub visits: usize,
    /// [cluster, item], from 1.
    pub rho: Vec<u16>,
    /// [assessor, cluster], for `Trace::compared`.
    pub memberships: Vec<f32>,
    /// The mean total variation between those and a single draw's.
    pub blur: f64,
}

impl FoundMode {
    pub(super) fn of(mode: &Mode, model: &Model, answers: &Answers) -> Self {
        let (count, clusters) = (model.n_assessors().min(COMPARED), model.spec.clusters);
        // With many assessors a mode is narrow, and its centre speaks for it.
        let centre = [mode.centre(model)];
        let draws = if answers.n_rows > 8 * COMPARED { &centre[..] } else { &mode.draws };
        let of_draw = |draw| {
            let (chances, names) =
                (Collapsed::new(model, answers, draw).memberships(), mode.nearness(model, draw).0);
            let mut table = vec![0.0; count * clusters];
            for (assessor, shares) in table.chunks_mut(clusters).enumerate() {
                chances
                    .iter()
                    .zip(&names)
                    .for_each(|(rows, &name)| shares[name] = rows[answers.row_of(assessor)] as f32);
            }
            table
        };
        let tables: Vec<Vec<f32>> = draws.iter().map(of_draw).collect();
        let mean =
            |at: usize| tables.iter().map(|table| table[at]).sum::<f32>() / tables.len() as f32;
        let memberships: Vec<f32> = (0..count * clusters).map(mean).collect();
        let gaps = tables
            .iter()
            .flat_map(|table| table.iter().zip(&memberships))
            .map(|(a, b)| f64::from((a - b).abs()));
        let blur = gaps.sum::<f64>() / (2 * count * tables.len()) as f64;
        let ranks = mode.clusters.iter().flat_map(|cluster| cluster.consensus.ranks());
        Self {
            log_mass: mode.log_mass,
            visits: 0,
            blur,
            rho: ranks.map(|rank| rank + 1).collect(),
            memberships,
        }
    }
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
    /// [assessor, cluster], in input order.
    pub memberships: Vec<f32>,
    /// [draw, cluster, row] of membership probabilities; empty if they are too many to keep.
    pub chances: Vec<u16>,
    /// Each assessor's row in those, in input order.
    pub rows: Vec<u32>,
    pub attempts: Attempts,
    pub modes: Vec<FoundMode>,
    /// The input rows of some assessors.
    pub compared: Vec<u32>,
    /// The modelled nanoseconds of a sweep, and of all that came before the draws.
    pub sweep_work: f64,
    pub warm_up_work: f64,
    /// The chain's cluster behind each name, in the draw being recorded.
    sources: Vec<usize>,
}

impl Trace {
    pub(super) fn new(
        model: &Model,
        plan: &Plan,
        draws: usize,
        warm_up_work: f64,
        modes: Vec<FoundMode>,
    ) -> Self {
        let rows = draws * model.spec.clusters;
        Self {
            rho: Vec::with_capacity(rows * model.n_items),
            terms: Vec::with_capacity(rows * prior::of(model).terms().width),
            sources: vec![0; model.spec.clusters],
            modes,
            compared: model.order.iter().take(COMPARED).copied().collect(),
            sweep_work: plan.sweep_work(),
            warm_up_work,
            ..Self::default()
        }
    }

    pub(super) fn record(&mut self, model: &Model, chain: &dyn Chain, names: &[usize]) {
        let (parameters, (evidence, within)) = (chain.parameters(), chain.evidence());
        names.iter().enumerate().for_each(|(cluster, &name)| self.sources[name] = cluster);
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
        }
        self.within_distance.push(within as f64);
        self.log_likelihood.push(evidence.log_likelihood);
        self.log_posterior.push(evidence.log_total + parameters.log_prior(model));
        if let Some(mode) = self.modes.get_mut(chain.mode()) {
            mode.visits += 1;
        }
        self.error_rate.push(parameters.error_rate);
        self.shrinkage.extend_from_slice(parameters.prior.shrinkage());
    }

    pub(super) fn finish(&mut self, model: &Model, chain: &mut dyn Chain) {
        let clusters = model.spec.clusters;
        self.attempts = chain.take_attempts();
        self.memberships = vec![0.0; model.n_assessors() * clusters];
        for (sums, &row) in chain.memberships().chunks(clusters).zip(&model.order) {
            let (total, shares) =
                (sums.iter().sum::<f32>(), &mut self.memberships[row as usize * clusters..]);
            shares.iter_mut().zip(sums).for_each(|(share, sum)| *share = sum / total);
        }
    }
}
