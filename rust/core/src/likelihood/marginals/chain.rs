//! The probability that independent items fall in the order of their ties, and draws of their cells.
//!
//! The state is the distribution of the cell of the latest item so far. A tie takes that item to stand
//! in the middle of its cell. A single item follows it by Gregory's rule, which is of higher order.

use rand::RngExt;

use super::cells::{Cells, Marginal, dot};
use crate::support::{Path, Stream, WIDE, scan::{each, running_sums, shifted}};

/// The answers that advance side by side, so that none waits for its own last step.
pub const BATCH: usize = WIDE;
/// Gregory's weights of an item in the same cell as the latest, and of one in the next cell.
const SAME_CELL: f32 = 5.0 / 12.0;
const NEXT_CELL: f32 = 13.0 / 12.0;
/// Clear of the slow subnormals. It also stands for zero.
const TINY: f32 = 1e-30;

/// Each item's marginal under one consensus.
#[derive(Clone, Copy)]
pub struct Placed<'a, const B: usize> {
    pub marginals: &'a [Marginal<B>],
    pub ranks: &'a [u16],
    pub path: Path,
}

/// Items in order, in two or more ties.
pub struct Order {
    pub items: Vec<u16>,
    /// Where each tie starts, and then where the last ends.
    pub bounds: Vec<u8>,
}

impl Order {
    pub fn n_ties(&self) -> usize {
        self.bounds.len() - 1
    }

    #[inline(always)]
    pub fn tie(&self, depth: usize) -> &[u16] {
        &self.items[self.bounds[depth].into()..self.bounds[depth + 1].into()]
    }
}

/// The distribution of the latest item's cell, in some unit.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct State<const B: usize> {
    mass: Cells<B>,
    sums: Cells<B>,
}

/// [tie][answer of a batch]: the state after it.
pub type Trail<const B: usize> = Vec<[State<B>; BATCH]>;

#[inline(always)]
fn floored(value: f32) -> f32 {
    if value > TINY { value } else { TINY }
}

