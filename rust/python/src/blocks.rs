//! The building blocks: distances, normalisers and exact draws.

use bmmx_core::{
    data::{Mallows, distance},
    support::{MAX_ITEMS, Result, ensure, is_permutation, stream},
};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::{
    inputs::Floats,
    inputs::{flat, metric},
    worker::{self, OpenPool},
};

fn check_items(n: usize) -> Result<()> {
    ensure((1..=MAX_ITEMS).contains(&n), "the number of items is out of range")
}

/// Between matching rows of two tables of ranks from 0.
#[pyfunction]
pub fn distances<'py>(
    a: &Bound<'py, PyAny>,
    b: &Bound<'py, PyAny>,
    n: usize,
    name: &str,
) -> PyResult<Bound<'py, PyArray1<i64>>> {
    let (py, a, b, metric) = (a.py(), flat::<u16>(a)?, flat::<u16>(b)?, metric(name)?);
    let compute = || {
        check_items(n)?;
        let are_rankings =
            a.chunks(n).chain(b.chunks(n)).all(|row| row.len() == n && is_permutation(row));
        ensure(a.len() == b.len() && are_rankings, "the rows are not matching permutations")?;
        let between = |(a, b)| distance::of(metric).between(a, b).into();
        Ok(a.chunks(n).zip(b.chunks(n)).map(between).collect::<Vec<i64>>())
    };
    Ok(py.detach(compute).map_err(worker::to_python)?.into_pyarray(py))
}

fn tabulate<'py>(
    alphas: &Bound<'py, PyAny>,
    n: usize,
    name: &str,
    of_theta: fn(&Mallows, f64) -> f64,
) -> PyResult<Floats<'py>> {
    let (py, alphas, metric) = (alphas.py(), flat::<f64>(alphas)?, metric(name)?);
    let values = worker::run(&Bound::new(py, OpenPool::new(1)?)?, move |control| {
        check_items(n)?;
        let mallows = Mallows::shared(metric, n);
        let value = |alpha: &f64| control.check().map(|()| of_theta(&mallows, alpha / n as f64));
        alphas.iter().map(value).collect::<Result<Vec<f64>>>()
    })?;
    Ok(values.into_pyarray(py))
}

#[pyfunction]
pub fn log_normalizers<'py>(
    alphas: &Bound<'py, PyAny>,
    n: usize,
    name: &str,
) -> PyResult<Floats<'py>> {
    tabulate(alphas, n, name, Mallows::log_normalizer)
}

#[pyfunction]
pub fn expected_distances<'py>(
    alphas: &Bound<'py, PyAny>,
    n: usize,
    name: &str,
) -> PyResult<Floats<'py>> {
    tabulate(alphas, n, name, Mallows::expected_distance)
}

/// Rows of ranks from 0, around the identity.
#[pyfunction]
pub fn sample_mallows<'py>(
    py: Python<'py>,
    alpha: f64,
    n: usize,
    size: usize,
    name: &str,
    seed: u64,
) -> PyResult<Bound<'py, PyArray1<u16>>> {
    let metric = metric(name)?;
    let rows = worker::run(&Bound::new(py, OpenPool::new(1)?)?, move |control| {
        check_items(n)?;
        let sampler = Mallows::shared(metric, n).sampler(alpha / n as f64);
        let (mut rows, mut rng) = (vec![0; size * n], stream(seed, 0));
        for row in rows.chunks_mut(n) {
            control.check()?;
            sampler.draw(&mut rng, row);
        }
        Ok(rows)
    })?;
    Ok(rows.into_pyarray(py))
}
