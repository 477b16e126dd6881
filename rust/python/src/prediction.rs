//! Prediction from a fit, and from one population.

use bmmx_core::{
    graded,
    model::Model,
    predict::{self as prediction, StoredDraws, ranks},
};
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::{
    inputs::{self, array, flat},
    sampling::Floats,
    worker,
};

pub fn stored(draws: &Bound<'_, PyAny>) -> PyResult<StoredDraws> {
    Ok(StoredDraws {
        alpha: array(draws, "alpha")?,
        rho: array(draws, "rho")?,
        terms: array(draws, "terms")?,
        error_rate: array(draws, "error_rate")?,
    })
}

#[pyfunction]
pub fn predict<'py>(
    problem: &Bound<'py, PyAny>,
    draws: &Bound<'py, PyAny>,
    work: f64,
    seed: u64,
    threads: usize,
) -> PyResult<(Floats<'py>, Floats<'py>, Floats<'py>)> {
    let (py, path, draws) = (problem.py(), inputs::path(problem)?, stored(draws)?);
    let (data, spec) = inputs::problem(problem)?;
    let found = worker::run(py, threads, None, move |control| {
        prediction::predict(
            &Model::new(data, spec, path, threads > 1)?,
            &draws,
            work,
            seed,
            control,
        )
    })?;
    let array = |values: Vec<f64>| values.into_pyarray(py);
    Ok((array(found.log_probability), array(found.standard_error), array(found.memberships)))
}

#[pyfunction]
pub fn pointwise<'py>(
    problem: &Bound<'py, PyAny>,
    draws: &Bound<'py, PyAny>,
    work: f64,
    seed: u64,
    threads: usize,
) -> PyResult<(Floats<'py>, bool)> {
    let (py, path, draws) = (problem.py(), inputs::path(problem)?, stored(draws)?);
    let (data, spec) = inputs::problem(problem)?;
    let (logs, is_exact) = worker::run(py, threads, None, move |control| {
        let model = Model::new(data, spec, path, false)?;
        prediction::pointwise::log_probabilities(&model, &draws, work, seed, control)
    })?;
    Ok((logs.into_pyarray(py), is_exact))
}

#[pyfunction]
pub fn latent_ranks<'py>(
    problem: &Bound<'py, PyAny>,
    draws: &Bound<'py, PyAny>,
    k: usize,
    seed: u64,
    threads: usize,
) -> PyResult<(Floats<'py>, Floats<'py>)> {
    let (py, path, draws) = (problem.py(), inputs::path(problem)?, stored(draws)?);
    let (data, spec) = inputs::problem(problem)?;
    let found = worker::run(py, threads, None, move |control| {
        ranks::latent_ranks(&Model::new(data, spec, path, threads > 1)?, &draws, k, seed, control)
    })?;
    Ok((found.mean.into_pyarray(py), found.top_k.into_pyarray(py)))
}

/// The held-out log probabilities under one population with graded tastes, and the name of its noise.
#[pyfunction]
pub fn graded_scores<'py>(
    problem: &Bound<'py, PyAny>,
    folds: &Bound<'py, PyAny>,
    threads: usize,
) -> PyResult<(Floats<'py>, &'static str)> {
    let (py, path, folds) = (problem.py(), inputs::path(problem)?, flat::<u32>(folds)?);
    let (data, _) = inputs::problem(problem)?;
    let found = worker::run(py, threads, None, move |control| {
        graded::held_out(&data, &folds, path, control)
    })?;
    Ok((found.log_probabilities.into_pyarray(py), found.noise))
}
