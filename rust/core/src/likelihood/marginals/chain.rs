//! The probability that independent items fall in the order of their ties, and draws of their cells.
//!
//! The state is the distribution of the cell of the latest item so far. A tie takes that item to stand
//! in the middle of its cell. A single item follows it by Gregory's rule, which is of higher order.

use rand::RngExt;

use super::cells::{Cells, Marginal, dot, each, running_sums, shifted};
use crate::support::Stream;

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
}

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

    /// The state once a `tie` follows the `latest`, if anything came before.
    #[inline(always)]
    fn follow(&self, latest: Option<&Cells<B>>, tie: &[u16]) -> Cells<B> {
        let mut sums = [0.0; B];
        match (latest, tie) {
            (None, &[item]) => return self.of(item).mass,
            (Some(latest), &[item]) => {
                let (sums, before, mass) = (running_sums(latest), shifted::<B, 1>(latest), &self.of(item).mass);
                let room = |at: usize| sums[at] + (SAME_CELL - 1.0) * latest[at] + (NEXT_CELL - 1.0) * before[at];
                return each(#[inline(always)] |at| floored(mass[at] * room(at)));
            }
            (None, _) => sums = self.product([1.0; B], tie, #[inline(always)] |own, at| own.to_end[at]),
            (Some(latest), _) => {
                for (from, &weight) in latest.iter().enumerate() {
                    let all = self.product([weight; B], tie, #[inline(always)] |own, at| own.to_end[at] - own.to_middle[from]);
                    sums = each(#[inline(always)] |at| sums[at] + all[at]);
                }
            }
        }
        let before = shifted::<B, 1>(&sums);
        each(#[inline(always)] |at| floored(sums[at] - before[at]))
    }

    /// Visit the state after each of the `ties`, in some unit. Returns the last, and its unit.
    #[inline(always)]
    fn walk<'t>(&self, ties: impl Iterator<Item = &'t [u16]>, mut visit: impl FnMut(&Cells<B>)) -> (Cells<B>, f64) {
        let (mut state, mut unit, mut unscaled) = ([0.0; B], 1.0, 0);
        for (index, tie) in ties.enumerate() {
            state = self.follow((index > 0).then_some(&state), tie);
            unscaled += tie.len();
            if unscaled > 3 {
                let total = dot(&state, &[1.0; B]);
                let inverse = total.recip();
                (state, unit, unscaled) = (each(#[inline(always)] |at| state[at] * inverse), unit * f64::from(total), 0);
            }
            visit(&state);
        }
        (state, unit)
    }

    /// Of `items` that come in ties of these `sizes`, of which there are two or more.
    #[inline(always)]
    pub fn probability(&self, items: &[u16], sizes: &[u8]) -> f64 {
        let (last, earlier) = (sizes[sizes.len() - 1] as usize, &sizes[..sizes.len() - 1]);
        let (state, unit) = self.walk(ties(items, if last == 1 { sizes } else { earlier }), #[inline(always)] |_| ());
        let tie = &items[items.len() - if last == 1 { 0 } else { last }..];
        let all = self.product(state, tie, #[inline(always)] |own, at| own.to_end[B - 1] - own.to_middle[at]);
        unit * f64::from(dot(&all, &[1.0; B]))
    }

    /// Add so many `draws` of the items' cells to their `counts`.
    #[inline(always)]
    pub fn draw(&self, items: &[u16], sizes: &[u8], draws: u64, states: &mut Vec<Cells<B>>, counts: &mut [Cells<B>], rng: &mut Stream) {
        states.clear();
        self.walk(ties(items, sizes), #[inline(always)] |state| states.push(*state));
        for _ in 0..draws {
            let (mut last, mut end) = (pick(&states[sizes.len() - 1], rng), items.len());
            for (index, &size) in sizes.iter().enumerate().rev() {
                let (tie, latest) = (&items[end - size as usize..end], index.checked_sub(1).map(|own| &states[own]));
                end -= tie.len();
                if let [item] = *tie {
                    counts[item as usize][last] += 1.0;
                    let Some(latest) = latest else { break };
                    let rule = |at: usize| if at == last { SAME_CELL } else if at + 1 == last { NEXT_CELL } else { 1.0 };
                    last = pick(&each::<B>(#[inline(always)] |at| if at <= last { latest[at] * rule(at) } else { 0.0 }), rng);
                    continue;
                }
                let to_start = |own: &Marginal<B>| own.to_end[last] - own.mass[last];
                let mut from = None;
                if let Some(latest) = latest {
                    let within = self.product(*latest, tie, #[inline(always)] |own, at| own.to_end[last] - own.to_middle[at]);
                    let before = self.product(*latest, tie, #[inline(always)] |own, at| to_start(own) - own.to_middle[at]);
                    let weight = |at: usize| if at <= last { floored(within[at] - before[at]) } else { 0.0 };
                    from = Some(pick(&each::<B>(weight), rng));
                }
                self.draw_tie(tie, from, last, counts, rng);
                last = from.unwrap_or(0);
            }
        }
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

#[inline(always)]
fn ties<'t>(mut items: &'t [u16], sizes: &'t [u8]) -> impl Iterator<Item = &'t [u16]> {
    sizes.iter().map(move |&size| items.split_off(..size as usize).unwrap_or_default())
}

/// How many of the running `sums` are below `mark`.
#[inline(always)]
fn passed<const B: usize>(sums: &Cells<B>, mark: f32) -> usize {
    sums.iter().map(|&sum| u32::from(sum < mark)).sum::<u32>() as usize
}

/// A cell in proportion to its weight.
#[inline(always)]
pub fn pick<const B: usize>(weights: &Cells<B>, rng: &mut Stream) -> usize {
    let sums = running_sums(weights);
    // Sums that were added in different orders differ in their last digit.
    passed(&sums, sums[B - 1] * (1e-6 + 0.999_998 * rng.random::<f32>()))
}
