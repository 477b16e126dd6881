//! Incomplete preferences: each assessor's constraints on a latent full ranking.

mod allowances;
pub mod bridge;
pub mod gaps;
mod insertions;
mod levels;
pub mod mover;
pub mod pairs;
pub mod rules;
pub mod tiers;
pub mod wins;

use std::ops::Range;

use self::{mover::Mover, rules::Rules};
use crate::support::{Ranking, are_neighbours};

/// One step in imposing an assessor's constraints: an item takes one of some positions.
#[derive(Default)]
pub struct Stage {
    pub item: usize,
    /// The sorted positions open to the item under the earlier stages, its own among them.
    pub slots: Vec<u16>,
    /// The indices of the slots that this stage allows; never empty.
    pub allowed: Range<usize>,
    /// Under the error model, the pairs contradicted at each slot; else empty.
    pub faults: Vec<i64>,
}

/// Items that fill these ranks in any order. Both are sorted.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Tier {
    pub items: Vec<u16>,
    pub ranks: Vec<u16>,
}

/// One kind of constraint, for all assessors in the model's order.
pub trait Latent: Send + Sync {
    /// Local moves that leave the conditional distribution of the ranking `x` unchanged.
    fn step(&self, assessor: usize, x: &mut Ranking, mover: &mut Mover);

    /// What a step takes beyond `Costs::latent`.
    fn extra_work(&self, _assessor: usize) -> f64 {
        0.0
    }

    /// The constraints as sets of bits, if swaps of neighbours suit most assessors.
    fn wins(&self) -> Option<&wins::Wins> {
        None
    }

    /// Whether they suit this one, who then needs a `step` only now and then.
    fn is_dense(&self, _assessor: usize) -> bool {
        false
    }

    fn n_stages(&self, assessor: usize) -> usize;

    /// The sorted positions among which the stages move items. No stage changes this set.
    fn slots(&self, assessor: usize, x: &Ranking, slots: &mut Vec<u16>);

    /// Describe stage `index`, given that `x` meets the stages before it.
    fn stage(&self, assessor: usize, index: usize, x: &Ranking, slots: &[u16], stage: &mut Stage);

    /// Whether the data fit `ranks` no differently once items `a` and `b` are exchanged. A false no
    /// is safe, if the answer is the same after the exchange.
    fn can_swap(&self, assessor: usize, _ranks: &[u16], a: usize, b: usize) -> bool {
        self.answer(assessor)[a] == self.answer(assessor)[b]
    }

    /// What the assessor said: by default a level for each item. Equal slices mean equal answers.
    fn answer(&self, assessor: usize) -> &[u16];

    /// About how many slots all the stages together visit.
    fn bridge_work(&self, assessor: usize) -> usize;

    /// How many rankings obey the assessor's constraints; infinite where they cannot be listed.
    fn n_completions(&self, _assessor: usize) -> f32 {
        f32::INFINITY
    }

    /// Visit the ranks of each of those rankings.
    fn list_completions(&self, _assessor: usize, _visit: &mut dyn FnMut(&[u16])) {}

    /// The assessor's constraints on at most `MAX_RULED_ITEMS` items, unless they may be broken.
    fn rules(&self, assessor: usize) -> Option<Rules>;

    /// The answer as tiers that hold all the items, if it is of that form.
    fn tiers(&self, _assessor: usize) -> Option<Vec<Tier>> {
        None
    }

    /// Whether it is, which is quicker to see.
    fn is_tiered(&self, _assessor: usize) -> bool {
        false
    }

    /// The answer as ties in order, with the other items unseen, if it is of that form.
    fn order(&self, _assessor: usize) -> Option<Vec<&[u16]>> {
        None
    }

    /// Whether every answer is of one of those forms, and so gives each item a level.
    fn has_levels(&self) -> bool {
        self.order(0).is_some() || self.is_tiered(0)
    }

    /// For each item, the ranks to which it may move while the items between close up.
    fn room(&self, assessor: usize) -> Vec<Range<u16>> {
        let levels = self.answer(assessor);
        let mut room: Vec<_> =
            levels.iter().map(|&level| 0..levels.len() as u16 * u16::from(level == 0)).collect();
        for Tier { items, ranks } in self.tiers(assessor).unwrap_or_default() {
            let within_tier =
                ranks[0]..ranks[0] + if are_neighbours(&ranks) { ranks.len() as u16 } else { 0 };
            items.iter().for_each(|&item| room[item as usize] = within_tier.clone());
        }
        room
    }

    /// The pairs themselves, if they may be wrong.
    fn noisy_pairs(&self) -> Option<&pairs::Pairs> {
        None
    }
}

fn set_of(items: &[u16]) -> u64 {
    items.iter().fold(0, |set, &item| set | 1 << item)
}

/// The sorted positions of the items that are `wanted`.
#[inline]
fn positions_of(x: &Ranking, wanted: impl Fn(usize) -> bool, positions: &mut Vec<u16>) {
    positions.resize(x.n_items(), 0);
    let mut found = 0;
    for (position, &item) in (0..).zip(x.order()) {
        positions[found] = position;
        found += usize::from(wanted(item.into()));
    }
    positions.truncate(found);
}
