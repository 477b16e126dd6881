//! Prediction from a fit, and from one population.

use bmmx_core::{
    model::{Model, Spec},
    population::{
        graded,
        spectrum::{self, Population},
    },
    predict::{self as prediction, StoredDraws, ranks},
    support::{Control, Result, ensure},
};
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::{
    inputs::{self, Floats, array, field, flat, stored},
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
    let array = |values: Vec<f64>| values.into_pyarray(problem.py());
    Ok((array(found.log_probability), array(found.standard_error), array(found.memberships)))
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
    k: usize,
    seed: u64,
    pool: &Bound<'py, OpenPool>,
) -> PyResult<(Floats<'py>, Floats<'py>)> {
    let found = with_fit(problem, draws, pool, move |model, draws, control| {
        ranks::latent_ranks(model, draws, k, seed, control)
    })?;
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

/// The held-out log probabilities under one population with graded tastes.
#[pyfunction]
pub fn graded_scores<'py>(
    problem: &Bound<'py, PyAny>,
    folds: &Bound<'py, PyAny>,
    pool: &Bound<'py, OpenPool>,
) -> PyResult<Floats<'py>> {
    let (py, path, folds) = (problem.py(), inputs::path(problem)?, flat::<u32>(folds)?);
    let (data, _) = inputs::problem(problem)?;
    let logs = worker::run(pool, move |control| graded::held_out(&data, &folds, path, control))?;
    Ok(logs.into_pyarray(py))
}

/// Under one population with correlated tastes, for the assessors of these `rows`: the log
/// probabilities, their Monte Carlo errors, and a draw of the utilities.
#[pyfunction]
pub fn spectrum_scores<'py>(
    problem: &Bound<'py, PyAny>,
    rows: &Bound<'py, PyAny>,
    population: &Bound<'py, PyAny>,
    particles: usize,
    seed: u64,
    pool: &Bound<'py, OpenPool>,
) -> PyResult<(Floats<'py>, Floats<'py>, Floats<'py>)> {
    let (py, (data, _), rows) = (problem.py(), inputs::problem(problem)?, flat::<u32>(rows)?);
    let population = Population {
        means: array(population, "means")?,
        covariance: array(population, "covariance")?,
        error_rate: field(population, "error_rate")?,
    };
    let found = worker::run(pool, move |control| {
        spectrum::estimate(&data, &rows, &population, particles, seed, control)
    })?;
    let (logs, errors): (Vec<f64>, Vec<f64>) =
        found.iter().map(|estimate| (estimate.log_probability, estimate.error)).unzip();
    let utilities: Vec<f64> = found.into_iter().flat_map(|estimate| estimate.utilities).collect();
    Ok((logs.into_pyarray(py), errors.into_pyarray(py), utilities.into_pyarray(py)))
}
