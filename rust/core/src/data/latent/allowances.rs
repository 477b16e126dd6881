//! Standard exponential draws for Metropolis tests, made many at a time in vector registers.

use rand::RngExt;

use crate::support::{
    Path, Stream, TILE, kernel,
    math::{take_logs, uniforms},
};

#[derive(Default)]
pub struct Allowances {
    values: Vec<f32>,
    used: usize,
}

impl Allowances {
    #[inline(always)]
    pub fn take(&mut self, count: usize, path: Path, rng: &mut Stream) -> &[f32] {
        if self.used + count > self.values.len() {
            self.values.resize((8 * count).next_multiple_of(TILE).max(self.values.len()), 0.0);
            refill(path, rng.random(), &mut self.values);
            self.used = 0;
        }
        self.used += count;
        &self.values[self.used - count..self.used]
    }
}

kernel! {
    fn refill(path, key: u64, values: &mut [f32]) {
        uniforms(key, values);
        take_logs(path, values);
        values.iter_mut().for_each(|value| *value = -*value);
    }
}
