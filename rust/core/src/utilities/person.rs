//! The update of one person, given the population.

use super::{
    answers::Answer,
    effects::total,
    lanes::{Square, Vector, WIDTH, ZERO, add_square, dot, each, plus, plus_products, with_first},
    latent::{self, Normals, Showing},
    population::Population,
    regression::Precision,
    survey::Survey,
};
use crate::support::{Path, Stream, normal, pick};

const ONES: Vector = Vector([1.0; WIDTH]);

#[derive(Clone)]
pub struct Person {
    pub showings: Vec<Showing>,
    pub class: usize,
    /// After a one for the items' means.
    pub factors: Vector,
}

/// What is expected of one person before their answer is seen.
pub struct Expected {
    pub shift: Vector,
    pub probits: Vector,
    /// The classes' probabilities.
    shares: Vector,
}

impl Expected {
    /// Those of the person `before` spare the work on the shares, if they are the same.
    #[inline(always)]
    pub fn of(survey: &Survey, population: &Population, row: usize, before: Option<&Self>) -> Self {
        let probits = total(&population.probits, &survey.features, row);
        let same = before.filter(|before| before.probits == probits);
        let shares = same.map_or_else(|| population.shares(&probits), |before| before.shares);
        Self { shift: total(&population.shifts, &survey.features, row), probits, shares }
    }
}

/// By cell.
#[derive(Default)]
pub struct Cells {
    /// The part of each utility that the factors give.
    pub shared: Vec<f32>,
    pub utilities: Vec<f32>,
}

/// One person's answer under one population.
pub struct Conditional<'a> {
    path: Path,
    answer: &'a Answer,
    population: &'a Population,
    expected: &'a Expected,
    /// Of the person's level and factors, given the latent values.
    precision: Precision,
    width: usize,
}

impl Person {
    /// With the mean of each cell's showings in `observed`.
    pub fn new(answer: &Answer, deviation: f32, observed: &mut [f32]) -> Self {
        let person = Self { showings: latent::start(answer, deviation), class: 0, factors: ZERO };
        person.observe(answer, observed);
        person
    }

    #[inline(always)]
    fn observe(&self, answer: &Answer, observed: &mut [f32]) {
        observed.fill(0.0);
        self.showings.iter().for_each(|showing| observed[showing.cell as usize] += showing.value);
        observed.iter_mut().zip(&answer.counts).for_each(|(sum, &count)| *sum /= count as f32);
    }
}

impl<'a> Conditional<'a> {
    #[inline(always)]
    pub fn new(
        path: Path,
        answer: &'a Answer,
        population: &'a Population,
        expected: &'a Expected,
        width: usize,
    ) -> Self {
        let mut square = [ZERO; WIDTH];
        for (&item, &count) in answer.items.iter().zip(&answer.counts) {
            let loadings = with_first(path, &population.items[item as usize], 1.0);
            add_square(path, &mut square, population.weight(count), &loadings);
        }
        // The level has a flat prior. With no answer it is never used.
        (usize::from(!answer.items.is_empty())..width).for_each(|lane| square[lane][lane] += 1.0);
        Self {
            path,
            answer,
            population,
            expected,
            precision: Precision::new(path, square, width),
            width,
        }
    }

    /// Draw the class, the factors and then the latent values. `observed` is the mean of each cell's
    /// showings, before and after.
    #[inline(always)]
    pub fn update(
        &self,
        person: &mut Person,
        observed: &mut [f32],
        cells: &mut Cells,
        rebound: f32,
        rng: &mut Stream,
    ) {
        let (Self { answer, population, .. }, Cells { shared, utilities }) = (self, cells);
        let level = self.draw_class_and_factors(person, observed, rebound, rng);
        let factors = person.factors;
        shared.resize(answer.items.len(), 0.0);
        for (shared, &item) in shared.iter_mut().zip(&answer.items) {
            *shared = dot(self.path, &population.items[item as usize], &factors);
        }
        utilities.clear();
        if answer.items.is_empty() {
            return;
        }
        person.showings.iter_mut().for_each(|showing| showing.value -= level);
        let mut normals =
            Normals { means: shared, deviation: population.personal_variance.sqrt(), rebound };
        if population.task_variance > 0.0 {
            for ((mean, seen), &count) in shared.iter().zip(&*observed).zip(&answer.counts) {
                let trust = population.personal_variance * population.weight(count);
                let deviation = (trust * population.task_variance / count as f32).sqrt();
                utilities
                    .push(mean + trust * (seen - level - mean) + deviation * normal(rng) as f32);
            }
            normals =
                Normals { means: utilities, deviation: population.task_variance.sqrt(), rebound };
        }
        normals.update(answer, &mut person.showings, rng);
        person.observe(answer, observed);
        if population.task_variance == 0.0 {
            utilities.extend_from_slice(observed);
        }
    }

    /// The class is drawn with the factors and the level integrated out. Returns the level.
    #[inline(always)]
    fn draw_class_and_factors(
        &self,
        person: &mut Person,
        observed: &[f32],
        rebound: f32,
        rng: &mut Stream,
    ) -> f32 {
        let Self { path, answer, population, expected, .. } = *self;
        let mut pull = expected.shift;
        for ((&item, &count), seen) in answer.items.iter().zip(&answer.counts).zip(observed) {
            let terms = &population.items[item as usize];
            pull = plus(
                path,
                pull,
                population.weight(count) * (seen - terms[0]),
                &with_first(path, terms, 1.0),
            );
        }
        // From here on there is a row for each factor, and a lane for each class.
        let (mut columns, mut logs): (Square, _) = ([ZERO; WIDTH], ZERO);
        for (class, means) in population.classes.iter().enumerate() {
            (0..self.width).for_each(|factor| columns[factor][class] = means[factor]);
        }
        for (factor, row) in columns[..self.width].iter_mut().enumerate() {
            let means = plus(path, *row, expected.shift[factor], &ONES);
            logs = plus_products(path, logs, &means, &plus(path, ZERO, -1.0, &means));
            *row = plus(path, *row, pull[factor], &ONES);
        }
        self.precision.whiten(path, &mut columns);
        // The level's row is the same in every class.
        for row in &columns[1..self.width] {
            logs = plus_products(path, logs, row, row);
        }
        let logs = &logs[..population.classes.len()];
        let (top, mut weights) = (logs.iter().fold(f32::MIN, |a, &b| a.max(b)), [0.0; WIDTH]);
        for ((weight, log), share) in weights.iter_mut().zip(logs).zip(expected.shares.0) {
            *weight = f64::from(share.max(1e-20) * (0.5 * (log - top)).max(-40.0).exp());
        }
        let classes = [person.class, pick(&weights[..logs.len()], weights.iter().sum(), rng)];
        let whitened = [
            each(|factor| columns[factor][classes[0]]),
            each(|factor| columns[factor][classes[1]]),
        ];
        let drawn = self.precision.redraw(
            path,
            &with_first(path, &person.factors, 0.0),
            whitened,
            rebound,
            rng,
        );
        person.class = classes[1];
        person.factors = with_first(path, &drawn, 1.0);
        drawn[0]
    }
}
