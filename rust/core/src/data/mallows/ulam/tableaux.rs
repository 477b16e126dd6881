//! A uniform permutation of a given shape: hook walks and inverse Robinson-Schensted insertion.

use super::super::Stream;
use super::super::random::below;
use crate::support::with_zeros;

/// A shape that loses corners in the order of a uniform standard tableau, largest entry first.
struct Diagram<'a> {
    rows: &'a mut [u16],
    columns: &'a mut [u16],
    boxes: usize,
}

impl<'a> Diagram<'a> {
    fn new(shape: &[u16], rows: &'a mut [u16], columns: &'a mut [u16]) -> Self {
        rows.copy_from_slice(shape);
        for (row, &length) in shape.iter().enumerate() {
            columns[..usize::from(length)].fill(row as u16 + 1);
        }
        let boxes = shape.iter().map(|&length| usize::from(length)).sum();
        Self { rows, columns, boxes }
    }

    /// The hook walk of Greene, Nijenhuis and Wilf; returns the corner's row and column.
    fn remove_corner(&mut self, rng: &mut Stream) -> (usize, usize) {
        let (mut row, mut column) = (0, below(rng, self.boxes));
        while column >= usize::from(self.rows[row]) {
            column -= usize::from(self.rows[row]);
            row += 1;
        }
        loop {
            let arm = usize::from(self.rows[row]) - column - 1;
            let leg = usize::from(self.columns[column]) - row - 1;
            if arm + leg == 0 {
                break;
            }
            let step = 1 + below(rng, arm + leg);
            column += if step <= arm { step } else { 0 };
            row += step.saturating_sub(arm);
        }
        self.rows[row] -= 1;
        self.columns[column] -= 1;
        self.boxes -= 1;
        (row, column)
    }
}

/// `shape` holds falling row lengths that sum to the length of `ranks`, then zeros.
pub(super) fn draw_permutation(rng: &mut Stream, shape: &[u16], ranks: &mut [u16]) {
    let shape = &shape[..shape.partition_point(|&length| length > 0)];
    let (n, height, width) = (ranks.len(), shape.len(), usize::from(shape[0]));
    with_zeros(n + 2 * height + width, |scratch| {
        let (entries, scratch) = scratch.split_at_mut(n);
        let (starts, scratch) = scratch.split_at_mut(height);
        let (rows, columns) = scratch.split_at_mut(height);
        for row in 1..height {
            starts[row] = starts[row - 1] + shape[row - 1];
        }

        let mut insertion = Diagram::new(shape, rows, columns);
        for entry in (0..n).rev() {
            let (row, column) = insertion.remove_corner(rng);
            entries[usize::from(starts[row]) + column] = entry as u16;
        }

        let mut recording = Diagram::new(shape, rows, columns);
        for rank in ranks.iter_mut().rev() {
            let (row, column) = recording.remove_corner(rng);
            *rank = entries[usize::from(starts[row]) + column];
            for upper in (0..row).rev() {
                let length = usize::from(recording.rows[upper]);
                let line = &mut entries[usize::from(starts[upper])..][..length];
                let bumped = line.partition_point(|entry| entry < rank) - 1;
                std::mem::swap(&mut line[bumped], rank);
            }
        }
    });
}
