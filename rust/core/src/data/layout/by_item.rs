//! A number for each item and assessor, with an assessor to a lane: what a swap of two items reads.

use crate::support::Tasks;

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
    /// From each assessor's `row`, which takes so much `work` to find and to write.
    pub fn new<Row: AsRef<[u16]>>(
        [n_items, n_assessors]: [usize; 2],
        work: f64,
        row: impl Fn(usize) -> Row + Sync,
    ) -> Self {
        let width = n_assessors.div_ceil(PEOPLE);
        let mut table = Self { width, values: vec![People::default(); width * n_items] };
        table.write(work, |assessor| (assessor < n_assessors).then(|| row(assessor)));
        table
    }

    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// Overwrite the values of each assessor who has a `row`. The `work` is the mean for one lane.
    pub fn write<Row: AsRef<[u16]>>(
        &mut self,
        work: f64,
        row: impl Fn(usize) -> Option<Row> + Sync,
    ) {
        let items: Vec<_> = self.values.chunks_exact_mut(self.width.max(1)).collect();
        let tasks = Tasks::new("lanes", work * PEOPLE as f64).with_setup(5.0 * items.len() as f64);
        tasks.for_parts(items, |first, mut items| {
            for place in 0..items.first().map_or(0, |runs| runs.len() * PEOPLE) {
                let Some(row) = row(first * PEOPLE + place) else { continue };
                for (runs, &value) in items.iter_mut().zip(row.as_ref()) {
                    runs[place / PEOPLE].0[place % PEOPLE] = value as i16;
                }
            }
        });
    }

    /// Take the values of `other` in the `lanes` that have all bits set.
    pub fn copy_lanes(&mut self, other: &Self, lanes: &[People]) {
        for (row, others) in self.rows_mut().zip(other.values.chunks_exact(other.width)) {
            for ((run, other), lanes) in row.iter_mut().zip(others).zip(lanes) {
                run.0 =
                    std::array::from_fn(|at| run.0[at] & !lanes.0[at] | other.0[at] & lanes.0[at]);
            }
        }
    }

    pub fn read(&self, assessor: usize, row: &mut [u16]) {
        let runs = self.values[assessor / PEOPLE..].iter().step_by(self.width);
        runs.zip(row).for_each(|(run, value)| *value = run.0[assessor % PEOPLE] as u16);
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
        self.values.chunks_exact_mut(self.width)
    }
}
