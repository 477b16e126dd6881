//! Anyone's utilities, fitted or new, from stored draws of the population.
//!
//! Each person has a short chain of their own, which follows the draws. Its latent values carry over
//! from one draw to the next, so the draws must share a unit.

use std::hash::{BuildHasher, Hash};

use rustc_hash::FxBuildHasher;

use super::{
    answers::Answer,
    lanes::{Vector, dot},
    person::{Cells, Conditional, Expected, Person},
    population::Population,
    survey::Survey,
};
use crate::support::{Control, Path, Result, Rows, Stream, Tasks, ensure, kernel, normal, stream};

/// A person's updates under the first draw, and under each later one.
const FIRST_UPDATES: usize = 40;
const UPDATES: usize = 2;

/// A person under one draw.
pub(super) struct Moment<'a> {
    pub population: &'a Population,
    pub answer: &'a Answer,
    pub factors: &'a Vector,
    pub cells: &'a Cells,
}

impl Moment<'_> {
    /// Those of items that the answer is silent on lack the person's own noise.
    #[inline(always)]
    fn expected_utilities(&self, path: Path, out: &mut [f32]) {
        for (out, terms) in out.iter_mut().zip(&self.population.items) {
            *out = dot(path, terms, self.factors);
        }
        self.put_answered(out);
    }

    /// Adds that noise to the expected utilities.
    #[inline(always)]
    fn add_noise(&self, out: &mut [f32], rng: &mut Stream) {
        if self.answer.items.len() < out.len() {
            let deviation = self.population.personal_variance.sqrt();
            out.iter_mut().for_each(|out| *out += deviation * normal(rng) as f32);
            self.put_answered(out);
        }
    }

    #[inline(always)]
    fn put_answered(&self, out: &mut [f32]) {
        let cells = self.answer.items.iter().zip(&self.cells.utilities);
        cells.for_each(|(&item, &utility)| out[item as usize] = utility);
    }
}

/// Show `visit` the person of this `row` under each of the `draws`, if they had given this `answer`.
#[inline(always)]
pub(super) fn follow(
    path: Path,
    survey: &Survey,
    (row, answer): (usize, &Answer),
    draws: &[Population],
    rng: &mut Stream,
    mut visit: impl FnMut(Moment, &mut Stream),
) {
    let (mut observed, mut cells) = (vec![0.0; answer.items.len()], Cells::default());
    let mut person = Person::new(answer, 1.0, &mut observed);
    for (number, population) in draws.iter().enumerate() {
        let expected = Expected::of(survey, population, row, None);
        let conditional = Conditional::new(path, answer, population, &expected, survey.width());
        for _ in 0..if number == 0 { FIRST_UPDATES } else { UPDATES } {
            conditional.update(&mut person, &mut observed, &mut cells, 0.0, rng);
        }
        visit(Moment { population, answer, factors: &person.factors, cells: &cells }, rng);
    }
}

/// How the people are shared out, once the draws are known to fit them.
pub(super) fn tasks_for(survey: &Survey, draws: &[Population]) -> Result<Tasks> {
    let fits = |draw: &Population| {
        draw.items.len() == survey.n_items && draw.shifts.len() == survey.n_rows()
    };
    ensure(!draws.is_empty() && draws.iter().all(fits), "the draws do not fit the data")?;
    let work = UPDATES as f64 * survey.person_work() + 2.0 * survey.n_items as f64;
    Ok(Tasks::new("followed people", work * draws.len() as f64))
}

/// By person and item, of utilities that are centred on each person's mean.
pub struct Summary {
    pub means: Vec<f32>,
    pub deviations: Vec<f32>,
    /// The probability of being among the best of the person's candidates.
    pub among_best: Vec<f32>,
}

