"""`fit`: from preferences to a posterior."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Literal

from bmmx.bridge import core
from bmmx.bridge.problem import Problem, design_for, naming_cycles
from bmmx.bridge.threads import resolve_threads, useful_threads
from bmmx.data.preferences import Preferences
from bmmx.errors import ConvergenceWarning
from bmmx.fitting.combine import combine
from bmmx.fitting.progress import progress_bar
from bmmx.fitting.resources import check_resources
from bmmx.fitting.settings import SimilarityOption, resolve_settings
from bmmx.fitting.tasks import check_executor, run_tasks
from bmmx.options import Distance, PaperKernel, Priors, Settings
from bmmx.posterior import Posterior
from bmmx.record import FitRecord

DEFAULT_PRIORS = Priors()


def fit(
    data: Preferences,
    *,
    clusters: int = 1,
    distance: Distance = "footrule",
    similarity: SimilarityOption = "auto",
    priors: Priors = DEFAULT_PRIORS,
    error_model: Literal["bernoulli"] | None = None,
    kernel: PaperKernel | None = None,
    chains: int = 4,
    warmup: int = 1000,
    draws: int = 1000,
    thin: int = 1,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    executor: Executor | None = None,
) -> Posterior:
    """Fit a mixture of Mallows models to `data`, and warn if the chains disagree.

    - `similarity`: how covariates inform the labels: `GoodnessOfFit()`, `Augmented()`,
      `Logistic()`, `None` to ignore them, or "auto" for goodness of fit if there are any.
    - `error_model`: "bernoulli" lets pairwise comparisons be wrong, and so contain cycles.
    - `kernel`: `PaperKernel()` for the paper's own sampler instead of the default.
    - `warmup`: sweeps discarded per chain. The search for the dominant mode grows with it.
    - `draws`, `thin`: each chain keeps `draws` sweeps, one in every `thin`.
    - `seed`: repeats the fit exactly, on any number of `threads` (by default, all cores).
    - `progress`: `None` shows a bar for a long fit in a terminal or notebook.
    - `executor`: runs each chain as a task, on `threads` threads (by default one).
    """
    settings = resolve_settings(
        data,
        clusters=clusters,
        distance=distance,
        similarity=similarity,
        priors=priors,
        error_model=error_model,
        kernel=kernel,
        chains=chains,
        warmup=warmup,
        draws=draws,
        thin=thin,
        seed=seed,
    )
    check_executor(executor)
    threads = resolve_threads(1 if executor and threads is None else threads)
    # The core counts the search as a second warm-up.
    steps = 1 if executor else 2 * settings.warmup + settings.draws * settings.thin
    with progress_bar(progress, settings.chains * steps, "Fitting") as show:
        posterior = Posterior(fit_record(data, settings, threads, show, executor))
    if problems := posterior.convergence_problems():
        warnings.warn(" ".join(problems), ConvergenceWarning, stacklevel=2)
    return posterior


def fit_record(
    data: Preferences,
    settings: Settings,
    threads: int,
    show: Callable[[int], None] | None = None,
    executor: Executor | None = None,
) -> FitRecord:
    problem = Problem.of(data, settings, design_for(data, settings))
    check_resources(problem, settings, threads)
    chains = range(settings.chains)
    with naming_cycles(data):
        if executor is None:
            traces = _run(problem, settings, chains, threads, show)
        else:
            tasks = [partial(_run, problem, settings, [chain], threads, None) for chain in chains]
            traces = [trace for (trace,) in run_tasks(executor, tasks, show)]
    return combine(traces, data, settings, problem.design)


def _run(
    problem: Problem,
    settings: Settings,
    chains: Sequence[int],
    threads: int,
    show: Callable[[int], None] | None,
) -> list[core._Trace]:
    threads = useful_threads(threads, problem, len(chains))
    return core.run_chains(problem, settings, list(chains), threads, show)
