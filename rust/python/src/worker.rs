//! Running the core without the GIL, while Python stays able to show progress and hear Ctrl-C.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        Arc, Mutex,
        mpsc::{RecvTimeoutError, channel},
    },
    time::Duration,
};

use bmmx_core::support::{Control, Error, Result};
use pyo3::{
    exceptions::{PyKeyboardInterrupt, PyRuntimeError, PyValueError},
    prelude::*,
};

pyo3::create_exception!(
    bmmx._core,
    CycleError,
    PyValueError,
    "Holds an assessor and a cycle of items."
);

const POLL: Duration = Duration::from_millis(50);

pub fn to_python(error: Error) -> PyErr {
    match error {
        Error::Invalid(message) => PyValueError::new_err(message),
        Error::Cycle { assessor, items } => CycleError::new_err((assessor, items)),
        Error::Cancelled => PyKeyboardInterrupt::new_err(()),
    }
}

/// Tells the work to stop however the wait ends. Nobody waits for it to do so: it owns its data.
struct CancelOnDrop(Arc<Control>);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

/// Puts a question to the calling thread. No answer means that the work should end.
pub type Ask<'a, Question, Answer> = &'a dyn Fn(Question) -> Option<Answer>;

enum Message<Question, R> {
    Question(Question),
    Done(std::thread::Result<Result<R>>),
}

pub fn run<R: Send + 'static>(
    py: Python<'_>,
    threads: usize,
    progress: Option<&Bound<'_, PyAny>>,
    work: impl FnOnce(&Control) -> Result<R> + Send + 'static,
) -> PyResult<R> {
    converse(py, threads, progress, |control, _: Ask<(), ()>| work(control), |()| Ok(None))
}

/// Run `work` in a pool of its own, and `answer` its questions with the GIL. A pool that outlived the
/// call would hang in a forked child.
pub fn converse<Question: Send + 'static, Answer: Send + 'static, R: Send + 'static>(
    py: Python<'_>,
    threads: usize,
    progress: Option<&Bound<'_, PyAny>>,
    work: impl FnOnce(&Control, Ask<Question, Answer>) -> Result<R> + Send + 'static,
    mut answer: impl FnMut(Question) -> PyResult<Option<Answer>>,
) -> PyResult<R> {
    let pool =
        rayon::ThreadPoolBuilder::new().num_threads(threads.max(1)).build().map_err(|error| {
            PyRuntimeError::new_err(format!(
                "Could not start {threads} threads ({error}). Pass fewer."
            ))
        })?;
    let control = CancelOnDrop(Arc::default());
    let (shared, (sender, receiver)) = (control.0.clone(), channel());
    let (reply, replies) = channel();
    pool.spawn(move || {
        let ask = |question| {
            sender.send(Message::Question(question)).ok()?;
            replies.recv().ok()?
        };
        drop(sender.send(Message::Done(catch_unwind(AssertUnwindSafe(|| work(&shared, &ask))))));
    });
    let receiver = Mutex::new(receiver);
    loop {
        let outcome =
            py.detach(|| receiver.lock().expect("only this thread locks").recv_timeout(POLL));
        py.check_signals()?;
        if let Some(progress) = progress {
            progress.call1((control.0.done(),))?;
        }
        match outcome {
            Err(RecvTimeoutError::Timeout) => {}
            Ok(Message::Question(question)) => drop(reply.send(answer(question)?)),
            Ok(Message::Done(Ok(result))) => return result.map_err(to_python),
            Ok(Message::Done(Err(_))) | Err(RecvTimeoutError::Disconnected) => {
                let message = "bmmx failed inside its sampler. This is a bug: please report it.";
                return Err(PyRuntimeError::new_err(message));
            }
        }
    }
}
