//! The number of permutations at each Spearman distance, by a recursion over subsets.
//!
//! Half the distance is the sum, over inverted pairs, of the difference of their ranks. Cut the
//! items in two: given the set of ranks that the first half holds, the pairs across the cut add a
//! constant and the halves are independent, so their histograms convolve.

use std::collections::{BTreeMap, HashMap};

use super::super::counts::LogCounts;
use crate::support::members;

/// The histogram of half distances over the orderings of a set of ranks, by `shape` of the set.
type Histograms = HashMap<u32, Vec<u32>>;

pub(super) fn count_by_half_distance(n: usize) -> LogCounts {
    let all = (1u32 << n) - 1;
    let mut offsets_by_shapes: BTreeMap<(u32, u32), Vec<usize>> = BTreeMap::new();
    for first in (0..=all).filter(|set| set.count_ones() as usize == n / 2) {
        let second = all ^ first;
        let (a, b) = (shape(first), shape(second));
        let offset = members(second.into()).map(|rank| excess(first, rank)).sum();
        let shapes = (a.min(b), a.max(b));
        offsets_by_shapes.entry(shapes).or_default().push(offset);
    }

    let mut known = Histograms::new();
    let mut counts = vec![0u64; (n * n * n - n) / 6 + 1];
    for ((a, b), offsets) in offsets_by_shapes {
        let both = convolve_palindromes(&histogram(a, &mut known), &histogram(b, &mut known));
        for offset in offsets {
            for (count, &more) in counts[offset..].iter_mut().zip(&both) {
                *count += more;
            }
        }
    }
    LogCounts(counts.iter().map(|&c| libm::log(c as f64)).collect())
}

/// One representative of a set's translations and reflections, which share a histogram.
fn shape(set: u32) -> u32 {
    let flush = |set: u32| set.checked_shr(set.trailing_zeros()).unwrap_or(0);
    flush(set).min(flush(set.reverse_bits()))
}

/// What placing `rank` after all of `set` adds to the half distance.
fn excess(set: u32, rank: usize) -> usize {
    members(u64::from(set) >> rank).sum()
}

fn histogram(set: u32, known: &mut Histograms) -> Vec<u32> {
    let widest: usize = members(set.into()).map(|rank| excess(set, rank)).sum();
    let mut counts = vec![0; widest + 1];
    counts[0] = u32::from(set == 0);
    for last in members(set.into()) {
        let rest = shape(set ^ (1 << last));
        if !known.contains_key(&rest) {
            let computed = histogram(rest, known);
            known.insert(rest, computed);
        }
        for (count, more) in counts[excess(set, last)..].iter_mut().zip(&known[&rest]) {
            *count += more;
        }
    }
    counts
}

/// Reversing an ordering mirrors its distance, so only half of the result needs computing.
fn convolve_palindromes(a: &[u32], b: &[u32]) -> Vec<u64> {
    let len = a.len() + b.len() - 1;
    let mut result = vec![0; len];
    let half = len.div_ceil(2);
    pulp::Arch::new().dispatch(
        #[inline(always)]
        || {
            for (shift, &left) in a.iter().enumerate().take(half) {
                for (sum, &right) in result[shift..half].iter_mut().zip(b) {
                    *sum += u64::from(left) * u64::from(right);
                }
            }
        },
    );
    for index in half..len {
        result[index] = result[len - 1 - index];
    }
    result
}
