//! What a loop can run over.

use std::ops::Range;

/// A run of units that can be cut in two.
pub trait Divisible: Send + Sized {
    fn units(&self) -> usize;

    /// The units before `at`, and the rest.
    fn divide(self, at: usize) -> (Self, Self);
}

impl Divisible for Range<usize> {
    fn units(&self) -> usize {
        self.len()
    }

    fn divide(self, at: usize) -> (Self, Self) {
        (self.start..self.start + at, self.start + at..self.end)
    }
}

impl<T: Sync> Divisible for &[T] {
    fn units(&self) -> usize {
        self.len()
    }

    fn divide(self, at: usize) -> (Self, Self) {
        self.split_at(at)
    }
}

impl<T: Send> Divisible for &mut [T] {
    fn units(&self) -> usize {
        self.len()
    }

    fn divide(self, at: usize) -> (Self, Self) {
        self.split_at_mut(at)
    }
}

/// Side by side. The second has at least as many units as the first.
impl<A: Divisible, B: Divisible> Divisible for (A, B) {
    fn units(&self) -> usize {
        self.0.units()
    }

    fn divide(self, at: usize) -> (Self, Self) {
        let (first, second) = (self.0.divide(at), self.1.divide(at));
        ((first.0, second.0), (first.1, second.1))
    }
}

/// The columns of a table, side by side.
impl<D: Divisible> Divisible for Vec<D> {
    fn units(&self) -> usize {
        self.first().map_or(0, D::units)
    }

    fn divide(self, at: usize) -> (Self, Self) {
        self.into_iter().map(|column| column.divide(at)).unzip()
    }
}

/// A flat table and the width of its rows, which are the units. The last row may be short.
pub struct Rows<'a, T>(pub &'a mut [T], pub usize);

impl<T: Send> Divisible for Rows<'_, T> {
    fn units(&self) -> usize {
        self.0.len().div_ceil(self.1)
    }

    fn divide(self, at: usize) -> (Self, Self) {
        let (first, rest) = self.0.split_at_mut(at * self.1);
        (Self(first, self.1), Self(rest, self.1))
    }
}

/// The same with rows of any length. The second part has where each row starts, and then their end.
pub struct Ragged<'a, T>(pub &'a mut [T], pub &'a [usize]);

impl<'a, T> Ragged<'a, T> {
    pub fn rows(self) -> impl Iterator<Item = &'a mut [T]> {
        let Self(mut values, starts) = self;
        starts.windows(2).map_while(move |ends| values.split_off_mut(..ends[1] - ends[0]))
    }
}

impl<T: Send> Divisible for Ragged<'_, T> {
    fn units(&self) -> usize {
        self.1.len() - 1
    }

    fn divide(self, at: usize) -> (Self, Self) {
        let (first, rest) = self.0.split_at_mut(self.1[at] - self.1[0]);
        (Self(first, &self.1[..=at]), Self(rest, &self.1[at..]))
    }
}
