//! Fitting the utilities, and what their draws say of people.

use bmmx_core::{
    data::Data,
    support::{Control, Path, Result, Tasks, ensure, stream},
    utilities::{
        self, Chain, Draw, Panel, Population, Survey, Vector, WIDTH,
        reach::Likes,
        spectrum::{self, Spectrum},
    },
};
use numpy::{IntoPyArray, PyArray1};
use pyo3::{prelude::*, types::PyDict};

use crate::{
    inputs::{self, Floats, array, field, flat},
    worker::{self, Ask, OpenPool, to_python},
};

type Singles<'py> = Bound<'py, PyArray1<f32>>;
/// Each chain's latest draws, and the modelled nanoseconds of a sweep.
type Stage = (Vec<Vec<Draw>>, f64);

fn to_dict<'py>(py: Python<'py>, draws: &[Draw]) -> PyResult<Bound<'py, PyDict>> {
    let dict = PyDict::new(py);
    let set = |name, part: fn(&Draw) -> &[Vector]| {
        let values: Vec<f32> = draws.iter().flat_map(part).flat_map(|vector| vector.0).collect();
        dict.set_item(name, values.into_pyarray(py))
    };
    set("items", |draw| &draw.population.items)?;
    set("classes", |draw| &draw.population.classes)?;
    set("shifts", |draw| &draw.population.shifts)?;
    set("probits", |draw| &draw.population.probits)?;
    set("moments", |draw| &draw.moments)?;
    set("watched", |draw| &draw.watched)?;
    let variances = draws.iter().map(|draw| &draw.population);
    let variances = variances.flat_map(|draw| [draw.personal_variance, draw.task_variance]);
    dict.set_item("variances", Vec::from_iter(variances).into_pyarray(py))?;
    Ok(dict)
}

fn populations(draws: &Bound<'_, PyAny>) -> PyResult<Vec<Population>> {
    let variances: Vec<f32> = array(draws, "variances")?;
    let count = (variances.len() / 2).max(1);
    let table = |name| {
        let vectors = Vec::from_iter(array(draws, name)?.as_chunks().0.iter().copied().map(Vector));
        let by_draw = vectors.chunks((vectors.len() / count).max(1));
        PyResult::Ok(by_draw.map(<[Vector]>::to_vec).collect::<Vec<_>>().into_iter())
    };
    let tables =
        table("items")?.zip(table("classes")?).zip(table("shifts")?.zip(table("probits")?));
    let population = |(
        ((items, classes), (shifts, probits)),
        [personal_variance, task_variance],
    ): (_, [f32; 2])| {
        Population { items, classes, shifts, probits, personal_variance, task_variance }
    };
    Ok(tables.zip(variances.as_chunks().0.iter().copied()).map(population).collect())
}

fn answers(problem: &Bound<'_, PyAny>) -> PyResult<(Data, Vec<u32>, Path)> {
    Ok((inputs::data(problem)?, array(problem, "tasks")?, inputs::path(problem)?))
}

/// `next_stage` is handed each chain's latest draws, of which there are none at first, and the modelled
/// nanoseconds of a sweep. It returns how many more to draw and their thinning, or `None`.
#[pyfunction]
pub fn run_utilities<'py>(
    problem: &Bound<'py, PyAny>,
    chains: usize,
    classes: usize,
    seed: u64,
    pool: &Bound<'py, OpenPool>,
    progress: Option<&Bound<'py, PyAny>>,
    next_stage: &Bound<'py, PyAny>,
) -> PyResult<()> {
    let (data, tasks, path) = answers(problem)?;
    ensure((1..=WIDTH).contains(&classes), "there are too many classes").map_err(to_python)?;
    let work = move |control: &Control, ask: Ask<Stage, (usize, usize)>| {
        let survey = Survey::new(&data, &tasks, path)?;
        drop(data);
        let (panel, tasks) = (Panel::new(&survey), Tasks::long("chains of utilities"));
        let start = |_, index| Chain::new(&panel, classes, stream(seed, index));
        let (mut chains, mut latest): (Vec<_>, _) = (tasks.map(0..chains, start), Vec::new());
        while let Some((draws, thin)) = ask((latest, panel.work())) {
            latest = tasks
                .map::<_, _, Result<_>>(&mut chains, |_, chain| chain.run(draws, thin, control))?;
        }
        Ok(())
    };
    let answer = |(latest, work): Stage| {
        let latest = latest.into_iter().map(|draws| to_dict(problem.py(), &draws));
        next_stage.call1((latest.collect::<PyResult<Vec<_>>>()?, work))?.extract()
    };
    worker::converse(pool, progress, work, Some(answer))
}

