//! The search for incomplete data.
//!
//! Candidates come from a sketch of the data, from the usual search with the latent rankings held
//! still, and from kicks. Latent rankings flatter the clusters they were drawn under, so each
//! candidate is left to draw its own, and is judged by the likelihood of the data alone.

use rand::RngExt;

use super::{
    climb::{Budget, Consensus, refit},
    iterate::{Peaks, iterate},
    kick::kick,
    sketch::{Scores, Sketch},
};
use crate::{
    chain::{Chain, jumps::log_prior},
    predict::likelihood::{Likelihood, Term},
    random::{Stream, log_sum_exp},
    vector::BLOCK,
};

const SETTLING_SWEEPS: usize = 16;
const PARTICLES: usize = 4;

/// `work` is what the search of complete data would be given.
pub fn search(chain: &mut Chain, warmup: usize, work: f64, rng: &mut Stream) {
    let model = chain.model;
    let Some(latent) = model.latent() else { return };
    let scores = Scores::new(chain, latent);
    adopt(chain, &scores.fit(chain, 1, rng), rng);
    if model.spec.clusters == 1 || warmup == 0 {
        return;
    }
    let neutral = chain.clone();
    let restarts = (work / scores.cost(model.spec.clusters)).clamp(1.0, 30.0) as usize;
    let sketches = (0..restarts).map(|_| scores.fit(chain, model.spec.clusters, rng));
    if let Some(sketch) = sketches.max_by(|a, b| a.log_likelihood.total_cmp(&b.log_likelihood)) {
        adopt(chain, &sketch, rng);
    }
    // The same particles for every candidate, so that much of their noise cancels.
    let key = rng.random();
    let mut height = settle(chain, key, rng);
    let sweep = chain.n_assessors() as f64 * (model.latent_cost() + model.label_cost());
    let judging = Likelihood::cost(model) * (PARTICLES * chain.n_assessors()) as f64;
    let rounds = crate::knob("LW", 3.0) * work / (SETTLING_SWEEPS as f64 * sweep + judging);
    let rounds = rounds.clamp((warmup as f64 / 250.0).min(4.0), warmup as f64 / 10.0).ceil() as usize;
    for round in (0..rounds).take_while(|_| !neutral.control.is_cancelled()) {
        let mut trial = if round == 0 { neutral.clone() } else { chain.clone() };
        let mut budget = Budget { left: work / if round == 0 { 3.0 } else { rounds as f64 } };
        if round % 2 == 1 {
            kick(&mut trial, &mut budget, rng);
        } else {
            iterate(&mut trial, &mut Peaks::default(), &mut budget, rng);
        }
        let reached = settle(&mut trial, key, rng);
        if crate::knob("V", 0.0) > 0.0 { eprintln!("round {round}/{rounds} {height:.0} {reached:.0}"); }
        if reached > height {
            (*chain, height) = (trial, reached);
        }
    }
}

/// Take the sketch's labels and consensus rankings, and let the rest adapt to them.
fn adopt(chain: &mut Chain, sketch: &Sketch, rng: &mut Stream) {
    let alpha = chain.model.spec.alpha_max.min(2.0);
    for (index, cluster) in chain.parameters.clusters.iter_mut().enumerate() {
        (cluster.consensus, cluster.alpha) = (sketch.consensus(index), alpha);
    }
    for sweep in 0..SETTLING_SWEEPS / 2 {
        let is_single = sketch.labels.iter().all(|&label| label == 0);
        for (block, labels) in chain.blocks.iter_mut().zip(sketch.labels.chunks(BLOCK)) {
            if !is_single {
                block.labels.0[..labels.len()].copy_from_slice(labels);
            }
        }
        chain.update_latent_rankings(rng);
        chain.recount();
        if sweep > 0 {
            refit(chain, Consensus::Hold, rng);
        }
    }
}

/// Let the latent rankings and the parameters adapt to each other. Returns the height reached.
fn settle(chain: &mut Chain, key: u64, rng: &mut Stream) -> f64 {
    for sweep in 0..SETTLING_SWEEPS {
        refit(chain, if sweep % 3 == 0 { Consensus::Solve } else { Consensus::Adjust }, rng);
        chain.swap_with_latent_rankings(rng);
        chain.update_latent_rankings(rng);
        chain.update_error_rate(rng);
        chain.draw_labels(rng);
        chain.recount();
    }
    refit(chain, Consensus::Hold, rng);
    let likelihood = Likelihood::new(chain.model, &chain.parameters, PARTICLES, key);
    let of_assessor = |terms: &[Term]| {
        let total = log_sum_exp(terms.iter().map(|term| term.log_prior + term.log_likelihood));
        match chain.parameters.prior.is_conditional() {
            true => total - log_sum_exp(terms.iter().map(|term| term.log_prior)),
            false => total,
        }
    };
    let leaf = |first: usize, blocks: &[crate::chain::Block]| -> f64 {
        let total = |block| {
            let terms = likelihood.of_block(block, chain.control);
            terms.chunks(chain.model.spec.clusters).map(of_assessor).sum::<f64>()
        };
        (first..first + blocks.len()).map(total).sum()
    };
    let total = chain.model.split(Likelihood::cost(chain.model)).read(&chain.blocks, leaf, |a, b| a + b);
    total + log_prior(chain.model, &chain.parameters) - super::climb::spike_penalty(chain)
}
