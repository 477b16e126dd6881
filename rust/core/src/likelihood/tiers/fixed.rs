//! The part of the distance that an answer fixes: that of its untied items, or under Kendall's
//! distance that of all pairs from different tiers.

use crate::{
    data::{Metric, Tier},
    support::{POSITIONS, Path, Ranking, kernel},
};

pub const LANES: usize = 32;
/// In place of the rank of a tied item.
const TIED: i16 = -1;

pub struct Fixed {
    metric: Metric,
    n: usize,
    path: Path,
    /// [batch of answers, item]: its rank, or under Kendall's distance the first of its tier.
    ranks: Vec<[i16; LANES]>,
}

/// An item and its consensus rank, or two items in consensus order; and whether that is new or past.
type CostTerm = (u16, u16, i16);

/// What brings the distances up to date.
pub struct Update {
    terms: Vec<CostTerm>,
    starts_anew: bool,
}

impl Fixed {
    pub fn new<'t>(
        metric: Metric,
        n: usize,
        path: Path,
        answers: impl ExactSizeIterator<Item = &'t [Tier]>,
    ) -> Self {
        let mut ranks = vec![[TIED; LANES]; n * answers.len().div_ceil(LANES)];
        for (answer, tiers) in answers.enumerate() {
            for tier in
                tiers.iter().filter(|tier| tier.items.len() == 1 || metric == Metric::Kendall)
            {
                for &item in &tier.items {
                    ranks[answer / LANES * n + item as usize][answer % LANES] =
                        tier.ranks[0] as i16;
                }
            }
        }
        Self { metric, n, path, ranks }
    }

    pub fn padded_len(&self) -> usize {
        self.ranks.len() / self.n * LANES
    }

    /// Those of tied items are left wrong.
    pub fn write_ranks(&self, answer: usize, ranks: &mut [u16]) {
        let batch = &self.ranks[answer / LANES * self.n..];
        ranks.iter_mut().zip(batch).for_each(|(rank, batch)| *rank = batch[answer % LANES] as u16);
    }

    /// From the consensus `before` to that `after`, in which some items `moved`, or else from nothing.
    pub fn change(&self, before: &Ranking, after: &Ranking, moved: Option<&[u16]>) -> Update {
        let (moved, mut terms) = (moved.filter(|items| 2 * items.len() < self.n), Vec::new());
        let (old, new) = (before.ranks(), after.ranks());
        for &item in moved.unwrap_or(&POSITIONS[..self.n]) {
            let at = item as usize;
            if self.metric != Metric::Kendall {
                terms.push((item, new[at], 1));
                terms.extend(moved.map(|_| (item, old[at], -1)));
                continue;
            }
            for (other, &to) in (0..).zip(new) {
                let pair = if new[at] < to { (item, other) } else { (other, item) };
                let from = moved.map(|_| old[other as usize]);
                let is_first_visit = other > item || from == Some(to);
                if is_first_visit && from.is_none_or(|from| (old[at] < from) != (new[at] < to)) {
                    terms.push((pair.0, pair.1, 1));
                    terms.extend(moved.map(|_| (pair.1, pair.0, -1)));
                }
            }
        }
        Update { terms, starts_anew: moved.is_none() }
    }

    /// To the `distances` of the answers from `first` on, which is a multiple of `LANES`.
    pub fn apply(&self, update: &Update, first: usize, distances: &mut [f64]) {
        if update.starts_anew {
            distances.fill(0.0);
        }
        add_terms(self.path, self, &update.terms, first / LANES, distances);
    }
}

kernel! {
    fn add_terms(_path, fixed: &Fixed, terms: &[CostTerm], batch: usize, distances: &mut [f64]) {
        for (ranks, distances) in fixed.ranks[batch * fixed.n..].chunks_exact(fixed.n).zip(distances.as_chunks_mut::<LANES>().0) {
            // So few terms cannot overflow a lane.
            for terms in terms.chunks(16) {
                let mut sums = [0_i16; LANES];
                for &(item, second, sign) in terms {
                    let (given, rank) = (&ranks[item as usize], second as i16);
                    let costs = match fixed.metric {
                        Metric::Kendall => {
                            let other = &ranks[second as usize];
                            each(#[inline(always)] |at| (given[at] > other[at]).into())
                        }
                        Metric::Hamming => each(#[inline(always)] |at| ((given[at] != TIED) & (given[at] != rank)).into()),
                        _ => each(#[inline(always)] |at| if given[at] == TIED { 0 } else { (given[at] - rank).abs() }),
                    };
                    sums = each(#[inline(always)] |at| sums[at] + sign * costs[at]);
                }
                for (distance, sum) in distances.iter_mut().zip(sums) {
                    *distance += f64::from(sum);
                }
            }
        }
    }
}

#[inline(always)]
fn each(lane: impl Fn(usize) -> i16) -> [i16; LANES] {
    let mut values = [0; LANES];
    for (at, value) in values.iter_mut().enumerate() {
        *value = lane(at);
    }
    values
}
