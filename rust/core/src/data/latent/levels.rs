//! A level for each assessor and item, with 0 for none: what tiers and absolute ranks share.

use crate::support::{POSITIONS, Rows, Tasks, appended};

pub struct Levels {
    pub n: usize,
    levels: Vec<u16>,
    /// Each assessor's items by level, then by number; those of level 0 come last.
    sorted: Vec<u16>,
    n_ranked: Vec<u16>,
}

impl Levels {
    pub fn new(n: usize, levels: Vec<u16>) -> Self {
        let mut sorted = vec![0; levels.len()];
        let sort = |(items, levels): (&mut [u16], &[u16])| {
            items.copy_from_slice(&POSITIONS[..n]);
            items.sort_by_key(|&item| levels[item as usize].wrapping_sub(1));
            levels.iter().filter(|&&level| level > 0).count() as u16
        };
        let sort_rows = |first: usize, Rows(rows, _): Rows<u16>| {
            rows.chunks_mut(n).zip(levels[first * n..].chunks(n)).map(sort).collect()
        };
        let tasks = Tasks::new("layout of levels", 10.0 * n as f64);
        let n_ranked = tasks.reduce(Rows(&mut sorted, n), sort_rows, appended);
        Self { n, levels, sorted, n_ranked }
    }

    pub fn n_assessors(&self) -> usize {
        self.n_ranked.len()
    }

    #[inline]
    pub fn of(&self, assessor: usize) -> &[u16] {
        &self.levels[assessor * self.n..][..self.n]
    }

    /// The items that have a level, best first, and those that have none.
    #[inline]
    pub fn items(&self, assessor: usize) -> (&[u16], &[u16]) {
        self.sorted[assessor * self.n..][..self.n].split_at(self.n_ranked[assessor].into())
    }

    /// The runs of items that share a level, best first.
    #[inline]
    pub fn ties(&self, assessor: usize) -> impl DoubleEndedIterator<Item = &[u16]> {
        let levels = self.of(assessor);
        self.items(assessor).0.chunk_by(move |&a, &b| levels[a as usize] == levels[b as usize])
    }

    /// The ways to order the items within the assessor's ties.
    pub fn n_tie_orders(&self, assessor: usize) -> f32 {
        self.ties(assessor).flat_map(|tie| 1..=tie.len()).map(|factor| factor as f32).product()
    }

    /// Visit each ranking that has the ranked items in order of level. For a position and the level
    /// that comes next, `may_take` says whether a ranked item may stand there, and whether a free one.
    pub fn list(
        &self,
        assessor: usize,
        may_take: &dyn Fn(u16, u16) -> [bool; 2],
        visit: &mut dyn FnMut(&[u16]),
    ) {
        let (ranked, free) = self.items(assessor);
        let queues = [ranked.to_vec(), free.to_vec()];
        Completions { levels: self.of(assessor), queues, ranks: vec![0; self.n], may_take, visit }
            .fill([0, 0]);
    }
}

struct Completions<'a> {
    levels: &'a [u16],
    /// The ranked items and the free ones, each with those already placed first.
    queues: [Vec<u16>; 2],
    ranks: Vec<u16>,
    may_take: &'a dyn Fn(u16, u16) -> [bool; 2],
    visit: &'a mut dyn FnMut(&[u16]),
}

impl Completions<'_> {
    fn fill(&mut self, placed: [usize; 2]) {
        let position = placed[0] + placed[1];
        if position == self.ranks.len() {
            return (self.visit)(&self.ranks);
        }
        let next_level =
            self.queues[0].get(placed[0]).map_or(u16::MAX, |&item| self.levels[item as usize]);
        for (queue, may_take) in
            (self.may_take)(position as u16, next_level).into_iter().enumerate()
        {
            let (first, mut then) = (placed[queue], placed);
            then[queue] += 1;
            for candidate in first..self.queues[queue].len() {
                let item = self.queues[queue][candidate] as usize;
                if !may_take || ![0, next_level].contains(&self.levels[item]) {
                    break;
                }
                self.ranks[item] = position as u16;
                self.queues[queue].swap(first, candidate);
                self.fill(then);
                self.queues[queue].swap(first, candidate);
            }
        }
    }
}
