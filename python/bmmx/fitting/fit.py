"""`fit`: from preferences to a posterior."""

from __future__ import annotations

import warnings
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Literal

from bmmx.bridge import core
from bmmx.bridge.problem import Problem, design_for, naming_cycles
from bmmx.bridge.threads import resolve_threads, useful_threads
from bmmx.data.links import warn_of_missing_links
from bmmx.data.preferences import Preferences
from bmmx.errors import ConvergenceWarning
from bmmx.fitting.combine import combine
from bmmx.fitting.progress import Show, progress_bar
from bmmx.fitting.resources import check_resources
from bmmx.fitting.settings import SimilarityOption, resolve_settings
from bmmx.fitting.tasks import check_executor, run_tasks
from bmmx.fitting.thinning import AutoThinning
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
    thin: int | Literal["auto"] = "auto",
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
    - `warmup`: sweeps discarded per chain. The search for modes grows with it.
    - `draws`, `thin`: each chain keeps `draws` sweeps, one in every `thin`. "auto" begins with
      every sweep, and runs longer, within a budget, while the draws are too few in effect.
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
    warn_of_missing_links(data)
    with progress_bar(progress, "Fitting") as show:
        record = fit_record(data, settings, threads, show, executor, extends=thin == "auto")
    posterior = Posterior(record)
    if problems := posterior.convergence_problems():
        warnings.warn(" ".join(problems), ConvergenceWarning, stacklevel=2)
    return posterior


def fit_record(
    data: Preferences,
    settings: Settings,
    threads: int,
    show: Show | None = None,
    executor: Executor | None = None,
    *,
    extends: bool = False,
) -> FitRecord:
    """If it `extends` itself, the result is that of the last thinning tried, as if asked for."""
    problem = Problem.of(data, settings, design_for(data, settings))
    check_resources(problem, settings, threads, extends=extends)
    chains, thinning, records = range(settings.chains), AutoThinning(), []
    # The core counts the search as a second warm-up.
    steps = settings.chains * (2 * settings.warmup + settings.draws * settings.thin)

    def review(traces: list[core._Trace]) -> int | None:
        nonlocal settings, steps
        record = combine(traces, data, settings, problem.design)
        work = sum(t["sweep_work"] for t in traces), sum(t["warm_up_work"] for t in traces)
        thin = thinning.next_thin(record, *work) if extends else None
        if thin is None:
            records.append(record)
        else:
            settings = replace(settings, thin=thin)
            steps += settings.chains * settings.draws * thin
        return thin

    with naming_cycles(data):
        if executor is None:
            threads = useful_threads(threads, problem, len(chains))
            advance = (lambda done: show(done, steps)) if show else None
            core.run_chains(problem, settings, chains, threads, advance, review, extends)
        # A task keeps nothing, so to run longer it repeats its warm-up.
        while executor and not records:
            tasks = [partial(_run_chain, problem, settings, chain, threads) for chain in chains]
            review(run_tasks(executor, tasks, show))
    return records[0]


def _run_chain(problem: Problem, settings: Settings, chain: int, threads: int) -> core._Trace:
    traces: list[core._Trace] = []
    threads = useful_threads(threads, problem)
    core.run_chains(problem, settings, [chain], threads, None, traces.extend, False)
    return traces[0]
