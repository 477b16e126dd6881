//! The line of utilities, cut into cells.
//!
//! Within a cell every item is taken to be uniform. That makes a model of its own, close to the
//! continuous one, whose probabilities sum to one however coarse the cells are.

use std::f64::consts::{FRAC_1_SQRT_2, PI};

/// Each has a variance of one.
#[derive(Clone, Copy, strum::EnumIter)]
pub enum Noise {
    Normal,
    Logistic,
    /// This makes the model of Plackett and Luce.
    Gumbel,
    ReversedGumbel,
}

impl Noise {
    /// The probability of being below `x`, and the density there.
    fn at(self, x: f64) -> (f64, f64) {
        match self {
            Self::Normal => {
                (0.5 * libm::erfc(-x * FRAC_1_SQRT_2), (-0.5 * x * x).exp() / (2.0 * PI).sqrt())
            }
            Self::Logistic => {
                let rate = PI / 3.0_f64.sqrt();
                let below = 1.0 / (1.0 + (-rate * x).exp());
                (below, rate * below * (1.0 - below))
            }
            Self::Gumbel => {
                let rate = PI / 6.0_f64.sqrt();
                let tail = (-rate * x).min(50.0).exp();
                ((-tail).exp(), rate * tail * (-tail).exp())
            }
            Self::ReversedGumbel => {
                let (above, density) = Self::Gumbel.at(-x);
                (1.0 - above, density)
            }
        }
    }
}

/// One item's probabilities by cell.
#[derive(Default)]
pub struct Probabilities {
    pub below: Vec<f64>,
    pub within: Vec<f64>,
}

pub struct Cells {
    pub count: usize,
    /// By item.
    pub probabilities: Vec<Probabilities>,
    /// The same, differentiated by the item's mean.
    pub slopes: Vec<Probabilities>,
}

impl Cells {
    pub fn new(noise: Noise, means: &[f64], count: usize) -> Self {
        let borders = borders(noise, means, count);
        let of_item = |mean: &f64| {
            let (below, densities): (Vec<f64>, Vec<f64>) =
                borders.iter().map(|border| noise.at(border - mean)).unzip();
            (cut(below.into_iter(), 1.0), cut(densities.into_iter().map(|density| -density), 0.0))
        };
        let (probabilities, slopes) = means.iter().map(of_item).unzip();
        Self { count, probabilities, slopes }
    }
}

fn cut(at_borders: impl Iterator<Item = f64>, at_top: f64) -> Probabilities {
    let mut below: Vec<f64> = [0.0].into_iter().chain(at_borders).chain([at_top]).collect();
    let within = below.windows(2).map(|ends| ends[1] - ends[0]).collect();
    below.pop();
    Probabilities { below, within }
}

/// Quantiles of all items together, evenly spaced in log odds: the first choices lie in the tail.
fn borders(noise: Noise, means: &[f64], count: usize) -> Vec<f64> {
    let reach = (means.len() as f64).ln() + 3.0;
    let border = |index: usize| {
        let log_odds = reach * (2.0 * index as f64 / count as f64 - 1.0);
        let wanted = means.len() as f64 / (1.0 + (-log_odds).exp());
        let (mut low, mut high) = (-32.0, 32.0);
        for _ in 0..18 {
            let middle = 0.5 * (low + high);
            let below: f64 = means.iter().map(|mean| noise.at(middle - mean).0).sum();
            if below < wanted { low = middle } else { high = middle }
        }
        low
    };
    (1..count).map(border).collect()
}
