//! Running the core without the GIL, while Python stays able to show progress and hear Ctrl-C.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        Arc, Mutex, PoisonError,
        mpsc::{RecvTimeoutError, TryRecvError, channel},
    },
    time::Duration,
};

use bmmx_core::support::{Control, Error, Result, tasks};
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

/// The threads of some calls. It must be closed after them, as it would hang in a forked child.
#[pyclass(name = "Pool", frozen, module = "bmmx._core")]
pub struct OpenPool(Mutex<Option<tasks::Pool>>);

#[pymethods]
impl OpenPool {
    #[new]
    pub fn new(threads: usize) -> PyResult<Self> {
        let pool = tasks::Pool::new(threads).map_err(|error| {
            PyRuntimeError::new_err(format!(
                "Could not start {threads} threads ({error}). Pass fewer."
            ))
        })?;
        Ok(Self(Mutex::new(Some(pool))))
    }

    fn close(&self) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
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
    pool: &Bound<'_, OpenPool>,
    work: impl FnOnce(&Control) -> Result<R> + Send + 'static,
) -> PyResult<R> {
    converse(pool, None, |control, _: Ask<(), ()>| work(control), None::<fn(()) -> _>)
}

/// Run `work` in the `pool`, and `answer` any questions of it with the GIL.
pub fn converse<Question: Send + 'static, Answer: Send + 'static, R: Send + 'static>(
    pool: &Bound<'_, OpenPool>,
    progress: Option<&Bound<'_, PyAny>>,
    work: impl FnOnce(&Control, Ask<Question, Answer>) -> Result<R> + Send + 'static,
    mut answer: Option<impl FnMut(Question) -> PyResult<Option<Answer>>>,
) -> PyResult<R> {
    let (py, control) = (pool.py(), CancelOnDrop(Arc::default()));
    let (shared, (sender, receiver)) = (control.0.clone(), channel());
    let (reply, replies) = channel();
    let job = move |jobs: &tasks::Jobs| {
        let ask = |question| {
            sender.send(Message::Question(question)).ok()?;
            // The answer may need this thread, for a call of its own.
            let mut received = Err(TryRecvError::Empty);
            jobs.wait_for(|| {
                received = replies.try_recv();
                !matches!(received, Err(TryRecvError::Empty))
            });
            received.ok()?
        };
        drop(sender.send(Message::Done(catch_unwind(AssertUnwindSafe(|| work(&shared, &ask))))));
    };
    match &*pool.get().0.lock().unwrap_or_else(PoisonError::into_inner) {
        Some(threads) => threads.submit(answer.is_some(), job),
        None => return Err(to_python(Error::Cancelled)),
    }
    let receiver = Mutex::new(receiver);
    loop {
        let outcome =
            py.detach(|| receiver.lock().expect("only this thread locks").recv_timeout(POLL));
        py.check_signals()?;
        // Only the main thread hears Ctrl-C. It closes the pool, which tells the others.
        if pool.get().0.lock().unwrap_or_else(PoisonError::into_inner).is_none() {
            return Err(to_python(Error::Cancelled));
        }
        if let Some(progress) = progress {
            progress.call1((control.0.done(),))?;
        }
        match outcome {
            Err(RecvTimeoutError::Timeout) => {}
            Ok(Message::Question(question)) => {
                let answered = answer.as_mut().map(|answer| answer(question)).transpose()?;
                drop(reply.send(answered.flatten()));
            }
            Ok(Message::Done(Ok(result))) => return result.map_err(to_python),
            Ok(Message::Done(Err(_))) | Err(RecvTimeoutError::Disconnected) => {
                let message = "bmmx failed inside its sampler. This is a bug: please report it.";
                return Err(PyRuntimeError::new_err(message));
            }
        }
    }
}
