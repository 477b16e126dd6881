//! The answers and covariates of some people, which all chains share.

use super::{answers::Answer, effects::Feature, lanes::WIDTH};
use crate::{
    data::{Data, Preferences},
    support::{Path, Result, Tasks, ensure},
};

/// Of the deviation of a covariate's effects. Larger ones would only make the certain more so.
const LARGEST_EFFECTS: f64 = 3.0;

pub struct Survey {
    pub n_items: usize,
    pub(super) answers: Vec<Answer>,
    /// A constant, and then the covariates. A missing category has a row of its own.
    pub(super) features: Vec<Feature>,
    /// Whether each task has fresh noise.
    pub(super) has_tasks: bool,
    pub(super) path: Path,
}

impl Survey {
    /// `tasks` numbers the task of each pair, or is empty.
    pub fn new(data: &Data, tasks: &[u32], path: Path) -> Result<Self> {
        let (n, people) = (data.n_items, data.n_assessors);
        let (is_sound, has_tasks) = match &data.preferences {
            Preferences::Pairs { pairs, noisy } => {
                (pairs.iter().all(|pair| (pair[1].max(pair[2]) as usize) < n), *noisy)
            }
            Preferences::Complete(table) | Preferences::Tiers(table) | Preferences::Gaps(table) => {
                (table.len() == n * people, false)
            }
        };
        ensure(is_sound && n > 1, "the answers do not fit the items")?;
        let answers: Result<_> = Tasks::new("answers", 200.0 + n as f64)
            .map(0..people, |_, row| Answer::of(data, tasks, row));

        let numeric = data.numeric.iter().map(|column| {
            let known = |&value: &f64| if value.is_nan() { 0.0 } else { column.standardize(value) };
            (1, column.values.iter().map(|value| (0, known(value) as f32)).collect())
        });
        let categorical = data.categorical.iter().map(|column| {
            (column.shares.len() + 1, column.codes.iter().map(|&code| (code, 1.0)).collect())
        });
        let (mut features, mut end) = (Vec::new(), 0);
        for (size, values) in
            [(1, vec![(0, 1.0); people])].into_iter().chain(numeric).chain(categorical)
        {
            let fits =
                values.len() == people && values.iter().all(|value| usize::from(value.0) < size);
            ensure(fits, "a covariate does not fit the people")?;
            features.push(Feature { rows: end..end + size, largest: LARGEST_EFFECTS, values });
            end += size;
        }
        Ok(Self { n_items: n, answers: answers?, features, has_tasks, path })
    }

    /// The lanes in use. Only differences between items count, so n items need no more than n - 1 factors.
    pub(super) fn width(&self) -> usize {
        self.n_items.min(WIDTH)
    }

    /// Of the table of all features' effects.
    pub fn n_rows(&self) -> usize {
        self.features.last().map_or(0, |feature| feature.rows.end)
    }

    /// The modelled nanoseconds of one person's update, on average.
    pub(super) fn person_work(&self) -> f64 {
        let showings: usize = self.answers.iter().map(|answer| answer.shown.len()).sum();
        600.0 + 40.0 * showings as f64 / self.answers.len().max(1) as f64
    }
}
