"""`compare`: a grid of models, scored by cross-validation."""

import threading
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from bmmx.bridge.problem import Problem, design_for
from bmmx.bridge.threads import resolve_threads
from bmmx.checks import resolve_seed, whole_number
from bmmx.comparison import Comparison
from bmmx.data.links import warn_of_missing_links
from bmmx.data.preferences import Preferences, check_data
from bmmx.errors import ConvergenceWarning
from bmmx.fitting.fit import DEFAULT_PRIORS
from bmmx.fitting.progress import Show, progress_bar
from bmmx.fitting.resources import check_resources
from bmmx.fitting.running import fit_record
from bmmx.fitting.settings import SimilarityOption, resolve_settings, resolve_similarity
from bmmx.fitting.tasks import check_executor, run_tasks
from bmmx.options import Distance, PaperKernel, Priors, Settings
from bmmx.posterior import Posterior
from bmmx.prediction.scores import log_probabilities, noise_in


def compare(
    data: Preferences,
    *,
    clusters: int | Iterable[int] = (1, 2, 3, 4, 5, 6),
    similarities: SimilarityOption | Iterable[SimilarityOption] = ("auto",),
    folds: int = 5,
    distance: Distance = "footrule",
    priors: Priors = DEFAULT_PRIORS,
    error_model: Literal["bernoulli"] | None = None,
    kernel: PaperKernel | None = None,
    chains: int = 4,
    warmup: int = 1000,
    draws: int = 1000,
    thin: int | Literal["auto"] = "auto",
    seed: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    executor: Executor | None = None,
) -> Comparison:
    """Fit every combination of `clusters` and `similarities`, and pick the best.

    Each model is fitted to all the data, exactly as by `fit` with the same options. It is also
    fitted with one chain to each of `folds` parts of the assessors, and scored on those left out:
    the log probability of their preferences given their covariates. One cluster has no use for
    covariates, so that model appears once. With an `executor`, each of those fits is a task.
    """
    check_data(data)
    check_executor(executor)
    folds = whole_number("folds", folds, 2, max(2, data.n_assessors))
    resolve = partial(
        resolve_settings,
        data,
        distance=distance,
        similarity=None,
        priors=priors,
        error_model=error_model,
        kernel=kernel,
        chains=chains,
        warmup=warmup,
        draws=draws,
        thin=thin,
        seed=resolve_seed(seed),
    )
    plain = [resolve(clusters=count) for count in _listed("clusters", clusters)]
    chosen = [resolve_similarity(one, data, 2) for one in _listed("similarities", similarities)]
    grid: list[Settings] = []
    for settings in plain:
        for similarity in chosen if settings.clusters > 1 else [None]:
            if (model := replace(settings, similarity=similarity)) not in grid:
                grid.append(model)
    fold_of = _deal(data.n_assessors, folds, grid)

    workers = resolve_threads(threads)
    for settings in grid:
        problem = Problem.of(data, settings, design_for(data, settings))
        check_resources(problem, settings, 1, fits=min(workers, len(grid) * (folds + 1)))
    warn_of_missing_links(data)
    results = _run_grid(data, grid, fold_of, threads, progress, executor, extends=thin == "auto")

    scores, errors = np.empty((2, len(grid), data.n_assessors))
    for index, (logs, noise) in enumerate(results[len(grid) :]):
        model_index, held_out = index // folds, fold_of == index % folds
        scores[model_index, held_out], errors[model_index, held_out] = logs, noise
    posteriors = tuple(Posterior(replace(record, data=data)) for record in results[: len(grid)])
    comparison = Comparison(posteriors, scores)
    for note in filter(None, (comparison.convergence_note(), noise_in(errors))):
        warnings.warn(note, ConvergenceWarning, stacklevel=2)
    return comparison


def _listed(name: str, given: Any) -> list[Any]:
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not values:
        raise ValueError(f"{name} is empty. Give at least one value.")
    return values


def _deal(n_assessors: int, folds: int, grid: list[Settings]) -> NDArray[np.int64]:
    """Each assessor's fold."""
    training = n_assessors - -(-n_assessors // folds)
    if (most := max(settings.clusters for settings in grid)) > training:
        raise ValueError(
            f"Cross-validation in {folds} folds leaves {training} assessors to fit, too few for "
            f"{most} clusters. Ask for fewer clusters or more folds."
        )
    return np.random.default_rng(grid[0].seed).permutation(n_assessors) % folds


def _run_grid(
    data: Preferences,
    grid: list[Settings],
    fold_of: NDArray[np.int64],
    threads: int | None,
    progress: bool | None,
    executor: Executor | None,
    *,
    extends: bool,
) -> list[Any]:
    """Each model's record, then each model's scores on each fold."""
    abandoned = threading.Event()

    def heed(*_: int) -> None:
        # Only the main thread hears Ctrl-C; this passes it on to the fits in the others.
        if abandoned.is_set():
            raise CancelledError

    hook, each = (None, threads or 1) if executor else (heed, 1)
    tasks: list[Callable[[], Any]] = [
        partial(fit_record, data, s, each, hook, extends=extends) for s in grid
    ]
    tasks += [
        partial(_score_fold, data, settings, fold_of == fold, fold, each, hook)
        for settings in grid
        for fold in range(int(fold_of.max()) + 1)
    ]
    with progress_bar(progress, "Comparing") as show:
        if executor:
            return run_tasks(executor, tasks, show)
        pool = ThreadPoolExecutor(resolve_threads(threads))
        try:
            return run_tasks(pool, tasks, show)
        finally:
            abandoned.set()
            pool.shutdown(wait=False)


def _score_fold(
    data: Preferences,
    settings: Settings,
    held_out: NDArray[np.bool_],
    fold: int,
    threads: int,
    hook: Show | None,
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    settings = replace(settings, chains=1, seed=(settings.seed + 1 + fold) % 2**64)
    record = fit_record(data.take(~held_out), settings, threads, hook)
    return log_probabilities(record, data.take(held_out), threads)
