//! One cluster of a mode: where its parameters lie, and how widely they vary.

use std::sync::Arc;

use crate::{
    data::{Mallows, Metric, distance},
    model::Model,
    state::Parameters,
    support::{Ranking, Stream},
};

/// The deviation, in steps, that stands in for a discrete term that never moved.
const PINNED: f64 = 0.15;
/// A consensus is diffuse if it has this share of a uniform one's entropy.
const DIFFUSE: f64 = 0.75;

#[derive(Clone, Copy)]
pub struct Spread {
    pub centre: f64,
    pub deviation: f64,
}

impl Spread {
    fn around(centre: f64, values: &[f64], least: f64) -> Self {
        let squares: f64 = values.iter().map(|value| (value - centre).powi(2)).sum();
        Self { centre, deviation: (squares / values.len() as f64).sqrt().max(least) }
    }

    fn of_reals(values: &[f64]) -> Self {
        Self::around(values.iter().sum::<f64>() / values.len() as f64, values, 1e-4)
    }

    fn score(self, value: f64) -> f64 {
        (value - self.centre).abs() / self.deviation
    }

    /// Under Student's t with four degrees of freedom.
    fn surprise(self, value: f64) -> f64 {
        2.5 * (0.25 * self.score(value).powi(2)).ln_1p() + self.deviation.ln()
    }
}

/// One cluster of a state. A discrete term is given by its index.
pub struct ClusterState<'a> {
    consensus: &'a Ranking,
    log_alpha: f64,
    log_weight: f64,
    terms: Vec<f64>,
}

impl<'a> ClusterState<'a> {
    pub fn of(model: &Model, parameters: &'a Parameters, index: usize) -> Self {
        let (cluster, row) = (&parameters.clusters[index], parameters.prior.terms().row(index));
        let mut terms = row[1..].to_vec();
        let discrete = terms.iter_mut().zip(parameters.prior.supports(model));
        discrete.for_each(|(term, support)| *term = support.index_of(*term) as f64);
        let (consensus, log_alpha) = (&cluster.consensus, cluster.alpha.ln());
        Self { consensus, log_alpha, log_weight: row[0], terms }
    }
}

/// The consensus is approximated as Mallows around `consensus`, under Kendall's distance.
#[derive(Clone)]
pub struct ClusterShape {
    pub consensus: Ranking,
    kendall: Arc<Mallows>,
    theta: f64,
    log_normalizer: f64,
    /// The most inversions between the consensus and a draw's.
    pub farthest: f64,
    pub is_diffuse: bool,
    pub log_alpha: Spread,
    pub log_weight: Spread,
    pub terms: Vec<Spread>,
    /// Of the consensus and the discrete terms.
    pub entropy: f64,
}

pub fn inversions(a: &Ranking, b: &Ranking) -> f64 {
    if a == b { 0.0 } else { distance::of(Metric::Kendall).between(a.ranks(), b.ranks()).into() }
}

/// Of `sorted` values: the commonest if it is common, and their entropy.
fn tally<T: PartialEq>(sorted: &[T]) -> (Option<&T>, f64) {
    let runs = || sorted.chunk_by(|a, b| a == b);
    let shares = runs().map(|run| run.len() as f64 / sorted.len() as f64);
    let commonest = runs().max_by_key(|run| run.len()).filter(|run| 3 * run.len() > sorted.len());
    (commonest.map(|run| &run[0]), -shares.map(|share| share * share.ln()).sum::<f64>())
}

impl ClusterShape {
    pub fn of(model: &Model, draws: &[Parameters], index: usize) -> Self {
        let points: Vec<_> =
            draws.iter().map(|draw| ClusterState::of(model, draw, index)).collect();
        let column =
            |value: &dyn Fn(&ClusterState) -> f64| points.iter().map(value).collect::<Vec<f64>>();
        let sorted = |value: &dyn Fn(&ClusterState) -> f64| {
            let mut values = column(value);
            values.sort_by(f64::total_cmp);
            values
        };
        let (mut means, mut ranks_entropy) = (Vec::new(), 0.0);
        for item in 0..model.n_items {
            let ranks = sorted(&|point| point.consensus.ranks()[item].into());
            means.push(ranks.iter().sum());
            ranks_entropy += tally(&ranks).1;
        }
        let mut rankings: Vec<&[u16]> =
            points.iter().map(|point| point.consensus.ranks()).collect();
        rankings.sort_unstable();
        let consensus = tally(&rankings)
            .0
            .map_or_else(|| Ranking::by_keys(&means), |ranks| Ranking::from_ranks(ranks));
        let distances = column(&|point| inversions(point.consensus, &consensus));
        let mean = (distances.iter().sum::<f64>() + 0.2) / distances.len() as f64;
        let kendall = Mallows::shared(Metric::Kendall, model.n_items);
        let theta = kendall.theta_at_distance(mean);
        let log_normalizer = kendall.log_normalizer(theta);
        // Both entropies are too high: one ignores which items move, the other that they move together.
        let mut entropy = log_normalizer + theta * mean;
        let is_diffuse = entropy > DIFFUSE * kendall.log_normalizer(0.0);
        if !is_diffuse {
            entropy = entropy.min(0.6 * ranks_entropy);
        }
        let is_discrete = !draws[0].prior.supports(model).is_empty();
        let mut term = |place: usize| {
            let values = sorted(&|point| point.terms[place]);
            if !is_discrete {
                return Spread::of_reals(&values);
            }
            let (commonest, own_entropy) = tally(&values);
            entropy += own_entropy;
            Spread::around(*commonest.unwrap_or(&values[values.len() / 2]), &values, PINNED)
        };
        Self {
            terms: (0..points[0].terms.len()).map(&mut term).collect(),
            log_alpha: Spread::of_reals(&column(&|point| point.log_alpha)),
            log_weight: Spread::of_reals(&column(&|point| point.log_weight)),
            farthest: distances.iter().copied().fold(0.0, f64::max),
            consensus,
            kendall,
            theta,
            log_normalizer,
            is_diffuse,
            entropy,
        }
    }

    pub fn log_probability(&self, consensus: &Ranking) -> f64 {
        -self.theta * inversions(consensus, &self.consensus) - self.log_normalizer
    }

    pub fn draw_consensus(&self, rng: &mut Stream) -> Ranking {
        self.kendall.draw_around(self.consensus.ranks(), self.theta, rng)
    }

    /// About minus the log density. The terms may be many, so only the far ones count, not their noise.
    pub fn surprise(&self, point: &ClusterState) -> f64 {
        let excess = |(spread, &value): (&Spread, &f64)| {
            0.5 * (spread.score(value) - 3.0).clamp(0.0, 5.0).powi(2)
        };
        self.log_alpha.surprise(point.log_alpha) + self.log_weight.surprise(point.log_weight)
            - self.log_probability(point.consensus)
            + self.terms.iter().zip(&point.terms).map(excess).sum::<f64>()
    }

    /// The same from either side.
    pub fn gap_to(&self, other: &Self) -> f64 {
        let gap = |a: Spread, b: Spread| (a.centre - b.centre).abs();
        let apart = inversions(&self.consensus, &other.consensus) / self.consensus.n_items() as f64;
        4.0 * apart + gap(self.log_alpha, other.log_alpha) + gap(self.log_weight, other.log_weight)
    }
}
