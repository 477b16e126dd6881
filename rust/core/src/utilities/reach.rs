//! The sets of items that give most people something they like, by branch and bound.
//!
//! An item adds no more to a larger set than to a smaller one. So the largest gains of single items
//! bound what any further items can add, and the first set that is tried is the greedy one.

use crate::support::{Control, Path, Result, Tasks, ensure, kernel};

/// Who likes what. Each bit of a word is one draw of one person, who has that word's weight.
pub struct Likes<'a> {
    /// By item and word.
    pub bits: &'a [u64],
    pub weights: &'a [f32],
    pub path: Path,
}

struct Search<'a> {
    likes: &'a Likes<'a>,
    control: &'a Control,
    count: usize,
    /// The weighted bits that each set covers, and its items. The best is first.
    best: Vec<(f64, Vec<usize>)>,
    /// The words that may still be visited.
    budget: f64,
}

impl Likes<'_> {
    /// The best `count` sets of this `size`, and whether no better one can have been missed.
    pub fn best_sets(
        &self,
        size: usize,
        count: usize,
        budget: f64,
        control: &Control,
    ) -> Result<(Vec<Vec<usize>>, bool)> {
        let words = self.weights.len();
        ensure(
            words > 0 && count > 0 && (1..=self.bits.len() / words).contains(&size),
            "no such sets",
        )?;
        let mut search = Search { likes: self, control, count, best: Vec::new(), budget };
        let items: Vec<usize> = (0..self.bits.len() / words).collect();
        let is_exact = search.extend((0.0, Vec::new()), &vec![u64::MAX; words], &items, size);
        control.check()?;
        Ok((search.best.into_iter().map(|(_, items)| items).collect(), is_exact))
    }

    fn of_item(&self, item: usize) -> &[u64] {
        &self.bits[item * self.weights.len()..][..self.weights.len()]
    }
}

impl Search<'_> {
    /// Add `left` more of the `candidates` to a set. Returns whether that was done in full.
    fn extend(
        &mut self,
        set: (f64, Vec<usize>),
        missed: &[u64],
        candidates: &[usize],
        left: usize,
    ) -> bool {
        let (likes, (covered, items)) = (self.likes, set);
        let gain_of = |_, &item: &usize| {
            (weigh(likes.path, likes.of_item(item), missed, likes.weights), item)
        };
        let mut gains: Vec<(f64, usize)> =
            Tasks::new("gains in reach", 0.5 * missed.len() as f64).map(candidates, gain_of);
        gains.sort_by(|a, b| b.0.total_cmp(&a.0));
        self.budget -= (candidates.len() * missed.len()) as f64;
        let most = weigh(likes.path, missed, missed, likes.weights);
        let order: Vec<usize> = gains.iter().map(|&(_, item)| item).collect();
        for (place, next) in gains.windows(left).enumerate() {
            let bound = covered + most.min(next.iter().map(|&(gain, _)| gain).sum());
            if self.best.get(self.count - 1).is_some_and(|worst| bound <= worst.0) {
                break;
            }
            let (gain, item) = next[0];
            let larger = (covered + gain, [&items[..], &[item]].concat());
            if left == 1 {
                self.best.insert(self.best.partition_point(|set| set.0 >= larger.0), larger);
                self.best.truncate(self.count);
                continue;
            }
            if self.budget < 0.0 && !self.best.is_empty() || self.control.is_cancelled() {
                return false;
            }
            let missed: Vec<u64> = missed
                .iter()
                .zip(likes.of_item(item))
                .map(|(missed, liked)| missed & !liked)
                .collect();
            if !self.extend(larger, &missed, &order[place + 1..], left - 1) {
                return false;
            }
        }
        true
    }
}

kernel! {
    /// The weighted number of bits that are in both.
    fn weigh(_path, liked: &[u64], missed: &[u64], weights: &[f32]) -> f64 {
        let mut sums = [0.0; 4];
        for (place, ((liked, missed), &weight)) in liked.iter().zip(missed).zip(weights).enumerate() {
            sums[place % 4] += f64::from((liked & missed).count_ones()) * f64::from(weight);
        }
        sums.iter().sum()
    }
}
