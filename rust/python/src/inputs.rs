//! The objects of `bmmx.bridge.problem`, copied into the core's own types.

use bmmx_core::{
    data::{Categorical, Data, Metric, Numeric, Preferences},
    model::{Auxiliary, Closeness, EXACT, Mechanism, Similarity, Spec},
    predict::StoredDraws,
    support::{Error, Path},
};
use numpy::{Element, PyArray1, PyReadonlyArrayDyn};
use pyo3::{conversion::FromPyObjectOwned, prelude::*};

use crate::worker::to_python;

pub type Floats<'py> = Bound<'py, PyArray1<f64>>;
type Object<'a, 'py> = &'a Bound<'py, PyAny>;

pub fn field<'py, T: FromPyObjectOwned<'py>>(object: Object<'_, 'py>, name: &str) -> PyResult<T> {
    object.getattr(name)?.extract().map_err(Into::into)
}

/// An array's values in row-major order, whatever its shape.
pub fn flat<T: Element + Copy>(array: Object) -> PyResult<Vec<T>> {
    let array: PyReadonlyArrayDyn<T> = array.extract()?;
    let view = array.as_array();
    Ok(view.as_slice().map_or_else(|| view.iter().copied().collect(), <[T]>::to_vec))
}

pub fn array<T: Element + Copy>(object: Object, name: &str) -> PyResult<Vec<T>> {
    flat(&object.getattr(name)?)
}

fn unknown(what: &str, name: &str) -> PyErr {
    to_python(Error::Invalid(format!("unknown {what} {name:?}")))
}

pub fn metric(name: &str) -> PyResult<Metric> {
    name.parse().map_err(|_| unknown("distance", name))
}

pub fn path(problem: Object) -> PyResult<Path> {
    Path::choose(field::<Option<String>>(problem, "vector_path")?.as_deref()).map_err(to_python)
}

pub fn covariates(design: Object) -> PyResult<(Vec<Numeric>, Vec<Categorical>)> {
    let numeric = |column: Object| {
        Ok(Numeric {
            values: array(column, "values")?,
            mean: field(column, "mean")?,
            deviation: field(column, "deviation")?,
            is_count: field(column, "is_count")?,
        })
    };
    let categorical = |column: Object| {
        Ok(Categorical { codes: array(column, "codes")?, shares: array(column, "shares")? })
    };
    let columns = |name| field::<Vec<Bound<PyAny>>>(design, name);
    Ok((
        columns("numeric")?.iter().map(numeric).collect::<PyResult<_>>()?,
        columns("categorical")?.iter().map(categorical).collect::<PyResult<_>>()?,
    ))
}

pub fn similarity(prior: Object) -> PyResult<Similarity> {
    let closeness =
        || PyResult::Ok(Closeness { theta: field(prior, "theta")?, gamma: field(prior, "gamma")? });
    Ok(match field::<String>(prior, "kind")?.as_str() {
        "none" => Similarity::None,
        "assessor" => Similarity::GoodnessOfFit(closeness()?),
        "cluster_mean" => Similarity::ClusterMean(closeness()?),
        "augmented" => {
            let (c1, c2, phi, weight) = field(prior, "auxiliary")?;
            Similarity::Augmented(Auxiliary { c1, c2, phi, weight })
        }
        "logistic" => Similarity::Logistic,
        other => return Err(unknown("prior", other)),
    })
}

pub fn data(problem: Object) -> PyResult<Data> {
    let preferences = match field::<String>(problem, "kind")?.as_str() {
        "complete" => Preferences::Complete(array(problem, "ranks")?),
        "tiers" => Preferences::Tiers(array(problem, "ranks")?),
        "gaps" => Preferences::Gaps(array(problem, "ranks")?),
        "pairs" => Preferences::Pairs {
            pairs: array(problem, "pairs")?.as_chunks().0.to_vec(),
            noisy: field(problem, "noisy")?,
        },
        other => return Err(unknown("kind of preferences", other)),
    };
    let (numeric, categorical) = covariates(&problem.getattr("design")?)?;
    Ok(Data {
        n_items: field(problem, "n_items")?,
        n_assessors: field(problem, "n_assessors")?,
        preferences,
        numeric,
        categorical,
    })
}

pub fn problem(problem: Object) -> PyResult<(Data, Spec)> {
    let priors = problem.getattr("priors")?;
    let mechanism = |name: &String| {
        let method = EXACT.iter().find(|method| method.name == name);
        let method = method.map(|method| Mechanism::Method(method.name));
        name.parse().ok().or(method).ok_or_else(|| unknown("mechanism", name))
    };
    let spec = Spec {
        clusters: field(problem, "clusters")?,
        metric: metric(&field::<String>(problem, "distance")?)?,
        similarity: similarity(&problem.getattr("label_prior")?)?,
        alpha_rate: field(&priors, "alpha_rate")?,
        alpha_max: field(&priors, "alpha_max")?,
        psi: field(&priors, "psi")?,
        sweep: None,
        approximates: field(problem, "approximates")?,
        without: field::<Vec<String>>(problem, "without")?
            .iter()
            .map(mechanism)
            .collect::<PyResult<_>>()?,
    };
    Ok((data(problem)?, spec))
}

pub fn stored(draws: Object) -> PyResult<StoredDraws> {
    Ok(StoredDraws {
        alpha: array(draws, "alpha")?,
        rho: array(draws, "rho")?,
        terms: array(draws, "terms")?,
        error_rate: array(draws, "error_rate")?,
    })
}
