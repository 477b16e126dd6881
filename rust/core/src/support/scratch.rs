//! Room for the kernels to work in, kept by each thread.

use std::cell::RefCell;

use crate::support::{Lanes, math::Softmax};

/// Room for one block's weights, a row per cluster.
#[derive(Default)]
pub struct Scratch {
    pub rows: Vec<Lanes<f32>>,
    pub prior_rows: Vec<Lanes<f32>>,
    pub softmax: Softmax,
}

/// Run `work` on this thread's scratch. It must not wait on other tasks, which may need the same.
pub fn with_scratch<R>(clusters: usize, work: impl FnOnce(&mut Scratch) -> R) -> R {
    thread_local!(static SCRATCH: RefCell<Box<Scratch>> = RefCell::default());
    SCRATCH.with_borrow_mut(|scratch| {
        scratch.rows.resize_with(clusters, Lanes::default);
        scratch.prior_rows.resize_with(clusters, Lanes::default);
        work(scratch)
    })
}
