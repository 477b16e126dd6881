//! Spearman's distance: the summed squared differences of ranks.

use super::additive::{Additive, gap};

pub struct Spearman;

impl Additive for Spearman {
    #[inline(always)]
    fn cost(gap: u16) -> u32 {
        u32::from(gap) * u32::from(gap)
    }

    #[inline(always)]
    fn byte_cost(own: u8, rank: u8) -> u8 {
        gap(own, rank) * gap(own, rank)
    }

    fn farthest(n: usize) -> usize {
        n * (n * n - 1) / 3
    }

    fn rank_costs(counts: &[i32], size: i64, out: &mut [i64]) {
        let (mut sum, mut squares) = (0, 0);
        for (rank, &count) in (0..).zip(counts) {
            sum += rank * i64::from(count);
            squares += rank * rank * i64::from(count);
        }
        for (rank, out) in (0..).zip(out) {
            *out = squares - 2 * rank * sum + size * rank * rank;
        }
    }

    fn reach(theta: f64) -> f64 {
        2.5 / theta.sqrt()
    }
}
