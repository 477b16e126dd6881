//! The probability of the answers under a multinomial regression of their labels, and its gradient.

use super::gradient::Gradient;
use crate::{
    data::Covariates,
    prior::{
        Marginal, Terms,
        linear::{self, Linear},
    },
    support::{Lanes, Scratch, kernel, math::sum_by, padded, with_scratch},
};

/// Categories are centred by their shares, so that a missing one stands for the average.
pub fn compile(terms: &Terms, covariates: &Covariates) -> Vec<Linear> {
    let of_cluster = |row: &[f64]| {
        let (slopes, effects) = row[1..].split_at(covariates.n_numeric());
        let mut linear = Linear::zeros(covariates);
        for (column, &slope) in slopes.iter().enumerate() {
            linear.set_line(column, 0.0, slope);
        }
        for (column, shares) in covariates.shares.iter().enumerate() {
            let effects = &effects[covariates.categories(column)];
            let average: f64 =
                effects.iter().zip(shares).map(|(effect, share)| effect * share).sum();
            linear.set_table(covariates, column, effects.iter().map(|effect| effect - average));
        }
        linear
    };
    terms.rows().map(of_cluster).collect()
}

/// Terms, with what the latest `Marginal::evaluate` found there.
#[derive(Clone)]
pub struct Point {
    pub terms: Terms,
    pub log_likelihood: f64,
    /// Laid out like the terms.
    pub gradient: Vec<f64>,
    /// Summed over the first block: how far the answers move the clusters' probabilities, squared.
    pub surprise: f64,
}

impl<'a> Marginal<'a> {
    pub fn at(&self, terms: Terms) -> Point {
        let mut point = Point { terms, log_likelihood: 0.0, gradient: Vec::new(), surprise: 0.0 };
        self.evaluate(&mut point);
        point
    }

    /// Only differences between clusters matter, so the last one needs no pass of its own.
    pub fn evaluate(&self, point: &mut Point) {
        let (model, covariates, width) = (self.model, &self.model.covariates, point.terms.width);
        let (others, last) = point.terms.values.split_at(point.terms.values.len() - width);
        let differences = others.iter().zip(last.iter().cycle()).map(|(term, last)| term - last);
        let terms = Terms { width, values: differences.collect() };
        let linear = compile(&terms, covariates);
        let leaf = |first: usize, blocks: &[Vec<Lanes<f32>>]| {
            let mut gradient = Gradient::new(model, covariates.runs(), linear.len(), width);
            let (mut value, mut surprise) = (0.0, 0.0);
            with_scratch(model.spec.clusters, |scratch| {
                for (block, logs) in (first..).zip(blocks) {
                    let len = model.block_len(block);
                    linear::fill(&linear, model, block, &mut scratch.prior_rows);
                    value += log_probability(model.path, &terms, logs, scratch, len);
                    if block == 0 {
                        surprise = squares(model.path, &scratch.rows, len);
                    }
                    gradient.add(block, &scratch.rows[..linear.len()]);
                }
            });
            (value, gradient, surprise)
        };
        let merge =
            |a: (f64, Gradient<'a>, f64), b: (f64, _, f64)| (a.0 + b.0, a.1.merged(b.1), a.2);
        let cells = covariates.runs().last().map_or(0, |run| run.cells.end);
        let tasks =
            model.by_blocks("gradient", model.costs.mixing).with_setup(100.0 + 2.0 * cells as f64);
        let (log_likelihood, gradient, surprise) = tasks.reduce(self.logs, leaf, merge);
        (point.log_likelihood, point.gradient, point.surprise) =
            (log_likelihood, gradient.finish(), surprise);
        let mut of_last = vec![0.0; width];
        for row in point.gradient.chunks_mut(width) {
            for (column, shares) in covariates.shares.iter().enumerate() {
                let slopes = &mut row[1 + covariates.n_numeric()..][covariates.categories(column)];
                let total: f64 = slopes.iter().sum();
                slopes.iter_mut().zip(shares).for_each(|(slope, share)| *slope -= share * total);
            }
            of_last.iter_mut().zip(row).for_each(|(last, slope)| *last -= *slope);
        }
        point.gradient.append(&mut of_last);
    }
}

kernel! {
    /// Leaves the residuals in the scratch rows: the clusters' probabilities less their prior ones.
    fn log_probability(path, terms: &Terms, logs: &[Lanes<f32>], scratch: &mut Scratch, len: usize) -> f64 {
        let (Scratch { rows, prior_rows, softmax }, lanes) = (scratch, padded(len));
        prior_rows[logs.len() - 1].0[..lanes].fill(0.0);
        let offsets = terms.log_weights().chain([0.0]);
        for ((row, prior), (likelihood, offset)) in rows.iter_mut().zip(&mut *prior_rows).zip(logs.iter().zip(offsets)) {
            for ((log, prior), likelihood) in row.0[..lanes].iter_mut().zip(&mut prior.0).zip(&likelihood.0) {
                *prior += offset as f32;
                *log = *prior + likelihood;
            }
        }
        softmax.apply(path, prior_rows, lanes);
        let (of_prior, mut prior_totals) = (softmax.sum_of_logs(path, len), softmax.total);
        softmax.apply(path, rows, lanes);
        let value = softmax.sum_of_logs(path, len) - of_prior;
        for totals in [&mut prior_totals, &mut softmax.total] {
            totals.0[..lanes].iter_mut().for_each(|total| *total = 1.0 / *total);
        }
        let inverses = softmax.total.0.iter().zip(&prior_totals.0);
        for (row, prior) in rows.iter_mut().zip(&*prior_rows) {
            for ((weight, prior), (of_posterior, of_prior)) in row.0[..lanes].iter_mut().zip(&prior.0).zip(inverses.clone()) {
                *weight = *weight * of_posterior - prior * of_prior;
            }
        }
        value
    }
}

kernel! {
    fn squares(_path, rows: &[Lanes<f32>], len: usize) -> f64 {
        let mut sum = 0.0;
        for row in rows {
            sum += sum_by(row, row, len, |a, b| a * b);
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use super::{super::gradient::GROUP, *};
    use crate::{
        kernels::tests::small_model,
        model::Similarity,
        prior,
        support::{normal, stream},
    };

    /// A wrong gradient would leave the sampler exact, and only slow.
    #[test]
    fn the_gradient_matches_differences() {
        let rng = &mut stream(1, 0);
        let model = small_model(GROUP + 2, Similarity::Logistic, rng);
        let mut row = |_| Lanes(std::array::from_fn(|_| normal(rng) as f32));
        let block = |_| (0..GROUP + 2).map(&mut row).collect();
        let logs: Vec<Vec<_>> = (0..model.n_blocks()).map(block).collect();
        let likelihood = Marginal { model: &model, logs: &logs };
        let mut terms = prior::of(&model).terms().clone();
        terms.values.fill_with(|| 0.5 * normal(rng));
        for (index, slope) in likelihood.at(terms.clone()).gradient.into_iter().enumerate() {
            let [low, high] = [-0.02, 0.02].map(|step| {
                let mut moved = terms.clone();
                moved.values[index] += step;
                likelihood.at(moved).log_likelihood
            });
            assert!((slope - (high - low) / 0.04).abs() < 5e-3, "term {index}");
        }
    }
}
