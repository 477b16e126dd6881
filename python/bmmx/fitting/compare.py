"""`compare`: a grid of models, scored by cross-validation."""

import warnings
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, Literal

import numpy as np

from bmmx import limits
from bmmx.bridge.problem import Problem, design_for
from bmmx.bridge.threads import resolve_threads
from bmmx.checks import resolve_seed, whole_number
from bmmx.comparison import Comparison
from bmmx.data.messages import warn
from bmmx.data.preferences import Preferences, check_data
from bmmx.data.silence import warn_of_unheard_categories
from bmmx.errors import ConvergenceWarning
from bmmx.fitting.fit import DEFAULT_PRIORS
from bmmx.fitting.screening import screen
from bmmx.fitting.settings import SimilarityOption, is_auto, resolve_settings, resolve_similarity
from bmmx.options import Distance, LikelihoodOption, PaperKernel, Priors, Settings
from bmmx.posterior import Posterior
from bmmx.prediction.scores import noise_in
from bmmx.record import FitRecord
from bmmx.results.convergence import convergence_problems
from bmmx.sampling.progress import in_stages, progress_bar
from bmmx.sampling.resources import check_resources
from bmmx.sampling.running import fit_record
from bmmx.sampling.tasks import Workers, check_executor
from bmmx.validation.cluster_choice import choice_among, trial_of
from bmmx.validation.findings import DataFindings, Findings
from bmmx.validation.mixtures import Folded
from bmmx.validation.prior_choice import with_chosen_prior
from bmmx.validation.refits import Refits, by_person
from bmmx.validation.scoreboard import Groups, Scoreboard
from bmmx.validation.splits import splits_of
from bmmx.validation.stability import FIRST_ROUNDS, n_halved

_MOST_LISTED = 1000
# In modelled nanoseconds, for a model that fails its checks and is not the best. Those with too
# many clusters often fail, and are not worth the wait.
_PATIENCE = 3e9


def compare(
    data: Preferences,
    *,
    clusters: int | Iterable[int] = (1, 2, 3, 4, 5, 6),
    similarities: SimilarityOption | Iterable[SimilarityOption] = ("auto",),
    folds: int | None = 5,
    distance: Distance = "footrule",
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
) -> Comparison:
    """Fit every combination of `clusters` and `similarities`, and pick the best.

    Each model is fitted to all the data, as by `fit` with the same options. It is also fitted with
    one chain to each of `folds` parts of the assessors, and scored on those left out: the log
    probability of their preferences given their covariates. The mixtures are set against one
    population with graded tastes, and refitted on halves of the assessors for their stability. A
    model that fails its checks runs much longer only if it is the best.

    Parameters
    ----------
    data : Preferences
        The answers and any covariates, from a reader such as `from_ranks`.
    clusters : int, or list of int, default (1, 2, 3, 4, 5, 6)
        The numbers of clusters to try.
    similarities : list, default ("auto",)
        The priors to try, each as `similarity` in `fit`. One cluster has no use for covariates, so
        that model appears once.
    folds : int or None, default 5
        The parts of the cross-validation. `None`, or 0, makes only the fits to all the data, for
        the elbow. No model is then the best.
    distance : str, default "footrule"
        The distance between rankings. One of "footrule", "spearman", "kendall", "cayley", "hamming"
        and "ulam".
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
        Whether to show a bar. By default, for a long run in a terminal or notebook.
    executor : concurrent.futures.Executor, optional
        Runs each fit and each fold as a task, on `threads` threads (by default one).

    Returns
    -------
    Comparison
        The fits and their scores. Print it for the verdict.

    Warns
    -----
    ConvergenceWarning
        If the best fit fails its checks, or the scores are too rough.

    Examples
    --------
    >>> data = bmmx.simulate(n_assessors=200, clusters=2, alpha=10, d_rho=10, seed=1).data
    >>> comparison = bmmx.compare(data, clusters=[1, 2, 3], similarities=[None], seed=1)
    >>> comparison.recommended.n_clusters
    2
    """
    check_data(data)
    check_executor(executor)
    if isinstance(folds, int) and folds is not False and folds == 0:
        folds = None
    if folds is not None:
        folds = whole_number("folds", folds, 2, max(2, data.n_assessors))
    resolve = partial(
        resolve_settings,
        data,
        distance=distance,
        similarity=None,
        priors=priors,
        error_model=error_model,
        likelihood=likelihood,
        kernel=kernel,
        chains=chains,
        warmup=warmup,
        draws=draws,
        thin=thin,
        seed=resolve_seed(seed),
    )
    plain = [resolve(clusters=count) for count in _listed("clusters", clusters)]
    options = _listed("similarities", similarities)
    chosen = [(resolve_similarity(one, data, 2), is_auto(one)) for one in options]
    asked = [
        (replace(settings, similarity=similarity), is_open and similarity is not None)
        for settings in plain
        for similarity, is_open in (chosen if settings.clusters > 1 else [(None, False)])
    ]
    if folds is not None:
        _check_folds(data.n_assessors, folds, plain)
    at_once = min(resolve_threads(threads), len(asked) * (1 + (folds or 0)))
    for settings, _ in asked:
        problem = Problem.of(data, settings, design_for(data, settings))
        check_resources(problem, settings, 1, fits=at_once)
    screen(data)
    if any(settings.similarity for settings, _ in asked):
        warn_of_unheard_categories(data)

    of_data = DataFindings(Refits(data, plain[0]), threads, progress)
    with progress_bar(progress, "Comparing") as show:
        parts = in_stages(show, 1, 6, *([4, 2] if folds else []))
        choosing, fitting, *stages = (Workers(threads, executor, part) for part in parts)
        grid: list[Settings] = []
        for settings, is_open in asked:
            model = with_chosen_prior(settings, of_data.refits, choosing) if is_open else settings
            grid += [model] * (model not in grid)
        records = _fitted(data, grid, fitting, extends=thin == "auto")
        if folds is None:
            unscored = np.full((len(grid), data.n_assessors), np.nan)
            comparison = Comparison(_posteriors(records, of_data), unscored)
        else:
            comparison = _validated(records, folds, of_data, *stages, extends=thin == "auto")
    if note := comparison.convergence_note():
        warnings.warn(note, ConvergenceWarning, stacklevel=2)
    shown = comparison.posteriors[-1] if folds is None else comparison.best
    for sentence in shown.findings.form_order.values():
        warn(sentence)
    return comparison


