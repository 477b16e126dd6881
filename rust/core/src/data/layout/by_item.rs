//! A number for each item and assessor, with an assessor to a lane: what a swap of two items reads.

use crate::{
    data::work,
    support::{Divisible, MAX_ITEMS, Tasks},
};

pub const PEOPLE: usize = 32;

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct People(pub [i16; PEOPLE]);

#[derive(Clone, Default)]
pub struct ByItem {
    width: usize,
    values: Vec<People>,
}

impl ByItem {
    /// Make room for so many items and assessors. All values must be written next.
    pub fn resize(&mut self, n_items: usize, n_assessors: usize) {
        self.width = n_assessors.div_ceil(PEOPLE);
        self.values.resize(self.width * n_items, People::default());
    }

    /// Write the `row` of each of the `assessors`, but only in the runs of `PEOPLE` that hold one who
    /// `is_stale`. Spare lanes get zeros.
    pub fn write<'r>(
        &mut self,
        assessors: &[u32],
        row: impl Fn(usize) -> &'r [u16] + Sync,
        is_stale: impl Fn(usize) -> bool + Sync,
    ) {
        let items: Vec<_> = self.values.chunks_exact_mut(self.width.max(1)).collect();
        let (n, zeros) = (items.len(), &[0; MAX_ITEMS]);
        let tasks = Tasks::new("rows into lanes", PEOPLE as f64 * work::transposition(n));
        tasks.with_setup(3.0 * n as f64).for_parts(items, |first, mut items| {
            let runs = assessors.chunks(PEOPLE).skip(first).take(items.units()).enumerate();
            for (run, assessors) in runs.filter(|run| run.1.iter().any(|&at| is_stale(at as usize)))
            {
                let rows: [_; PEOPLE] = std::array::from_fn(|lane| {
                    &assessors.get(lane).map_or(&zeros[..], |&assessor| row(assessor as usize))[..n]
                });
                for (item, runs) in items[..n].iter_mut().enumerate() {
                    runs[run]
                        .0
                        .iter_mut()
                        .zip(&rows)
                        .for_each(|(value, row)| *value = row[item] as i16);
                }
            }
        });
    }

    pub fn read(&self, lane: usize, row: &mut [u16]) {
        let runs = self.values[lane / PEOPLE..].iter().step_by(self.width);
        runs.zip(row).for_each(|(run, value)| *value = run.0[lane % PEOPLE] as u16);
    }

    #[inline(always)]
    pub fn of(&self, item: usize) -> &[People] {
        &self.values[item * self.width..][..self.width]
    }

    /// For each item, the values of one run of `PEOPLE`.
    #[inline(always)]
    pub fn of_people(&self, run: usize) -> impl Iterator<Item = &People> {
        self.values.chunks_exact(self.width).map(move |row| &row[run])
    }

    #[inline(always)]
    pub fn rows_mut(&mut self) -> impl Iterator<Item = &mut [People]> {
        self.values.chunks_exact_mut(self.width.max(1))
    }
}
