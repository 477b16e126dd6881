//! The people by the items that they speak of, and the update of the items given the people.

use super::{
    lanes::{Square, Vector, WIDTH, ZERO, add_square, each, plus, sum_of},
    person::Person,
    population::Population,
    regression::{Precision, REBOUND},
    survey::Survey,
};
use crate::support::{Path, Stream, Tasks, kernel, stream};

pub struct Panel<'a> {
    pub(super) survey: &'a Survey,
    /// Where each person's cells start among all, and then their end.
    pub(super) starts: Vec<usize>,
    raters: Vec<Vec<Rater>>,
}

struct Rater {
    person: u32,
    showings: u32,
    /// Among all.
    cell: usize,
}

impl<'a> Panel<'a> {
    pub fn new(survey: &'a Survey) -> Self {
        let (mut starts, mut raters) =
            (vec![0], Vec::from_iter((0..survey.n_items).map(|_| Vec::new())));
        for (person, answer) in (0..).zip(&survey.answers) {
            let first = starts[person as usize];
            for (cell, (&item, &showings)) in (first..).zip(answer.items.iter().zip(&answer.counts))
            {
                raters[item as usize].push(Rater { person, showings, cell });
            }
            starts.push(first + answer.items.len());
        }
        Self { survey, starts, raters }
    }

    pub(super) fn n_cells(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }

    /// The modelled nanoseconds of a sweep.
    pub fn work(&self) -> f64 {
        let Survey { answers, features, n_items, .. } = self.survey;
        let of_person = self.survey.person_work() + 15.0 * features.len() as f64;
        of_person * answers.len() as f64 + 10.0 * self.n_cells() as f64 + 400.0 * *n_items as f64
    }

    /// A draw of every item. Each is a regression of its cells on its raters' factors, with their own noise integrated out.
    pub(super) fn draw_items(
        &self,
        population: &Population,
        prior: &Square,
        people: &[Person],
        observed: &[f32],
        key: u64,
    ) -> Vec<Vector> {
        let survey = self.survey;
        let of_item = |item, raters: &Vec<Rater>| {
            let sums = Tasks::new("raters", 10.0).with_setup(100.0).reduce(
                &raters[..],
                |_, raters| sums_over(survey.path, raters, population, people, observed),
                |a, b| (sum_of(a.0, b.0), plus(Path::Portable, a.1, 1.0, &b.1)),
            );
            let square = sum_of(sums.0, *prior);
            draw_terms(
                survey.path,
                &population.items[item],
                square,
                sums.1,
                survey.width(),
                &mut stream(key, item),
            )
        };
        let work = 400.0 + 10.0 * self.n_cells() as f64 / survey.n_items as f64;
        Tasks::new("items", work).map(&self.raters, of_item)
    }
}

kernel! {
    fn sums_over(path, raters: &[Rater], population: &Population, people: &[Person], observed: &[f32]) -> (Square, Vector) {
        let (mut square, mut pull) = ([ZERO; WIDTH], ZERO);
        for rater in raters {
            let (weight, factors) = (population.weight(rater.showings), &people[rater.person as usize].factors);
            add_square(path, &mut square, weight, factors);
            pull = plus(path, pull, weight * observed[rater.cell], factors);
        }
        (square, pull)
    }
}

kernel! {
    fn draw_terms(path, current: &Vector, square: Square, pull: Vector, width: usize, rng: &mut Stream) -> Vector {
        let (precision, mut columns) = (Precision::new(path, square, width), pull.map(|value| Vector([value; WIDTH])));
        precision.whiten(path, &mut columns);
        precision.redraw(path, current, [each(|lane| columns[lane][0]); 2], REBOUND, rng)
    }
}
