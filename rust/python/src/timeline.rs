//! The record of the core's tasks, for the tests and for `benches/scaling.py`.

use std::time::Instant;

use bmmx_core::support::tasks::timeline::{self, Event};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

/// Call `work`, and return the names of the tasks that forked meanwhile, with two numbers for each event.
///
/// The first is its nanoseconds since the call began. The second is 0 for a join, 1 where a second task
/// begins, and for a fork 2 more than the place of its name.
#[pyfunction]
pub fn timeline_of<'py>(
    work: &Bound<'py, PyAny>,
) -> PyResult<(Vec<&'static str>, Bound<'py, PyArray1<u64>>)> {
    let (start, (result, events), mut names) =
        (Instant::now(), timeline::of(|| work.call0()), Vec::new());
    result?;
    let mut code = |event| match event {
        Event::Join => 0,
        Event::Second => 1,
        Event::Fork(name) => {
            names.extend((!names.contains(&name)).then_some(name));
            2 + names.iter().take_while(|&&other| other != name).count() as u64
        }
    };
    let numbers = |(time, event): (Instant, Event)| [(time - start).as_nanos() as u64, code(event)];
    let table: Vec<u64> = events.into_iter().flat_map(numbers).collect();
    Ok((names, table.into_pyarray(work.py())))
}
