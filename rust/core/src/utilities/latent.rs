//! The latent values of one answer: independent normals, kept in the order that was stated.

use rand::RngExt;
use rand_distr::{Distribution, Exp1};
use statrs::function::erf::erfc_inv;

use super::answers::{Answer, Tier};
use crate::support::{Stream, accept, normal};

/// In deviations. A value whose bounds are both this far from its mean can rebound.
const ROOMY: f32 = 0.7;

#[derive(Clone, Copy)]
pub struct Showing {
    pub value: f32,
    pub cell: u16,
}

/// Values that obey the `answer`: in each task, the normal scores of its places.
pub fn start(answer: &Answer, deviation: f32) -> Vec<Showing> {
    let mut showings: Vec<_> =
        answer.shown.iter().map(|&cell| Showing { value: 0.0, cell }).collect();
    let linked = (!answer.links.is_empty()).then_some(0..showings.len());
    for task in answer.tasks().map(|(_, showings)| showings).chain(linked) {
        let size = task.len() as f64;
        for (place, showing) in showings[task].iter_mut().enumerate() {
            let score = std::f64::consts::SQRT_2 * erfc_inv((2 * place + 1) as f64 / size);
            showing.value = deviation * score as f32;
        }
    }
    showings
}

/// The distribution of the values before their order is known.
pub struct Normals<'a> {
    /// By cell.
    pub means: &'a [f32],
    pub deviation: f32,
    /// As in `Precision::redraw`.
    pub rebound: f32,
}

impl Normals<'_> {
    #[inline(always)]
    pub fn update(&self, answer: &Answer, showings: &mut [Showing], rng: &mut Stream) {
        for (tiers, task) in answer.tasks() {
            self.draw_tiers(tiers, showings, rng);
            self.shift(&mut showings[task], rng);
        }
        for links in answer.links.chunk_by(|a, b| a.cell == b.cell) {
            let (mut low, mut high) = (f32::NEG_INFINITY, f32::INFINITY);
            for link in links {
                let other = showings[link.other as usize].value;
                (low, high) =
                    if link.wins { (low.max(other), high) } else { (low, high.min(other)) };
            }
            self.draw(&mut showings[links[0].cell as usize], low, high, rng);
        }
        self.swap_between_gaps(&answer.tiers, showings, rng);
        self.stretch(showings, rng);
    }

    #[inline(always)]
    fn mean(&self, showing: &Showing) -> f32 {
        self.means[showing.cell as usize]
    }

    #[inline(always)]
    fn draw(&self, showing: &mut Showing, low: f32, high: f32, rng: &mut Stream) {
        let (mean, inverse) = (self.mean(showing), self.deviation.recip());
        let bounds = [(low - mean) * inverse, (high - mean) * inverse];
        if bounds[0] < -ROOMY && bounds[1] > ROOMY {
            // A rebound keeps the unbounded normal, so it is accepted if it stays within the bounds.
            let noise = self.deviation * (1.0 - self.rebound.powi(2)).sqrt() * normal(rng) as f32;
            let proposed = mean + self.rebound * (mean - showing.value) + noise;
            showing.value =
                if low < proposed && proposed < high { proposed } else { showing.value };
        } else {
            let value = mean + self.deviation * truncated(bounds[0], bounds[1], rng);
            showing.value = value.max(low).min(high);
        }
    }

    /// A Gibbs draw of each value, between the tier above it and the tier below.
    #[inline(always)]
    fn draw_tiers(&self, tiers: &[Tier], showings: &mut [Showing], rng: &mut Stream) {
        let mut high = f32::INFINITY;
        for (place, tier) in tiers.iter().enumerate() {
            let below = tiers.get(place + 1).map_or(&[][..], |next| &showings[next.range()]);
            let low = below.iter().fold(f32::NEG_INFINITY, |top, showing| top.max(showing.value));
            let mut lowest = high;
            for showing in &mut showings[tier.range()] {
                self.draw(showing, low, high, rng);
                lowest = lowest.min(showing.value);
            }
            high = lowest;
        }
    }

    /// An order says nothing of its values' common level, so that is drawn afresh.
    #[inline(always)]
    fn shift(&self, showings: &mut [Showing], rng: &mut Stream) {
        let size = showings.len() as f32;
        let gap: f32 = showings.iter().map(|showing| self.mean(showing) - showing.value).sum();
        let shift = (gap + self.deviation * size.sqrt() * normal(rng) as f32) / size;
        showings.iter_mut().for_each(|showing| showing.value += shift);
    }

    /// Two unranked items trade places. A swap is its own reverse, so the ratio is that of the densities.
    #[inline(always)]
    fn swap_between_gaps(&self, tiers: &[Tier], showings: &mut [Showing], rng: &mut Stream) {
        let gaps = || tiers.iter().filter(|tier| tier.is_gap);
        if gaps().count() < 2 {
            return;
        }
        let places: Vec<usize> = gaps().flat_map(Tier::range).collect();
        for &first in &places {
            let second = places[rng.random_range(0..places.len())];
            let (a, b) = (showings[first], showings[second]);
            let gain = (a.value - b.value) * (self.mean(&b) - self.mean(&a));
            if accept((gain / self.deviation.powi(2)).into(), rng) {
                (showings[first].cell, showings[second].cell) = (b.cell, a.cell);
            }
        }
    }

    /// In a long order each value is hemmed in by its neighbours, so single draws hardly move the whole.
    /// Here all values above a random one are stretched away from it by a factor g, and those below it by
    /// another. That keeps any order. For m values the ratio is g^m times that of the densities.
    #[inline(always)]
    fn stretch(&self, showings: &mut [Showing], rng: &mut Stream) {
        let pivot = showings[rng.random_range(0..showings.len())].value;
        // Below the pivot and above it: the count, the squared offsets, and their products with the means'.
        let mut sums = [[0.0; 2]; 3];
        for showing in &*showings {
            let (offset, pull) = (showing.value - pivot, self.mean(showing) - pivot);
            let parts =
                [if offset < 0.0 { offset } else { 0.0 }, if offset > 0.0 { offset } else { 0.0 }];
            for side in 0..2 {
                sums[0][side] += f32::from(parts[side] != 0.0);
                sums[1][side] += parts[side] * parts[side];
                sums[2][side] += parts[side] * pull;
            }
        }
        let [down, up] = [0, 1].map(|side| {
            let (count, squares, products) = (sums[0][side], sums[1][side], sums[2][side]);
            let log = normal(rng) as f32 * (1.5 / (count + 1.0)).sqrt();
            let factor = log.exp();
            let gain = (factor - 1.0) * (products - 0.5 * (factor + 1.0) * squares);
            let log_ratio = count * log + gain / self.deviation.powi(2);
            if accept(log_ratio.into(), rng) { factor } else { 1.0 }
        });
        for showing in showings {
            let offset = showing.value - pivot;
            showing.value = pivot + offset * if offset > 0.0 { up } else { down };
        }
    }
}

