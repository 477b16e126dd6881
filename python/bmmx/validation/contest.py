"""Accounts of a population, each fitted to half of the people and scored on the other half.

None uses covariates: tastes that shift smoothly with age are no groups.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bmmx.data.preferences import Preferences
from bmmx.options import Settings
from bmmx.prediction.scores import QUICK_WORK, Prediction, predicted
from bmmx.record import FitRecord
from bmmx.sampling.progress import Show
from bmmx.sampling.tasks import Workers
from bmmx.validation.refits import Refit, Scores, in_order
from bmmx.validation.spectrum import Scored, Spectrum
from bmmx.validation.valleys import Valley, deepest_valley

_Floats = NDArray[np.float64]

# A spare cluster costs little, so these mixtures stand for those between.
_CLUSTERS = (6, 4, 2)
# Whatever the fit's own lengths are: a rival must never lose for want of fitting.
_WARMUP, _DRAWS = 100, 48
# Some answer with more care than others: factors on one cluster's scale, and on the items' means.
_SCALES, _SPREADS = (0.02, 0.3, 0.6, 1.0, 1.4, 2.0, 3.0), (0.4, 1.8)


@dataclass(frozen=True, eq=False)
class Contest:
    """Scores by assessor.

    - `alike`: everyone has one taste and adds noise, some more than others.
    - `uneven`: the same, but some items may be noisier than others.
    - `spectrum`: tastes are correlated. `no_groups` may also blend all the above.
    - `best_mixture`: of Mallows clusters.
    - `error`: the root mean square Monte Carlo error of the least precise of them.
    """

    alike: Scores
    uneven: Scores
    spectrum: Scores
    no_groups: Scores
    best_mixture: Scores
    valley: Valley | None
    error: float

    @classmethod
    def among(cls, data: Preferences, settings: Settings, workers: Workers) -> "Contest":
        """`data` is in a random order."""
        fold_of = _folds(data)
        sizes = [settings.clusters] * (_CLUSTERS[0] < settings.clusters <= len(data) // 2)

        def refits(clusters: int) -> list[Refit]:
            own = replace(settings, clusters=clusters, similarity=None, kernel=None, chains=1)
            own = replace(own, warmup=_WARMUP, draws=_DRAWS, thin=1)
            return [Refit(data, own, fold_of == fold) for fold in (0, 1)]

        tasks: list[Sequence[Callable[[int, Show | None], Any]]] = [
            [partial(_normal_populations, refit) for refit in refits(1)],
            [partial(_one_cluster, refit) for refit in refits(1)],
            *map(refits, [*sizes, *_CLUSTERS]),
        ]
        normal, single, *mixtures = workers.run_each(tasks)
        by_scale = in_order(single, fold_of).T
        spectrum, uneven, *alike = (_unbiased(own, fold_of) for own in zip(*normal, strict=True))
        utilities = in_order([own[0].utilities for own in normal], fold_of)
        utilities = np.nan_to_num(utilities - np.nanmean(utilities, axis=1, keepdims=True))
        utilities -= utilities.mean(axis=0)
        directions = [
            direction
            for folds in mixtures
            for fold, own in enumerate(folds)
            for direction in _between(own.memberships, utilities[fold_of == fold])
        ]
        errors = [np.mean(own.errors**2) for folds in (*mixtures, *normal) for own in folds]
        return cls(
            alike=_blended([*by_scale, *alike]),
            uneven=_blended([*by_scale, *alike, uneven]),
            spectrum=spectrum,
            no_groups=_blended([*by_scale, *alike, spectrum]),
            best_mixture=max((_unbiased(own, fold_of) for own in mixtures), key=np.sum),
            valley=deepest_valley(utilities, directions),
            error=float(np.sqrt(max(errors))),
        )


def split_scores(data: Preferences, settings: Settings, valley: Valley, workers: Workers) -> Scores:
    """Under two groups with graded tastes, one on each side of the `valley`."""
    fold_of = _folds(data)

    def side(fold: int, members: NDArray[np.bool_], threads: int, _: Show | None) -> Scores:
        fitted = members & (fold_of != fold)
        if not fitted.any():
            return np.full((fold_of == fold).sum(), -np.inf)
        spectrum = Spectrum.fitted_to(data.take(fitted), settings, threads)
        found = spectrum.scored(data.take(fold_of == fold), settings, threads)
        return np.asarray(found.scores + np.log(members[fold_of != fold].mean()))

    sides = [[partial(side, fold, own) for own in (valley.sides, ~valley.sides)] for fold in (0, 1)]
    return in_order([np.logaddexp(*both) for both in workers.run_each(sides)], fold_of)


def _folds(data: Preferences) -> NDArray[np.int64]:
    return np.arange(len(data)) % 2


def _between(memberships: _Floats, utilities: _Floats) -> list[_Floats]:
    """From everyone's mean to that of each cluster, and from each of the first few to another."""
    centres = memberships.T @ utilities / (memberships.sum(axis=0)[:, None] + 1)
    return [*centres, *(a - b for a, b in combinations(centres[: _CLUSTERS[0]], 2))]


def _unbiased(folds: Sequence[Prediction | Scored], fold_of: NDArray[np.int64]) -> Scores:
    """The log of an estimate is too low by about half its variance."""
    return in_order([own.scores + own.errors**2 / 2 for own in folds], fold_of)


def _normal_populations(refit: Refit, threads: int, _: Show | None) -> list[Scored]:
    """The spectrum, its items' noise alone, and even noise at several spreads of the means."""
    fitted, left_out = (refit.data.take(own) for own in (~refit.held_out, refit.held_out))
    spectrum = Spectrum.fitted_to(fitted, refit.settings, threads)
    uneven = spectrum.with_only(spectrum.noise)
    # Skewed noise, such as Plackett and Luce's, looks larger towards one end of the order.
    line = np.column_stack([np.ones_like(uneven.means), uneven.means])
    even = spectrum.with_only(np.exp(line @ np.linalg.lstsq(line, np.log(spectrum.noise))[0]))
    spread = [replace(even, means=factor * even.means) for factor in _SPREADS]
    return [
        own.scored(left_out, refit.settings, threads) for own in (spectrum, uneven, even, *spread)
    ]


def _one_cluster(refit: Refit, threads: int, hook: Show | None) -> _Floats:
    """[assessor, scale]: the scores of one consensus, as a mixture of its scales gives them."""
    record, count = refit.record(threads, hook), len(_SCALES)
    draws = replace(
        record.draws,
        alpha=record.draws.alpha * _SCALES,
        rho=record.draws.rho.repeat(count, axis=2),
    )
    mixture: FitRecord = replace(
        record,
        settings=replace(record.settings, clusters=count),
        draws=draws,
        label_weights=record.label_weights.repeat(count, axis=2),
    )
    found = predicted(mixture, refit.data.take(refit.held_out), threads, QUICK_WORK)
    scores = found.scores + found.errors**2 / 2
    return np.asarray(scores[:, None] + np.log(count * found.memberships + 1e-300))


def _blended(parts: Sequence[Scores]) -> Scores:
    """Under the mixture of the `parts` that scores best (stacking). Its few weights are fitted to
    the same people, which errs against groups.
    """
    top = np.max(parts, axis=0)
    likelihoods, weights = np.exp(parts - top).T, np.full(len(parts), 1 / len(parts))
    for _ in range(100):
        weights *= (1 / (likelihoods @ weights)) @ likelihoods / len(top)
    return np.asarray(top + np.log(likelihoods @ weights))
