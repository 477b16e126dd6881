//! The probability of an assessor's data in each cluster: an exact sum where there is a lattice
//! or few rankings fit the data, and otherwise the mean weight of particles sent over the bridge.

use rand::RngExt;

use crate::{
    control::Control,
    latent::{
        Latent,
        bridge::Bridge,
        lattice::Sums,
        mover::{Mover, Target},
    },
    mallows::Sampler,
    mixture::Parameters,
    model::{Model, Observed},
    random::{Stream, log_sum_exp, stream, subkey},
    ranking::Ranking,
    state::{Cluster, scratch::with_scratch},
    vector::BLOCK,
    work,
};

/// The most completions that are summed one by one.
const MAX_LISTED: f32 = 120.0;

/// Of one assessor in one cluster. The prior weights are not normalised.
#[derive(Clone, Copy, Default)]
pub struct Term {
    pub log_prior: f64,
    pub log_likelihood: f64,
}

/// Draws made ahead and picked at random, for distances that are slow to draw from.
struct Pool(Vec<Vec<u16>>);

impl Sampler for Pool {
    fn draw(&self, rng: &mut Stream, ranks: &mut [u16]) {
        ranks.copy_from_slice(&self.0[rng.random_range(0..self.0.len())]);
    }

    fn is_exact(&self) -> bool {
        false
    }
}

pub struct Likelihood<'a> {
    model: &'a Model,
    parameters: &'a Parameters,
    targets: Vec<Target<'a>>,
    samplers: Vec<Box<dyn Sampler>>,
    sums: Vec<Sums<'a>>,
    particles: usize,
    key: u64,
}

impl<'a> Likelihood<'a> {
    pub fn new(model: &'a Model, parameters: &'a Parameters, particles: usize, key: u64) -> Self {
        let targets = parameters.targets(model);
        let sums_of = |cluster: &Cluster| model.sums(&cluster.consensus, cluster.alpha);
        let sums: Vec<_> = parameters.clusters.iter().filter_map(sums_of).collect();
        let is_needed = model.latent().filter(|_| sums.is_empty()).is_some_and(|latent| {
            (0..model.n_assessors())
                .any(|j| latent.n_stages(j) > 0 && latent.n_completions(j) > MAX_LISTED)
        });
        let mut rng = stream(key, usize::MAX);
        let sampler = |target: &Target| -> Box<dyn Sampler> {
            let sampler = model.mallows.sampler(target.theta);
            if model.mallows.has_quick_exact_sampler() {
                return sampler;
            }
            let mut pool = vec![vec![0; model.n_items]; 8 * particles];
            pool.iter_mut().for_each(|ranks| sampler.draw(&mut rng, ranks));
            Box::new(Pool(pool))
        };
        let samplers = targets.iter().filter(|_| is_needed).map(sampler).collect();
        Self { model, parameters, targets, samplers, sums, particles, key }
    }

    /// Rough nanoseconds per assessor: for the exact sums, and for one particle in every cluster.
    pub fn costs(model: &Model) -> (f64, f64) {
        let (n, clusters) = (model.n_items as f64, model.spec.clusters as f64);
        let Some(latent) = model.latent() else { return (work::PREDICTED_TERM * clusters, 0.0) };
        if model.lattice.is_some() {
            return (work::PREDICTED_TERM * clusters + model.costs.label, 0.0);
        }
        let one_distance = 10.0 + 8.0 * model.costs.distance;
        let per_slot = if model.distance.has_exact_summary() { 10.0 } else { one_distance };
        let per_slot = per_slot * if latent.noisy_pairs().is_some() { 2.5 } else { 1.0 };
        let sample = model.n_assessors().min(BLOCK);
        let (mut exact, mut particle) = (0.0, 0.0);
        for assessor in (0..sample).filter(|&assessor| latent.n_stages(assessor) > 0) {
            match latent.n_completions(assessor) {
                count if count <= MAX_LISTED => {
                    exact += 10.0 * n + f64::from(count) * (30.0 + clusters * one_distance)
                }
                _ => particle += 100.0 + 20.0 * n + per_slot * latent.bridge_work(assessor) as f64,
            }
        }
        (
            work::PREDICTED_TERM * clusters + exact / sample as f64,
            clusters * particle / sample as f64,
        )
    }

