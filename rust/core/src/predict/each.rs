//! Predictions in which nobody's result depends on who else is asked about.
//!
//! A person's effort, likelihood and random numbers are all settled by their own answer. People share
//! a model only where that changes nothing: where the same exact sums serve them, over the same draws.

use std::hash::{BuildHasher, Hash};

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{
    Effort, Prediction, StoredDraws, averaged,
    ranks::{self, COPIES, LatentRanks},
};
use crate::{
    data::{Data, Preferences},
    likelihood::Accuracy,
    model::{EXACT, Mechanism, Model, Spec},
    support::{Control, Error, Path, Result, Tasks, subkey},
};

/// An estimate is made again, with this many times the work, while its standard error is too large.
const GROWTH: [f64; 3] = [1.0, 4.0, 16.0];
const PRECISE: f64 = 0.1;
/// The people of one model, for sums and for draws.
const MOST_TOGETHER: usize = 4096;
const DRAWN_TOGETHER: usize = 32;
/// The modelled nanoseconds of laying out one person.
const MODEL_OF_ONE: f64 = 2e4;

/// `work` is the modelled nanoseconds to spend on one person.
pub struct People<'a> {
    pub data: &'a Data,
    pub spec: &'a Spec,
    pub path: Path,
    pub draws: &'a StoredDraws,
    pub work: f64,
    pub seed: u64,
    pub control: &'a Control,
}

