//! One person's answer, as the order that it demands of latent values.
//!
//! A cell is an item that the answer speaks of. A showing is one appearance of a cell: in a ranking each
//! cell has one, and in tasks it has one for each task that offered it.

use std::ops::Range;

use rand::seq::SliceRandom;

use crate::{
    data::{Data, Preferences},
    support::{Result, Stream, ensure},
};

/// Showings that tie. Each is above all of the next tier of its task.
#[derive(Clone, Hash)]
pub struct Tier {
    pub showings: Range<u32>,
    /// Whether unranked items fill it. Which of them are in which gap is unknown.
    pub is_gap: bool,
    pub ends_task: bool,
}

impl Tier {
    #[inline(always)]
    pub fn range(&self) -> Range<usize> {
        self.showings.start as usize..self.showings.end as usize
    }
}

/// A bound on a cell, from a pair that cannot be wrong.
#[derive(Clone, Copy, Hash, PartialEq, Eq, PartialOrd, Ord)]
pub struct Link {
    pub cell: u16,
    pub other: u16,
    pub wins: bool,
}

#[derive(Clone, Default, Hash)]
pub struct Answer {
    /// By cell.
    pub items: Vec<u16>,
    /// By cell, the number of its showings.
    pub counts: Vec<u32>,
    /// By showing, its cell. Each task runs from its best to its worst.
    pub shown: Vec<u16>,
    pub tiers: Vec<Tier>,
    /// Sorted. If there are any, they take the place of the tiers, and each cell is its own showing.
    pub links: Vec<Link>,
}

impl Answer {
    /// `tasks` numbers the task of each pair. If it is empty, each pair is a task.
    pub fn of(data: &Data, tasks: &[u32], row: usize) -> Result<Self> {
        let (n, mut answer) = (data.n_items, Self::default());
        let ranked = |table: &[u16]| {
            let ranks = table[row * n..][..n].iter().zip(0..);
            let mut ranked: Vec<(u16, u16)> =
                ranks.filter(|(rank, _)| **rank > 0).map(|(&rank, item)| (rank, item)).collect();
            ranked.sort_unstable();
            ranked
        };
        match &data.preferences {
            Preferences::Complete(table) | Preferences::Tiers(table) => {
                answer.add_task(&ranked(table), |_| false)
            }
            Preferences::Gaps(table) => answer.add_with_gaps(&ranked(table), n),
            Preferences::Pairs { pairs, noisy: false } => {
                return Self::of_certain_pairs(&pairs[Data::pairs_of(pairs, row)], n);
            }
            Preferences::Pairs { pairs, noisy: true } => {
                let task_of =
                    |&place: &usize| tasks.get(place).map_or(place, |&task| task as usize);
                let places: Vec<usize> = Data::pairs_of(pairs, row).collect();
                for task in places.chunk_by(|a, b| task_of(a) == task_of(b)) {
                    answer.add_picks(&pairs[task[0]..][..task.len()]);
                }
            }
        }
        answer.items = answer.shown.clone();
        answer.items.sort_unstable();
        answer.items.dedup();
        answer.counts = vec![0; answer.items.len()];
        for shown in &mut answer.shown {
            *shown = answer.items.partition_point(|item| item < shown) as u16;
            answer.counts[*shown as usize] += 1;
        }
        Ok(answer)
    }

    /// From levels and their items, sorted. A task of one level says nothing, and is left out.
    fn add_task(&mut self, ranked: &[(u16, u16)], is_gap: impl Fn(u16) -> bool) {
        let last = ranked.last().map_or(0, |&(level, _)| level);
        for tie in ranked.chunk_by(|a, b| a.0 == b.0).filter(|tie| tie.len() < ranked.len()) {
            let (start, level) = (self.shown.len() as u32, tie[0].0);
            self.shown.extend(tie.iter().map(|&(_, item)| item));
            let showings = start..self.shown.len() as u32;
            self.tiers.push(Tier { showings, is_gap: is_gap(level), ends_task: level == last });
        }
    }

