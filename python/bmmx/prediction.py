"""What a fit says about assessors: new ones' clusters, anyone's full ranking, held-out scores."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx import _core
from bmmx.data.covariate import Covariate
from bmmx.data.covariate_matching import covariates_from_frame, recode_covariates
from bmmx.data.frames import as_polars
from bmmx.data.messages import listing, warn
from bmmx.data.preferences import Preferences, no_pairs
from bmmx.errors import ConvergenceWarning
from bmmx.fitting.problem import Problem, design_for, naming_cycles
from bmmx.fitting.resources import resolve_threads, useful_threads
from bmmx.fitting.settings import check_data
from bmmx.memory import require_memory
from bmmx.results.columns import assessor_column, named, numbered
from bmmx.results.record import FitRecord

# An estimate of a log probability is biased by about half its squared standard error.
_NOISY_ERROR = 0.5


@dataclass(frozen=True, eq=False)
class StoredDraws:
    """The draws that prediction needs, as the core reads them."""

    alpha: NDArray[np.float64]
    rho: NDArray[np.uint16]
    terms: NDArray[np.float32]
    error_rate: NDArray[np.float64]

    @classmethod
    def of(cls, record: FitRecord) -> "StoredDraws":
        draws = record.draws
        step = -(-draws.log_likelihood.size // 20_000)
        rates = (
            np.zeros_like(draws.log_likelihood) if draws.error_rate is None else draws.error_rate
        )
        rho = draws.rho[:, ::step].astype(np.uint16)
        return cls(draws.alpha[:, ::step], rho, record.label_weights[:, ::step], rates[:, ::step])


def predict(record: FitRecord, new: Any) -> pl.DataFrame:
    data, clusters = _as_fitted(record, new), record.settings.clusters
    _, _, memberships = _predict(record, data, resolve_threads(None))
    return pl.DataFrame(
        [
            assessor_column(data, each=clusters),
            numbered("cluster", clusters, times=data.n_assessors),
            pl.Series("probability", memberships),
        ]
    )


def score(record: FitRecord, data: Preferences) -> pl.DataFrame:
    check_data(data)
    data = _as_fitted(record, data)
    logs, errors = log_probabilities(record, data, resolve_threads(None))
    if note := noise_in(errors):
        warnings.warn(note, ConvergenceWarning, stacklevel=3)
    return pl.DataFrame([assessor_column(data), pl.Series("log_probability", logs)])


def log_probabilities(
    record: FitRecord, data: Preferences, threads: int
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Scores and their Monte Carlo errors, for data with the fitted items and coding."""
    logs, errors, _ = _predict(record, data, threads)
    return logs, errors


def noise_in(errors: NDArray[np.float64]) -> str | None:
    share = float(np.mean(errors > _NOISY_ERROR))
    if share < 0.1:
        return None
    return (
        f"The scores of {share:.0%} of the assessors have a Monte Carlo error above "
        f"{_NOISY_ERROR}, and are likely to be too low. Score fewer assessors at a time, which "
        "gives each more particles, or fit with more draws."
    )


def individual_ranks(record: FitRecord, *, k: int) -> pl.DataFrame:
    return _ranks(record, record.data, k)


def predict_ranks(record: FitRecord, new: Any, *, k: int) -> pl.DataFrame:
    return _ranks(record, _as_fitted(record, new), k)


def _ranks(record: FitRecord, data: Preferences, k: int) -> pl.DataFrame:
    cure = "Ask for some of the assessors at a time, with predict_ranks(data.take(...))."
    require_memory(100 * data.n_assessors * data.n_items, "This table", cure)
    if data.kind == "complete":
        mean = data.ranks.astype(np.float64).ravel()
        in_top = (mean <= k).astype(np.float64)
    else:
        problem = _problem(record, data)
        threads = useful_threads(resolve_threads(None), problem)
        with naming_cycles(data):
            draws, seed = StoredDraws.of(record), record.settings.seed
            mean, in_top = _core.latent_ranks(problem, draws, k, seed, threads)
    ranks = _order_by(mean.reshape(-1, data.n_items), data)
    return pl.DataFrame(
        [
            assessor_column(data, each=data.n_items),
            named("item", data.items, times=data.n_assessors),
            pl.Series("rank", ranks.ravel()),
            pl.Series("mean_rank", mean),
            pl.Series("top_k_probability", in_top),
        ]
    )


def _order_by(mean: NDArray[np.float64], data: Preferences) -> NDArray[np.int32]:
    """Ranks by mean rank, which keeps every stated order. Absolute ranks need a little more."""
    order = np.argsort(mean, axis=1, kind="stable")
    places = np.broadcast_to(np.arange(data.n_items), mean.shape)
    if data.kind == "gaps":
        # Ranked items go to the positions that they fill, and the others to those left over.
        given = np.take_along_axis(data.ranks, order, axis=1).astype(np.int64)
        order = np.take_along_axis(order, np.argsort(given == 0, axis=1, kind="stable"), axis=1)
        given = np.take_along_axis(data.ranks, order, axis=1).astype(np.int64)
        starts = np.where(np.diff(given, axis=1, prepend=-1) != 0, places, 0)
        filled = given - 1 + places - np.maximum.accumulate(starts, axis=1)
        is_free = np.ones(mean.shape, dtype=bool)
        is_free[np.nonzero(given)[0], filled[given > 0]] = False
        places = np.argsort(is_free, axis=1, kind="stable")
    ranks = np.empty(mean.shape, dtype=np.int32)
    np.put_along_axis(ranks, order, places + 1, axis=1)
    return ranks


def _predict(
    record: FitRecord, data: Preferences, threads: int
) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]:
    per_assessor = 150 + 8 * data.n_items + 40 * record.settings.clusters
    cure = "Take some of the assessors at a time, with data.take(...)."
    require_memory(per_assessor * data.n_assessors, "This prediction", cure)
    problem = _problem(record, data)
    threads = useful_threads(threads, problem)
    with naming_cycles(data):
        return _core.predict(problem, StoredDraws.of(record), record.settings.seed, threads)


def _problem(record: FitRecord, data: Preferences) -> Problem:
    design = design_for(record.data, record.settings)
    return Problem.of(data, record.settings, design.with_values(data.covariates))


def _as_fitted(record: FitRecord, new: Any) -> Preferences:
    """New assessors over the fitted items, with the covariates that the fit used."""
    used = design_for(record.data, record.settings).names
    fitted = [covariate for covariate in record.data.covariates if covariate.name in used]
    if isinstance(new, Preferences):
        if new.covariates:
            covariates = recode_covariates(new.covariates, fitted)
        else:
            covariates = tuple(_all_missing(covariate, len(new)) for covariate in fitted)
        return replace(new.over_items(record.data.items), covariates=covariates)
    frame = as_polars(new)
    items = [item for item in record.data.items if item in frame.columns]
    advice = "To use preferences, read them with from_ranks or another reader first."
    if not fitted:
        warn(f"This fit used no covariates, so every row gets the same prediction. {advice}")
    elif items:
        warn(f"Only the frame's covariates are used, not {listing(items, 3)}. {advice}")
    return Preferences(
        items=record.data.items,
        assessors=np.arange(1, frame.height + 1),
        kind="tiers",
        ranks=np.zeros((frame.height, record.data.n_items), dtype=np.uint16),
        pairs=no_pairs(),
        drawn=no_pairs(),
        covariates=covariates_from_frame(frame, fitted),
    )


def _all_missing(covariate: Covariate, count: int) -> Covariate:
    missing = -1 if covariate.kind == "categorical" else np.nan
    return replace(covariate, values=np.full(count, missing, covariate.values.dtype))
