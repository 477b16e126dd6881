//! Giving the clusters of several chains the same names.

use bmmx_core::{
    assignment::{cheapest_assignment, rounded},
    error::ensure,
    relabel::{self, jointly::Draws},
    vector::Path,
};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::{inputs::flat, worker};

type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// The column for each of the `rows` of a table of `costs` that makes the total least.
#[pyfunction]
pub fn assign(costs: &Bound<'_, PyAny>, rows: usize) -> PyResult<Vec<usize>> {
    let costs: Vec<f64> = flat(costs)?;
    let fits = rows > 0 && costs.len().is_multiple_of(rows) && costs.len() / rows >= rows;
    ensure(fits, "the costs have too few columns").map_err(worker::to_python)?;
    Ok(cheapest_assignment(rows, costs.into_iter().map(rounded).collect()))
}

#[pyfunction]
pub fn align(
    py: Python<'_>,
    memberships: Vec<Bound<'_, PyAny>>,
    clusters: usize,
) -> PyResult<Vec<Vec<usize>>> {
    let chains: Vec<Vec<f64>> = memberships.iter().map(flat).collect::<PyResult<_>>()?;
    let is_table =
        |chain: &Vec<f64>| chain.len() == chains[0].len() && chain.len().is_multiple_of(clusters);
    let fits = clusters > 0 && !chains.is_empty() && chains.iter().all(is_table);
    ensure(fits, "the memberships differ in shape").map_err(worker::to_python)?;
    Ok(py.detach(|| relabel::align(&chains, clusters)))
}

/// From each chain's [draw, cluster, row] probabilities: the names as [chain, draw, cluster], and the
/// memberships under those as [chain, row, name].
#[pyfunction]
pub fn name_jointly<'py>(
    chances: Vec<Bound<'py, PyAny>>,
    sample: &Bound<'py, PyAny>,
    clusters: usize,
    n_rows: usize,
) -> PyResult<(Array<'py, u8>, Array<'py, f32>)> {
    let (py, sample) = (sample.py(), flat::<u32>(sample)?);
    let chains: Vec<Vec<u16>> = chances.iter().map(flat).collect::<PyResult<_>>()?;
    let (names, memberships) = worker::run(py, 1, None, move |control| {
        let draws =
            Draws { path: Path::choose(None)?, clusters, n_rows, chains: &chains, sample: &sample };
        let names = draws.names(control)?;
        Ok((
            names.iter().flatten().map(|&name| name as u8).collect::<Vec<_>>(),
            draws.memberships(&names).concat(),
        ))
    })?;
    Ok((names.into_pyarray(py), memberships.into_pyarray(py)))
}