    /// From absolute ranks. The other items are dealt into the gaps, which get the odd levels.
    fn add_with_gaps(&mut self, ranked: &[(u16, u16)], n_items: usize) {
        let mut is_ranked = vec![false; n_items];
        ranked.iter().for_each(|&(_, item)| is_ranked[item as usize] = true);
        let mut unranked = (0..n_items as u16).filter(|&item| !is_ranked[item as usize]);
        let mut all = Vec::new();
        for &(rank, item) in ranked {
            let vacant = usize::from(rank - 1).saturating_sub(all.len());
            all.extend(unranked.by_ref().take(vacant).map(|other| (2 * rank - 1, other)));
            all.push((2 * rank, item));
        }
        all.extend(unranked.map(|other| (u16::MAX, other)));
        self.add_task(&all, |level| level % 2 == 1);
    }

    /// In the pairs of one task, the best only wins and the worst only loses.
    fn add_picks(&mut self, pairs: &[[u32; 3]]) {
        let is_on = |side: usize, item| pairs.iter().any(|pair| pair[side] == item);
        let level = |item| u16::from(is_on(2, item)) + u16::from(!is_on(1, item));
        let items = pairs.iter().flat_map(|pair| [pair[1], pair[2]]);
        let mut ranked: Vec<_> = items.map(|item| (level(item), item as u16)).collect();
        ranked.sort_unstable();
        ranked.dedup();
        self.add_task(&ranked, |_| false);
    }

    /// The cells are in an order that obeys the pairs (Kahn 1962).
    fn of_certain_pairs(pairs: &[[u32; 3]], n_items: usize) -> Result<Self> {
        let mut pairs: Vec<_> = pairs.iter().map(|pair| [pair[1] as u16, pair[2] as u16]).collect();
        pairs.sort_unstable();
        pairs.dedup();
        let (mut losses, mut cell_of) = (vec![0; n_items], vec![0; n_items]);
        pairs.iter().for_each(|&[_, loser]| losses[loser as usize] += 1);
        let winners = pairs.chunk_by(|a, b| a[0] == b[0]).map(|wins| wins[0][0]);
        let mut items: Vec<u16> = winners.filter(|&item| losses[item as usize] == 0).collect();
        let mut cell = 0;
        while let Some(&item) = items.get(cell) {
            (cell_of[item as usize], cell) = (cell as u16, cell + 1);
            let wins = &pairs[pairs.partition_point(|pair| pair[0] < item)..];
            for &[_, loser] in wins.iter().take_while(|pair| pair[0] == item) {
                losses[loser as usize] -= 1;
                items.extend((losses[loser as usize] == 0).then_some(loser));
            }
        }
        ensure(losses.iter().all(|&left| left == 0), "the pairs contain a cycle")?;
        let both_ways = |pair: &[u16; 2]| {
            let [cell, other] = pair.map(|item| cell_of[item as usize]);
            [Link { cell, other, wins: true }, Link { cell: other, other: cell, wins: false }]
        };
        let mut links: Vec<Link> = pairs.iter().flat_map(both_ways).collect();
        links.sort_unstable();
        let (counts, shown) = (vec![1; cell], (0..cell as u16).collect());
        Ok(Self { items, counts, shown, tiers: Vec::new(), links })
    }

    /// The tiers of each task, with all its showings.
    #[inline(always)]
    pub fn tasks(&self) -> impl Iterator<Item = (&[Tier], Range<usize>)> {
        let tasks = self.tiers.split_inclusive(|tier| tier.ends_task);
        tasks.map(|tiers| (tiers, tiers[0].range().start..tiers[tiers.len() - 1].range().end))
    }

    /// What someone who answered the same questions at random might have said.
    pub fn at_random(&self, rng: &mut Stream) -> Self {
        let mut answer = self.clone();
        if !self.links.is_empty() {
            answer.items.shuffle(rng);
        }
        self.tasks().for_each(|(_, showings)| answer.shown[showings].shuffle(rng));
        answer
    }
}
