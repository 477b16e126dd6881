//! Hamming's distance: the number of items whose ranks differ.

use super::additive::Additive;

pub struct Hamming;

impl Additive for Hamming {
    #[inline(always)]
    fn cost(gap: u16) -> u32 {
        gap.min(1).into()
    }

    #[inline(always)]
    fn byte_cost(given: u8, rank: u8) -> u8 {
        (given != rank).into()
    }

    fn farthest(n: usize) -> usize {
        n
    }

    #[inline(always)]
    fn rank_costs(_: usize, counts: &[i32], size: i64, out: &mut [i64]) {
        for (out, &count) in out.iter_mut().zip(counts) {
            *out = size - i64::from(count);
        }
    }

    fn reach(_theta: f64) -> f64 {
        f64::INFINITY
    }
}
