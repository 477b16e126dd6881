//! Drawing utilities that obey an answer, an item at a time.
//!
//! Each item is drawn given the earlier ones, under its own links as they are and the later items'
//! links as their normal sites. The weight corrects for the latter.

use std::f64::consts::SQRT_2;

use nalgebra::{DMatrix, DVector};
use rand::RngExt;
use statrs::function::erf::erfc_inv;

use super::{
    constraints::{Constraints, Link},
    sites::{self, normal_below},
};
use crate::support::{Error, Result, Stream};

/// A stretch of one item's utility, on which the likelihood is `factor`.
#[derive(Clone, Copy)]
pub struct Piece {
    low: f64,
    high: f64,
    factor: f64,
    /// How much likelier it is proposed than that.
    favour: f64,
    /// The normal distribution function at its ends, mirrored so that the lower tail keeps the digits.
    ends: (f64, f64),
}

impl Piece {
    fn new(low: f64, high: f64, factor: f64, favour: f64) -> Self {
        Self { low, high, factor, favour, ends: (0.0, 0.0) }
    }

    fn mass(&self) -> f64 {
        self.factor * self.favour * (self.ends.1 - self.ends.0).max(0.0)
    }
}

pub struct Proposal<'a> {
    constraints: &'a Constraints,
    means: DVector<f64>,
    precision: DMatrix<f64>,
    /// By place: the conditional mean is its intercept less its column of slopes times the earlier
    /// utilities, and the diagonal has the conditional deviation.
    intercepts: DVector<f64>,
    slopes: DMatrix<f64>,
    /// The log of the prior density's constant over that of the conditionals'.
    constant: f64,
}

impl<'a> Proposal<'a> {
    pub fn new(
        constraints: &'a Constraints,
        means: DVector<f64>,
        covariance: DMatrix<f64>,
    ) -> Result<Self> {
        let factor = covariance.clone().cholesky();
        let factor = factor.ok_or(Error::Invalid("the covariance is singular".into()))?;
        let (precision, mut constant) = (factor.inverse(), -0.5 * factor.ln_determinant());
        let mut sites = sites::fit(constraints, means.clone(), covariance);
        // Gaussian elimination from the last item back, in the upper triangle.
        let (mut joint, mut shifts) = (precision.clone(), &precision * &means);
        let (mut slopes, mut intercepts) = (precision.clone(), means.clone());
        for place in (0..means.len()).rev() {
            let pivot = joint[(place, place)];
            intercepts[place] = shifts[place] / pivot;
            (0..place).for_each(|at| slopes[(at, place)] = joint[(at, place)] / pivot);
            slopes[(place, place)] = pivot.sqrt().recip();
            constant -= 0.5 * pivot.ln();
            while let Some(site) = sites.pop_if(|site| site.later == place) {
                let earlier = site.link.earlier;
                joint[(earlier, earlier)] += site.precision;
                joint[(place, place)] += site.precision;
                joint[(earlier, place)] -= site.precision;
                shifts[earlier] += site.shift;
                shifts[place] -= site.shift;
            }
            for column in 0..place {
                let ratio = joint[(column, place)] / joint[(place, place)];
                shifts[column] -= ratio * shifts[place];
                (0..=column).for_each(|at| joint[(at, column)] -= ratio * joint[(at, place)]);
            }
        }
        Ok(Self { constraints, means, precision, intercepts, slopes, constant })
    }

    /// Fill `utilities`, by place, and return the log of their importance weight.
    pub fn draw(&self, utilities: &mut [f64], pieces: &mut Vec<Piece>, rng: &mut Stream) -> f64 {
        let mut vacancies: Vec<usize> = self.constraints.gaps.iter().map(|gap| gap.size).collect();
        let (size, mut log_weight) = (utilities.len(), self.constant);
        for place in 0..size {
            let column = &self.slopes.as_slice()[place * size..][..=place];
            let pull: f64 = column.iter().zip(&utilities[..place]).map(|(a, b)| a * b).sum();
            let (centre, deviation) = (self.intercepts[place] - pull, column[place]);
            pieces.clear();
            match self.constraints.links.get(place) {
                Some(links) => cut_by_links(links, utilities, pieces),
                None => self.cut_by_gaps(&vacancies, utilities, pieces),
            }
            for piece in pieces.iter_mut() {
                let [low, high] = [piece.low, piece.high].map(|end| (end - centre) / deviation);
                let (low, high) = if piece.low > centre { (-high, -low) } else { (low, high) };
                piece.ends = (normal_below(low), normal_below(high));
            }
            let total: f64 = pieces.iter().map(Piece::mass).sum();
            let mut left = rng.random::<f64>() * total;
            let is_reached = |piece: &Piece| {
                left -= piece.mass();
                left < 0.0
            };
            let index = pieces.iter().position(is_reached).unwrap_or(pieces.len() - 1);
            let Piece { low, high, favour, ends, .. } = pieces[index];
            let probability = ends.0 + rng.random::<f64>() * (ends.1 - ends.0);
            let z = SQRT_2 * erfc_inv(2.0 * probability.clamp(1e-300, 1.0 - 1e-16));
            utilities[place] =
                (centre + deviation * if low > centre { z } else { -z }).max(low).min(high);
            if place >= self.constraints.links.len() {
                vacancies[index] = vacancies[index].saturating_sub(1);
            }
            // The prior's quadratic form, a column of its upper triangle at a time.
            let weights = &self.precision.as_slice()[place * size..][..=place];
            let offsets =
                utilities.iter().zip(self.means.as_slice()).map(|(utility, mean)| utility - mean);
            let across: f64 = weights.iter().zip(offsets).map(|(a, b)| a * b).sum();
            let (offset, z) =
                (utilities[place] - self.means[place], (utilities[place] - centre) / deviation);
            log_weight += (total / favour.max(1.0)).max(1e-300).ln() + 0.5 * z * z
                - offset * (across - 0.5 * weights[place] * offset);
        }
        log_weight
    }

    /// A piece for each gap, favoured by the items that it still lacks.
    fn cut_by_gaps(&self, vacancies: &[usize], utilities: &[f64], pieces: &mut Vec<Piece>) {
        for (gap, &left) in self.constraints.gaps.iter().zip(vacancies) {
            let low =
                utilities[gap.under.clone()].iter().copied().fold(f64::NEG_INFINITY, f64::max);
            let high = utilities[gap.over.clone()].iter().copied().fold(f64::INFINITY, f64::min);
            pieces.push(Piece::new(low, high, 1.0, left as f64));
        }
    }
}

/// The pieces between the earlier items' utilities, from the lowest up.
fn cut_by_links(links: &[Link], utilities: &[f64], pieces: &mut Vec<Piece>) {
    pieces.push(Piece::new(f64::NEG_INFINITY, f64::INFINITY, 1.0, 1.0));
    for link in links {
        let cut = utilities[link.earlier];
        let at = pieces.partition_point(|piece| piece.high <= cut);
        if let Some(&piece) = pieces.get(at) {
            pieces[at].high = cut;
            pieces.insert(at + 1, Piece { low: cut, ..piece });
        }
        for piece in pieces.iter_mut() {
            piece.factor *= if piece.high <= cut { link.below } else { link.above };
        }
        pieces.truncate(pieces.iter().rposition(|piece| piece.factor > 0.0).map_or(1, |at| at + 1));
    }
}
