//! One population with graded tastes: the rival of every mixture.
//!
//! Each item has a mean, and an assessor orders the items by their means plus independent noise
//! (Thurstone 1927). Unlike one Mallows cluster, this lets some items be nearly tied and others far
//! apart, so a mixture that beats it has found more than that.

mod cells;
mod integral;
mod orders;

use std::ops::Range;

use strum::IntoEnumIterator;

use self::{
    cells::{Cells, Noise},
    integral::Integral,
    orders::Distinct,
};
use crate::{
    data::Data,
    support::{Cholesky, Control, Path, Result, Tasks, added, appended, ensure},
};

/// Of the means' normal prior, in units of the noise.
const PRIOR_DEVIATION: f64 = 2.0;
const MAX_STEPS: usize = 40;
/// A fit ends once a step would add less than this to the log likelihood.
const SMALL_GAIN: f64 = 0.05;

/// Score each assessor under a fit to the other `folds`, with the noise that suits all best.
///
/// For as many of the first assessors as were affordable; NaN where an answer is out of reach.
pub fn held_out(data: &Data, folds: &[u32], path: Path, control: &Control) -> Result<Vec<f64>> {
    ensure(folds.len() == data.n_assessors, "each assessor needs a fold")?;
    let answers = Distinct::of(data)?;
    let population = GradedPopulation { answers: &answers, n_items: data.n_items, path, control };
    let counts_without = |fold: Option<u32>| {
        let mut counts = vec![0.0; answers.orders.len()];
        for (answer, _) in
            answers.of_assessor.iter().zip(folds).filter(|pair| Some(*pair.1) != fold)
        {
            answer.iter().for_each(|&answer| counts[answer as usize] += 1.0);
        }
        counts
    };
    let (everyone, mut means) = (counts_without(None), vec![0.0; data.n_items]);
    let mut best = (f64::NEG_INFINITY, Noise::Normal, means.clone());
    for noise in Noise::iter() {
        let log_likelihood = population.fit(noise, &everyone, &mut means)?;
        if log_likelihood > best.0 {
            best = (log_likelihood, noise, means.clone());
        }
    }
    let (_, noise, start) = best;
    let mut log_probabilities = vec![f64::NAN; answers.of_assessor.len()];
    for fold in 0..=folds.iter().copied().max().unwrap_or(0) {
        let (counts, mut means) = (counts_without(Some(fold)), start.clone());
        population.fit(noise, &counts, &mut means)?;
        let cells = Cells::new(noise, &means, answers.n_cells);
        let is_held_out = |answer: usize| counts[answer] < everyone[answer];
        let of_part = |_, part: Range<usize>| {
            let mut integral = Integral::default();
            let log_of = |answer: usize| match is_held_out(answer) {
                true => integral.log_probability(path, &answers.orders[answer], &cells),
                false => f64::NAN,
            };
            part.map(log_of).collect::<Vec<f64>>()
        };
        let logs = population.tasks().reduce(0..answers.orders.len(), of_part, appended);
        for ((log, answer), _) in log_probabilities
            .iter_mut()
            .zip(&answers.of_assessor)
            .zip(folds)
            .filter(|pair| *pair.1 == fold)
        {
            *log = answer.map_or(f64::NAN, |answer| logs[answer as usize]);
        }
    }
    Ok(log_probabilities)
}

struct GradedPopulation<'a> {
    answers: &'a Distinct,
    n_items: usize,
    path: Path,
    control: &'a Control,
}

impl GradedPopulation<'_> {
    /// Move the `means` to their posterior mode, by the steps of Berndt, Hall, Hall and Hausman (1974).
    /// Returns the log likelihood there.
    fn fit(&self, noise: Noise, counts: &[f64], means: &mut [f64]) -> Result<f64> {
        let (n, precision) = (self.n_items, PRIOR_DEVIATION.powi(-2));
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let (mut step, mut rise_before, mut share, mut log_likelihood) =
            (vec![0.0; n], 0.0, 1.0, 0.0);
        for _ in 0..MAX_STEPS {
            self.control.check()?;
            let mut sums = self.sums(&Cells::new(noise, means, self.answers.n_cells), counts);
            log_likelihood = sums[n + n * n];
            let (slopes, products) = sums.split_at_mut(n);
            slopes.iter_mut().zip(&*means).for_each(|(slope, mean)| *slope -= precision * mean);
            // Where the model is wrong the products misjudge the curvature. The last step tells by how much.
            let rise_after = dot(slopes, &step);
            if rise_before > 0.0 && rise_after < 0.5 * rise_before {
                share *= (rise_before / (rise_before - rise_after)).max(0.3);
            }
            step = Cholesky::new(&products[..n * n], 1.0, &vec![precision; n]).solve(slopes);
            if 0.5 * share * dot(slopes, &step) < SMALL_GAIN {
                break;
            }
            let length = step.iter().fold(1.0, |length: f64, step| length.max(share * step.abs()));
            step.iter_mut().for_each(|step| *step *= share / length);
            rise_before = dot(slopes, &step);
            means.iter_mut().zip(&step).for_each(|(mean, step)| *mean += step);
        }
        Ok(log_likelihood)
    }

    /// Over all answers: the slopes in the means, their products, and the log likelihood.
    fn sums(&self, cells: &Cells, counts: &[f64]) -> Vec<f64> {
        let n = self.n_items;
        let of_part = |_, (orders, counts): (&[_], &[f64])| {
            let (mut sums, mut slopes) = (vec![0.0; n + n * n + 1], vec![0.0; n]);
            let mut integral = Integral::default();
            for (orders, &count) in orders.iter().zip(counts).filter(|pair| *pair.1 > 0.0) {
                sums[n + n * n] += count * integral.log_probability(self.path, orders, cells);
                integral.slopes(self.path, orders, cells, &mut slopes);
                for (item, &slope) in slopes.iter().enumerate().filter(|pair| *pair.1 != 0.0) {
                    sums[item] += count * slope;
                    let row = sums[n + item * n..].iter_mut().zip(&slopes[..=item]);
                    row.for_each(|(sum, other)| *sum += count * slope * other);
                }
            }
            sums
        };
        self.tasks().reduce((&self.answers.orders[..], counts), of_part, added)
    }

    /// For a loop over the answers.
    fn tasks(&self) -> Tasks {
        let (n, cells) = (self.n_items as f64, self.answers.n_cells as f64);
        Tasks::new("graded answers", n * cells).with_setup(500.0 + n * n)
    }
}