def _listed(name: str, given: Any) -> list[Any]:
    is_list = isinstance(given, Iterable) and not isinstance(given, str)
    values = list(islice(given, _MOST_LISTED + 1)) if is_list else [given]
    if not values:
        raise ValueError(f"{name} is empty. Give at least one value.")
    if len(values) > _MOST_LISTED:
        raise ValueError(
            f"{name} has more than {_MOST_LISTED:,} values, and a fit has at most "
            f"{limits.MAX_CLUSTERS} clusters. Give fewer."
        )
    return values


def _check_folds(n_assessors: int, folds: int, grid: list[Settings]) -> None:
    training = n_assessors - -(-n_assessors // folds)
    if (most := max(settings.clusters for settings in grid)) > training:
        raise ValueError(
            f"Cross-validation in {folds} folds leaves {training} assessors to fit, too few for "
            f"{most} clusters. Ask for fewer clusters or more folds."
        )


def _fitted(
    data: Preferences, grid: list[Settings], workers: Workers, *, extends: bool
) -> list[FitRecord]:
    # The longest go first, so that no thread is left with one of them at the end.
    order = sorted(range(len(grid)), key=lambda index: -grid[index].clusters)
    records = workers.run(
        [partial(fit_record, data, grid[i], extends=extends, patience=_PATIENCE) for i in order]
    )
    return [replace(records[order.index(index)], data=data) for index in range(len(grid))]


def _posteriors(records: list[FitRecord], of_data: DataFindings) -> tuple[Posterior, ...]:
    records = [replace(record, threads=of_data.threads) for record in records]
    return tuple(Posterior(record, Findings(record, of_data)) for record in records)


def _validated(
    records: list[FitRecord],
    folds: int,
    of_data: DataFindings,
    scoring: Workers,
    halving: Workers,
    *,
    extends: bool,
) -> Comparison:
    refits, data, quiet = of_data.refits, records[0].data, replace(scoring, show=None)
    scored, sizes = list(records), [record.settings.clusters for record in records]
    if 1 not in sizes:
        single = replace(records[0].settings, clusters=1, similarity=None, prior_choice=None)
        scored += _fitted(data, [replace(single, chains=1)], quiet, extends=False)
    folded = [Folded.of(record, refits, resolve_threads(of_data.threads)) for record in scored]
    found = refits.by_model(folded, splits_of(len(data), folds), scoring)
    dealt, one_cluster = np.array([by_person(parts) for parts in found]), [*sizes, 1].index(1)
    of_data.structure(max(sizes), quiet)
    groups = Groups(obstacle="no model with several clusters was compared")
    if mixtures := [dealt[index] for index, size in enumerate(sizes) if size > 1]:
        contest = of_data.contest(max(sizes), quiet)
        groups = Groups.of(contest, data.n_items, mixtures, dealt[one_cluster])

    found, by_row = found[: len(records)], dealt[:, refits.rows.argsort()]
    scores = by_row[: len(records)]
    best = Scoreboard([Findings(record, of_data) for record in records], scores, groups, None).best
    if extends and best is not None and convergence_problems(records[best]):
        anew = replace(records[best].settings, thin=1)
        (longer,) = quiet.run([partial(fit_record, data, anew, extends=True)])
        records[best] = replace(longer, data=data)

    posteriors = _posteriors(records, of_data)
    models, people = [posterior.findings for posterior in posteriors], n_halved(data)
    halved = [model for model, size in zip(models, sizes, strict=True) if 1 < size <= people // 2]
    refits.by_model(
        [model.halved[0] for model in halved], splits_of(people, 2, FIRST_ROUNDS), halving
    )
    for model in halved:
        model.memo.get("overlaps", partial(model.overlaps_by, quiet))
    trials = (
        trial_of(*model.halved, gain, refits, quiet)
        for model, gain in Scoreboard(models, scores, groups, None).rising(by_row[one_cluster])
        if model in halved
    )
    choice = choice_among(trials, lambda _: models[0].structure.tastes_differ is False)
    unsound = tuple(sum(not part.is_sound for part in parts) for parts in found)
    noise = noise_in(np.array([by_person(parts, "errors") for parts in found]))
    return Comparison(posteriors, scores, groups, unsound, noise, choice)
