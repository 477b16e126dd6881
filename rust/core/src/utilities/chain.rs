//! One Gibbs sampler. People are independent given the items, and items given the people.

use std::ops::Range;

use nalgebra::DMatrix;
use rand::RngExt;

use super::{
    effects::{self, Feature},
    lanes::{Square, Vector, WIDTH, ZERO, gram, plus, sum_of, with_first},
    latent::truncated,
    panel::Panel,
    person::{Cells, Conditional, Expected, Person},
    population::Population,
    regression::{self as linear, REBOUND, gamma},
    survey::Survey,
};
use crate::support::{
    Control, Error, Path, Ragged, Result, Stream, Tasks, kernel, log_uniform, normal, stream,
};

/// The shape and the rate of the gamma priors on the noises' precisions...
const NOISE: (f64, f64) = (1.0, 1.0);
/// ...on the precision of the items' means...
const MEANS: (f64, f64) = (1.0, 0.1);
/// ...and on the scale of the inverse Wishart prior on the loadings' covariance.
const LOADINGS: (f64, f64) = (1.0, 1.0);
/// That prior has this many more degrees of freedom than there are factors.
const FREEDOM: f64 = 1.0;
/// The largest deviation of the classes' means. No order shows how far apart two clear classes are, so
/// without a bound they would drift.
const CLASS_SPREAD: f64 = 1.0;
/// So many people's factors are kept with each draw, for the check of convergence.
const WATCHED: usize = 64;

pub struct Draw {
    pub population: Population,
    /// The mean products of the people's factors. The first row has their means.
    pub moments: Square,
    /// The factors of people who are evenly spaced among all.
    pub watched: Vec<Vector>,
}

pub struct Chain<'a> {
    panel: &'a Panel<'a>,
    population: Population,
    people: Vec<Person>,
    /// The mean of each cell's showings.
    observed: Vec<f32>,
    /// By person: the factors less their prior means, and the latent probits less theirs.
    residuals: [Vec<Vector>; 2],
    /// The inverse of the loadings' covariance.
    loading_precision: DMatrix<f64>,
    rng: Stream,
}

impl<'a> Chain<'a> {
    /// From a random start, whose spread differs from chain to chain. There are at most `WIDTH` classes.
    pub fn new(panel: &'a Panel, classes: usize, mut rng: Stream) -> Self {
        let (survey, factors) = (panel.survey, panel.survey.width() - 1);
        let [of_items, of_values] =
            [(0.05, 0.3), (1.0, 2.0)].map(|(low, high)| log_uniform(low, high, &mut rng));
        let mut random = |rows: usize, lanes: Range<usize>, deviation: f64| -> Vec<Vector> {
            let mut table = vec![ZERO; rows];
            for value in table.iter_mut().flat_map(|row| &mut row[lanes.clone()]) {
                *value = (deviation * normal(&mut rng)) as f32;
            }
            table
        };
        // Effects start wide, since those that start shrunk are slow to grow.
        let mut probits = random(survey.n_rows(), 0..classes - 1, 0.2);
        // These make the classes about equal.
        (0..classes - 1)
            .for_each(|class| probits[0][class] = -0.6 * ((classes - class - 1) as f32).ln());
        let population = Population {
            items: random(survey.n_items, 0..factors + 1, of_items),
            classes: random(classes, 1..factors + 1, f64::from(classes > 1)),
            shifts: random(survey.n_rows(), 1..factors + 1, 0.2),
            probits,
            personal_variance: 1.0,
            task_variance: f32::from(survey.has_tasks),
        };
        let mut observed = vec![0.0; panel.n_cells()];
        let start = |(answer, ends): (_, &[usize])| {
            Person::new(answer, of_values as f32, &mut observed[ends[0]..ends[1]])
        };
        let people = survey.answers.iter().zip(panel.starts.windows(2)).map(start).collect();
        let residuals = [(); 2].map(|()| vec![ZERO; survey.answers.len()]);
        let loading_precision = DMatrix::identity(factors, factors) / of_items.powi(2);
        Self { panel, population, people, observed, residuals, loading_precision, rng }
    }

