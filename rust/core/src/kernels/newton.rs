//! A Metropolis-Hastings step for all scales and weights at once, proposed by Newton's method
//! (Gamerman 1997).
//!
//! Where clusters overlap, these parameters lie along narrow ridges. The proposal takes its shape
//! from the curvature where the chain stands, so it needs no tuning, in any mode and at any temperature.
//!
//! Target: pi = L^beta p, in the log scales and log weights. With q the normal proposal from a point,
//! the acceptance ratio is pi(y) q(x | y) / (pi(x) q(y | x)).

use rand::RngExt;

use crate::{
    kernels::{KERNELS, Temperature},
    state::{Collapsed, Curvature, log_scale_prior},
    support::{Attempts, Cholesky, Move, Stream, accept},
};

/// The normal approximation around one point.
pub struct Approximation {
    pub log_density: f64,
    /// From the point to the approximation's peak.
    step: Vec<f64>,
    pub precision: Cholesky,
}

impl Approximation {
    fn new(state: &Collapsed, temperature: Temperature, curvature: Curvature) -> Self {
        let Curvature { mut slopes, mut products } = curvature;
        let (clusters, size, psi) = (state.clusters.len(), slopes.len(), state.model.spec.psi);
        slopes.iter_mut().chain(&mut products).for_each(|value| *value *= temperature.beta);
        // The floors keep the steps short where neither the prior nor the data are curved.
        let mut diagonal = vec![0.05; size];
        for (at, cluster) in state.clusters.iter().enumerate() {
            slopes[at] += 1.0 - temperature.rate * cluster.alpha;
            diagonal[at] = (temperature.rate * cluster.alpha).max(0.6);
        }
        let weights: Vec<f64> = state.terms.log_weights().map(f64::exp).collect();
        let prior_size = psi * clusters as f64;
        for a in 0..clusters - 1 {
            slopes[clusters + a] += psi - prior_size * weights[a];
            for b in 0..=a {
                products[(clusters + a) * size + clusters + b] +=
                    prior_size * weights[a] * (f64::from(a == b) - weights[b]);
            }
        }
        let precision = Cholesky::new(&products, 1.0, &diagonal);
        let log_density =
            temperature.log_density(state) + state.terms.log_weight_density(state.model);
        Self { log_density, step: precision.solve(&slopes), precision }
    }

    /// Of proposing `step`, up to a constant. The spread makes the proposal exact for a normal.
    fn log_probability(&self, step: &[f64], sign: f64, share: f64) -> f64 {
        let miss: Vec<f64> =
            step.iter().zip(&self.step).map(|(step, full)| sign * step - share * full).collect();
        self.precision.half_log_determinant()
            - self.precision.half_form(&miss) / (share * (2.0 - share))
    }
}

/// Put `trial` a `step` away from `state`, unless a scale would leave its range.
fn try_step<'a>(
    state: &Collapsed<'a>,
    step: &[f64],
    temperature: Temperature,
    trial: &mut Collapsed<'a>,
) -> Option<Approximation> {
    let mut scales =
        state.clusters.iter().zip(step).map(|(cluster, step)| cluster.alpha * step.exp());
    let is_allowed = step.iter().all(|step| step.abs() < 50.0)
        && scales.all(|alpha| log_scale_prior(state.model, temperature.rate, alpha).is_finite());
    is_allowed.then(|| {
        trial.copy_from(state);
        let curvature = trial.shift(step);
        Approximation::new(trial, temperature, curvature)
    })
}

pub fn update<'a>(
    state: &mut Collapsed<'a>,
    temperature: Temperature,
    trial: &mut Collapsed<'a>,
    attempts: &mut Attempts,
    rng: &mut Stream,
) {
    let (curvature, share) = (state.curvature(), KERNELS.newton_shares[rng.random_range(0..4)]);
    let here = Approximation::new(state, temperature, curvature);
    let noise = here.precision.draw(here.step.len(), rng);
    let spread = (share * (2.0 - share)).sqrt();
    let step: Vec<f64> =
        here.step.iter().zip(noise).map(|(full, noise)| share * full + spread * noise).collect();
    let is_taken = try_step(state, &step, temperature, trial).is_some_and(|there| {
        let log_odds =
            there.log_probability(&step, -1.0, share) - here.log_probability(&step, 1.0, share);
        accept(there.log_density - here.log_density + log_odds, rng)
    });
    if attempts.note(Move::NewtonStep, is_taken) {
        std::mem::swap(state, trial);
    }
}

/// Take at most `steps` steps uphill, and stop once they gain little.
pub fn ascend<'a>(
    state: &mut Collapsed<'a>,
    trial: &mut Collapsed<'a>,
    steps: usize,
) -> Approximation {
    let (temperature, curvature) = (Temperature::cold(state.model), state.curvature());
    let (mut here, mut longest) = (Approximation::new(state, temperature, curvature), 1.0);
    for _ in 0..steps {
        let length = here.step.iter().fold(longest, |length: f64, step| length.max(step.abs()));
        if here.precision.half_form(&here.step) < 0.3 {
            break;
        }
        let step: Vec<f64> = here.step.iter().map(|step| step * longest / length).collect();
        match try_step(state, &step, temperature, trial)
            .filter(|there| there.log_density > here.log_density)
        {
            Some(there) => {
                std::mem::swap(state, trial);
                here = there;
            }
            None => {
                longest = 0.3 * step.iter().fold(1e-9, |length: f64, step| length.max(step.abs()))
            }
        }
    }
    here
}
