//! Every shape of n boxes, with its number of permutations by the hook length formula.

use super::super::Stream;
use super::super::counts::LogCounts;
use super::super::random::pick;

/// The shapes with one length of first row.
#[derive(Clone, Default)]
struct ShapeGroup {
    /// A shape's outline from its bottom left corner: a 0 bit goes right, a 1 bit ends a row.
    outlines: Vec<u64>,
    cumulative_counts: Vec<f64>,
}

pub(super) struct Partitions {
    by_distance: Vec<ShapeGroup>,
    factorials: Vec<f64>,
}

impl Partitions {
    /// An outline takes up to n + 1 bits, so n must be below 64.
    pub fn of(n: usize) -> Self {
        let mut factorials = vec![1.0];
        for k in 1..=n {
            factorials.push(factorials[k - 1] * k as f64);
        }
        let mut partitions = Self { by_distance: vec![ShapeGroup::default(); n], factorials };
        partitions.stack_rows(&mut Vec::new(), 1, n, 1.0);
        partitions
    }

    /// Extends a shape upwards in every way: a new top row leaves the hooks below unchanged.
    /// `corners` are the hook lengths in the first column so far, from the bottom.
    fn stack_rows(&mut self, corners: &mut Vec<usize>, shortest: usize, left: usize, hooks: f64) {
        let n = self.by_distance.len();
        for length in (shortest..=left / 2).chain([left]) {
            // The hooks of a row are 1..=corner, less its differences from the lower corners.
            let corner = length + corners.len();
            let absent: f64 = corners.iter().map(|c| (corner - c) as f64).product();
            let hooks = hooks * (self.factorials[corner] / absent);
            corners.push(corner);
            if length < left {
                self.stack_rows(corners, length, left - length, hooks);
            } else {
                let tableaux = self.factorials[n] / hooks;
                let group = &mut self.by_distance[n - length];
                let so_far = group.cumulative_counts.last().unwrap_or(&0.0);
                group.cumulative_counts.push(so_far + tableaux * tableaux);
                group.outlines.push(corners.iter().map(|c| 1 << c).sum());
            }
            corners.pop();
        }
    }

    pub fn count_by_distance(&self) -> LogCounts {
        let total = |group: &ShapeGroup| libm::log(*group.cumulative_counts.last().unwrap_or(&0.0));
        LogCounts(self.by_distance.iter().map(total).collect())
    }

    /// Writes the row lengths of the shape of a uniform permutation at this distance.
    pub fn draw_shape(&self, rng: &mut Stream, distance: usize, rows: &mut [u16]) {
        let group = &self.by_distance[distance];
        let mut outline = group.outlines[pick(rng, &group.cumulative_counts)];
        let height = outline.count_ones() as usize;
        for (rows_below, length) in rows[..height].iter_mut().rev().enumerate() {
            *length = outline.trailing_zeros() as u16 - rows_below as u16;
            outline &= outline - 1;
        }
    }
}
