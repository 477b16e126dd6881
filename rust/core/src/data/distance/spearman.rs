//! Spearman's distance: the summed squared differences of ranks.

use super::additive::{Additive, gap};

pub struct Spearman;

impl Additive for Spearman {
    #[inline(always)]
    fn cost(gap: u16) -> u32 {
        u32::from(gap) * u32::from(gap)
    }

    #[inline(always)]
    fn byte_cost(given: u8, rank: u8) -> u8 {
        gap(given, rank) * gap(given, rank)
    }

    fn farthest(n: usize) -> usize {
        n * (n * n - 1) / 3
    }

    #[inline(always)]
    fn rank_costs(n: usize, counts: &[i32], size: i64, out: &mut [i64]) {
        let (mut sums, mut squares) = (vec![0; n], vec![0; n]);
        for (rank, counts) in (0..).zip(counts.chunks_exact(n)) {
            for ((sum, squares), &count) in sums.iter_mut().zip(&mut squares).zip(counts) {
                *sum += rank * i64::from(count);
                *squares += rank * rank * i64::from(count);
            }
        }
        for (rank, costs) in (0..).zip(out.chunks_exact_mut(n)) {
            for ((cost, sum), squares) in costs.iter_mut().zip(&sums).zip(&squares) {
                *cost = squares - 2 * rank * sum + size * rank * rank;
            }
        }
    }

    fn reach(theta: f64) -> f64 {
        2.5 / theta.sqrt()
    }
}
