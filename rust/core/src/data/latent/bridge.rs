//! A bridge between a Mallows distribution and the same one under an assessor's constraints.
//!
//! The constraints are imposed an item at a time. Each stage redraws one item's position and notes
//! the conditional probability that it would have obeyed anyway. From an unconstrained draw, the
//! product of these estimates the probability of the assessor's data without bias (annealed
//! importance sampling, Neal 2001). Crossed backwards and then forwards into another cluster, the
//! bridge is a Metropolis-Hastings proposal for the label and the ranking together.

use super::{Latent, Stage, mover::Mover};
use crate::{
    data::Sampler,
    support::{Ranking, Stream, pick},
};

pub struct Bridge<'a> {
    latent: &'a dyn Latent,
    slots: Vec<u16>,
    stage: Stage,
    ranks: Vec<u16>,
    drawn: Vec<u16>,
}

impl<'a> Bridge<'a> {
    pub fn new(latent: &'a dyn Latent, n: usize) -> Self {
        Self {
            latent,
            slots: Vec::new(),
            stage: Stage::default(),
            ranks: vec![0; n],
            drawn: vec![0; n],
        }
    }

    /// Set `x` to an unconstrained draw around `consensus`.
    pub fn draw(
        &mut self,
        sampler: &dyn Sampler,
        consensus: &[u16],
        x: &mut Ranking,
        rng: &mut Stream,
    ) {
        sampler.draw(rng, &mut self.drawn);
        self.centre(consensus, x);
    }

    /// Rename the items of `x`, so that it stands to the consensus `to` as it stood to `from`.
    pub fn transport(&mut self, from: &[u16], to: &[u16], x: &mut Ranking) {
        for (&place, &rank) in from.iter().zip(x.ranks()) {
            self.drawn[place as usize] = rank;
        }
        self.centre(to, x);
    }

    fn centre(&mut self, consensus: &[u16], x: &mut Ranking) {
        for (rank, &place) in self.ranks.iter_mut().zip(consensus) {
            *rank = self.drawn[place as usize];
        }
        x.set_ranks(&self.ranks);
    }

    /// Make `x` obey the assessor's constraints. Returns the log weight.
    pub fn impose(&mut self, assessor: usize, x: &mut Ranking, mover: &mut Mover) -> f64 {
        self.cross(assessor, x, mover, true)
    }

    /// Free `x` from them. Returns the log weight of the same path taken forwards.
    pub fn release(&mut self, assessor: usize, x: &mut Ranking, mover: &mut Mover) -> f64 {
        self.cross(assessor, x, mover, false)
    }

    fn cross(
        &mut self,
        assessor: usize,
        x: &mut Ranking,
        mover: &mut Mover,
        forwards: bool,
    ) -> f64 {
        let stages = self.latent.n_stages(assessor);
        self.latent.slots(assessor, x, &mut self.slots);
        let (mut log_weight, mut factor) = (0.0, 1.0);
        for step in 0..stages {
            let index = if forwards { step } else { stages - 1 - step };
            self.latent.stage(assessor, index, x, &self.slots, &mut self.stage);
            let Stage { item, slots, allowed, faults } = &self.stage;
            let from = mover.survey(x, *item, slots);
            let (target, count) = (mover.target, slots.len());
            let (least, total) = target.weigh(&mover.changes[..count], &mut mover.weights);
            let mut to =
                if forwards { 0 } else { pick(&mover.weights[..count], total, &mut mover.rng) };
            log_weight += target.theta * least as f64;
            factor /= total;
            if faults.is_empty() {
                let (least, total) =
                    target.weigh(&mover.changes[allowed.clone()], &mut mover.weights);
                log_weight -= target.theta * least as f64;
                factor *= total;
                if forwards {
                    to = allowed.start
                        + pick(&mover.weights[..allowed.len()], total, &mut mover.rng);
                }
            } else {
                let (top, total) = mover.weigh_with(faults);
                log_weight += top;
                factor *= total;
                if forwards {
                    to = pick(&mover.weights[..count], total, &mut mover.rng);
                }
            }
            x.shift(slots, from, to);
            // Each factor is within a ratio of n of 1, so this many cannot overflow.
            if step % 64 == 63 {
                log_weight += std::mem::replace(&mut factor, 1.0).ln();
            }
        }
        log_weight + factor.ln()
    }
}
