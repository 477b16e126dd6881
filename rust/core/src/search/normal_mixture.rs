//! First clusters for incomplete data: a normal mixture fitted to the items' rough positions.
//!
//! It looks only at what each assessor said, where latent rankings would drown that in noise.

use rand::RngExt;
use rand_distr::{Distribution, Exp1};

use crate::{
    latent::Latent,
    mixture::ChainState,
    random::{Stream, normal, pick_by_logs},
    ranking::Ranking,
};

const ROUNDS: usize = 40;

pub struct NormalMixture {
    /// By cluster, each item's mean score.
    means: Vec<Vec<f64>>,
    labels: Vec<u8>,
    pub log_likelihood: f64,
}

pub struct Scores(Vec<Vec<(u16, f32)>>);

impl Scores {
    pub fn new(chain: &ChainState, latent: &dyn Latent) -> Self {
        Self((0..chain.model.n_assessors()).map(|assessor| latent.scores(assessor)).collect())
    }

    /// Rough nanoseconds for one `fit`.
    pub fn cost(&self, clusters: usize) -> f64 {
        let entries: usize = self.0.iter().map(|scores| scores.len() + 8).sum();
        (ROUNDS * clusters * entries) as f64 * 2.0
    }

    /// One cluster, by least squares with an offset for each assessor, who may have seen only good
    /// items or only bad ones.
    ///
    /// It weighs the assessors at random and starts at random. So two fits differ by sampling error
    /// where the data are firm, and widely where few answers link two sets of items.
    pub fn fit_one(&self, n: usize, rng: &mut Stream) -> NormalMixture {
        let weights: Vec<f64> = self.0.iter().map(|_| Exp1.sample(rng)).collect();
        let mut means: Vec<f64> = (0..n).map(|_| 0.5 * normal(rng)).collect();
        for _ in 0..ROUNDS / 2 {
            let mut sums: Vec<(f64, f64)> = means.iter().map(|mean| (1e-6 * mean, 1e-6)).collect();
            for (scores, weight) in self.0.iter().zip(&weights) {
                let gaps =
                    scores.iter().map(|&(item, score)| means[item as usize] - f64::from(score));
                let offset = gaps.sum::<f64>() / scores.len() as f64;
                for &(item, score) in scores {
                    let (sum, total) = &mut sums[item as usize];
                    (*sum, *total) = (*sum + weight * (f64::from(score) + offset), *total + weight);
                }
            }
            means = sums.iter().map(|(sum, total)| sum / total).collect();
        }
        NormalMixture { means: vec![means], labels: Vec::new(), log_likelihood: 0.0 }
    }

    /// EM from a start at randomly chosen assessors.
    pub fn fit(&self, chain: &ChainState, clusters: usize, rng: &mut Stream) -> NormalMixture {
        let n = chain.model.n_items;
        let mut means = vec![vec![0.0; n]; clusters];
        for means in &mut means {
            for &(item, score) in &self.0[rng.random_range(0..self.0.len())] {
                means[item as usize] = score.into();
            }
        }
        let mut mixture =
            NormalMixture { means, labels: vec![0; self.0.len()], log_likelihood: 0.0 };
        let (mut variance, mut log_weights) = (1.0 / 12.0, vec![0.0; clusters]);
        let entries = self.0.iter().map(Vec::len).sum::<usize>().max(1) as f64;
        for _ in (0..ROUNDS).take_while(|_| !chain.control.is_cancelled()) {
            // Each mean starts with a little weight at zero, for the items that nobody mentions.
            let mut sums = vec![vec![(0.0, 0.5); n]; clusters];
            let (mut sizes, mut squares) = (vec![1.0; clusters], 0.01);
            let (mut errors, mut shares) = (vec![0.0; clusters], vec![0.0; clusters]);
            mixture.log_likelihood = -0.5 * entries * f64::ln(variance);
            for (scores, label) in self.0.iter().zip(&mut mixture.labels) {
                for (cluster, means) in mixture.means.iter().enumerate() {
                    let error = |&(item, score): &(u16, f32)| {
                        (f64::from(score) - means[item as usize]).powi(2)
                    };
                    errors[cluster] = scores.iter().map(error).sum();
                    shares[cluster] = log_weights[cluster] - errors[cluster] / (2.0 * variance);
                }
                let top = shares.iter().copied().fold(f64::NEG_INFINITY, f64::max);
                *label = pick_by_logs(&mut shares, rng) as u8;
                let total: f64 = shares.iter().sum();
                mixture.log_likelihood += top + total.ln();
                for (cluster, share) in shares.iter().map(|share| share / total).enumerate() {
                    sizes[cluster] += share;
                    squares += share * errors[cluster];
                    for &(item, score) in scores {
                        let (sum, weight) = &mut sums[cluster][item as usize];
                        *sum += share * f64::from(score);
                        *weight += share;
                    }
                }
            }
            let means =
                |sums: &Vec<(f64, f64)>| sums.iter().map(|(sum, weight)| sum / weight).collect();
            mixture.means = sums.iter().map(means).collect();
            log_weights = sizes.iter().map(|size| (size / self.0.len() as f64).ln()).collect();
            variance = squares / entries;
        }
        mixture
    }
}

impl NormalMixture {
    /// Empty for a mixture of one cluster, which has no say in the labels.
    pub fn labels(&self) -> &[u8] {
        &self.labels
    }

    pub fn consensus(&self, cluster: usize) -> Ranking {
        Ranking::by_keys(&self.means[cluster % self.means.len()])
    }
}
