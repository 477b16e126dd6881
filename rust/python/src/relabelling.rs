//! Matching the clusters of several chains or modes.

use bmmx_core::{
    state::{Outline, relabel::jointly::Draws},
    support::{Path, cheapest_assignment, ensure, rounded},
};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::{
    inputs::flat,
    worker::{self, OpenPool},
};

type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// The column for each of the `rows` of a table of `costs` that makes the total least.
#[pyfunction]
pub fn assign(costs: &Bound<'_, PyAny>, rows: usize) -> PyResult<Vec<usize>> {
    let costs: Vec<f64> = flat(costs)?;
    let fits = rows > 0 && costs.len().is_multiple_of(rows) && costs.len() / rows >= rows;
    ensure(fits, "the costs have too few columns").map_err(worker::to_python)?;
    Ok(cheapest_assignment(rows, costs.into_iter().map(rounded).collect()))
}

/// From each chain's [draw, cluster, row] probabilities: the permutations as [chain, draw, cluster], and the
/// memberships under those as [chain, row, label].
#[pyfunction]
pub fn relabel_jointly<'py>(
    probabilities: Vec<Bound<'py, PyAny>>,
    sample: &Bound<'py, PyAny>,
    clusters: usize,
    n_rows: usize,
    pool: &Bound<'py, OpenPool>,
) -> PyResult<(Array<'py, u8>, Array<'py, f32>)> {
    let (py, sample) = (sample.py(), flat::<u32>(sample)?);
    let chains: Vec<Vec<u16>> = probabilities.iter().map(flat).collect::<PyResult<_>>()?;
    let (permutations, memberships) = worker::run(pool, move |control| {
        let draws =
            Draws { path: Path::choose(None)?, clusters, n_rows, chains: &chains, sample: &sample };
        let permutations = draws.permutations(control)?;
        Ok((
            permutations.iter().flatten().map(|&label| label as u8).collect::<Vec<_>>(),
            draws.memberships(&permutations).concat(),
        ))
    })?;
    Ok((permutations.into_pyarray(py), memberships.into_pyarray(py)))
}

/// Whether two modes are the same, and the membership that moves between them. Each is its
/// [cluster, assessor] memberships with their tolerance.
#[pyfunction]
pub fn compare_modes(
    modes: [(Bound<'_, PyAny>, f64); 2],
    clusters: usize,
) -> PyResult<(bool, f64)> {
    let tables = [flat::<f32>(&modes[0].0)?, flat(&modes[1].0)?];
    let (len, width) = (tables[0].len(), tables[0].len() / clusters.max(1));
    let fits = width > 0 && len == width * clusters && len == tables[1].len();
    ensure(fits, "the memberships differ in shape").map_err(worker::to_python)?;
    let [one, other] = [0, 1].map(|index| Outline {
        memberships: tables[index].chunks(width).map(<[f32]>::to_vec).collect(),
        tolerance: modes[index].1,
        consensus: Vec::new(),
    });
    Ok((one.is_same(&other), one.compare(&other).moved))
}
