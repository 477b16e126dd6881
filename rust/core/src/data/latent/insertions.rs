//! Moves of unseen items within a latent ranking, under the footrule.
//!
//! An item that moves shifts each one that it passes by a rank, towards its consensus position or
//! away from it. So the change in distance is a count, which is taken in lanes.

use rand::RngExt;
use rand_distr::{Distribution, Exp1};

use super::mover::Target;
use crate::support::{Ranking, Stream, kernel};

/// Offer about each item that `is_free` a move. Returns how many were offered and made.
pub fn insert(
    target: &Target,
    x: &mut Ranking,
    is_free: impl Fn(usize) -> bool,
    rng: &mut Stream,
) -> (usize, usize) {
    // By rank: twice the item's consensus position, plus one if it is free.
    let code = |&item: &u16| 2 * target.consensus[item as usize] + u16::from(is_free(item.into()));
    let mut codes: Vec<u16> = x.order().iter().map(code).collect();
    let reach = (3.0 / target.theta).min(codes.len() as f64) as usize + 1;
    let counts = offer(target.path, &mut codes, target.theta, reach, rng);
    let mut by_position = vec![0; codes.len()];
    (0..).zip(&codes).for_each(|(rank, code)| by_position[*code as usize / 2] = rank);
    codes
        .iter_mut()
        .zip(target.consensus)
        .for_each(|(rank, &position)| *rank = by_position[position as usize]);
    x.set_ranks(&codes);
    counts
}

kernel! {
    fn offer(_path, codes: &mut [u16], theta: f64, reach: usize, rng: &mut Stream) -> (usize, usize) {
        let (n, mut offered, mut made) = (codes.len(), 0, 0);
        for _ in 0..n {
            let bits: u64 = rng.random();
            let from = (((bits >> 32) * n as u64) >> 32) as usize;
            let code = codes[from];
            if code & 1 == 0 {
                continue;
            }
            let to = (from + (((bits & 0xffff_ffff) * (2 * reach + 1) as u64) >> 32) as usize).wrapping_sub(reach);
            if to >= n || to == from {
                continue;
            }
            // Those that move nearer to their own position.
            let (mut nearer, passed) = (0_u16, from.abs_diff(to));
            if to > from {
                for (code, rank) in codes[from + 1..=to].iter().zip(from as u16 + 1..) {
                    nearer += u16::from(code / 2 < rank);
                }
            } else {
                for (code, rank) in codes[to..from].iter().zip(to as u16..) {
                    nearer += u16::from(code / 2 > rank);
                }
            }
            let far = |rank: usize| rank.abs_diff(code as usize / 2) as i64;
            let change = far(to) - far(from) + passed as i64 - 2 * i64::from(nearer);
            let allowance: f64 = Exp1.sample(rng);
            offered += 1;
            if theta * change as f64 <= allowance {
                if to > from { codes.copy_within(from + 1..=to, from) } else { codes.copy_within(to..from, to + 1) }
                codes[to] = code;
                made += 1;
            }
        }
        (offered, made)
    }
}
