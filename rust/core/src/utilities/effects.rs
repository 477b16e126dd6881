//! Additive effects of features on a vector of outcomes, each with standard normal noise.
//!
//! All of a feature's effects share a normal prior, whose precision is learned. So a feature that tells
//! nothing shrinks away.

use std::ops::Range;

use super::lanes::{Vector, ZERO, dot, plus};
use crate::support::{Path, Stream, Tasks, normal, pick_by_logs};

/// The prior on the deviation of a feature's effects is even on a ladder of so many steps...
const STEPS: usize = 48;
/// ...which rise in equal ratios from this to the feature's `largest`.
const SMALLEST: f64 = 0.03;

/// A covariate, a constant or the class. It adds a multiple of one of its rows of effects.
#[derive(Clone)]
pub struct Feature {
    /// In the table of all features' effects.
    pub rows: Range<usize>,
    /// Of its effects' deviation.
    pub largest: f64,
    /// By person: the row among those, and the multiple.
    pub values: Vec<(u16, f32)>,
}

/// What the `features` add up to for one person.
#[inline(always)]
pub fn total(table: &[Vector], features: &[Feature], person: usize) -> Vector {
    features.iter().fold(ZERO, |sum, feature| {
        let (row, multiple) = feature.values[person];
        plus(Path::Portable, sum, multiple, &table[feature.rows.start + row as usize])
    })
}

/// A Gibbs draw of one feature's effects in these `lanes`, given all others. The `residuals` are the
/// outcomes less all effects, before and after. Returns the draw of the effects' precision.
pub fn update(
    table: &mut [Vector],
    feature: &Feature,
    residuals: &mut [Vector],
    lanes: Range<usize>,
    rng: &mut Stream,
) -> f32 {
    let effects = &mut table[feature.rows.clone()];
    let squares: f32 = effects.iter().map(|effect| dot(Path::Portable, effect, effect)).sum();
    let log_precision = |step| {
        -2.0 * (SMALLEST.ln()
            + (feature.largest / SMALLEST).ln() * step as f64 / (STEPS - 1) as f64)
    };
    let count = (effects.len() * lanes.len()) as f64;
    let mut logs: [f64; STEPS] = std::array::from_fn(|step| {
        0.5 * (count * log_precision(step) - f64::from(squares) * log_precision(step).exp())
    });
    let precision = log_precision(pick_by_logs(&mut logs, rng)).exp() as f32;

    let add_up = |_, (values, residuals): (&[(u16, f32)], &[Vector])| {
        let mut sums = vec![(0.0, ZERO); effects.len()];
        for (&(row, multiple), residual) in values.iter().zip(residuals) {
            let (weight, sum) = &mut sums[row as usize];
            (*weight, *sum) =
                (*weight + multiple * multiple, plus(Path::Portable, *sum, multiple, residual));
        }
        sums
    };
    let merge = |a: Vec<(f32, Vector)>, b: Vec<(f32, Vector)>| {
        a.into_iter()
            .zip(b)
            .map(|(a, b)| (a.0 + b.0, plus(Path::Portable, a.1, 1.0, &b.1)))
            .collect()
    };
    let tasks = Tasks::new("effects", 3.0).with_setup(100.0 + 5.0 * effects.len() as f64);
    let sums = tasks.reduce((&feature.values[..], &*residuals), add_up, merge);

    let redraw = |(effect, (weight, sum)): (&mut Vector, (f32, Vector))| {
        let (before, variance) = (*effect, 1.0 / (weight + precision));
        for lane in lanes.clone() {
            let mean = (sum[lane] + weight * before[lane]) * variance;
            effect[lane] = mean + variance.sqrt() * normal(rng) as f32;
        }
        plus(Path::Portable, before, -1.0, effect)
    };
    let changes: Vec<Vector> = effects.iter_mut().zip(sums).map(redraw).collect();
    tasks.for_parts((&feature.values[..], residuals), |_, (values, residuals)| {
        for (&(row, multiple), residual) in values.iter().zip(residuals) {
            *residual = plus(Path::Portable, *residual, multiple, &changes[row as usize]);
        }
    });
    precision
}
