//! A number for each item and assessor, with an assessor to a lane: what a swap of two items reads.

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
    pub fn new(
        n_items: usize,
        n_assessors: usize,
        rows: impl Iterator<Item: AsRef<[u16]>>,
    ) -> Self {
        let width = n_assessors.div_ceil(PEOPLE);
        let mut table = Self { width, values: vec![People::default(); width * n_items] };
        rows.enumerate().for_each(|(assessor, row)| table.write(assessor, row.as_ref()));
        table
    }

    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    pub fn write(&mut self, assessor: usize, row: &[u16]) {
        let own = self.values[assessor / PEOPLE..].iter_mut().step_by(self.width);
        own.zip(row).for_each(|(own, &value)| own.0[assessor % PEOPLE] = value as i16);
    }

    pub fn read(&self, assessor: usize, row: &mut [u16]) {
        let own = self.values[assessor / PEOPLE..].iter().step_by(self.width);
        own.zip(row).for_each(|(own, value)| *value = own.0[assessor % PEOPLE] as u16);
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

    /// Of two different items.
    #[inline(always)]
    pub fn both_mut(&mut self, a: usize, b: usize) -> [&mut [People]; 2] {
        let range = |item: usize| item * self.width..(item + 1) * self.width;
        self.values.get_disjoint_mut([range(a), range(b)]).expect("two items")
    }
}
