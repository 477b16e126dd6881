//! Prediction from a fit.

use bmmx_core::{
    model::{Model, Spec},
    predict::{self as prediction, Prediction, StoredDraws, each::People},
    support::{Control, Result, ensure},
};
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::{
    inputs::{self, Floats, stored},
    worker::{self, OpenPool},
};

/// Run `work` on the problem's model and the stored draws.
fn with_fit<R: Send + 'static>(
    problem: &Bound<'_, PyAny>,
    draws: &Bound<'_, PyAny>,
    pool: &Bound<'_, OpenPool>,
    work: impl FnOnce(&Model, &StoredDraws, &Control) -> Result<R> + Send + 'static,
) -> PyResult<R> {
    let (path, draws) = (inputs::path(problem)?, stored(draws)?);
    let (data, spec) = inputs::problem(problem)?;
    worker::run(pool, move |control| work(&prediction::model(data, spec, path)?, &draws, control))
}

/// Run `job` on the problem's people, each of whom gets so much `work`.
fn with_people<R: Send + 'static>(
    problem: &Bound<'_, PyAny>,
    draws: &Bound<'_, PyAny>,
    (work, seed): (f64, u64),
    pool: &Bound<'_, OpenPool>,
    job: impl FnOnce(People) -> Result<R> + Send + 'static,
) -> PyResult<R> {
    let (path, draws) = (inputs::path(problem)?, stored(draws)?);
    let (data, spec) = inputs::problem(problem)?;
    worker::run(pool, move |control| {
        job(People { data: &data, spec: &spec, path, draws: &draws, work, seed, control })
    })
}

fn arrays(py: Python<'_>, found: Prediction) -> (Floats<'_>, Floats<'_>, Floats<'_>) {
    let array = |values: Vec<f64>| values.into_pyarray(py);
    (array(found.log_probability), array(found.standard_error), array(found.memberships))
}

#[pyfunction]
pub fn predict_each<'py>(
    problem: &Bound<'py, PyAny>,
    draws: &Bound<'py, PyAny>,
    work: f64,
    seed: u64,
    pool: &Bound<'py, OpenPool>,
) -> PyResult<(Floats<'py>, Floats<'py>, Floats<'py>)> {
    let found = with_people(problem, draws, (work, seed), pool, |people| people.predict())?;
    Ok(arrays(problem.py(), found))
}

#[pyfunction]
pub fn predict<'py>(
    problem: &Bound<'py, PyAny>,
    draws: &Bound<'py, PyAny>,
    work: f64,
    seed: u64,
    pool: &Bound<'py, OpenPool>,
) -> PyResult<(Floats<'py>, Floats<'py>, Floats<'py>)> {
    let found = with_fit(problem, draws, pool, move |model, draws, control| {
        prediction::predict(model, draws, work, seed, control)
    })?;
    Ok(arrays(problem.py(), found))
}

#[pyfunction]
pub fn pointwise<'py>(
    problem: &Bound<'py, PyAny>,
    draws: &Bound<'py, PyAny>,
    work: f64,
    seed: u64,
    pool: &Bound<'py, OpenPool>,
) -> PyResult<(Floats<'py>, bool)> {
    let (logs, is_exact) = with_fit(problem, draws, pool, move |model, draws, control| {
        prediction::pointwise::log_probabilities(model, draws, work, seed, control)
    })?;
    Ok((logs.into_pyarray(problem.py()), is_exact))
}

#[pyfunction]
pub fn latent_ranks<'py>(
    problem: &Bound<'py, PyAny>,
    draws: &Bound<'py, PyAny>,
    work: f64,
    k: usize,
    seed: u64,
    pool: &Bound<'py, OpenPool>,
) -> PyResult<(Floats<'py>, Floats<'py>)> {
    let found =
        with_people(problem, draws, (work, seed), pool, move |people| people.latent_ranks(k))?;
    let py = problem.py();
    Ok((found.mean.into_pyarray(py), found.top_k.into_pyarray(py)))
}

/// That of the approximate likelihood, for the assessors of these `rows`: in an answer's log
/// probability, and as a share of each scale.
#[pyfunction]
pub fn approximation_error(
    problem: &Bound<'_, PyAny>,
    draws: &Bound<'_, PyAny>,
    rows: Vec<usize>,
    pool: &Bound<'_, OpenPool>,
) -> PyResult<(f64, Vec<f64>)> {
    let (path, draws, (data, spec)) =
        (inputs::path(problem)?, stored(draws)?, inputs::problem(problem)?);
    worker::run(pool, move |control| {
        ensure(rows.iter().all(|&row| row < data.n_assessors), "a row is out of range")?;
        let model = Model::new(data.take(&rows), Spec { approximates: Some(true), ..spec }, path)?;
        prediction::error::approximation_error(&model, &draws, control)
    })
}
