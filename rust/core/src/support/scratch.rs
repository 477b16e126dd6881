//! Room for the kernels to work in, kept by each thread.

use std::{cell::RefCell, thread::LocalKey};

use crate::support::{Lanes, math::Softmax};

/// A thread that waits within one task runs others, so it may need several.
pub type Spares<T> = RefCell<Vec<Box<T>>>;

/// Run `work` on one of this thread's `spares`, as earlier work left it.
pub fn with_spare<T: Default, R>(
    spares: &'static LocalKey<Spares<T>>,
    work: impl FnOnce(&mut T) -> R,
) -> R {
    let mut spare = spares.with_borrow_mut(Vec::pop).unwrap_or_default();
    let result = work(&mut spare);
    spares.with_borrow_mut(|spares| spares.push(spare));
    result
}

/// Room for one block's weights, a row per cluster.
#[derive(Default)]
pub struct Scratch {
    pub rows: Vec<Lanes<f32>>,
    pub prior_rows: Vec<Lanes<f32>>,
    pub softmax: Softmax,
}

pub fn with_scratch<R>(clusters: usize, work: impl FnOnce(&mut Scratch) -> R) -> R {
    thread_local!(static SCRATCH: Spares<Scratch> = RefCell::default());
    with_spare(&SCRATCH, |scratch| {
        scratch.rows.resize_with(clusters, Lanes::default);
        scratch.prior_rows.resize_with(clusters, Lanes::default);
        work(scratch)
    })
}
