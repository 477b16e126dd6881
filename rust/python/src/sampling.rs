//! Running the chains of a fit.

use bmmx_core::{
    fit::{ColdChain, FoundMode, Run, Trace, WarmChain},
    likelihood::Accuracy,
    model::{Climb, Model, PaperKernel, Spec, Sweep},
    support::{Control, Result, Tasks, ensure},
};
use numpy::{IntoPyArray, PyArray1};
use pyo3::{prelude::*, types::PyDict};

use crate::{
    inputs::{self, field, stored},
    worker::{self, Ask, OpenPool},
};

const NOT_APPROXIMATED: &str = "likelihood=\"approximate\" is for ranks with ties or unranked items, and at most 40 in \
    order, under the footrule. It does not work with PaperKernel or form=\"cluster_mean\". Leave likelihood out.";

/// With the sweep that the settings ask for, if any.
fn run(settings: &Bound<'_, PyAny>) -> PyResult<(Run, Option<Sweep>)> {
    let paper = |kernel: Bound<'_, PyAny>| {
        PyResult::Ok(PaperKernel {
            leap_size: field(&kernel, "leap_size")?,
            alpha_step: field(&kernel, "alpha_step")?,
            alpha_jump: field(&kernel, "alpha_jump")?,
        })
    };
    let run = Run {
        chains: field(settings, "chains")?,
        search: field(settings, "warmup")?,
        warmup: field(settings, "warmup")?,
        draws: field(settings, "draws")?,
        seed: field(settings, "seed")?,
    };
    let kernel = field::<Option<Bound<'_, PyAny>>>(settings, "kernel")?;
    Ok((run, kernel.map(paper).transpose()?.map(Sweep::Paper)))
}

/// The likelihoods that the sweep uses, the sweep, the search, and whether all is exact.
type Described = (Vec<&'static str>, &'static str, &'static str, bool);

fn describe(Model { plan, answers, spec, mallows, .. }: &Model, run: Run) -> Described {
    let complete = (answers.n_complete > 0).then_some("complete rankings");
    let walks = plan.climb == Climb::WalkingEm;
    let summed = complete.into_iter().chain(answers.methods.iter().map(|method| method.name));
    let mut likelihoods: Vec<_> = summed.filter(|_| plan.collapses || !walks).collect();
    likelihoods.extend(walks.then_some("latent rankings"));
    likelihoods.dedup();
    let sweep = match plan.sweep {
        Sweep::Collapsed => "collapsed",
        Sweep::Gibbs => "gibbs",
        Sweep::Paper(_) => "paper",
    };
    let search = if plan.anneals() { "annealing" } else { "stochastic EM" };
    let search = if plan.searches && run.search > 0 { search } else { "none" };
    let is_exact = mallows.is_exact() && !answers.has(Accuracy::Approximate);
    (likelihoods, sweep, search, is_exact && spec.similarity.has_joint_distribution())
}

fn mode_to_dict(py: Python<'_>, mode: FoundMode) -> PyResult<Bound<'_, PyDict>> {
    let dict = PyDict::new(py);
    dict.set_item("log_mass", mode.log_mass)?;
    dict.set_item("blur", mode.blur)?;
    dict.set_item("rho", mode.rho.into_pyarray(py))?;
    dict.set_item("memberships", mode.memberships.into_pyarray(py))?;
    Ok(dict)
}

fn to_dict<'py>(trace: Trace, rows: &Bound<'py, PyArray1<u32>>) -> PyResult<Bound<'py, PyDict>> {
    let py = rows.py();
    let dict = PyDict::new(py);
    dict.set_item("alpha", trace.alpha.into_pyarray(py))?;
    dict.set_item("tau", trace.tau.into_pyarray(py))?;
    dict.set_item("rho", trace.rho.into_pyarray(py))?;
    dict.set_item("terms", trace.terms.into_pyarray(py))?;
    dict.set_item("shrinkage", trace.shrinkage.into_pyarray(py))?;
    dict.set_item("within_distance", trace.within_distance.into_pyarray(py))?;
    dict.set_item("log_likelihood", trace.log_likelihood.into_pyarray(py))?;
    dict.set_item("log_posterior", trace.log_posterior.into_pyarray(py))?;
    let modes = trace.modes.into_iter().map(|mode| mode_to_dict(py, mode));
    dict.set_item("modes", modes.collect::<PyResult<Vec<_>>>()?)?;
    dict.set_item("probabilities", trace.probabilities.into_pyarray(py))?;
    dict.set_item("mode", trace.mode.into_pyarray(py))?;
    dict.set_item("rows", rows)?;
    dict.set_item("compared", trace.compared.into_pyarray(py))?;
    dict.set_item("sweep_work", trace.sweep_work)?;
    dict.set_item("warm_up_work", trace.warm_up_work)?;
    dict.set_item("error_rate", trace.error_rate.into_pyarray(py))?;
    dict.set_item("memberships", trace.memberships.into_pyarray(py))?;
    dict.set_item("acceptance", trace.attempts.rates())?;
    Ok(dict)
}

enum Question {
    /// The modelled work and span of a chain, in nanoseconds. It needs no answer.
    Planned((f64, f64)),
    /// The log posterior that each search has reached.
    Goal(Vec<Option<f64>>),
    /// With the rows of the traces.
    Thin(Vec<Trace>, Vec<u32>, Described),
}

