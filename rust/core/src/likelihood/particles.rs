//! The last resort: an unbiased estimate, the mean weight of particles sent over the bridge.
//!
//! Prediction and the search use it. No kernel does.

use std::sync::Arc;

use rand::RngExt;

use crate::{
    data::{Bridge, Distance, Latent, Mallows, Mover, Sampler, Target, distance, work},
    likelihood::{Accuracy, Built, Component, Estimation, Likelihood, Memo, Method, Request},
    support::{Path, Ranking, Stream, Tasks, log_sum_exp, stream},
};

pub const METHOD: Method =
    Method { name: "particles", accuracy: Accuracy::Estimated, can_draw: false, build };

struct Particles {
    latent: Arc<dyn Latent>,
    assessors: Vec<u32>,
    distance: &'static dyn Distance,
    mallows: Arc<Mallows>,
    path: Path,
    work: f64,
}

fn build(request: Request, latent: &Arc<dyn Latent>, assessors: &[u32], _: f64) -> Option<Built> {
    let Request { metric, n_items: n, path, .. } = request;
    let of_one = |&assessor: &u32| {
        let slots = latent.bridge_work(assessor as usize);
        work::particle(metric, n, slots, latent.noisy_pairs().is_some())
    };
    let particles = Particles {
        latent: latent.clone(),
        assessors: assessors.to_vec(),
        distance: distance::of(metric),
        mallows: Mallows::shared(metric, n),
        path,
        work: assessors.iter().map(of_one).sum(),
    };
    Some((Box::new(particles), assessors.to_vec()))
}

/// Draws made ahead and picked at random, for distances that are slow to draw from.
struct DrawnAhead(Vec<Vec<u16>>);

impl Sampler for DrawnAhead {
    fn draw(&self, rng: &mut Stream, ranks: &mut [u16]) {
        ranks.copy_from_slice(&self.0[rng.random_range(0..self.0.len())]);
    }
}

impl Likelihood for Particles {
    /// For one particle.
    fn work(&self) -> f64 {
        self.work
    }

    fn log_probabilities(&self, cluster: Component, _: &mut Memo, out: &mut [f64]) {
        let Component { consensus, theta, estimation, .. } = cluster;
        let (Estimation { error_rate, particles, key }, n) = (estimation, consensus.n_items());
        let target =
            Target::new(self.distance, &self.mallows, self.path, consensus, theta, error_rate);
        let mut sampler = self.mallows.sampler(theta);
        if !self.mallows.has_quick_exact_sampler() {
            let (mut pool, rng) = (vec![vec![0; n]; 8 * particles], &mut stream(key, usize::MAX));
            pool.iter_mut().for_each(|ranks| sampler.draw(rng, ranks));
            sampler = Box::new(DrawnAhead(pool));
        }
        let tasks = Tasks::new("particles", particles as f64 * self.work / out.len() as f64);
        tasks.with_setup(1000.0).for_parts((out, &self.assessors[..]), |_, (out, assessors)| {
            let (mut bridge, mut x) = (Bridge::new(self.latent.as_ref(), n), Ranking::default());
            let (mut mover, mut logs) = (Mover::new(&target, stream(key, 0)), vec![0.0; particles]);
            for (out, assessor) in
                out.iter_mut().zip(assessors.iter().map(|&assessor| assessor as usize))
            {
                mover.rng = stream(key, assessor);
                for log in &mut logs {
                    bridge.draw(sampler.as_ref(), target.consensus, &mut x, &mut mover.rng);
                    *log = bridge.impose(assessor, &mut x, &mut mover);
                }
                // The bridge prices wrong pairs against right ones, which have a price too.
                let pairs = self.latent.noisy_pairs();
                let stated = pairs.map_or(0, |pairs| pairs.stated(assessor));
                *out = log_sum_exp(logs.iter().copied()) - (particles as f64).ln()
                    + stated as f64 * (-error_rate).ln_1p();
            }
        });
    }
}
