//! The sums over draws of a block's probabilities.

use super::likelihood::Term;
use crate::vector::{
    BLOCK, Path,
    double::{exp, larger, ln},
    kernel,
};

/// Below any log probability.
const LOWEST: f64 = -1e300;

/// By assessor, and all divided by exp(`log_scale`).
pub struct Running {
    pub log_scale: Vec<f64>,
    pub by_cluster: Vec<Vec<f64>>,
    pub squares: Vec<f64>,
}

impl Running {
    pub fn new(len: usize, clusters: usize) -> Self {
        let zeros = vec![0.0; len];
        Self {
            log_scale: vec![LOWEST; len],
            by_cluster: vec![zeros.clone(); clusters],
            squares: zeros,
        }
    }

    /// One draw's `terms`, as [assessor, cluster].
    pub fn add(&mut self, path: Path, terms: &[Term]) {
        let clusters = self.by_cluster.len();
        let table = |of: fn(&Term) -> f64| -> Vec<Vec<f64>> {
            let column = |first| terms.chunks_exact(clusters).map(|own| of(&own[first])).collect();
            (0..clusters).map(column).collect()
        };
        let priors = table(|term| term.log_prior);
        add(path, self, &priors, &mut table(|term| term.log_prior + term.log_likelihood));
    }
}

kernel! {
    fn add(_path, sums: &mut Running, priors: &[Vec<f64>], logs: &mut [Vec<f64>]) {
        let len = sums.squares.len();
        let (mut top, mut total) = ([LOWEST; BLOCK], [0.0; BLOCK]);
        let (top, total) = (&mut top[..len], &mut total[..len]);
        for own in priors {
            top.iter_mut().zip(own).for_each(|(top, &log)| *top = larger(log, *top));
        }
        for own in priors {
            for ((total, top), log) in total.iter_mut().zip(&*top).zip(own) {
                *total += exp(log - top);
            }
        }
        total.iter_mut().zip(&*top).for_each(|(total, top)| *total = top + ln(*total));
        top.copy_from_slice(&sums.log_scale);
        for own in logs.iter_mut() {
            for ((log, top), log_total) in own.iter_mut().zip(top.iter_mut()).zip(&*total) {
                *log -= log_total;
                *top = larger(*log, *top);
            }
        }
        let shrinks = &mut sums.log_scale[..len];
        shrinks.iter_mut().zip(&*top).for_each(|(old, top)| *old = exp(*old - top));
        total.fill(0.0);
        for (sums, logs) in sums.by_cluster.iter_mut().zip(logs) {
            let (sums, logs) = (&mut sums[..len], &logs[..len]);
            for lane in 0..len {
                let weight = exp(logs[lane] - top[lane]);
                sums[lane] = sums[lane] * shrinks[lane] + weight;
                total[lane] += weight;
            }
        }
        for ((squares, shrink), total) in sums.squares.iter_mut().zip(&*shrinks).zip(&*total) {
            *squares = *squares * shrink * shrink + total * total;
        }
        shrinks.copy_from_slice(top);
    }
}
