//! Makes a ranking out of a path, from the last position back.

use rand::RngExt;

use crate::support::Stream;

/// Of each arrival the path says only whether it found a match among the earlier ones. All ways to
/// pair them weigh the same.
#[derive(Clone, Default)]
pub struct Matcher {
    /// The ranks and the items that wait for an earlier match.
    waiting: [Vec<u16>; 2],
}

impl Matcher {
    /// What has `arrived` is an item, or else a rank.
    #[inline]
    pub fn meet(
        &mut self,
        arrived: u16,
        is_item: bool,
        closes: bool,
        rng: &mut Stream,
        ranks: &mut [u16],
    ) {
        if closes {
            return self.waiting[usize::from(is_item)].push(arrived);
        }
        let others = &mut self.waiting[usize::from(!is_item)];
        let at = if others.len() > 1 { rng.random_range(0..others.len() as u32) } else { 0 };
        let other = others.swap_remove(at as usize);
        let (item, rank) = if is_item { (arrived, other) } else { (other, arrived) };
        ranks[item as usize] = rank;
    }
}
