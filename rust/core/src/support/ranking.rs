//! A permutation, held both ways round. Ranks and items count from 0.

use rand::seq::SliceRandom;

use crate::support::Stream;

pub const MAX_ITEMS: usize = 2000;

/// 0, 1, 2, ...: any run of neighbouring positions is a slice of this.
pub static POSITIONS: [u16; MAX_ITEMS] = {
    let mut positions = [0; MAX_ITEMS];
    let mut position = 0;
    while position < MAX_ITEMS {
        positions[position] = position as u16;
        position += 1;
    }
    positions
};

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Ranking {
    ranks: Vec<u16>,
    order: Vec<u16>,
}

/// By hand, so that `clone_from` allocates nothing.
impl Clone for Ranking {
    fn clone(&self) -> Self {
        Self { ranks: self.ranks.clone(), order: self.order.clone() }
    }

    fn clone_from(&mut self, source: &Self) {
        self.ranks.clone_from(&source.ranks);
        self.order.clone_from(&source.order);
    }
}

impl Ranking {
    pub fn identity(n: usize) -> Self {
        Self::from_ranks(&POSITIONS[..n])
    }

    pub fn random(n: usize, rng: &mut Stream) -> Self {
        let mut ranks = POSITIONS[..n].to_vec();
        ranks.shuffle(rng);
        Self::from_ranks(&ranks)
    }

    pub fn from_ranks(ranks: &[u16]) -> Self {
        let mut ranking = Self::default();
        ranking.set_ranks(ranks);
        ranking
    }

    /// The ranking that puts the item with the lowest key first.
    pub fn by_keys(keys: &[f64]) -> Self {
        let mut order = POSITIONS[..keys.len()].to_vec();
        order.sort_by(|&a, &b| keys[a as usize].total_cmp(&keys[b as usize]));
        let inverse = Self::from_ranks(&order);
        Self { ranks: inverse.order, order }
    }

    pub fn set_ranks(&mut self, ranks: &[u16]) {
        self.ranks.clear();
        self.ranks.extend_from_slice(ranks);
        self.order.resize(ranks.len(), 0);
        for (item, &rank) in ranks.iter().enumerate() {
            self.order[rank as usize] = item as u16;
        }
    }

    /// From the item at each position.
    pub fn set_order(&mut self, order: impl Iterator<Item = u16>) {
        order.zip(0..).for_each(|(item, position)| self.place(item, position));
    }

    /// The rank of each item.
    #[inline]
    pub fn ranks(&self) -> &[u16] {
        &self.ranks
    }

    /// The item at each position.
    #[inline]
    pub fn order(&self) -> &[u16] {
        &self.order
    }

    #[inline]
    pub fn n_items(&self) -> usize {
        self.ranks.len()
    }

    #[inline]
    pub fn item_at(&self, position: usize) -> usize {
        self.order[position] as usize
    }

    /// Exchange the items at two positions.
    #[inline]
    pub fn swap(&mut self, p: usize, q: usize) {
        self.order.swap(p, q);
        self.ranks[self.order[p] as usize] = p as u16;
        self.ranks[self.order[q] as usize] = q as u16;
    }

    /// Move the item at `slots[from]` to `slots[to]`; those in the slots between close up.
    #[inline]
    pub fn shift(&mut self, slots: &[u16], from: usize, to: usize) {
        let item = self.order[slots[from] as usize];
        let mut hole = from;
        while hole != to {
            let next = if to > hole { hole + 1 } else { hole - 1 };
            self.place(self.order[slots[next] as usize], slots[hole]);
            hole = next;
        }
        self.place(item, slots[to]);
    }

    /// Exchange the runs of positions `first..middle` and `middle..end`.
    pub fn exchange_runs(&mut self, first: usize, middle: usize, end: usize) {
        self.order[first..end].rotate_left(middle - first);
        for position in first..end {
            self.ranks[self.order[position] as usize] = position as u16;
        }
    }

    #[inline]
    fn place(&mut self, item: u16, position: u16) {
        self.order[position as usize] = item;
        self.ranks[item as usize] = position;
    }
}

/// The items whose bits are set.
pub fn members(mut set: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let item = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        item
    })
}

pub fn is_permutation(ranks: &[u16]) -> bool {
    with_zeros(ranks.len(), |seen| {
        let first_time = |seen: &mut u16| std::mem::replace(seen, 1) == 0;
        ranks.iter().all(|&rank| seen.get_mut(rank as usize).is_some_and(first_time))
    })
}

/// Whether sorted `slots` leave no position out.
#[inline]
pub fn are_neighbours(slots: &[u16]) -> bool {
    (slots[slots.len() - 1] - slots[0]) as usize == slots.len() - 1
}

/// Run `work` on `len` zeros, on the stack when they are few.
#[inline(always)]
pub fn with_zeros<R>(len: usize, work: impl FnOnce(&mut [u16]) -> R) -> R {
    if len <= 64 { work(&mut [0; 64][..len]) } else { work(&mut vec![0; len]) }
}
