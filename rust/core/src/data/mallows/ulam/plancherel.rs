//! Ulam's distance past the reach of enumeration, by importance sampling of shapes.
//!
//! A shape at distance d is a first row of l = n - d boxes on top of a shape of d boxes. By the
//! hook length formula, the permutations at that distance number C(n, d)^2 d! E[w], where the
//! lower shape is that of a uniform permutation of d items (the Plancherel measure), and w, the
//! squared factor by which it shortens the first row's hooks, varies little. One growing
//! permutation serves every d, far into the tail that plain simulation never sees.

use rand::{Rng, SeedableRng};

use super::super::Stream;
use super::super::counts::{LogCounts, log_factorial};
use super::super::random::uniform;

/// Growing one shape costs about n^1.5; this total takes a second or two.
const EFFORT: f64 = 1.5e8;
/// The shapes, each with its transpose, among which one draw chooses.
const CANDIDATES: usize = 16;

/// The insertion tableau of a growing sequence of uniform numbers.
#[derive(Default)]
struct Growth {
    rows: Vec<Vec<u32>>,
    height: usize,
}

impl Growth {
    fn clear(&mut self) {
        self.rows.iter_mut().for_each(Vec::clear);
        self.height = 0;
    }

    fn add_box(&mut self, rng: &mut Stream) {
        let mut value = rng.next_u32();
        // A bumped entry never moves right, and seldom far left.
        let mut column = self.rows.first().map_or(0, |row| row.partition_point(|&v| v < value));
        for row in &mut self.rows[..self.height] {
            column = column.min(row.len());
            while column > 0 && row[column - 1] > value {
                column -= 1;
            }
            match row.get_mut(column) {
                Some(entry) => std::mem::swap(entry, &mut value),
                None => return row.push(value),
            }
        }
        if self.height == self.rows.len() {
            self.rows.push(Vec::new());
        }
        self.rows[self.height].push(value);
        self.height += 1;
    }

    fn lengths(&self) -> impl Iterator<Item = usize> {
        self.rows[..self.height].iter().map(Vec::len)
    }

    /// w under a first row of this length, for the shape and for its equally likely transpose.
    fn weights(&self, first_row: usize) -> [f64; 2] {
        let (mut upright, mut transposed) = (1.0, 1.0);
        for (row, length) in self.lengths().enumerate() {
            let (l, i, length) = (first_row as f64, row as f64, length as f64);
            // A shape that overhangs the first row meets a factor of zero.
            upright *= (l + i + 1.0 - length).max(0.0) / (l + i + 1.0);
            transposed *= (l - i).max(0.0) / ((l - i).max(0.0) + length);
        }
        [upright * upright, transposed * transposed]
    }
}

/// The seed is fixed, so these are the same numbers in every run.
pub(super) fn count_by_distance(n: usize) -> LogCounts {
    let repeats = (EFFORT / (n as f64 * (n as f64).sqrt())).ceil();
    let mut rng = Stream::seed_from_u64(n as u64);
    let mut growth = Growth::default();
    let mut sums = vec![0.0; n];
    for _ in 0..repeats as usize {
        growth.clear();
        for (distance, sum) in sums.iter_mut().enumerate() {
            let [upright, transposed] = growth.weights(n - distance);
            if upright + transposed == 0.0 {
                break;
            }
            *sum += upright + transposed;
            growth.add_box(&mut rng);
        }
    }
    let mut log_falling = 0.0;
    let log_count = |(distance, sum): (usize, &f64)| {
        let log_pairs = 2.0 * log_falling - log_factorial(distance);
        log_falling += libm::log((n - distance) as f64);
        log_pairs + libm::log(sum / (2.0 * repeats))
    };
    let mut counts = LogCounts(sums.iter().enumerate().map(log_count).collect());
    correct_total(&mut counts, n);
    counts
}

/// Makes the counts sum to n!. The error lies with the commonest distances, so they take the
/// correction: each in proportion to the share of permutations that are no farther away.
fn correct_total(counts: &mut LogCounts, n: usize) {
    let total = counts.log_normalizer(0.0);
    let (mut nearer, mut spread) = (0.0, 0.0);
    let blame = |log_count: &f64| {
        let share = libm::exp(log_count - total);
        nearer += share;
        spread += share * nearer;
        nearer
    };
    let blames: Vec<f64> = counts.0.iter().map(blame).collect();
    let shortfall = libm::expm1(log_factorial(n) - total);
    for (log_count, blame) in counts.0.iter_mut().zip(blames) {
        *log_count += libm::log1p(shortfall * blame / spread);
    }
}

/// Writes a shape at this distance into the n `rows`, by importance resampling.
pub(super) fn draw_shape(rng: &mut Stream, distance: usize, rows: &mut [u16]) {
    let first_row = rows.len() - distance;
    let mut growth = Growth::default();
    let (mut total, mut tried) = (0.0, 0);
    while tried < CANDIDATES || total == 0.0 {
        tried += 1;
        growth.clear();
        (0..distance).for_each(|_| growth.add_box(rng));
        for (weight, transposed) in growth.weights(first_row).into_iter().zip([false, true]) {
            total += weight;
            if uniform(rng) * total >= weight {
                continue;
            }
            rows.fill(0);
            rows[0] = first_row as u16;
            for (row, length) in growth.lengths().enumerate() {
                if transposed {
                    rows[1..=length].fill(row as u16 + 1);
                } else {
                    rows[row + 1] = length as u16;
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::partitions::Partitions;
    use super::*;

    #[test]
    fn estimated_counts_match_the_largest_exact_ones() {
        let (estimate, exact) = (count_by_distance(60), Partitions::of(60).count_by_distance());
        for theta in (0..40).map(|step| 0.01 * 1.2f64.powi(step)) {
            let fall = |c: &LogCounts| c.log_normalizer(theta) - c.log_normalizer(theta + 1e-3);
            let ratio = fall(&estimate) / fall(&exact);
            assert!((ratio - 1.0).abs() < 2e-4, "theta = {theta}: {ratio}");
        }
    }

    #[test]
    fn resampled_shapes_match_exact_ones_below_the_first_row() {
        const DRAWS: u32 = 4000;
        let (partitions, mut rng) = (Partitions::of(60), Stream::seed_from_u64(1));
        let mut mean_second_row = |draw: &dyn Fn(&mut Stream, &mut [u16])| {
            let second_row = |_| {
                let mut rows = [0; 60];
                draw(&mut rng, &mut rows);
                f64::from(rows[1])
            };
            (0..DRAWS).map(second_row).sum::<f64>() / f64::from(DRAWS)
        };
        for distance in [20, 40, 46, 48] {
            let resampled = mean_second_row(&|rng, rows| draw_shape(rng, distance, rows));
            let exact = mean_second_row(&|rng, rows| partitions.draw_shape(rng, distance, rows));
            assert!((resampled - exact).abs() < 0.1, "{resampled} for {exact}");
        }
    }
}
