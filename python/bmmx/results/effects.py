"""Which covariates matter, and which way for each cluster."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.bridge.design import Categorical, Design, Numeric
from bmmx.options import Logistic
from bmmx.record import FitRecord
from bmmx.results.coefficients import coefficients

_Floats = NDArray[np.float64]

_INTERVAL = (0.025, 0.975)
_SAMPLES = 2000
_DESCRIPTIVE = "descriptive: of those whose answers point to the cluster"
_MEASURES = {
    (True, Numeric): "log odds per standard deviation",
    (True, Categorical): "log odds against the average category",
    (False, Numeric): f"difference from the overall mean, in standard deviations ({_DESCRIPTIVE})",
    (False, Categorical): f"difference from the overall share ({_DESCRIPTIVE})",
}
_SCHEMA = {
    "covariate": pl.String,
    "category": pl.String,
    "cluster": pl.Int32,
    **dict.fromkeys(["effect", "lower", "upper"], pl.Float64),
    **dict.fromkeys(["importance", "importance_lower", "importance_upper"], pl.Float64),
    "measure": pl.String,
    "supported": pl.Boolean,
}


@dataclass(frozen=True)
class _Effect:
    """Estimate, lower and upper: of `effect` by cluster and category, and of `importance`."""

    column: Numeric | Categorical | None
    effect: _Floats
    importance: _Floats


def covariate_effects(
    record: FitRecord, by_answers: _Floats, supported: Collection[str]
) -> pl.DataFrame:
    """`by_answers` are the memberships by the answers alone."""
    settings, design = record.settings, Design.of(record.data.covariates)
    if not record.data.covariates:
        raise ValueError("The data has no covariates. Name them in the reader's covariates option.")
    if settings.clusters == 1:
        raise ValueError(
            "With one cluster, covariates have no effect on who belongs where. Fit two or more, "
            "or see covariate_evidence() for whether they are related to the preferences."
        )
    is_logistic = isinstance(settings.similarity, Logistic)
    estimates = _logistic(record, design) if is_logistic else _descriptive(by_answers.T, design)
    found = dict(zip(design.names, estimates, strict=True))
    constant = _Effect(None, np.zeros((3, settings.clusters, 1)), np.zeros(3))
    effects = [(c, found.get(c.name, constant)) for c in record.data.covariates]
    rows = []
    for covariate, effect in sorted(effects, key=lambda pair: -pair[1].importance[0]):
        column = effect.column
        measure = _MEASURES[is_logistic, type(column)] if column else "none: it does not vary"
        categories = (
            [covariate.categories[i] for i in column.occur]
            if isinstance(column, Categorical)
            else [None]
        )
        for index, category in enumerate(categories):
            for cluster in range(settings.clusters):
                figures = (*effect.effect[:, cluster, index], *effect.importance)
                keys, is_supported = (
                    (covariate.name, category, cluster + 1),
                    covariate.name in supported,
                )
                rows.append((*keys, *map(float, figures), measure, is_supported))
    return pl.DataFrame(rows, schema=_SCHEMA, orient="row")


def _summary(estimate: _Floats | float, samples: _Floats) -> _Floats:
    lower, upper = np.quantile(samples, _INTERVAL, axis=0)
    return np.array([estimate, np.minimum(lower, estimate), np.maximum(upper, estimate)])


def _logistic(record: FitRecord, design: Design) -> Iterator[_Effect]:
    """Log odds against the average cluster. Importance is their spread over the assessors."""
    step = -(-record.draws.log_likelihood.size // (2 * _SAMPLES))
    weights = record.draws.tau[:, ::step].reshape(-1, record.settings.clusters, 1)
    for column, draws in coefficients(record, design, step):
        shares = column.shares if isinstance(column, Categorical) else np.ones(1)
        effects = draws.reshape(-1, *draws.shape[2:])
        spread = np.sqrt((weights * effects**2 * shares).sum(axis=(1, 2)))
        yield _Effect(
            column, _summary(effects.mean(axis=0), effects), _summary(spread.mean(), spread)
        )


def _descriptive(memberships: _Floats, design: Design) -> Iterator[_Effect]:
    """Each cluster against everyone, with the uncertainty of a sample of the cluster's size.

    Importance is the correlation ratio, or for categories Cramér's V.
    """
    rng = np.random.default_rng(0)
    for numeric in design.numeric:
        known = ~np.isnan(numeric.values)
        values = np.where(known, (numeric.values - numeric.mean) / numeric.deviation, 0)
        # One more assessor at the overall mean keeps an empty cluster's figures finite.
        sizes = memberships @ known + 1
        means = memberships @ values / sizes
        errors = np.sqrt(np.maximum((memberships @ values**2 + 1) / sizes - means**2, 0) / sizes)
        samples = np.vstack([means, rng.normal(means, errors, (_SAMPLES, len(means)))])
        yield _described(numeric, samples[:, :, None], samples**2 @ (sizes - 1) / known.sum())
    for column in design.categorical:
        width = len(column.shares)
        counts = np.array(
            [np.bincount(column.codes, row, width + 1)[:width] for row in memberships]
        )
        sizes, counts = counts.sum(axis=1), counts + column.shares
        drawn = rng.gamma(counts, size=(min(_SAMPLES, 200 + 10**6 // counts.size), *counts.shape))
        samples = np.concatenate([counts[None], drawn + np.finfo(float).tiny])
        samples = samples / samples.sum(axis=2, keepdims=True) - column.shares
        explained = (samples**2 / column.shares).sum(axis=2) @ sizes / sizes.sum()
        yield _described(column, samples, explained / (min(counts.shape) - 1))


def _described(column: Numeric | Categorical, samples: _Floats, explained: _Floats) -> _Effect:
    """The first sample is the estimate."""
    ratio = np.sqrt(np.minimum(explained, 1))
    # Noise inflates the ratio in every sample, so the interval is moved back onto the estimate.
    centred = np.clip(ratio[1:] - np.median(ratio[1:]) + ratio[0], 0, 1)
    return _Effect(column, _summary(samples[0], samples[1:]), _summary(ratio[0], centred))
