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
    fn byte_cost(given: u8, rank: u8) -> u8 {
        given.saturating_sub(rank)
    }
    const BYTE_UNIT: u8 = 2;

    fn farthest(n: usize) -> usize {
        n * n / 2
    }

    #[inline(always)]
    fn rank_costs(n: usize, counts: &[i32], size: i64, out: &mut [i64]) {
        if n < 8 {
            by_groups::<1>(n, counts, size, out)
        } else {
            by_groups::<8>(n, counts, size, out)
        }
    }

    fn reach(theta: f64) -> f64 {
        2.5 / theta
    }
}

/// `GROUP` items at a time; the last group overlaps the one before, so that no scalar tail runs.
#[inline(always)]
fn by_groups<const GROUP: usize>(n: usize, counts: &[i32], size: i64, out: &mut [i64]) {
    for first in (0..n).step_by(GROUP).map(|first| first.min(n - GROUP)) {
        let counts_at = |rank: usize| counts[rank * n + first..][..GROUP].as_chunks::<GROUP>().0[0];
        let (mut costs, mut ahead) = ([0; GROUP], [size; GROUP]);
        for rank in 0..n {
            for ((cost, ahead), count) in costs.iter_mut().zip(&mut ahead).zip(counts_at(rank)) {
                *ahead -= i64::from(count);
                *cost += *ahead;
            }
        }
        // One rank further is one nearer to the rankings ahead, and one further from those passed.
        let mut slopes = [-size; GROUP];
        for rank in 0..n {
            out[rank * n + first..][..GROUP].copy_from_slice(&costs);
            for ((cost, slope), count) in costs.iter_mut().zip(&mut slopes).zip(counts_at(rank)) {
                *slope += 2 * i64::from(count);
                *cost += *slope;
            }
        }
    }
}
