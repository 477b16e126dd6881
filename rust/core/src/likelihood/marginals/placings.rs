//! The approximation for answers in tiers of which one holds most items: approvals, bids, short lists.
//!
//! Each item lands in the ranks of its tier on its own, with a probability whose log is interpolated
//! between knots along the consensus. The sum of those logs over all items, as if each were in the
//! largest tier, is the same for any consensus. So only the named items are visited.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{expected_distance, grid::Grid};
use crate::{
    data::{Latent, Mallows, Metric, work},
    likelihood::{Built, Component, Likelihood, Memo, Request, SwapGain},
    support::{FLOATS, Floats, Path, Ranking, Stream, Tasks, add_into, double, kernel},
};

const CELLS: usize = 64;
const KNOTS: usize = 2 * FLOATS;

/// A value at each knot. The first and the last are at the ends of the consensus.
type Curve = [f32; KNOTS];

struct TieredAnswer {
    /// The items of each tier but the largest, with the number of its set of ranks.
    tiers: Vec<(Vec<u16>, u32)>,
    largest: u32,
    /// It makes the probability exact for uniform rankings.
    log_factor: f64,
}

struct Placings {
    answers: Vec<TieredAnswer>,
    /// For each set of ranks: the cells that it touches, with the share of each that it covers.
    covers: Vec<Vec<(usize, f32)>>,
    /// For each position: the knot before it, and how far it is on the way to the next.
    places: Vec<(usize, f32)>,
    /// The summed weight of each knot over the positions.
    knot_weights: Curve,
    work: f64,
    mallows: Arc<Mallows>,
    path: Path,
}

pub fn build(
    request: Request,
    latent: &Arc<dyn Latent>,
    assessors: &[u32],
    _: f64,
) -> Option<Built> {
    let Request { metric, n_items: n, path, .. } = request;
    let (mut sets, log_factorial) =
        (FxHashMap::default(), |count: usize| libm::lgamma(count as f64 + 1.0));
    let placing_of = |&assessor: &u32| {
        let mut by_size = latent.tiers(assessor as usize).filter(|_| metric == Metric::Footrule)?;
        by_size.sort_by_key(|tier| tier.items.len());
        let (mut log_factor, mut tiers) = (-log_factorial(n), Vec::new());
        for tier in by_size {
            let (size, next) = (tier.items.len(), sets.len() as u32);
            log_factor += log_factorial(size) - size as f64 * (size as f64 / n as f64).ln();
            tiers.push((tier.items, *sets.entry(tier.ranks).or_insert(next)));
        }
        Some((assessor, TieredAnswer { largest: tiers.pop()?.1, tiers, log_factor }))
    };
    let (taken, answers): (Vec<u32>, Vec<TieredAnswer>) =
        assessors.iter().filter_map(placing_of).unzip();
    let mut covers = vec![Vec::new(); sets.len()];
    for (ranks, number) in sets {
        // A rank is `CELLS` parts long, and a cell n.
        let mut parts = [0; CELLS];
        ranks
            .into_iter()
            .flat_map(|rank| rank as usize * CELLS..(rank as usize + 1) * CELLS)
            .for_each(|part| parts[part / n] += 1);
        covers[number as usize] = (0..)
            .zip(parts)
            .filter(|cover| cover.1 > 0)
            .map(|(cell, count)| (cell, count as f32 / n as f32))
            .collect();
    }
    let place = |position: usize| {
        let along = (position * (KNOTS - 1)) as f32 / (n - 1) as f32;
        let knot = (along as usize).min(KNOTS - 2);
        (knot, along - knot as f32)
    };
    let (places, mut knot_weights): (Vec<_>, _) = ((0..n).map(place).collect(), [0.0; KNOTS]);
    for &(knot, part) in &places {
        knot_weights[knot] += 1.0 - part;
        knot_weights[knot + 1] += part;
    }
    let named = answers.iter().flat_map(|answer| &answer.tiers).map(|tier| tier.0.len()).sum();
    let work = work::approximated_placings(answers.len(), covers.len(), named);
    let mallows = Mallows::shared(metric, n);
    (!taken.is_empty()).then(|| {
        (
            Box::new(Placings { answers, covers, places, knot_weights, work, mallows, path }) as _,
            taken,
        )
    })
}