    /// Keep so many `draws`, one in every `thin` sweeps.
    pub fn run(&mut self, draws: usize, thin: usize, control: &Control) -> Result<Vec<Draw>> {
        let mut kept = Vec::new();
        for sweep in 1..=draws * thin {
            control.check()?;
            self.update_people();
            if sweep % thin == 0 {
                kept.push(self.draw());
            }
            self.update_population()
                .ok_or(Error::Invalid("the utilities left the range of numbers".into()))?;
            control.advance(1);
        }
        Ok(kept)
    }

    fn draw(&self) -> Draw {
        let (people, population) = (&self.people, self.population.clone());
        let of_part = |_, part: &[Person]| {
            gram(
                Path::Portable,
                part.iter().map(|person| &person.factors),
                1.0 / people.len() as f32,
            )
        };
        let moments = Tasks::new("moments", 30.0).reduce(&people[..], of_part, sum_of);
        let watched = people.iter().step_by(people.len().div_ceil(WATCHED));
        Draw { population, moments, watched: watched.map(|person| person.factors).collect() }
    }

    /// And then the variances of the noise, given the people.
    fn update_people(&mut self) {
        let Self {
            panel, population, people, observed, residuals: [factors, probits], rng, ..
        } = self;
        let (survey, key) = (panel.survey, rng.random());
        let parts = (
            (&mut people[..], Ragged(observed, &panel.starts)),
            (&mut factors[..], &mut probits[..]),
        );
        let squares = Tasks::new("people", survey.person_work()).reduce(
            parts,
            |first, part| {
                update_part(survey.path, survey, population, first, part, &mut stream(key, first))
            },
            |a, b| [a[0] + b[0], a[1] + b[1]],
        );
        let mut variance = |count: usize, squares: f64| {
            gamma(NOISE.0 + 0.5 * count as f64, NOISE.1 + 0.5 * squares, rng).recip() as f32
        };
        population.personal_variance = variance(panel.n_cells(), squares[0]);
        if survey.has_tasks {
            let showings = survey.answers.iter().map(|answer| answer.shown.len()).sum();
            population.task_variance = variance(showings, squares[1]);
        }
    }

    fn update_population(&mut self) -> Option<()> {
        let Self { panel, population, rng, .. } = self;
        let factors = panel.survey.width() - 1;
        let (items, freedom) = (&population.items, factors as f64 + FREEDOM);
        let squares = squares_of(panel.survey.path, items);
        let shape = MEANS.0 + 0.5 * items.len() as f64;
        let of_means = gamma(shape, MEANS.1 + 0.5 * f64::from(squares[0][0]), rng);
        let shape = LOADINGS.0 + 0.5 * freedom * factors as f64;
        let scale = gamma(shape, LOADINGS.1 + 0.5 * self.loading_precision.trace(), rng);
        let scatter =
            linear::of_factors(&squares, factors) + DMatrix::identity(factors, factors) * scale;
        let root = linear::wishart_root(freedom + items.len() as f64, scatter, rng)?;
        self.loading_precision = &root * root.transpose();

        let mut prior = linear::on_factors(&self.loading_precision);
        prior[0][0] = of_means as f32;
        self.population.items = self.panel.draw_items(
            &self.population,
            &prior,
            &self.people,
            &self.observed,
            self.rng.random(),
        );
        let (count, squares) = self.update_effects();
        let scatter = linear::of_factors(&squares, factors) + &self.loading_precision * scale;
        self.mix_factors(count as f64 + freedom, scatter)
    }

    /// Returns how many standard normal vectors of factors the model then holds, and their products.
    fn update_effects(&mut self) -> (usize, Square) {
        let Self { panel, population, people, residuals: [factors, probits], rng, .. } = self;
        let (survey, classes) = (panel.survey, population.classes.len());
        let (mut count, mut squares) = (people.len(), [ZERO; WIDTH]);
        let mut update = |table: &mut [Vector], feature: &Feature, rng: &mut Stream| {
            let precision = effects::update(table, feature, factors, 1..survey.width(), rng);
            let effects = gram(Path::Portable, &table[feature.rows.clone()], precision);
            (count, squares) = (count + feature.rows.len(), sum_of(squares, effects));
        };
        for feature in &survey.features {
            update(&mut population.shifts, feature, rng);
            if classes > 1 {
                effects::update(&mut population.probits, feature, probits, 0..classes - 1, rng);
            }
        }
        if classes > 1 {
            let values = people.iter().map(|person| (person.class as u16, 1.0)).collect();
            update(
                &mut population.classes,
                &Feature { rows: 0..classes, largest: CLASS_SPREAD, values },
                rng,
            );
        }
        let of_part = |_, part: &[Vector]| squares_of(survey.path, part);
        let of_people =
            Tasks::new("scatter", 6.0).with_setup(100.0).reduce(&factors[..], of_part, sum_of);
        (count, sum_of(squares, of_people))
    }