/// `candidates` is by person and item, and may be empty if no `best` are wanted.
///
/// A person's stream is keyed by what is known of them, so their result does not depend on the others.
pub fn summaries(
    survey: &Survey,
    draws: &[Population],
    (best, candidates): (usize, &[bool]),
    seed: u64,
    control: &Control,
) -> Result<Summary> {
    let (n, cells) = (survey.n_items, survey.n_items * survey.answers.len());
    ensure(best == 0 || candidates.len() == cells, "the candidates do not fit the data")?;
    let [mut means, mut deviations, mut among_best] = [(); 3].map(|()| vec![0.0; cells]);
    let rows = means.chunks_mut(n).zip(deviations.chunks_mut(n)).zip(among_best.chunks_mut(n));
    tasks_for(survey, draws)?.map::<_, _, Result<()>>(
        rows,
        |row, ((means, deviations), among_best)| {
            let known = survey.features.iter().map(|feature| feature.values[row]);
            let known: Vec<_> = known.map(|(level, value)| (level, value.to_bits())).collect();
            let rng = &mut stream(seed, key_of((&survey.answers[row], known)));
            let items: Vec<usize> =
                (0..n).filter(|item| best > 0 && candidates[row * n + item]).collect();
            summarise(
                survey.path,
                survey,
                row,
                draws,
                (best, &items),
                [means, deviations, among_best],
                rng,
            );
            control.check()
        },
    )?;
    Ok(Summary { means, deviations, among_best })
}

fn key_of(known: impl Hash) -> usize {
    FxBuildHasher.hash_one(known) as usize
}

kernel! {
    fn summarise(path, survey: &Survey, row: usize, draws: &[Population], wanted: (usize, &[usize]), out: [&mut [f32]; 3], rng: &mut Stream) {
        let ((best, candidates), [means, squares, among_best]) = (wanted, out);
        let (answer, share, n) = (&survey.answers[row], 1.0 / draws.len() as f32, survey.n_items as f32);
        let (mut utilities, mut ranked) = (vec![0.0; means.len()], candidates.to_vec());
        // Its own stream, so that the means are the same whether or not the best are wanted.
        let noise = &mut stream(rand::RngExt::random(rng), 0);
        follow(path, survey, (row, answer), draws, rng, #[inline(always)] |moment, _| {
            moment.expected_utilities(path, &mut utilities);
            let level = utilities.iter().sum::<f32>() / n;
            for ((mean, square), utility) in means.iter_mut().zip(&mut *squares).zip(&utilities) {
                *mean += share * (utility - level);
                *square += share * (utility - level).powi(2);
            }
            if ranked.len() > best {
                moment.add_noise(&mut utilities, noise);
                ranked.select_nth_unstable_by(best, |&a, &b| utilities[b].total_cmp(&utilities[a]));
            }
            ranked.iter().take(best).for_each(|&item| among_best[item] += share);
        });
        // The person's own noise in the other items enters those, and through the level all.
        let variance: f32 = draws.iter().map(|draw| share * draw.personal_variance).sum();
        let of_level = variance * (n - answer.items.len() as f32) / (n * n);
        utilities.fill(variance * (1.0 - 2.0 / n));
        answer.items.iter().for_each(|&item| utilities[item as usize] = 0.0);
        for ((square, mean), unseen) in squares.iter_mut().zip(&*means).zip(utilities) {
            *square = ((*square - mean * mean).max(0.0) + unseen + of_level).sqrt();
        }
    }
}

/// By person, draw and item: utilities that are centred on the person's mean.
/// People with the same answer get independent draws.
pub fn draws_of(
    survey: &Survey,
    draws: &[Population],
    seed: u64,
    control: &Control,
) -> Result<Vec<f32>> {
    let width = draws.len() * survey.n_items;
    let mut table = vec![0.0; survey.answers.len() * width];
    tasks_for(survey, draws)?.for_parts(Rows(&mut table, width), |first, Rows(part, _)| {
        for (row, out) in (first..).zip(part.chunks_mut(width)).filter(|_| !control.is_cancelled())
        {
            write_draws(survey.path, survey, row, draws, out, &mut stream(seed, row));
        }
    });
    control.check().map(|()| table)
}

kernel! {
    fn write_draws(path, survey: &Survey, row: usize, draws: &[Population], out: &mut [f32], rng: &mut Stream) {
        let mut rows = out.chunks_mut(survey.n_items);
        follow(path, survey, (row, &survey.answers[row]), draws, rng, #[inline(always)] |moment, rng| {
            let Some(utilities) = rows.next() else { return };
            moment.expected_utilities(path, utilities);
            moment.add_noise(utilities, rng);
            let level = utilities.iter().sum::<f32>() / utilities.len() as f32;
            utilities.iter_mut().for_each(|utility| *utility -= level);
        });
    }
}
