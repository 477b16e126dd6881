//! Spearman's footrule: the summed absolute differences of ranks.

use super::additive::Additive;

pub struct Footrule;

impl Additive for Footrule {
    #[inline(always)]
    fn cost(gap: u16) -> u32 {
        gap.into()
    }

    /// Between permutations the rises and the falls cancel, so the rises are half the distance.
    #[inline(always)]
    fn byte_cost(own: u8, rank: u8) -> u8 {
        own.saturating_sub(rank)
    }
    const BYTE_UNIT: u8 = 2;

    fn farthest(n: usize) -> usize {
        n * n / 2
    }

    fn rank_costs(counts: &[i32], size: i64, out: &mut [i64]) {
        let mut cost: i64 = (0..).zip(counts).map(|(rank, &count)| rank * i64::from(count)).sum();
        let mut passed = 0;
        for (out, &count) in out.iter_mut().zip(counts) {
            *out = cost;
            passed += i64::from(count);
            cost += 2 * passed - size;
        }
    }

    fn reach(theta: f64) -> f64 {
        2.5 / theta
    }
}