    /// Multiplying the factors by a matrix A, and the loadings by its inverse, changes no utility. So
    /// that direction is drawn from the priors alone, under which A'A is Wishart (Liu and Sabatti 2000).
    fn mix_factors(&mut self, freedom: f64, scatter: DMatrix<f64>) -> Option<()> {
        let root = linear::wishart_root(freedom, scatter, &mut self.rng)?;
        let Population { items, classes, shifts, .. } = &mut self.population;
        let (forward, back) = (
            linear::on_factors(&root.transpose()),
            linear::on_factors(&root.clone().try_inverse()?),
        );
        let (path, tasks) = (self.panel.survey.path, Tasks::new("mixed factors", 10.0));
        tasks.for_parts(&mut self.people[..], |_, people| transform_people(path, &forward, people));
        tasks.for_parts(&mut items[..], |_, items| transform_all(path, &back, items));
        [classes, shifts].into_iter().for_each(|effects| transform_all(path, &forward, effects));
        self.loading_precision = root.transpose() * &self.loading_precision * root;
        self.loading_precision.trace().is_finite().then_some(())
    }
}

type Part<'a> = ((&'a mut [Person], Ragged<'a, f32>), (&'a mut [Vector], &'a mut [Vector]));

kernel! {
    /// Returns the summed squares of the people's own noise, and of the tasks'.
    fn update_part(path, survey: &Survey, population: &Population, first: usize, part: Part, rng: &mut Stream) -> [f64; 2] {
        let ((people, observed), (factors, probits)) = part;
        let (mut cells, mut squares, mut before) = (Cells::default(), [0.0; 2], None);
        for (place, (person, observed)) in people.iter_mut().zip(observed.rows()).enumerate() {
            let expected = Expected::of(survey, population, first + place, before.as_ref());
            let answer = &survey.answers[first + place];
            Conditional::new(path, answer, population, &expected, survey.width()).update(person, observed, &mut cells, REBOUND, rng);

            let personal = cells.utilities.iter().zip(&cells.shared).map(|(utility, shared)| (utility - shared).powi(2));
            squares[0] += f64::from(personal.sum::<f32>());
            if survey.has_tasks {
                let fresh = person.showings.iter().map(|showing| (showing.value - cells.utilities[showing.cell as usize]).powi(2));
                squares[1] += f64::from(fresh.sum::<f32>());
            }
            let mean = plus(path, expected.shift, 1.0, &population.classes[person.class]);
            factors[place] = with_first(path, &plus(path, person.factors, -1.0, &mean), 0.0);
            // A latent probit is negative for each class that the person passed by, and positive for theirs.
            for (class, probit) in probits[place][..population.classes.len() - 1].iter_mut().enumerate() {
                let (border, open) = (-expected.probits[class], f32::INFINITY);
                *probit = match class.cmp(&person.class) {
                    std::cmp::Ordering::Less => truncated(-open, border, rng),
                    std::cmp::Ordering::Equal => truncated(border, open, rng),
                    std::cmp::Ordering::Greater => normal(rng) as f32,
                };
            }
            before = Some(expected);
        }
        squares
    }
}

kernel! {
    fn squares_of(path, vectors: &[Vector]) -> Square {
        gram(path, vectors, 1.0)
    }
}

kernel! {
    fn transform_all(path, columns: &Square, vectors: &mut [Vector]) {
        for vector in vectors {
            linear::transform(path, columns, vector);
        }
    }
}

kernel! {
    fn transform_people(path, columns: &Square, people: &mut [Person]) {
        for person in people {
            linear::transform(path, columns, &mut person.factors);
        }
    }
}
