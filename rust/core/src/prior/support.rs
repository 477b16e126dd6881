//! The values that a discrete term may take.

use rand::RngExt;

use crate::support::{Stream, log_uniform, normal};

pub struct Support {
    /// Rising, and never empty.
    pub values: Vec<f64>,
    pub log_probabilities: Vec<f64>,
    /// Whether neighbouring values are alike.
    pub is_ordered: bool,
}

impl Support {
    /// The index of `value`, or of one next to it.
    pub fn index_of(&self, value: f64) -> usize {
        self.values.partition_point(|&other| other < value).min(self.values.len() - 1)
    }

    pub fn log_probability(&self, value: f64) -> f64 {
        self.log_probabilities[self.index_of(value)]
    }

    /// The value `steps` further on, going round at the ends.
    pub fn shifted(&self, value: f64, steps: isize) -> f64 {
        let index = (self.index_of(value) as isize + steps).rem_euclid(self.values.len() as isize);
        self.values[index as usize]
    }

    /// A symmetric proposal of another value, for a term that rests on about `members` assessors.
    pub fn propose(&self, value: f64, members: f64, rng: &mut Stream) -> f64 {
        let count = self.values.len();
        if !self.is_ordered || rng.random_bool(0.15) {
            return self.shifted(value, rng.random_range(1..count.max(2)) as isize);
        }
        let step = normal(rng) * log_uniform(0.3, 3.0, rng) * count as f64 / (members + 4.0).sqrt();
        self.shifted(value, (step + step.signum()) as isize)
    }

    /// The values most likely to hold as well as `value`, if given the chance.
    pub fn rivals_of(&self, value: f64) -> Vec<f64> {
        const MOST: usize = 5;
        let step = self.values.len().div_ceil(12) as isize;
        let mut rivals = match self.is_ordered {
            true => [-2, -1, 1, 2].map(|steps| self.shifted(value, steps * step)).to_vec(),
            false => self.values.clone(),
        };
        rivals.retain(|&other| other != value);
        rivals.sort_by(|&a, &b| {
            self.log_probability(b).total_cmp(&self.log_probability(a)).then(a.total_cmp(&b))
        });
        rivals.dedup();
        rivals.truncate(MOST);
        rivals
    }
}
