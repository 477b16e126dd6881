//! Cayley's distance: the fewest swaps that turn one ranking into the other.

use super::{Distance, hamming::Hamming};
use crate::{
    data::Summary,
    support::{Path, with_zeros},
};

pub struct Cayley;

/// Run `work` on the permutation that takes each item's rank in `y` to its rank in `x`.
#[inline]
fn with_relative<R>(x: &[u16], y: &[u16], work: impl FnOnce(&mut [u16]) -> R) -> R {
    with_zeros(x.len(), |next| {
        for (&x, &y) in x.iter().zip(y) {
            next[y as usize] = x;
        }
        work(next)
    })
}

impl Distance for Cayley {
    fn between(&self, x: &[u16], y: &[u16]) -> u32 {
        with_zeros(2 * x.len(), |scratch| {
            // Take each rank out of its cycle in turn: a swap is needed unless it is alone there.
            let (next, previous) = scratch.split_at_mut(x.len());
            for (&x, &y) in x.iter().zip(y) {
                next[y as usize] = x;
                previous[x as usize] = y;
            }
            let mut swaps = 0;
            for rank in 0..x.len() {
                let (before, after) = (previous[rank], next[rank]);
                swaps += u32::from(after as usize != rank);
                next[before as usize] = after;
                previous[after as usize] = before;
            }
            swaps
        })
    }

    fn swap_change(&self, x: &[u16], y: &[u16], a: usize, b: usize) -> i64 {
        if a == b {
            return 0;
        }
        // A swap splits the cycle that holds both items, or else joins their two cycles.
        with_relative(x, y, |next| {
            let mut rank = x[a];
            while rank != y[a] && rank != y[b] {
                rank = next[rank as usize];
            }
            if rank == y[b] { -1 } else { 1 }
        })
    }

    fn summarize(&self, path: Path, counts: &[i32], size: usize, summary: &mut Summary) {
        Hamming.summarize(path, counts, size, summary);
    }

    fn has_exact_summary(&self) -> bool {
        false
    }
}
