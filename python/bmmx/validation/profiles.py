"""The mean of any column in each cluster, corrected for people who are placed in the wrong one.

Bolck, Croon and Hagenaars (2004) undo the mixing with the inverse of the table that crosses where
people are placed with where they belong. Here they are placed by their answers alone, so that the
correction also holds for a column that helped to form the clusters.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.data.covariates.covariate import Covariate
from bmmx.data.glance import answer_columns
from bmmx.record import FitRecord, Resamples
from bmmx.results.redundant import is_empty, twins
from bmmx.results.weighting import answer_weights, weights_of
from bmmx.validation.margins import LEVEL, Estimate, differences

_Floats = NDArray[np.float64]

_SCHEMA = pl.Schema(
    {
        "column": pl.String(),
        "level": pl.String(),
        "cluster": pl.Int32(),
        **dict.fromkeys(("estimate", "lower", "upper"), pl.Float64()),
        "differs_from": pl.List(pl.Int32()),
        "overall": pl.Float64(),
        "known": pl.Int64(),
        "is_date": pl.Boolean(),
        "formed_clusters": pl.Boolean(),
    }
)


@dataclass(frozen=True, eq=False)
class Counting:
    """How much each person counts in each cluster, which may be less than nothing.

    `everyone` is [cluster, assessor]. `resampled` is [sample, cluster, row], for the `rows` of the
    bootstrap, and begins with the fit's own.
    """

    everyone: _Floats
    resampled: _Floats
    rows: NDArray[np.intp]
    scale: float
    survey_weights: _Floats

    @classmethod
    def of(
        cls, record: FitRecord, members: _Floats, resamples: Resamples, placed: _Floats | None
    ) -> "Counting":
        """Corrected, where the memberships that people are `placed` by are given."""
        first, members = resamples.members[0], members.T * (answer_weights(record.data) > 0)
        drawn = np.stack([cluster.weights for cluster in resamples.members], axis=1)
        samples = np.concatenate([members[None, :, first.rows], drawn], dtype=np.float64)
        if placed is not None:
            merging = _merging(record)
            members = merging.T @ _unmixed(merging @ members[None], merging @ placed.T)[0]
            samples = merging.T @ _unmixed(merging @ samples, merging @ placed[first.rows].T)
        return cls(members, samples, first.rows, first.scale, weights_of(record.data))

    def means(self, column: Covariate) -> Estimate:
        """[cluster, level]: the share of each category, or the one mean of a number."""
        values, bounds = column.values, (0.0, 1.0)
        known = is_known(column)
        if column.kind != "categorical" and known.any():
            bounds = float(values[known].min()), float(values[known].max())
        value = np.clip(means_of(column, self.everyone), *bounds)
        if column.kind == "categorical":
            value /= value.sum(axis=1, keepdims=True)
        by_sample = means_of(column.take(self.rows), self.resampled)
        # A sample may hold nearly nobody of a cluster, and so any ratio at all.
        reach = bounds[1] - bounds[0]
        moves = self.scale * np.clip(by_sample[1:] - by_sample[0], -reach, reach)
        counted = self.everyone * known
        people = counted.sum(axis=1) ** 2 / (np.abs(counted) @ self.survey_weights + 1e-300)
        return Estimate(value, moves, people[:, None], bounds)


def profile(
    record: FitRecord, columns: Sequence[Covariate], corrected: Counting, plain: Counting
) -> pl.DataFrame:
    """A column of the answers themselves is not mixed by chance, and so is counted `plain`ly."""
    answers = set(answer_columns(record.data.reading))
    used = {covariate.name for covariate in record.data.covariates if record.settings.similarity}
    rows = []
    for column in columns:
        counting, name = plain if column.name in answers else corrected, column.name
        known = int(np.count_nonzero(answer_weights(record.data) * is_known(column)))
        about = known, column.is_date, name in answers | used
        rows += [(name, *row, *about) for row in _rows(record, column, counting.means(column))]
    return pl.DataFrame(rows, schema=_SCHEMA, orient="row").fill_nan(None)


def check_profile(table: object, record: FitRecord) -> None:
    if not isinstance(table, pl.DataFrame) or not set(_SCHEMA) <= set(table.columns):
        raise TypeError("profile must be the table that this fit's profile() returns.")
    by_level = table.group_by("column", "level").agg("cluster")["cluster"].to_list()
    if any(numbers != list(range(1, record.settings.clusters + 1)) for numbers in by_level):
        raise ValueError("profile must have each of this fit's clusters in order, for every level.")


def _rows(record: FitRecord, column: Covariate, found: Estimate) -> Iterator[tuple[Any, ...]]:
    (lower, upper), levels = found.ends(), column.categories or (None,)
    # Each column has its own risk of 5%. Of two categories, the second only mirrors the first.
    differs = differences(found, LEVEL / (len(levels) if len(levels) > 2 else 1))
    (overall,) = means_of(column, answer_weights(record.data)[None])
    for place, level in enumerate(levels):
        for cluster, others in enumerate(differs[:, :, place]):
            figures = (table[cluster, place] for table in (found.value, lower, upper))
            numbers = (np.flatnonzero(others) + 1).tolist()
            yield level, cluster + 1, *figures, numbers, overall[place]


def _merging(record: FitRecord) -> _Floats:
    """[distinct cluster, cluster]. No answer tells twins apart, and an empty cluster has no row."""
    merging = np.diag(~is_empty(record)).astype(np.float64)
    for twin, other in twins(record).items():
        merging[twin, twin], merging[other, twin] = 0, 1
    return merging[merging.any(axis=1)]


def _unmixed(members: _Floats, placed: _Floats) -> _Floats:
    """`members` is [sample, cluster, person], and `placed` is [cluster, person].

    Only the first sample's table is inverted, and the others are corrected to first order. One that
    happened to be nearly singular would swamp the rest.
    """
    crossed = placed @ members.swapaxes(1, 2)
    inverse = np.linalg.pinv(crossed[0])
    weights = inverse @ (placed * members.sum(axis=1, keepdims=True))
    weights -= inverse @ (crossed - crossed[0]) @ weights[0]
    return np.asarray(weights * members[0].sum(axis=1, keepdims=True))


def is_known(column: Covariate) -> NDArray[np.bool_]:
    return column.values >= 0 if column.kind == "categorical" else ~np.isnan(column.values)


def means_of(column: Covariate, weights: _Floats) -> _Floats:
    """For `weights` of [..., person]: [..., level]. NaN where nobody counts."""
    known = is_known(column)
    values, weights = column.values[known], weights[..., known]
    sizes = weights.sum(axis=-1, keepdims=True)
    shares = weights / np.where(sizes > 1e-9, sizes, np.nan)
    if column.kind != "categorical":
        return np.where(sizes > 1e-9, shares @ values[:, None], np.nan)
    width = max(len(column.categories), 1)
    counts = [np.bincount(values, row, width) for row in shares.reshape(sizes.size, -1)]
    return np.where(sizes > 1e-9, np.reshape(counts, (*sizes.shape[:-1], width)), np.nan)
