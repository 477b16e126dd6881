//! The probability that independent items fall in the order of their ties, and draws of their cells,
//! with an answer to a lane.
//!
//! The state is the distribution of the cell of the latest item so far. A tie takes that item to stand
//! in the middle of its cell. A single item between two ties adds Gregory's correction to that rule.

use std::ops::Range;

use rand::RngExt;

use super::{
    super::grid::Grid,
    Order,
    steps::{HALF, Slot, TINY, add_up, draw_start, follow, follow_tie, passed, up_to},
};
use crate::support::{
    FLOATS, Floats, Path, Stream, double,
    math::{round, uniforms},
};

const GREGORY: f32 = 1.0 / 12.0;

pub struct CellWalk<'a> {
    path: Path,
    grid: &'a Grid,
    /// By item, and then for a blank.
    factors: &'a [[f32; 2]],
    slots: Vec<Slot>,
    /// By depth: the slots of the ties, and the weight of the correction in each lane.
    ties: Vec<(Range<usize>, Floats)>,
    /// [cell, slot]: the distribution function at the end of the cell, and in its middle.
    sums: Vec<[Floats; 2]>,
    /// [tie, cell]: the state after it, in some unit.
    trail: Vec<Floats>,
    running: Vec<Floats>,
}

impl<'a> CellWalk<'a> {
    pub fn new(path: Path, grid: &'a Grid, factors: &'a [[f32; 2]]) -> Self {
        let (slots, ties, sums, trail) = Default::default();
        Self {
            path,
            grid,
            factors,
            slots,
            ties,
            sums,
            trail,
            running: vec![Floats::ZERO; grid.cells.len()],
        }
    }

    /// Fill the slots. All come before any arithmetic, which would wait for their stores.
    #[inline(always)]
    fn load(&mut self, orders: &[&Order; FLOATS]) {
        let (blank, is_alike) = (
            self.factors.len() as u16 - 1,
            orders.iter().all(|order| order.shape == orders[0].shape),
        );
        let unlike = if is_alike { &[][..] } else { orders };
        let (longest, mut end) =
            (unlike.iter().map(|order| order.n_ties()).max().unwrap_or(orders[0].n_ties()), 0);
        self.ties.clear();
        for depth in 0..longest {
            let weight = |order: &Order| {
                GREGORY
                    * f32::from(
                        depth > 0 && depth + 1 < order.n_ties() && order.tie(depth).len() == 1,
                    )
            };
            let (mut gregory, mut size) =
                (Floats::splat(weight(orders[0])), orders[0].tie(depth).len());
            for (order, lane_weight) in unlike.iter().zip(&mut gregory.0) {
                (*lane_weight, size) = (weight(order), size.max(order.tie(depth).len()));
            }
            if self.slots.len() < end + size {
                self.slots.resize(end + size, Slot::default());
            }
            for (index, slot) in self.slots[end..end + size].iter_mut().enumerate() {
                slot.is_item = Floats::ONE;
                for (lane, order) in unlike.iter().enumerate() {
                    slot.items[lane] = *order.tie(depth).get(index).unwrap_or(&blank);
                    slot.is_item.0[lane] = f32::from(slot.items[lane] != blank);
                }
                for (lane, order) in orders.iter().enumerate() {
                    let item = if is_alike { order.items[end + index] } else { slot.items[lane] };
                    slot.items[lane] = item;
                    [slot.factors[0].0[lane], slot.factors[1].0[lane]] =
                        self.factors[item as usize];
                }
            }
            self.ties.push((end..end + size, gregory));
            end += size;
        }
    }

    #[inline(always)]
    fn add_up(&mut self, depth: usize) {
        let slots = &self.slots[self.ties[depth].0.clone()];
        add_up(self.path, self.grid, slots, &mut self.sums);
    }

    /// Returns the log probabilities, and leaves a trail of all ties but the last.
    #[inline(always)]
    pub fn forward(&mut self, orders: &[&Order; FLOATS]) -> [f64; FLOATS] {
        self.load(orders);
        let (longest, count) = (self.ties.len(), self.grid.cells.len());
        let (mut probabilities, mut total) = ([1.0; FLOATS], Floats::ONE);
        self.trail.resize(self.trail.len().max(longest * count), Floats::ZERO);
        for depth in 0..longest {
            let (Range { start, end }, gregory) = self.ties[depth].clone();
            let size = end - start;
            if size > 1 {
                self.add_up(depth);
            }
            let (earlier, later) = self.trail.split_at_mut(depth * count);
            let (latest, states) =
                (&earlier[earlier.len().saturating_sub(count)..], &mut later[..count]);
            let (unit, slots) = (Floats::ONE / total, &self.slots[start..end]);
            // A single item never takes the rule for ties, whose differences lose a small mass to
            // rounding. Otherwise an answer's probability would depend on which others share its walk.
            if size == 1 || slots[1].is_item.0.contains(&0.0) {
                total = follow(self.path, self.grid, &slots[0], &[gregory, unit], latest, states);
            }
            if size > 1 && depth + 1 == longest {
                let of_ties = unit * up_to(latest, &self.sums, size, count - 1);
                total = slots[1].is_item.if_below(HALF, total, of_ties);
            } else if size > 1 {
                total = follow_tie(self.path, slots, &self.sums, &unit, latest, states);
            }
            for (probability, total) in probabilities.iter_mut().zip(total.0) {
                *probability *= f64::from(total);
            }
        }
        for probability in &mut probabilities {
            *probability = double::ln(double::larger(*probability, 1e-300));
        }
        probabilities
    }

