//! Right-invariant distances between rankings, and how they change under small moves.

pub mod additive;
mod cayley;
pub mod energy;
mod features;
mod footrule;
mod hamming;
mod kendall;
mod spearman;
pub mod summary;
mod ulam;

pub use self::features::Features;
use crate::{
    data::{Metric, Rankings, Summary, work},
    support::{Lanes, Path, Ranking, TILE, Tasks, padded, with_zeros},
};

/// A Metropolis proposal to swap two positions, with its random draw turned into a limit.
#[derive(Clone, Copy)]
pub struct Offer {
    pub positions: [u16; 2],
    pub limit: u32,
}

/// Giving `item` the next position, after the items whose bits are in `placed`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Placing {
    pub placed: u64,
    pub item: usize,
}

pub trait Distance: Send + Sync {
    fn between(&self, x: &[u16], y: &[u16]) -> u32;

    /// The distance to `consensus` from the rankings of a block, from the lane `first` on. That lane
    /// begins a tile, and `out` holds whole tiles.
    fn to_lanes(
        &self,
        _: Path,
        block: &Rankings,
        first: usize,
        consensus: &Ranking,
        out: &mut [f32],
    ) {
        for (out, row) in out.iter_mut().zip(block.rows_from(first)) {
            *out = self.between(row, consensus.ranks()) as f32;
        }
    }

    /// The summed distance from the `rows` to `y`.
    fn to_all(&self, path: Path, rows: &mut dyn Iterator<Item = &[u16]>, y: &[u16]) -> i64 {
        rows.map(|row| {
            path.run(
                #[inline(always)]
                |_| i64::from(self.between(row, y)),
            )
        })
        .sum()
    }

    /// The change in `between(x, y)` if items `a` and `b` exchanged their ranks in `x`.
    fn swap_change(&self, x: &[u16], y: &[u16], a: usize, b: usize) -> i64;

    /// Make each offered swap that adds no more than its limit. Returns how many were made.
    fn try_swaps(&self, x: &mut Ranking, y: &[u16], offers: &[Offer]) -> usize {
        let mut made = 0;
        for offer in offers {
            let [p, q] = offer.positions.map(usize::from);
            let is_made =
                self.swap_change(x.ranks(), y, x.item_at(p), x.item_at(q)) <= offer.limit.into();
            // Swapping in place spares a branch that cannot be predicted.
            x.swap(p, std::hint::select_unpredictable(is_made, q, p));
            made += usize::from(is_made);
        }
        made
    }

    /// For each of the sorted `slots`, the change in the distance to `y` from `x.shift(slots, from, _)`.
    fn shift_changes(&self, x: &Ranking, y: &[u16], slots: &[u16], from: usize, out: &mut [i64]) {
        shifts_by_swapping(self, x, y, slots, from, out);
    }

    /// What each placing adds to the distance to `consensus`, if the distance is such a sum.
    fn placing_costs(&self, _consensus: &Ranking, _placings: &[Placing]) -> Option<Vec<u32>> {
        None
    }

    fn has_placing_costs(&self) -> bool {
        self.placing_costs(&Ranking::default(), &[]).is_some()
    }

    fn features(&self) -> Features {
        Features::ItemRanks
    }

    /// Turn a cluster's counts of `features` into the costs of a consensus.
    fn summarize(&self, path: Path, counts: &[i32], size: usize, summary: &mut Summary);

    /// Whether the summary gives the summed distance itself. If not, it only guides the search, and
    /// every move must visit the rankings.
    fn has_exact_summary(&self) -> bool {
        true
    }

    /// About how far an item strays from its consensus rank: the range of useful swaps.
    fn reach(&self, _theta: f64) -> f64 {
        f64::INFINITY
    }
}

pub fn of(metric: Metric) -> &'static dyn Distance {
    match metric {
        Metric::Footrule => &footrule::Footrule,
        Metric::Spearman => &spearman::Spearman,
        Metric::Kendall => &kendall::Kendall,
        Metric::Cayley => &cayley::Cayley,
        Metric::Hamming => &hamming::Hamming,
        Metric::Ulam => &ulam::Ulam,
    }
}

/// The distance from each ranking of a block to `consensus`.
pub fn to_block(
    metric: Metric,
    path: Path,
    block: &Rankings,
    consensus: &Ranking,
    out: &mut Lanes<f32>,
) {
    let tasks = Tasks::new("distances", work::distance(metric, consensus.n_items())).in_steps(TILE);
    tasks.for_parts(&mut out.0[..padded(block.n_assessors())], |first, out| {
        of(metric).to_lanes(path, block, first, consensus, out)
    });
}

fn shifts_by_swapping<D: Distance + ?Sized>(
    distance: &D,
    x: &Ranking,
    y: &[u16],
    slots: &[u16],
    from: usize,
    out: &mut [i64],
) {
    let item = x.item_at(slots[from] as usize);
    with_zeros(y.len(), |ranks| {
        let mut walk = |targets: &mut dyn Iterator<Item = usize>| {
            ranks.copy_from_slice(x.ranks());
            let mut change = 0;
            for to in targets {
                let other = x.item_at(slots[to] as usize);
                change += distance.swap_change(ranks, y, item, other);
                ranks.swap(item, other);
                out[to] = change;
            }
        };
        walk(&mut (from + 1..slots.len()));
        walk(&mut (0..from).rev());
    });
    out[from] = 0;
}

/// Running sums of `step(to, previous)` outward from `from`, in both directions.
#[inline(always)]
pub fn accumulate_outward(from: usize, out: &mut [i64], step: impl Fn(usize, usize) -> i64) {
    out[from] = 0;
    let mut change = 0;
    for (to, out) in out.iter_mut().enumerate().skip(from + 1) {
        change += step(to, to - 1);
        *out = change;
    }
    change = 0;
    for (to, out) in out[..from].iter_mut().enumerate().rev() {
        change += step(to, to + 1);
        *out = change;
    }
}

#[cfg(test)]
mod tests;