/// A standard normal between two bounds, by rejection from whichever proposal suits them (Robert 1995).
#[inline(always)]
pub fn truncated(low: f32, high: f32, rng: &mut Stream) -> f32 {
    let (sign, low, high) = if low + high < 0.0 { (-1.0, -high, -low) } else { (1.0, low, high) };
    let (width, exponential) = (high - low, |rng: &mut Stream| -> f32 { Exp1.sample(rng) });
    if width.is_nan() || width <= 0.0 {
        return sign * low;
    }
    sign * if low > 0.5 && width * low > 1.0 {
        let rate = 0.5 * (low + (low * low + 4.0).sqrt());
        loop {
            let drawn = low + exponential(rng) / rate;
            if drawn <= high && 0.5 * (drawn - rate).powi(2) <= exponential(rng) {
                break drawn;
            }
        }
    } else if width > 2.0 {
        loop {
            let drawn = normal(rng) as f32;
            let drawn = if low >= 0.0 { drawn.abs() } else { drawn };
            if (low..=high).contains(&drawn) {
                break drawn;
            }
        }
    } else {
        let nearest = low.max(0.0);
        loop {
            let drawn = low + width * rng.random::<f32>();
            if 0.5 * (drawn - nearest) * (drawn + nearest) <= exponential(rng) {
                break drawn;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::stream;

    #[test]
    fn every_proposal_gives_the_truncated_normal() {
        const DRAWS: usize = 200_000;
        let tails = [(0.6, 9.0), (-4.0, -2.5)];
        let (wide, narrow) = ([(-1.0, 1.5), (0.2, 3.0)], [(-0.5, 1.4), (-1.3, -0.9)]);
        for (low, high) in [tails, wide, narrow].concat() {
            let rng = &mut stream(1, 0);
            let drawn: Vec<f32> = (0..DRAWS).map(|_| truncated(low, high, rng)).collect();
            let mass_to = |end: f32| -> f32 {
                let step = (end - low) / 1000.0;
                (0..1000)
                    .map(|k| step * (-0.5 * (low + (k as f32 + 0.5) * step).powi(2)).exp())
                    .sum()
            };
            for end in (1..=20).map(|k| low + (high - low) * k as f32 / 20.0) {
                let share =
                    drawn.iter().filter(|&&value| value <= end).count() as f32 / DRAWS as f32;
                let exact = mass_to(end) / mass_to(high);
                assert!((share - exact).abs() < 0.004, "{low} to {high}: {share} for {exact}");
            }
        }
    }
}
