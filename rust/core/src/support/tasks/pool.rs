//! The threads that fits, their chains and the tasks of their sweeps all share.
//!
//! Rayon holds the tasks and lets idle threads steal them. But it puts an idle thread to sleep within
//! microseconds, and waking it takes longer than a sweep's tasks do. So the threads never enter
//! rayon's own wait: they look for tasks here, and ever less often while they find none.

use std::{
    collections::VecDeque,
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicBool, AtomicUsize, Ordering},
    },
    time::{Duration, Instant},
};

use rayon_core::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder, Yield};

use super::timeline::{self, Event};

/// For this long an idle thread keeps its core...
const SPINNING: Duration = Duration::from_micros(20);
/// ...and until this it only offers the core to other programs. Then it naps...
const WAKEFUL: Duration = Duration::from_micros(1000);
/// ...for a sixteenth of the time that it has been idle, but no longer than this.
const LONGEST_NAP: Duration = Duration::from_millis(1);

type Job = Box<dyn FnOnce() + Send>;

/// Whole calls wait here, apart from the tasks, so that a sweep never stalls beneath another fit.
#[derive(Default)]
pub struct Jobs {
    /// Each with whether it will `wait_for` anything.
    queue: Mutex<VecDeque<(Job, bool)>>,
    /// The length of the queue, to be read without the lock.
    queued: AtomicUsize,
    is_closed: AtomicBool,
}

/// Its threads end when it is dropped and their jobs are done.
pub struct Pool {
    jobs: Arc<Jobs>,
    _threads: ThreadPool,
}

impl Pool {
    pub fn new(threads: usize) -> Result<Self, ThreadPoolBuildError> {
        let jobs = Arc::new(Jobs::default());
        let shared = jobs.clone();
        let serve = move |_| {
            help_until(|| shared.is_closed.load(Ordering::Relaxed), || shared.run_next(true))
        };
        match ThreadPoolBuilder::new().num_threads(threads.max(1)).start_handler(serve).build() {
            Ok(threads) => Ok(Self { jobs, _threads: threads }),
            Err(error) => {
                jobs.is_closed.store(true, Ordering::Relaxed);
                Err(error)
            }
        }
    }

    /// Run a `job`, which must not panic, on the next free thread. Unless it `waits`, it must not
    /// call `Jobs::wait_for`.
    pub fn submit(&self, waits: bool, job: impl FnOnce(&Jobs) + Send + 'static) {
        let jobs = self.jobs.clone();
        let mut queue = self.jobs.queue.lock().unwrap_or_else(PoisonError::into_inner);
        queue.push_back((Box::new(move || job(&jobs)), waits));
        self.jobs.queued.store(queue.len(), Ordering::Relaxed);
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.jobs.is_closed.store(true, Ordering::Relaxed);
        // The jobs hold their own queue.
        self.jobs.queue.lock().unwrap_or_else(PoisonError::into_inner).clear();
    }
}

impl Jobs {
    /// Until something outside the pool `is_done`, run tasks and the jobs that it may depend on.
    pub fn wait_for(&self, is_done: impl FnMut() -> bool) {
        help_until(is_done, || self.run_next(false));
    }

    /// Returns whether there was a job to run.
    fn run_next(&self, may_wait: bool) -> bool {
        if self.queued.load(Ordering::Relaxed) == 0 {
            return false;
        }
        let mut queue = self.queue.lock().unwrap_or_else(PoisonError::into_inner);
        let place = queue.iter().position(|&(_, waits)| may_wait || !waits);
        let job = place.and_then(|place| queue.remove(place));
        self.queued.store(queue.len(), Ordering::Relaxed);
        drop(queue);
        job.map(|(job, _)| job()).is_some()
    }
}

/// Run tasks, unless `run_job` finds something else to do.
fn help_until(mut is_done: impl FnMut() -> bool, run_job: impl Fn() -> bool) {
    let mut idle_since = None;
    while !is_done() {
        if run_job() || rayon_core::yield_now() == Some(Yield::Executed) {
            idle_since = None;
            continue;
        }
        match idle_since.get_or_insert_with(Instant::now).elapsed() {
            idle if idle < SPINNING => std::hint::spin_loop(),
            idle if idle < WAKEFUL => std::thread::yield_now(),
            idle => std::thread::sleep(LONGEST_NAP.min(idle / 16)),
        }
    }
}

/// Raised however a task ends, even by a panic.
struct RaiseOnDrop<'a>(&'a AtomicBool);

impl Drop for RaiseOnDrop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Release);
    }
}

/// Run both, the second on another thread of the pool if one is idle. Outside a pool they run in turn.
pub fn fork<A: Send, B: Send>(
    name: &'static str,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    timeline::note(Event::Fork(name));
    let second = || {
        timeline::note(Event::Second);
        second()
    };
    let is_alone =
        rayon_core::current_thread_index().is_none() || rayon_core::current_num_threads() == 1;
    let results = if is_alone {
        (first(), second())
    } else {
        let is_second_done = AtomicBool::new(false);
        let first = || {
            let result = first();
            help_until(|| is_second_done.load(Ordering::Acquire), || false);
            result
        };
        rayon_core::join(first, || {
            let _raise = RaiseOnDrop(&is_second_done);
            second()
        })
    };
    timeline::note(Event::Join);
    results
}
