//! Ulam's distance: the fewest items to move to turn one ranking into the other.

use super::{Distance, footrule::Footrule, shifts_by_swapping};
use crate::{
    data::Summary,
    support::{Path, Ranking, are_neighbours, with_zeros},
};

pub struct Ulam;

/// Patience sorting: the length of the longest increasing subsequence of the values so far.
struct Piles<'a> {
    tops: &'a mut [u16],
    len: usize,
}

impl<'a> Piles<'a> {
    fn new(tops: &'a mut [u16]) -> Self {
        Self { tops, len: 0 }
    }

    /// The longest such subsequence among the values below `value`.
    #[inline]
    fn below(&self, value: u16) -> usize {
        self.tops[..self.len].partition_point(|&top| top < value)
    }

    #[inline]
    fn push(&mut self, value: u16) {
        let pile = self.below(value);
        self.tops[pile] = value;
        self.len = self.len.max(pile + 1);
    }
}

/// The distance, after `edit` has changed the ranks in `y` listed in the order of `x`.
#[inline]
fn edited_distance(x: &[u16], y: &[u16], edit: impl FnOnce(&mut [u16])) -> u32 {
    with_zeros(2 * x.len(), |scratch| {
        let (sequence, tops) = scratch.split_at_mut(x.len());
        for (&x, &y) in x.iter().zip(y) {
            sequence[x as usize] = y;
        }
        edit(sequence);
        if x.len() <= 64 {
            // The tops as a set of bits: a new value displaces the next one above it.
            let push = |tops: u64, &value: &u16| {
                let above = tops & (u64::MAX << value);
                tops ^ (above & above.wrapping_neg()) | 1 << value
            };
            return x.len() as u32 - sequence.iter().fold(0, push).count_ones();
        }
        let mut piles = Piles::new(tops);
        sequence.iter().for_each(|&value| piles.push(value));
        (x.len() - piles.len) as u32
    })
}

impl Distance for Ulam {
    fn between(&self, x: &[u16], y: &[u16]) -> u32 {
        edited_distance(x, y, |_| ())
    }

    fn swap_change(&self, x: &[u16], y: &[u16], a: usize, b: usize) -> i64 {
        let swapped = edited_distance(x, y, |sequence| sequence.swap(x[a].into(), x[b].into()));
        i64::from(swapped) - i64::from(self.between(x, y))
    }

    fn shift_changes(&self, x: &Ranking, y: &[u16], slots: &[u16], from: usize, out: &mut [i64]) {
        if !are_neighbours(slots) {
            return shifts_by_swapping(self, x, y, slots, from, out);
        }
        let (n, position) = (y.len(), slots[from] as usize);
        let moved_rank = y[x.item_at(position)];
        let other = |index: usize| y[x.item_at(index + usize::from(index >= position))];
        with_zeros(2 * n, |scratch| {
            // The longest subsequence through the item, at each place it could take.
            let (through, tops) = scratch.split_at_mut(n);
            let mut rising = Piles::new(tops);
            for index in 0..n - 1 {
                rising.push(other(index));
                through[index + 1] = rising.below(moved_rank) as u16;
            }
            let without = rising.len as i64;
            let mut falling = Piles::new(tops);
            for index in (0..n - 1).rev() {
                falling.push(!other(index));
                through[index] += falling.below(!moved_rank) as u16;
            }
            let longest = |place: u16| without.max(i64::from(through[place as usize]) + 1);
            for (out, &slot) in out.iter_mut().zip(slots) {
                *out = longest(slots[from]) - longest(slot);
            }
        });
    }

    fn summarize(&self, path: Path, counts: &[i32], size: usize, summary: &mut Summary) {
        Footrule.summarize(path, counts, size, summary);
    }

    fn has_exact_summary(&self) -> bool {
        false
    }
}