impl<const B: usize> Placed<'_, B> {
    #[inline(always)]
    pub fn of(&self, item: u16) -> &Marginal<B> {
        &self.marginals[self.ranks[item as usize] as usize]
    }

    /// `weights` times the product of the `factor`s of the items of a tie.
    #[inline(always)]
    fn product(&self, mut weights: Cells<B>, tie: &[u16], factor: impl Fn(&Marginal<B>, usize) -> f32) -> Cells<B> {
        for &item in tie {
            let own = self.of(item);
            weights = each(#[inline(always)] |at| floored(weights[at] * factor(own, at)));
        }
        weights
    }

    /// The masses once a `tie` follows the `latest` state, if anything came before, over that one's total.
    #[inline(always)]
    fn follow(&self, latest: Option<&State<B>>, tie: &[u16]) -> Cells<B> {
        let (mut sums, unit) = ([0.0; B], latest.map_or(1.0, |own| own.sums[B - 1].recip()));
        match (latest, tie) {
            (None, &[item]) => return self.of(item).mass,
            (Some(State { mass, sums }), &[item]) => {
                let (before, own) = (shifted(self.path, mass), &self.of(item).mass);
                let room = |at: usize| sums[at] + (SAME_CELL - 1.0) * mass[at] + (NEXT_CELL - 1.0) * before[at];
                return each(#[inline(always)] |at| floored(own[at] * unit * room(at)));
            }
            (None, _) => sums = self.product([1.0; B], tie, #[inline(always)] |own, at| own.to_end[at]),
            (Some(latest), _) => {
                for (from, &weight) in latest.mass.iter().enumerate() {
                    let all = self.product([weight * unit; B], tie, #[inline(always)] |own, at| own.to_end[at] - own.to_middle[from]);
                    sums = each(#[inline(always)] |at| sums[at] + all[at]);
                }
            }
        }
        let before = shifted(self.path, &sums);
        each(#[inline(always)] |at| floored(sums[at] - before[at]))
    }

    /// Lay the `trail` of each of a batch of `orders`, as far as its `length`.
    #[inline(always)]
    fn walk(&self, orders: &[&Order], length: impl Fn(&Order) -> usize, trail: &mut Trail<B>) {
        let longest = orders.iter().map(|order| length(order)).max().unwrap_or(0);
        trail.resize(trail.len().max(longest), [State { mass: [0.0; B], sums: [0.0; B] }; BATCH]);
        for depth in 0..longest {
            let (earlier, later) = trail.split_at_mut(depth);
            for (lane, (order, state)) in orders.iter().zip(&mut later[0]).enumerate() {
                if depth < length(order) {
                    let mass = self.follow(earlier.last().map(|own| &own[lane]), order.tie(depth));
                    *state = State { mass, sums: running_sums(self.path, &mass) };
                }
            }
        }
    }

    /// Those of a batch of `orders`.
    #[inline(always)]
    pub fn probabilities(&self, orders: &[&Order], trail: &mut Trail<B>) -> [f64; BATCH] {
        // The last tie needs no state of its own.
        self.walk(orders, |own| own.n_ties() - 1, trail);
        let mut probabilities = [1.0; BATCH];
        for (lane, (order, probability)) in orders.iter().zip(&mut probabilities).enumerate() {
            let (last, earlier) = (&trail[order.n_ties() - 2][lane], &trail[..order.n_ties() - 2]);
            let tie = order.tie(order.n_ties() - 1);
            let total = match tie.len() == 1 {
                true => last.sums[B - 1] * dot(&self.follow(Some(last), tie), &[1.0; B]),
                false => dot(&self.product(last.mass, tie, #[inline(always)] |own, at| own.to_end[B - 1] - own.to_middle[at]), &[1.0; B]),
            };
            *probability = earlier.iter().fold(total.into(), |all, own| all * f64::from(own[lane].sums[B - 1]));
        }
        probabilities
    }

    /// For each of a batch of `orders`, add so many `draws` of its items' cells to their `counts`.
    #[inline(always)]
    pub fn draw(&self, orders: &[&Order], draws: &[u64], trail: &mut Trail<B>, counts: &mut [Cells<B>], rng: &mut Stream) {
        self.walk(orders, Order::n_ties, trail);
        let longest = orders.iter().map(|order| order.n_ties()).max().unwrap_or(0);
        for draw in 0..draws.iter().copied().max().unwrap_or(0) {
            // The cell of the last item of each one's tie.
            let mut cells = [0; BATCH];
            for depth in (0..longest).rev() {
                for (lane, (order, last)) in orders.iter().zip(&mut cells).enumerate() {
                    if draw >= draws[lane] || depth >= order.n_ties() {
                        continue;
                    }
                    if depth + 1 == order.n_ties() {
                        *last = pick(&trail[depth][lane].sums, rng);
                    }
                    let latest = depth.checked_sub(1).map(|own| &trail[own][lane]);
                    *last = self.step_back(latest, order.tie(depth), *last, counts, rng);
                }
            }
        }
    }

    /// Count the cells of a `tie` that ends in the cell `last`. Returns that in which the `latest` ends.
    #[inline(always)]
    fn step_back(&self, latest: Option<&State<B>>, tie: &[u16], last: usize, counts: &mut [Cells<B>], rng: &mut Stream) -> usize {
        if let [item] = *tie {
            counts[item as usize][last] += 1.0;
            let (Some(State { mass, sums }), Some(before)) = (latest, last.checked_sub(1)) else { return 0 };
            let earlier = sums[before] + (NEXT_CELL - 1.0) * mass[before];
            let mark = (earlier + SAME_CELL * mass[last]) * rng.random::<f32>();
            return std::hint::select_unpredictable(mark >= earlier, last, passed(sums, mark).min(before));
        }
        let (to_start, mut from) = (|own: &Marginal<B>| own.to_end[last] - own.mass[last], None);
        if let Some(latest) = latest {
            let within = self.product(latest.mass, tie, #[inline(always)] |own, at| own.to_end[last] - own.to_middle[at]);
            let before = self.product(latest.mass, tie, #[inline(always)] |own, at| to_start(own) - own.to_middle[at]);
            let weights: Cells<B> = each(#[inline(always)] |at| if at <= last { floored(within[at] - before[at]) } else { 0.0 });
            from = Some(pick(&running_sums(self.path, &weights), rng));
        }
        self.draw_tie(tie, from, last, counts, rng);
        from.unwrap_or(0)
    }

    /// The cells of items after the middle of the cell `from`, of which at least one is in the cell `last`.
    #[inline(always)]
    fn draw_tie(&self, tie: &[u16], from: Option<usize>, last: usize, counts: &mut [Cells<B>], rng: &mut Stream) {
        let limits = |item: u16| {
            let own = self.of(item);
            let low = from.map_or(0.0, |from| own.to_middle[from]);
            [low, low.max(own.to_end[last] - own.mass[last]), own.to_end[last]]
        };
        let share_before = |&item: &u16| {
            let [low, start, end] = limits(item);
            (start - low) / floored(end - low)
        };
        // The probability that none of the items left would be in the last cell, until one is.
        let mut none: f32 = tie.iter().map(share_before).product();
        let mut is_reached = false;
        for (index, item) in tie.iter().enumerate() {
            let [low, start, mut end] = limits(*item);
            if !is_reached {
                let own = share_before(item);
                if index + 1 == tie.len() || rng.random::<f32>() * (1.0 - none) <= 1.0 - own {
                    counts[*item as usize][last] += 1.0;
                    is_reached = true;
                    continue;
                }
                (none, end) = (tie[index + 1..].iter().map(share_before).product(), start);
            }
            let cell = passed(&self.of(*item).to_end, low + (end - low) * rng.random::<f32>());
            counts[*item as usize][cell.min(last)] += 1.0;
        }
    }
}

/// How many of the running `sums` are below `mark`.
#[inline(always)]
fn passed<const B: usize>(sums: &Cells<B>, mark: f32) -> usize {
    sums.iter().map(|&sum| u32::from(sum < mark)).sum::<u32>() as usize
}

/// A cell in proportion to its weight, from the running `sums` of those.
#[inline(always)]
pub fn pick<const B: usize>(sums: &Cells<B>, rng: &mut Stream) -> usize {
    // Sums that were added in different orders differ in their last digit.
    passed(sums, sums[B - 1] * (1e-6 + 0.999_998 * rng.random::<f32>()))
}
