//! The two conditional densities that Hamiltonian Monte Carlo explores.

use std::ops::Range;

use super::{hamiltonian::Density, likelihood::Point, mass::Mass, shrinkage::Shrinkage};
use crate::prior::{Marginal, Terms};

/// The coefficients given their scales, with each weight an independent gamma.
pub struct Coefficients<'a> {
    pub likelihood: Marginal<'a>,
    pub mass: Mass,
    /// Of each place in a row; zero for the weight.
    pub precisions: Vec<f64>,
}

impl Density for Coefficients<'_> {
    type State = Point;

    fn log_density(&self, point: &Point) -> f64 {
        let of_row = |row: &[f64]| {
            let squares = row.iter().zip(&self.precisions).map(|(term, p)| p * term * term);
            self.likelihood.model.spec.psi * row[0] - row[0].exp() - 0.5 * squares.sum::<f64>()
        };
        point.log_likelihood + point.terms.rows().map(of_row).sum::<f64>()
    }

    fn slopes(&self, point: &Point) -> Vec<f64> {
        let mut gradient = point.gradient.clone();
        for (row, slopes) in point.terms.rows().zip(gradient.chunks_mut(point.terms.width)) {
            slopes[0] += self.likelihood.model.spec.psi - row[0].exp();
            for ((slope, term), precision) in slopes.iter_mut().zip(row).zip(&self.precisions) {
                *slope -= precision * term;
            }
        }
        self.mass.whiten(&gradient)
    }

    fn advance(&self, point: &mut Point, velocity: &[f64], time: f64) {
        let moves = point.terms.values.iter_mut().zip(self.mass.colour(velocity));
        moves.for_each(|(term, change)| *term += time * change);
        self.likelihood.evaluate(point);
    }
}

/// The scales, with the coefficients rescaled along: the non-centred move.
///
/// The likelihood is then that of a regression on one number a covariate. A scale may cross zero,
/// which turns its coefficients' signs, and is reflected at its bound.
pub struct Scales<'a> {
    pub likelihood: Marginal<'a>,
    pub shrinkage: &'a Shrinkage,
    pub groups: &'a [Range<usize>],
    /// The coefficients over their scales.
    pub standardized: Terms,
    /// Roughly each scale's conditional deviation.
    pub deviations: Vec<f64>,
}

#[derive(Clone)]
pub struct Scaled {
    /// Signed, and before any reflection.
    pub scales: Vec<f64>,
    pub point: Point,
}

impl Density for Scales<'_> {
    type State = Scaled;

    fn log_density(&self, scaled: &Scaled) -> f64 {
        let prior = |&scale: &f64| self.shrinkage.log_signed_density(Shrinkage::reflect(scale).0);
        scaled.point.log_likelihood + scaled.scales.iter().map(prior).sum::<f64>()
    }

    fn slopes(&self, scaled: &Scaled) -> Vec<f64> {
        let slope = |((group, &scale), deviation): ((&Range<usize>, &f64), &f64)| {
            let (scale, sign) = Shrinkage::reflect(scale);
            let gradient = scaled.point.gradient.chunks(self.standardized.width);
            let rows = self.standardized.rows().zip(gradient);
            let products =
                rows.flat_map(|(row, slopes)| group.clone().map(|at| row[at] * slopes[at]));
            sign * deviation * (products.sum::<f64>() + self.shrinkage.signed_slope(scale))
        };
        self.groups.iter().zip(&scaled.scales).zip(&self.deviations).map(slope).collect()
    }

    fn advance(&self, Scaled { scales, point }: &mut Scaled, velocity: &[f64], time: f64) {
        for (index, (scale, group)) in scales.iter_mut().zip(self.groups).enumerate() {
            *scale += time * velocity[index] * self.deviations[index];
            let reflected = Shrinkage::reflect(*scale).0;
            for (row, standardized) in point.terms.rows_mut().zip(self.standardized.rows()) {
                group.clone().for_each(|at| row[at] = reflected * standardized[at]);
            }
        }
        self.likelihood.evaluate(point);
    }
}