    /// Follow the trail back, and visit the items of each slot with their cells. A blank has the
    /// number after the last item's.
    #[inline(always)]
    pub fn backward(&mut self, rng: &mut Stream, mut visit: impl FnMut(usize, u16, usize)) {
        let (longest, count) = (self.ties.len(), self.grid.cells.len());
        let mut visit = |slot: &Slot, cells: Floats| {
            (0..FLOATS)
                .for_each(|lane| visit(lane, slot.items[lane], round(cells.0[lane]) as usize));
        };
        // The cell in which the tie ends.
        let mut last = Floats::splat(count as f32 - 1.0);
        for depth in (0..longest).rev() {
            let (tie, is_final) = (self.ties[depth].0.clone(), depth + 1 == longest);
            let size = tie.len();
            let is_single = size == 1 && !is_final;
            if !is_single {
                self.add_up(depth);
                for (index, slot) in self.slots[tie.clone()].iter_mut().enumerate() {
                    let sums =
                        self.sums[..size * count].chunks_exact(size).map(|cell| cell[index][0]);
                    let start = if is_final {
                        Floats::ZERO
                    } else {
                        select(sums.clone(), last - Floats::ONE)
                    };
                    slot.limits = [Floats::ZERO, start, select(sums, last)];
                }
            }
            let (sums, lanes) = (
                if is_single { &[][..] } else { &self.sums },
                [last, self.ties[depth].1, uniform(rng)],
            );
            let from = match depth.checked_sub(1) {
                Some(before) => draw_start(
                    self.path,
                    &self.slots[tie.clone()],
                    sums,
                    &self.trail[before * count..],
                    &lanes,
                    &mut self.running,
                ),
                None => Floats::ZERO,
            };
            if is_single {
                visit(&self.slots[tie.start], last);
            } else {
                for (index, slot) in
                    self.slots[tie.clone()].iter_mut().enumerate().filter(|_| depth > 0)
                {
                    slot.limits[0] = select(
                        self.sums[..size * count].chunks_exact(size).map(|cell| cell[index][1]),
                        from,
                    );
                }
                // At least one item lies in the last cell, unless the tie is the final one.
                let mut is_reached = Floats::splat(is_final.into());
                for (index, slot) in self.slots[tie.clone()].iter().enumerate() {
                    let ([low, start, end], mut none) = (slot.limits, Floats::ONE);
                    self.slots[tie.start + index..tie.end].iter().for_each(
                        #[inline(always)]
                        |slot| none *= share_before(slot),
                    );
                    let misses = (Floats::ONE - share_before(slot))
                        .is_below(uniform(rng) * (Floats::ONE - none));
                    let mark = low + (is_reached.if_below(HALF, start, end) - low) * uniform(rng);
                    let cells = passed(
                        self.sums[..size * count].chunks_exact(size).map(|cell| cell[index][0]),
                        mark,
                    );
                    visit(slot, (is_reached + misses).if_below(HALF, last, cells.min(last)));
                    is_reached = is_reached.max(Floats::ONE - misses);
                }
            }
            last = from;
        }
    }
}

/// The probability that an item lies before the last cell, given that it lies within its limits.
#[inline(always)]
fn share_before(&Slot { limits: [low, start, end], is_item, .. }: &Slot) -> Floats {
    is_item.if_below(HALF, Floats::ONE, (start - low).max(Floats::ZERO) / (end - low).max(TINY))
}

/// Each lane's value in its own cell, or zero before the first.
#[inline(always)]
fn select(by_cell: impl Iterator<Item = Floats>, mut cells: Floats) -> Floats {
    let mut found = Floats::ZERO;
    for values in by_cell {
        (found, cells) = (cells.if_below(Floats::ZERO, found, values), cells - Floats::ONE);
    }
    found
}

#[inline(always)]
fn uniform(rng: &mut Stream) -> Floats {
    let mut values = Floats::ZERO;
    uniforms(rng.random(), &mut values.0);
    values
}