/// How an answer is summed exactly: by which methods, and over how many draws.
type Way = (Vec<&'static str>, usize);
type RowsByWay = FxHashMap<Way, Vec<usize>>;

impl People<'_> {
    pub fn predict(&self) -> Result<Prediction> {
        let (by_way, estimated) = self.by_way(|model| {
            let draws = Effort::within(model, self.draws, self.work).draws;
            (!model.answers.has(Accuracy::Estimated)).then_some(draws)
        })?;
        let mut whole = Prediction::of_size(self.data.n_assessors, self.spec.clusters);
        for ((methods, draws), rows) in &by_way {
            for rows in rows.chunks(MOST_TOGETHER) {
                self.together(methods, rows, &mut |model, rows| {
                    let effort = Effort { draws: *draws, particles: 1 };
                    let found = averaged(model, self.draws, effort, self.seed, self.control)?;
                    rows.iter().enumerate().for_each(|(place, &row)| whole.put(row, &found, place));
                    Ok(())
                })?;
            }
        }
        let people = alike(estimated, |row| self.known_of(row));
        let found: Result<Vec<_>> = self.tasks(1).map(&people, |_, rows| self.estimate(rows[0]));
        for (found, rows) in found?.iter().zip(people) {
            rows.into_iter().for_each(|row| whole.put(row, found, 0));
        }
        Ok(whole)
    }

    pub fn latent_ranks(&self, k: usize) -> Result<LatentRanks> {
        let (by_way, walking) =
            self.by_way(|model| ranks::draws_if_exact(model, self.draws, self.work))?;
        let cells = self.data.n_assessors * self.data.n_items;
        let mut whole = LatentRanks { mean: vec![0.0; cells], top_k: vec![0.0; cells] };
        for ((methods, draws), rows) in by_way {
            let people = alike(rows, |row| self.known_of(row));
            let found: Result<Vec<_>> =
                self.tasks(DRAWN_TOGETHER).map(people.chunks(DRAWN_TOGETHER), |_, people| {
                    let (firsts, mut sums): (Vec<_>, _) =
                        (people.iter().map(|rows| rows[0]).collect(), Vec::new());
                    self.together(&methods, &firsts, &mut |model, rows| {
                        let seeds: Vec<u64> = rows.iter().map(|&row| self.seed_of(row)).collect();
                        sums.extend(ranks::drawn(
                            model,
                            self.draws,
                            draws,
                            k,
                            &seeds,
                            self.control,
                        )?);
                        Ok(())
                    })?;
                    Ok(sums)
                });
            for (sums, rows) in found?.iter().flatten().zip(people) {
                rows.into_iter().for_each(|row| sums.write(&mut whole, row));
            }
        }
        let people = alike(walking, |row| self.known_of(row));
        let found: Result<Vec<_>> = self.tasks(1).map(&people, |_, rows| {
            let model = self.model(&[rows[0]; COPIES], self.spec)?;
            ranks::walked(&model, self.draws, self.work, k, self.seed_of(rows[0]), self.control)
        });
        for (sums, rows) in found?.iter().zip(people) {
            rows.into_iter().for_each(|row| sums.write(&mut whole, row));
        }
        Ok(whole)
    }

    /// Each unit is so many `people`.
    fn tasks(&self, people: usize) -> Tasks {
        Tasks::new("people alone", people as f64 * self.work)
    }

    /// The rows of each way, and the rest. Given the model of one person, `draws_for` says how many
    /// draws they can afford, or that they have no exact way.
    fn by_way(
        &self,
        draws_for: impl Fn(&Model) -> Option<usize> + Sync,
    ) -> Result<(RowsByWay, Vec<usize>)> {
        let is_complete = matches!(self.data.preferences, Preferences::Complete(_));
        let answers = alike(0..self.data.n_assessors, |row| {
            if is_complete { Vec::new() } else { self.answer(row) }
        });
        let ways: Result<Vec<_>> =
            Tasks::new("ways of people", MODEL_OF_ONE).map(&answers, |_, rows| {
                let model = self.model(&rows[..1], self.spec)?;
                // Few different numbers, so that many people share one.
                let is_round = |draws: usize| draws == self.draws.count() || draws < 8;
                let rounded =
                    |draws: usize| if is_round(draws) { draws } else { 1 << draws.ilog2() };
                Ok(draws_for(&model).map(|draws| (methods_of(&model), rounded(draws))))
            });
        let (mut by_way, mut rest) = (RowsByWay::default(), Vec::new());
        for (way, rows) in ways?.into_iter().zip(answers) {
            way.map_or(&mut rest, |way| by_way.entry(way).or_default()).extend(rows);
        }
        Ok((by_way, rest))
    }

    /// Show `visit` the `rows` in order, in one or more models that use just these `methods`.
    fn together(
        &self,
        methods: &[&str],
        rows: &[usize],
        visit: &mut dyn FnMut(&Model, &[usize]) -> Result<()>,
    ) -> Result<()> {
        let mut spec = self.spec.clone();
        let others = EXACT.iter().map(|method| method.name).filter(|name| !methods.contains(name));
        spec.without.extend(others.map(Mechanism::Method));
        let model = self.model(rows, &spec)?;
        // The plan may find a method too dear for many that it takes for one.
        if rows.len() > 1 && methods_of(&model) != methods {
            let (first, second) = rows.split_at(rows.len() / 2);
            return [first, second].iter().try_for_each(|half| self.together(methods, half, visit));
        }
        visit(&model, rows)
    }

    fn estimate(&self, row: usize) -> Result<Prediction> {
        let (model, mut found) = (self.model(&[row], self.spec)?, Prediction::default());
        for times in GROWTH {
            let effort = Effort::within(&model, self.draws, times * self.work);
            found = averaged(&model, self.draws, effort, self.seed_of(row), self.control)?;
            if found.standard_error[0] <= PRECISE {
                break;
            }
        }
        Ok(found)
    }

    fn model(&self, rows: &[usize], spec: &Spec) -> Result<Model> {
        self.control.check()?;
        super::model(self.data.take(rows), spec.clone(), self.path).map_err(|error| match error {
            Error::Cycle { assessor, items } => Error::Cycle { assessor: rows[assessor], items },
            other => other,
        })
    }

    fn answer(&self, row: usize) -> Vec<u64> {
        let n = self.data.n_items;
        match &self.data.preferences {
            Preferences::Complete(table) | Preferences::Tiers(table) | Preferences::Gaps(table) => {
                let word =
                    |ranks: &[u16]| ranks.iter().fold(0, |word, &r| word << 16 | u64::from(r));
                table[row * n..][..n].chunks(4).map(word).collect()
            }
            Preferences::Pairs { pairs, .. } => pairs[Data::pairs_of(pairs, row)]
                .iter()
                .map(|&[_, winner, loser]| u64::from(winner) << 32 | u64::from(loser))
                .collect(),
        }
    }

    /// The answer, and then the covariates.
    fn known_of(&self, row: usize) -> Vec<u64> {
        let mut known = self.answer(row);
        known.extend(self.data.numeric.iter().map(|column| column.values[row].to_bits()));
        known.extend(self.data.categorical.iter().map(|column| u64::from(column.codes[row])));
        known
    }

    fn seed_of(&self, row: usize) -> u64 {
        subkey(self.seed, FxBuildHasher.hash_one(self.answer(row)))
    }
}

fn methods_of(model: &Model) -> Vec<&'static str> {
    model.answers.methods.iter().map(|method| method.name).collect()
}

/// The `rows` in sets that share a key, in order of first appearance.
fn alike<Key: Eq + Hash>(
    rows: impl IntoIterator<Item = usize>,
    key: impl Fn(usize) -> Key,
) -> Vec<Vec<usize>> {
    let (mut numbers, mut sets) = (FxHashMap::default(), Vec::<Vec<usize>>::new());
    for row in rows {
        let number = *numbers.entry(key(row)).or_insert(sets.len());
        sets.resize_with(sets.len().max(number + 1), Vec::new);
        sets[number].push(row);
    }
    sets
}
