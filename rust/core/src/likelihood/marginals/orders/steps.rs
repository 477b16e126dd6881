//! One step of a walk, over all the cells. Each is compiled apart, or its registers would be split.

use super::super::grid::{Factors, Grid};
use crate::support::{FLOATS, Floats, kernel};

/// Clear of the slow subnormals. It also stands for zero.
pub const TINY: Floats = Floats([1e-30; FLOATS]);
pub const HALF: Floats = Floats([0.5; FLOATS]);

/// One place in the lanes' ties. A lane whose tie is too short has a blank there, which is certain to
/// lie wherever it is asked to.
#[derive(Clone, Copy, Default)]
pub struct Slot {
    pub items: [u16; FLOATS],
    /// Zero for a blank.
    pub is_item: Floats,
    pub factors: Factors,
    /// In a draw: its distribution function where the tie begins, and at either end of the last cell.
    pub limits: [Floats; 3],
}

kernel! {
    /// The cell in which the `latest` state ends, given that the tie of these `slots` follows it. The
    /// `lanes` hold the cell in which that ends, Gregory's weight and a uniform draw. A single item that
    /// is not the final one comes without `sums`.
    #[inline(never)]
    pub fn draw_start(
        _path,
        slots: &[Slot],
        sums: &[[Floats; 2]],
        latest: &[Floats],
        lanes: &[Floats; 3],
        running: &mut [Floats],
    ) -> Floats {
        let ([last, gregory, uniform], mut total) = (*lanes, Floats::ZERO);
        let mut gap = last;
        for (running, &state) in running.iter_mut().zip(latest).filter(|_| sums.is_empty()) {
            total += state * by_gap(gap, Floats::ONE - HALF * slots[0].is_item, slots[0].is_item, gregory);
            (*running, gap) = (total, gap - Floats::ONE);
        }
        for ((running, &state), sums) in running.iter_mut().zip(latest).zip(sums.chunks_exact(slots.len())) {
            let (mut within, mut before) = (Floats::ONE, Floats::ONE);
            for (slot, [_, middle]) in slots.iter().zip(sums) {
                within = (within * (slot.limits[2] - *middle)).max(TINY);
                before = (before * (slot.limits[1] - *middle)).max(TINY);
            }
            total += state * by_gap(gap, within, within - before, gregory * (slots[0].limits[2] - slots[0].limits[1]));
            (*running, gap) = (total, gap - Floats::ONE);
        }
        passed(running.iter().copied(), total * uniform).min(last)
    }
}

kernel! {
    /// Write the `states` once a slot's item follows the `latest`, if anything came before. Returns
    /// their total.
    #[inline(never)]
    pub fn follow(
        _path,
        grid: &Grid,
        slot: &Slot,
        weights: &[Floats; 2],
        latest: &[Floats],
        states: &mut [Floats],
    ) -> Floats {
        let ([gregory, unit], [mut before, mut passed, mut total]) = (*weights, [Floats::ZERO; 3]);
        for (state, cell) in states.iter_mut().zip(&grid.cells).filter(|_| latest.is_empty()) {
            *state = cell.mass(&slot.factors);
            total += *state;
        }
        for ((state, cell), &here) in states.iter_mut().zip(&grid.cells).zip(latest) {
            let room = passed + (HALF - gregory) * here + gregory * before;
            *state = (unit * slot.is_item.if_below(HALF, here, cell.mass(&slot.factors) * room)).max(TINY);
            (before, passed, total) = (here, passed + here, total + *state);
        }
        total
    }
}

kernel! {
    /// The same for the lanes with several items. This rule loses more to rounding.
    #[inline(never)]
    pub fn follow_tie(
        _path,
        slots: &[Slot],
        sums: &[[Floats; 2]],
        unit: &Floats,
        latest: &[Floats],
        states: &mut [Floats],
    ) -> Floats {
        let (mut passed, mut total) = (Floats::ZERO, Floats::ZERO);
        for (at, state) in states.iter_mut().enumerate() {
            let sum = up_to(latest, sums, slots.len(), at);
            *state = slots[1].is_item.if_below(HALF, *state, (*unit * (sum - passed)).max(TINY));
            (passed, total) = (sum, total + *state);
        }
        total
    }
}

kernel! {
    #[inline(never)]
    pub fn add_up(_path, grid: &Grid, slots: &[Slot], sums: &mut Vec<[Floats; 2]>) {
        sums.resize(sums.len().max(slots.len() * grid.cells.len()), [Floats::ZERO; 2]);
        for (index, slot) in slots.iter().enumerate() {
            let (blank, mut sum) = (Floats::ONE - slot.is_item, Floats::ZERO);
            for (at, cell) in grid.cells.iter().enumerate() {
                let mass = slot.is_item * cell.mass(&slot.factors);
                sums[at * slots.len() + index] = [blank + sum + mass, sum + HALF * mass];
                sum += mass;
            }
        }
    }
}

/// The weight of a cell that lies a `gap` before the one in which a tie ends: that of the `same` cell,
/// or of an `earlier` one. The `correction` goes from the first to its neighbour.
#[inline(always)]
fn by_gap(gap: Floats, same: Floats, earlier: Floats, correction: Floats) -> Floats {
    let earlier = earlier + gap.if_below(Floats::ONE + HALF, correction, Floats::ZERO);
    gap.if_below(HALF, gap.if_below(Floats::ZERO, Floats::ZERO, same - correction), earlier)
        .max(Floats::ZERO)
}

/// The weight with which all items of a tie follow the `latest` state and end by the cell `at`.
#[inline(always)]
pub fn up_to(latest: &[Floats], sums: &[[Floats; 2]], size: usize, at: usize) -> Floats {
    /// With the size known, the ends stay in registers.
    #[inline(always)]
    fn sum(latest: &[Floats], sums: &[[Floats; 2]], size: usize, at: usize) -> Floats {
        let (ends, mut total) = (&sums[at * size..][..size], Floats::ZERO);
        for (from, &state) in latest[..=at].iter().enumerate() {
            let mut all = state;
            for (end, middle) in ends.iter().zip(&sums[from * size..][..size]) {
                all = (all * (end[0] - middle[1])).max(TINY);
            }
            total += all;
        }
        total
    }
    match size {
        _ if latest.is_empty() => sums[at * size..][..size].iter().fold(
            Floats::ONE,
            #[inline(always)]
            |all, ends| (all * ends[0]).max(TINY),
        ),
        2 => sum(latest, sums, 2, at),
        3 => sum(latest, sums, 3, at),
        4 => sum(latest, sums, 4, at),
        _ => sum(latest, sums, size, at),
    }
}

/// How many of the running `sums` are below the `mark`.
#[inline(always)]
pub fn passed(sums: impl Iterator<Item = Floats>, mark: Floats) -> Floats {
    let mut count = Floats::ZERO;
    for sum in sums {
        count += sum.is_below(mark);
    }
    count
}
