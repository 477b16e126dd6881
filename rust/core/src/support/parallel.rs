//! Work over blocks, reduced in an order that the number of threads cannot change.

/// How a pass over blocks is cut up.
#[derive(Clone, Copy, Debug)]
pub struct Split {
    /// The most blocks that one task takes. It depends on the model alone.
    pub grain: usize,
    /// Whether tasks may go to other threads.
    pub parallel: bool,
}

impl Split {
    /// Apply `leaf` to runs of `items`, with the index of each run's first, and merge up a fixed tree.
    pub fn reduce<T: Send, R: Send>(
        self,
        items: &mut [T],
        leaf: impl Fn(usize, &mut [T]) -> R + Sync,
        merge: impl Fn(R, R) -> R + Sync,
    ) -> R {
        self.descend(0, items, &leaf, &merge)
    }

    /// As `reduce`, for work that only reads.
    pub fn read<T: Sync, R: Send>(
        self,
        items: &[T],
        leaf: impl Fn(usize, &[T]) -> R + Sync,
        merge: impl Fn(R, R) -> R + Sync,
    ) -> R {
        let run = |first: usize, run: &mut [()]| leaf(first, &items[first..first + run.len()]);
        self.reduce(&mut vec![(); items.len()], run, merge)
    }

    fn descend<T: Send, R: Send>(
        self,
        first: usize,
        items: &mut [T],
        leaf: &(impl Fn(usize, &mut [T]) -> R + Sync),
        merge: &(impl Fn(R, R) -> R + Sync),
    ) -> R {
        if items.len() <= self.grain {
            return leaf(first, items);
        }
        let half = items.len() / 2;
        let (left, right) = items.split_at_mut(half);
        let mut left = || self.descend(first, left, leaf, merge);
        let mut right = || self.descend(first + half, right, leaf, merge);
        let (a, b) = if self.parallel { rayon::join(left, right) } else { (left(), right()) };
        merge(a, b)
    }
}

pub fn add_into<T: Copy + std::ops::AddAssign>(sum: &mut [T], more: &[T]) {
    sum.iter_mut().zip(more).for_each(|(sum, &more)| *sum += more);
}

pub fn added<T: Copy + std::ops::AddAssign>(mut sum: Vec<T>, more: Vec<T>) -> Vec<T> {
    add_into(&mut sum, &more);
    sum
}
