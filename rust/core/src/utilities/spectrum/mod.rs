//! The probability of an answer where the utilities have one class, and so are jointly normal
//! (Thurstone 1927). It lets the utilities be set against a mixture.
//!
//! An answer's probability is a normal integral over the utilities that obey it. It is estimated
//! without bias by importance sampling, an item at a time. Expectation propagation supplies the
//! proposal with what the later items will demand, so that a few particles are enough.

mod constraints;
mod proposal;
mod sites;

use nalgebra::{DMatrix, DVector};

use self::{constraints::Constraints, proposal::Proposal};
use crate::{
    data::Data,
    support::{Control, Result, Stream, Tasks, ensure, log_sum_exp, pick_by_logs, stream},
};

pub struct Spectrum {
    pub means: Vec<f64>,
    /// [item, item]
    pub covariance: Vec<f64>,
    /// Of each stated pair, where pairs may be wrong.
    pub error_rate: f64,
}

pub struct Estimate {
    pub log_probability: f64,
    /// Its Monte Carlo standard error.
    pub error: f64,
    /// A draw given the answer, by item. NaN for those of which the answer says nothing.
    pub utilities: Vec<f64>,
}

/// For the assessors of these `rows`, which may repeat.
pub fn estimate(
    data: &Data,
    rows: &[u32],
    spectrum: &Spectrum,
    particles: usize,
    seed: u64,
    control: &Control,
) -> Result<Vec<Estimate>> {
    let n = data.n_items;
    let fits = spectrum.means.len() == n && spectrum.covariance.len() == n * n;
    ensure(fits && particles > 0, "the population does not fit the data")?;
    let of_row = |index, &row: &u32| {
        control.check()?;
        let constraints = Constraints::of(data, row as usize, spectrum.error_rate)?;
        spectrum.estimate(&constraints, particles, &mut stream(seed, index))
    };
    Tasks::new("spectrum answers", (50 * n * (n + particles)) as f64).map(rows, of_row)
}

impl Spectrum {
    fn estimate(
        &self,
        constraints: &Constraints,
        particles: usize,
        rng: &mut Stream,
    ) -> Result<Estimate> {
        let (n, items, size) = (self.means.len(), &constraints.items, constraints.items.len());
        let mut utilities = vec![f64::NAN; n];
        if size == 0 {
            return Ok(Estimate { log_probability: 0.0, error: 0.0, utilities });
        }
        let means = DVector::from_fn(size, |place, _| self.means[items[place]]);
        let covariance =
            DMatrix::from_fn(size, size, |a, b| self.covariance[items[a] * n + items[b]]);
        let proposal = Proposal::new(constraints, means, covariance)?;
        let mut drawn = vec![0.0; particles * size];
        let mut pieces = Vec::new();
        let mut logs: Vec<f64> =
            drawn.chunks_mut(size).map(|out| proposal.draw(out, &mut pieces, rng)).collect();
        let total = log_sum_exp(logs.iter().copied());
        let squares: f64 = logs.iter().map(|log| (2.0 * (log - total)).exp()).sum();
        let chosen = &drawn[pick_by_logs(&mut logs, rng) * size..];
        items.iter().zip(chosen).for_each(|(&item, &utility)| utilities[item] = utility);
        Ok(Estimate {
            log_probability: total - (particles as f64).ln(),
            error: (squares - 1.0 / particles as f64).max(0.0).sqrt(),
            utilities,
        })
    }
}