/// The `director` is told the work that is `planned`, and then asked twice over, each time until it answers `None`.
///
/// Its `next_goal` is handed the searches' log posteriors, and returns one to search on for. Its
/// `next_thin` is handed the traces and the plan, and returns a multiple of the thinning, with which
/// the chains go on. Unless they `may_go_on` that must be `None`, and each is dropped when it is done.
///
/// Each chain has an equal part of any `starts`. A refit gives the effort of its `search`, and is not
/// refused if its part of the data has nothing to approximate.
#[pyfunction]
#[expect(clippy::too_many_arguments)]
pub fn run_chains<'py>(
    problem: &Bound<'py, PyAny>,
    settings: &Bound<'py, PyAny>,
    chains: Vec<usize>,
    pool: &Bound<'py, OpenPool>,
    progress: Option<&Bound<'py, PyAny>>,
    director: &Bound<'py, PyAny>,
    starts: Option<&Bound<'py, PyAny>>,
    search: Option<usize>,
) -> PyResult<()> {
    let (py, path, (run, sweep)) = (problem.py(), inputs::path(problem)?, run(settings)?);
    let ((data, spec), thin) = (inputs::problem(problem)?, field(settings, "thin")?);
    let run = Run { search: search.unwrap_or(run.search), ..run };
    let must_approximate = search.is_none() && spec.approximates == Some(true);
    let may_go_on: bool = field(director, "may_go_on")?;
    let starts = starts.map(stored).transpose()?;
    let work = move |control: &Control, ask: Ask<Question, f64>| {
        let model = Model::new(data, Spec { sweep, ..spec }, path)?;
        ensure(!must_approximate || model.answers.has(Accuracy::Approximate), NOT_APPROXIMATED)?;
        ask(Question::Planned(run.work_and_span(&model, thin)));
        let search = |_, index: usize| {
            let given = starts.as_ref().map(|starts| starts.part(&model, index, run.chains));
            ColdChain::new(&model, run, index, given.transpose()?.unwrap_or_default(), control)
        };
        let tasks = Tasks::long("chains");
        let mut cold: Vec<_> = tasks.map::<_, _, Result<_>>(chains, search)?;
        while let Some(goal) =
            ask(Question::Goal(cold.iter().map(ColdChain::log_posterior).collect()))
        {
            tasks.map::<_, _, Result<()>>(&mut cold, |_, chain| chain.pursue(goal))?;
        }
        let first: Result<_> = tasks.map(cold, |_, cold| {
            let mut warm = cold.warm_up()?;
            warm.sample(thin)?;
            Ok(if may_go_on { (warm.trace.clone(), Some(warm)) } else { (warm.trace, None) })
        });
        let (mut traces, mut warm): (_, Vec<_>) = first?;
        let rows = Trace::rows(&model);
        while let Some(thin) = ask(Question::Thin(traces, rows.clone(), describe(&model, run))) {
            let go_on = |_, chain: &mut WarmChain| {
                chain.sample(thin as usize).map(|()| chain.trace.clone())
            };
            traces = tasks.map::<_, _, Result<_>>(warm.iter_mut().flatten(), go_on)?;
        }
        Ok(())
    };
    let answer = |question| {
        let answer = match question {
            Question::Planned(times) => director.call_method1("planned", times),
            Question::Goal(reached) => director.call_method1("next_goal", (reached,)),
            Question::Thin(traces, rows, plan) => {
                let rows = rows.into_pyarray(py);
                let traces = traces.into_iter().map(|trace| to_dict(trace, &rows));
                director.call_method1("next_thin", (traces.collect::<PyResult<Vec<_>>>()?, plan))
            }
        };
        answer?.extract()
    };
    worker::converse(pool, progress, work, Some(answer))
}

/// A lone chain for each of the `samples`, which are rows of the problem's assessors.
///
/// Each has an equal part of the `starts`, and a `search` of that effort.
#[pyfunction]
pub fn run_on_samples<'py>(
    problem: &Bound<'py, PyAny>,
    settings: &Bound<'py, PyAny>,
    search: usize,
    samples: Vec<Bound<'py, PyAny>>,
    starts: &Bound<'py, PyAny>,
    pool: &Bound<'py, OpenPool>,
) -> PyResult<Vec<Bound<'py, PyDict>>> {
    let (py, path, run) =
        (problem.py(), inputs::path(problem)?, Run { search, ..run(settings)?.0 });
    let ((data, spec), starts) = (inputs::problem(problem)?, stored(starts)?);
    let samples: Vec<Vec<usize>> = samples.iter().map(inputs::flat).collect::<PyResult<_>>()?;
    let traces = worker::run(pool, move |control| {
        let one = |index, rows: &Vec<usize>| {
            ensure(rows.iter().all(|&row| row < data.n_assessors), "a row is out of range")?;
            let model = Model::new(data.take(rows), spec.clone(), path)?;
            let given = starts.part(&model, index, samples.len())?;
            let mut warm = ColdChain::new(&model, run, index, given, control)?.warm_up()?;
            warm.sample(1).map(|()| (warm.trace, Trace::rows(&model)))
        };
        Tasks::long("samples").map::<_, _, Result<Vec<_>>>(&samples, one)
    })?;
    traces.into_iter().map(|(trace, rows)| to_dict(trace, &rows.into_pyarray(py))).collect()
}
