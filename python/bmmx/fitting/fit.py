"""`fit`: from preferences to a posterior."""

import warnings
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Literal

from bmmx.bridge.problem import Problem, design_for
from bmmx.bridge.threads import resolve_threads
from bmmx.data.messages import warn
from bmmx.data.preferences import Preferences, check_data
from bmmx.data.silence import warn_of_unheard_categories
from bmmx.errors import ConvergenceWarning
from bmmx.fitting.screening import screen
from bmmx.fitting.settings import SimilarityOption, is_auto, resolve_settings, resolve_similarity
from bmmx.options import Distance, LikelihoodOption, PaperKernel, Priors, Settings
from bmmx.posterior import Posterior
from bmmx.sampling.progress import announce_if_long, in_stages, progress_bar
from bmmx.sampling.resources import check_resources
from bmmx.sampling.running import fit_record
from bmmx.sampling.tasks import Workers, check_executor
from bmmx.validation.cluster_choice import choice_among, quick_trials
from bmmx.validation.findings import DataFindings, Findings
from bmmx.validation.prior_choice import with_chosen_prior
from bmmx.validation.refits import Refits

DEFAULT_PRIORS = Priors()


def fit(
    data: Preferences,
    *,
    clusters: int | Literal["auto"] = 1,
    distance: Distance = "footrule",
    similarity: SimilarityOption = "auto",
    priors: Priors = DEFAULT_PRIORS,
    error_model: Literal["bernoulli"] | None = None,
    likelihood: LikelihoodOption = "auto",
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
    """Fit a mixture of Mallows models to preferences.

    Parameters
    ----------
    data : Preferences
        The answers and any covariates, from a reader such as `from_ranks`.
    clusters : int or "auto", default 1
        The number of clusters. "auto" takes the most that each add to prediction and come back in
        another sample; `settings.cluster_choice` has its figures.
    distance : str, default "footrule"
        The distance between rankings. One of "footrule", "spearman", "kendall", "cayley", "hamming"
        and "ulam".
    similarity : GoodnessOfFit, Augmented, Logistic, None or "auto", default "auto"
        How covariates inform the labels. `None` ignores them. "auto" is `Logistic()`, unless
        goodness of fit predicts much better in a short cross-validation; `settings.prior_choice`
        has its figures.
    priors : Priors, default Priors()
        The priors on the scales and the weights.
    error_model : "bernoulli", optional
        Let pairwise comparisons be wrong, and so contain cycles. Best-worst tasks get it by
        default.
    likelihood : {"auto", "exact", "approximate"}, default "auto"
        For answers that name few of many items. "auto" takes the approximation where the exact
        likelihood is too slow, and keeps it if its measured error is small. `plan` has that error.
    kernel : PaperKernel, optional
        The paper's own sampler, instead of the default one.
    chains : int, default 4
        How many chains to run, each from its own random starts.
    warmup : int, default 1000
        The sweeps that each chain discards. The search for modes grows with it.
    draws : int, default 1000
        The sweeps that each chain keeps.
    thin : int or "auto", default "auto"
        Keep one sweep in every `thin`. "auto" begins with every sweep, and runs longer, within a
        budget, while the effective draws are too few.
    seed : int, optional
        Repeats the result exactly, on any number of threads. By default it is random.
    threads : int, optional
        The most threads to use, also for later predictions, checks and reports. By default, all the
        cores that the process may use.
    progress : bool, optional
        Whether to show a bar. By default, for a long run in a terminal or notebook. Unless it is
        `False`, a fit of over half a minute says first how long it will take.
    executor : concurrent.futures.Executor, optional
        Runs each chain as a task, on `threads` threads (by default one).

    Returns
    -------
    Posterior
        The fit. Print it for a summary.

    Warns
    -----
    ConvergenceWarning
        If the chains disagree, or mixed too slowly.

    Examples
    --------
    >>> truth = bmmx.simulate(n_assessors=150, d_rho=10, seed=1)
    >>> posterior = bmmx.fit(truth.data, clusters=3, seed=1)
    >>> posterior.accuracy(truth.labels).share_correct > 0.9
    True
    """
    check_data(data)
    if isinstance(clusters, str) and clusters != "auto":
        raise ValueError(f'clusters must be "auto" or a whole number, not {clusters!r}.')
    settings = resolve_settings(
        data,
        clusters=min(2, len(data)) if clusters == "auto" else clusters,
        distance=distance,
        similarity=similarity,
        priors=priors,
        error_model=error_model,
        likelihood=likelihood,
        kernel=kernel,
        chains=chains,
        warmup=warmup,
        draws=draws,
        thin=thin,
        seed=seed,
    )
    check_executor(executor)
    limit, threads = threads, resolve_threads(1 if executor and threads is None else threads)
    screen(data)
    if settings.similarity:
        warn_of_unheard_categories(data)
    if clusters == "auto" or (is_auto(similarity) and settings.similarity is not None):
        check_resources(Problem.of(data, settings, design_for(data, settings)), settings, threads)
    of_data = DataFindings(Refits(data, settings), limit, progress)
    with progress_bar(progress, "Fitting") as show:
        counting, choosing, fitting = in_stages(
            show, 3 * (clusters == "auto"), bool(settings.similarity), 5
        )
        if clusters == "auto":
            settings = _with_chosen_clusters(
                settings, of_data, Workers(threads, executor, counting)
            )
            if settings.clusters == 1 and not is_auto(similarity):
                resolve_similarity(similarity, data, 1)  # It warns that the prior is not used.
        if is_auto(similarity) and settings.similarity is not None:
            workers = Workers(threads, executor, choosing)
            settings = with_chosen_prior(settings, of_data.refits, workers)
        record = fit_record(
            data,
            settings,
            threads,
            fitting,
            executor,
            extends=thin == "auto",
            announce=partial(announce_if_long, progress),
            limit=limit,
        )
    posterior = Posterior(record, Findings(record, of_data))
    if problems := posterior.convergence_problems():
        warnings.warn(" ".join(problems), ConvergenceWarning, stacklevel=2)
    for sentence in posterior.findings.form_order.values():
        warn(sentence)
    return posterior


def _with_chosen_clusters(settings: Settings, of_data: DataFindings, workers: Workers) -> Settings:
    choice = choice_among(
        quick_trials(of_data.refits, settings.similarity, workers),
        lambda taken: of_data.structure(taken, workers).tastes_differ is False,
    )
    similarity = settings.similarity if choice.clusters > 1 else None
    return replace(settings, clusters=choice.clusters, similarity=similarity, cluster_choice=choice)