/// Run `work` on the problem's people and the stored draws.
fn with_draws<R: Send + 'static>(
    problem: &Bound<'_, PyAny>,
    draws: &Bound<'_, PyAny>,
    pool: &Bound<'_, OpenPool>,
    work: impl FnOnce(&Survey, &[Population], &Control) -> Result<R> + Send + 'static,
) -> PyResult<R> {
    let ((data, tasks, path), draws) = (answers(problem)?, populations(draws)?);
    worker::run(pool, move |control| work(&Survey::new(&data, &tasks, path)?, &draws, control))
}

/// By person and item: the utility's mean and deviation, and its probability of being among the `best`
/// of the person's `candidates`.
#[pyfunction]
pub fn utility_summaries<'py>(
    problem: &Bound<'py, PyAny>,
    draws: &Bound<'py, PyAny>,
    best: usize,
    candidates: &Bound<'py, PyAny>,
    seed: u64,
    pool: &Bound<'py, OpenPool>,
) -> PyResult<[Singles<'py>; 3]> {
    let candidates: Vec<bool> = flat(candidates)?;
    let found = with_draws(problem, draws, pool, move |survey, draws, control| {
        utilities::summaries(survey, draws, (best, &candidates), seed, control)
    })?;
    Ok([found.means, found.deviations, found.among_best]
        .map(|table| table.into_pyarray(problem.py())))
}

/// By person, draw and each of the `items`.
#[pyfunction]
pub fn utility_draws<'py>(
    problem: &Bound<'py, PyAny>,
    draws: &Bound<'py, PyAny>,
    seed: u64,
    pool: &Bound<'py, OpenPool>,
) -> PyResult<Singles<'py>> {
    let found = with_draws(problem, draws, pool, move |survey, draws, control| {
        utilities::draws_of(survey, draws, seed, control)
    })?;
    Ok(found.into_pyarray(problem.py()))
}

#[pyfunction]
pub fn utility_fits<'py>(
    problem: &Bound<'py, PyAny>,
    draws: &Bound<'py, PyAny>,
    rows: Vec<usize>,
    at_random: bool,
    seed: u64,
    pool: &Bound<'py, OpenPool>,
) -> PyResult<Floats<'py>> {
    let found = with_draws(problem, draws, pool, move |survey, draws, control| {
        utilities::fits(survey, draws, (&rows, at_random), seed, control)
    })?;
    Ok(found.into_pyarray(problem.py()))
}

/// The `count` sets of this `size` that cover most of the weighted `bits`, and whether that is certain.
#[pyfunction]
pub fn best_sets(
    bits: &Bound<'_, PyAny>,
    weights: &Bound<'_, PyAny>,
    size: usize,
    count: usize,
    budget: f64,
    pool: &Bound<'_, OpenPool>,
) -> PyResult<(Vec<Vec<usize>>, bool)> {
    let (bits, weights): (Vec<u64>, Vec<f32>) = (flat(bits)?, flat(weights)?);
    worker::run(pool, move |control| {
        let likes = Likes { bits: &bits, weights: &weights, path: Path::choose(None)? };
        likes.best_sets(size, count, budget, control)
    })
}

/// Under one population with correlated tastes, for the assessors of these `rows`: the log
/// probabilities, their Monte Carlo errors, and a draw of the utilities.
#[pyfunction]
pub fn spectrum_scores<'py>(
    problem: &Bound<'py, PyAny>,
    rows: &Bound<'py, PyAny>,
    spectrum: &Bound<'py, PyAny>,
    particles: usize,
    seed: u64,
    pool: &Bound<'py, OpenPool>,
) -> PyResult<(Floats<'py>, Floats<'py>, Floats<'py>)> {
    let (py, data, rows) = (problem.py(), inputs::data(problem)?, flat::<u32>(rows)?);
    let normal = Spectrum {
        means: array(spectrum, "means")?,
        covariance: array(spectrum, "covariance")?,
        error_rate: field(spectrum, "error_rate")?,
    };
    let found = worker::run(pool, move |control| {
        spectrum::estimate(&data, &rows, &normal, particles, seed, control)
    })?;
    let (logs, errors): (Vec<f64>, Vec<f64>) =
        found.iter().map(|estimate| (estimate.log_probability, estimate.error)).unzip();
    let utilities: Vec<f64> = found.into_iter().flat_map(|estimate| estimate.utilities).collect();
    Ok((logs.into_pyarray(py), errors.into_pyarray(py), utilities.into_pyarray(py)))
}
