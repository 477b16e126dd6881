//! A record of when tasks fork and join, for the tests and for `benches/scaling.py`.
//!
//! On one thread the events nest, and give each task's time and what it had to wait for.

use std::{
    sync::{
        Mutex, PoisonError,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::Instant,
};

#[derive(Clone, Copy)]
pub enum Event {
    /// The first of two tasks of this name begins.
    Fork(&'static str),
    /// It has ended, and the second begins.
    Second,
    Join,
}

static IS_RECORDING: AtomicBool = AtomicBool::new(false);
static EVENTS: Mutex<Vec<(Instant, Event)>> = Mutex::new(Vec::new());

#[inline]
pub(super) fn note(event: Event) {
    if IS_RECORDING.load(Relaxed) {
        EVENTS.lock().unwrap_or_else(PoisonError::into_inner).push((Instant::now(), event));
    }
}

/// Record all tasks of the process during `work`.
pub fn of<R>(work: impl FnOnce() -> R) -> (R, Vec<(Instant, Event)>) {
    IS_RECORDING.store(true, Relaxed);
    let result = work();
    IS_RECORDING.store(false, Relaxed);
    (result, std::mem::take(&mut EVENTS.lock().unwrap_or_else(PoisonError::into_inner)))
}