    /// [assessor, cluster] for one block.
    pub fn of_block(&self, block: usize, control: &Control) -> Vec<Term> {
        let Self { model, parameters, .. } = *self;
        let clusters = model.spec.clusters;
        let mut terms = vec![Term::default(); model.block_len(block) * clusters];
        with_scratch(clusters, |scratch| {
            let has_covariates = parameters.prior.fill(model, block, &mut scratch.prior_rows);
            for (cluster, log_weight) in parameters.prior.terms().log_weights().enumerate() {
                let column = terms[cluster..].iter_mut().step_by(clusters);
                for (term, &added) in column.zip(&scratch.prior_rows[cluster].0) {
                    term.log_prior = log_weight + if has_covariates { added.into() } else { 0.0 };
                }
            }
            for (cluster, (sums, target)) in self.sums.iter().zip(&self.targets).enumerate() {
                sums.energies(model.path, block, &mut scratch.rows[0]);
                let column = terms[cluster..].iter_mut().step_by(clusters);
                for (term, &energy) in column.zip(&scratch.rows[0].0) {
                    term.log_likelihood = -f64::from(energy) - target.log_normalizer;
                }
            }
            let Observed::Complete { blocks, .. } = &model.observed else { return };
            for (cluster, target) in self.targets.iter().enumerate() {
                let consensus = &parameters.clusters[cluster].consensus;
                model.distance.to_block(
                    model.path,
                    &blocks[block],
                    consensus,
                    &mut scratch.rows[0],
                );
                let column = terms[cluster..].iter_mut().step_by(clusters);
                for (term, &distance) in column.zip(&scratch.rows[0].0) {
                    term.log_likelihood =
                        -target.theta * f64::from(distance) - target.log_normalizer;
                }
            }
        });
        if let Some(latent) = model.latent() {
            self.estimate(latent, block, &mut terms, control);
        }
        terms
    }

    fn sum_exactly(&self, latent: &dyn Latent, assessor: usize, terms: &mut [Term]) {
        let count = latent.n_completions(assessor) as usize;
        let (mut distances, mut listed) = (vec![0; count * terms.len()], 0);
        latent.list_completions(assessor, &mut |ranks| {
            for (cluster, target) in self.targets.iter().enumerate() {
                distances[cluster * count + listed] =
                    target.distance.between(ranks, target.consensus).into();
            }
            listed += 1;
        });
        let mut weights = [0.0; MAX_LISTED as usize];
        for ((term, target), distances) in
            terms.iter_mut().zip(&self.targets).zip(distances.chunks(count))
        {
            let (least, total) = target.weigh(distances, &mut weights);
            term.log_likelihood = total.ln() - target.theta * least as f64 - target.log_normalizer;
        }
    }

    fn estimate(&self, latent: &dyn Latent, block: usize, terms: &mut [Term], control: &Control) {
        let mut mover = Mover::new(&self.targets[0], stream(self.key, block));
        let (mut bridge, mut x) = (Bridge::new(latent, self.model.n_items), Ranking::default());
        let mut logs = vec![0.0; self.particles];
        for (assessor, terms) in (block * BLOCK..).zip(terms.chunks_mut(self.targets.len())) {
            // The lattice leaves out those whose ranking is complete.
            let is_summed = !self.sums.is_empty() && latent.n_completions(assessor) > 1.0;
            if is_summed || latent.n_stages(assessor) == 0 || control.is_cancelled() {
                continue;
            }
            if latent.n_completions(assessor) <= MAX_LISTED {
                self.sum_exactly(latent, assessor, terms);
                continue;
            }
            for (cluster, term) in terms.iter_mut().enumerate() {
                mover.target = &self.targets[cluster];
                mover.rng = stream(subkey(self.key, assessor as u64), cluster);
                for log in &mut logs {
                    bridge.draw(
                        self.samplers[cluster].as_ref(),
                        mover.target.consensus,
                        &mut x,
                        &mut mover.rng,
                    );
                    *log = bridge.impose(assessor, &mut x, &mut mover);
                }
                // The bridge prices wrong pairs against right ones, which have a price too.
                let stated =
                    latent.noisy_pairs().map_or(0, |p| p.stated_and_wrong(assessor, x.ranks()).0);
                term.log_likelihood = log_sum_exp(logs.iter().copied()) - (logs.len() as f64).ln()
                    + stated as f64 * (-self.parameters.error_rate).ln_1p();
            }
        }
    }
}