kernel! {
    /// For each set of ranks, the log probability of landing there.
    fn curves(_path, placings: &Placings, theta: f64) -> Vec<Curve> {
        let n = placings.places.len() as f32;
        // Distinct ranks keep a little more of the consensus order than independent ones do.
        let (grid, mut curves) = (Grid::new(CELLS, theta * f64::from(n + 1.0)), vec![[0.0; KNOTS]; placings.covers.len()]);
        for first in (0..KNOTS).step_by(FLOATS) {
            let point = |lane: usize| (0.5 + (n - 1.0) * (first + lane) as f32 / (KNOTS - 1) as f32) / n;
            let factors = grid.factors(Floats::each(point));
            let mut masses = [Floats::ZERO; CELLS];
            for (mass, cell) in masses.iter_mut().zip(&grid.cells) {
                *mass = cell.mass(&factors);
            }
            for (curve, cover) in curves.iter_mut().zip(&placings.covers) {
                let mut sum = Floats::ZERO;
                for &(cell, share) in cover {
                    sum += Floats::splat(share) * masses[cell];
                }
                let logs = sum.map(#[inline(always)] |mass| double::ln(mass.into()) as f32);
                curve[first..][..FLOATS].copy_from_slice(&logs.0);
            }
        }
        curves
    }
}

impl Placings {
    fn at(&self, curve: &Curve, position: usize) -> f32 {
        let (knot, part) = self.places[position];
        curve[knot] + part * (curve[knot + 1] - curve[knot])
    }

    fn write_logs(&self, consensus: &Ranking, theta: f64, logs: &mut [f64]) {
        let (curves, weights) = (curves(self.path, self, theta), self.knot_weights.map(f64::from));
        let tasks = Tasks::new("approximated placings", self.work / logs.len() as f64);
        tasks.for_parts((logs, &self.answers[..]), |_, (logs, answers)| {
            for (log, TieredAnswer { tiers, largest, log_factor }) in logs.iter_mut().zip(answers) {
                let largest = &curves[*largest as usize];
                *log = log_factor + double::dot(&weights, &largest.map(f64::from));
                for (items, set) in tiers {
                    for position in
                        items.iter().map(|&item| consensus.ranks()[item as usize].into())
                    {
                        *log += f64::from(
                            self.at(&curves[*set as usize], position) - self.at(largest, position),
                        );
                    }
                }
            }
        });
    }
}

impl Likelihood for Placings {
    fn work(&self) -> f64 {
        self.work
    }

    fn log_probabilities(&self, cluster: Component, _: &mut Memo, out: &mut [f64]) {
        self.write_logs(cluster.consensus, cluster.theta, out);
    }

    fn draw_distance(&self, cluster: Component, members: &[u64], _: &mut Stream) -> Option<u64> {
        let write = |theta, logs: &mut [f64]| self.write_logs(cluster.consensus, theta, logs);
        Some(expected_distance(&self.mallows, cluster, members, write))
    }

    /// The log likelihood is a sum over the items as it is, so nothing need be drawn.
    fn swap_gain(
        &self,
        cluster: Component,
        members: &[u64],
        _: &mut Stream,
    ) -> Option<SwapGain<'_>> {
        let (curves, mut sums) =
            (curves(self.path, self, cluster.theta), vec![[0.0; KNOTS]; self.places.len()]);
        for (answer, &count) in self.answers.iter().zip(members).filter(|pair| *pair.1 > 0) {
            for (items, set) in &answer.tiers {
                let (curve, largest) = (&curves[*set as usize], &curves[answer.largest as usize]);
                let odds: Curve =
                    std::array::from_fn(|knot| count as f32 * (curve[knot] - largest[knot]));
                items.iter().for_each(|&item| add_into(&mut sums[item as usize], &odds));
            }
        }
        Some(Box::new(move |consensus, p, q| {
            let (a, b) = (&sums[consensus.item_at(p)], &sums[consensus.item_at(q)]);
            (self.at(a, q) - self.at(a, p) + self.at(b, p) - self.at(b, q)).into()
        }))
    }
}
