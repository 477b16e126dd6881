"""New assessors' memberships and held-out scores, which one pass of the core gives together."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.bridge import core
from bmmx.bridge.design import Design
from bmmx.bridge.problem import Problem, design_for, naming_cycles
from bmmx.bridge.stored_draws import StoredDraws
from bmmx.bridge.threads import pool_of, resolve_threads
from bmmx.data.preferences import Preferences, check_data
from bmmx.errors import ConvergenceWarning
from bmmx.memory import require_memory
from bmmx.options import Settings
from bmmx.prediction.effort import effort_of
from bmmx.prediction.new_assessors import as_fitted, problem_for
from bmmx.record import FitRecord
from bmmx.results.columns import assessor_column, numbered

# An estimate of a log probability is biased by about half its squared standard error.
_NOISY_ERROR = 0.5
# In modelled nanoseconds for everyone together: for a comparison of models, and for a check.
FULL_WORK = 6e9
QUICK_WORK = 1.5e8


class Prediction(NamedTuple):
    """By assessor: the score, its Monte Carlo error, and the probability of each cluster."""

    scores: NDArray[np.float64]
    errors: NDArray[np.float64]
    memberships: NDArray[np.float64]


def predict(record: FitRecord, new: Any) -> pl.DataFrame:
    data, clusters = as_fitted(record, new), record.settings.clusters
    memberships = each_predicted(record, data).memberships.ravel()
    return pl.DataFrame(
        [
            assessor_column(data, each=clusters),
            numbered("cluster", clusters, times=data.n_assessors),
            pl.Series("probability", memberships),
        ]
    )


def score(record: FitRecord, data: Preferences) -> pl.DataFrame:
    check_data(data)
    data = as_fitted(record, data)
    logs, errors, _ = each_predicted(record, data)
    if note := noise_in(errors):
        warnings.warn(note, ConvergenceWarning, stacklevel=3)
    return pl.DataFrame([assessor_column(data), pl.Series("log_probability", logs)])


def pointwise(record: FitRecord) -> NDArray[np.float64]:
    """[chain, draw, assessor]: the log probability of each one's answer, given their covariates."""
    shape, problem = record.draws.log_likelihood.shape, problem_for(record, record.data)
    count = shape[0] * shape[1]
    cure = "Fit with fewer draws, or use compare."
    require_memory(24 * count * len(record.data), "The log-likelihood of each assessor", cure)
    draws, seed = StoredDraws.of(record, count), record.settings.seed
    with pool_of(resolve_threads(record.threads)) as pool:
        logs, is_exact = core.pointwise(problem, draws, 5 * FULL_WORK, seed, pool)
    if not is_exact:
        warnings.warn(
            "These answers allow too many rankings to sum, so each log-likelihood is a noisy "
            "estimate, and leave-one-out scores from them are too low. Use compare instead.",
            ConvergenceWarning,
            stacklevel=3,
        )
    return logs.reshape(*shape, -1)


def noise_in(errors: NDArray[np.float64]) -> str | None:
    share = float(np.mean(errors > _NOISY_ERROR))
    if share < 0.1:
        return None
    return (
        f"The scores of {share:.0%} of the assessors have a Monte Carlo error above "
        f"{_NOISY_ERROR}, and are likely to be too low. Their answers allow too many rankings to "
        "sum, so do not rely on small differences between scores."
    )


def each_predicted(record: FitRecord, data: Preferences) -> Prediction:
    """For data with the fitted items and coding. Nobody's result depends on who else is in it."""
    _require_memory_for(data, record.settings)
    problem, seed = problem_for(record, data), record.settings.seed
    with naming_cycles(data), pool_of(resolve_threads(record.threads)) as pool:
        logs, errors, memberships = core.predict_each(problem, *effort_of(record), seed, pool)
    return Prediction(logs, errors, memberships.reshape(len(data), -1))


def predicted(record: FitRecord, data: Preferences, threads: int, work: float) -> Prediction:
    """As `each_predicted`, but everyone shares the `work`, so a check takes a bounded time."""
    design = design_for(record.data, record.settings)
    return predicted_by(StoredDraws.of(record), record.settings, design, data, threads, work)


def predicted_by(
    draws: StoredDraws,
    settings: Settings,
    design: Design,
    data: Preferences,
    threads: int,
    work: float,
) -> Prediction:
    _require_memory_for(data, settings)
    problem = Problem.of(data, settings, design.with_values(data.covariates))
    with naming_cycles(data), pool_of(threads) as pool:
        logs, errors, memberships = core.predict(problem, draws, work, settings.seed, pool)
    return Prediction(logs, errors, memberships.reshape(data.n_assessors, -1))


def _require_memory_for(data: Preferences, settings: Settings) -> None:
    per_assessor = 150 + 8 * data.n_items + 40 * settings.clusters
    cure = "Take some of the assessors at a time, with data.take(...)."
    require_memory(per_assessor * data.n_assessors, "This prediction", cure)
