"""Means over a group of the people, with margins of error from resampling them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import comb
from statistics import NormalDist

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.data.preferences import Preferences
from bmmx.prediction.weighted_members import shares_of
from bmmx.record import Bootstrap, FitRecord, Resamples
from bmmx.results.clusters import clusters
from bmmx.results.item_profile import Statistic, totals
from bmmx.results.weighting import answer_weights, weights_of
from bmmx.validation.splits import bootstrap

_Floats = NDArray[np.float64]

LEVEL = 0.05
# Where nothing is fitted again, samples are cheap.
PLAIN_SAMPLES = 200


@dataclass(frozen=True, eq=False)
class Estimate:
    """`moves` is [sample, ...]: how far each sample is from the `value`, or NaN if it has none.

    The value lies within `bounds`, and is a mean over as much as `people` with equal weights.
    """

    value: _Floats
    moves: _Floats
    people: _Floats
    bounds: tuple[float, float]

    @classmethod
    def stacked(cls, parts: Sequence["Estimate"]) -> "Estimate":
        """With a first axis for the `parts`, which share their samples and bounds."""
        return cls(
            np.stack([part.value for part in parts]),
            np.stack([part.moves for part in parts], axis=1),
            np.stack([part.people for part in parts]),
            parts[0].bounds,
        )

    def margins(self, level: float = LEVEL) -> tuple[_Floats, _Floats]:
        """Below and above the value, for an interval that misses with a probability of `level`."""
        count = np.maximum((~np.isnan(self.moves)).sum(axis=0), 2)
        lean = np.nansum(self.moves, axis=0) / count
        unit = self.bounds[1] - self.bounds[0] or 1  # Keeps the squares finite.
        error = unit * np.sqrt(np.nansum(((self.moves - lean) / unit) ** 2, axis=0) / (count - 1))
        margin = _student_quantile(level, len(self.moves) - 1) * error
        # No resampling shows a kind of person whom the sample missed. They may be this share of
        # the population (the "rule of three"), and at either extreme.
        with np.errstate(divide="ignore"):
            missed = np.minimum(-np.log(level) / self.people, 1)
        down, up = self.value - self.bounds[0], self.bounds[1] - self.value
        # Either the value or the samples' mean may be biased, so the interval spans both.
        return (
            np.clip(np.hypot(margin, missed * down) + np.maximum(-lean, 0), 0, np.abs(down)),
            np.clip(np.hypot(margin, missed * up) + np.maximum(lean, 0), 0, np.abs(up)),
        )

    def ends(self) -> tuple[_Floats, _Floats]:
        below, above = self.margins()
        return self.value - below, self.value + above


def differences(by_cluster: Estimate, level: float = LEVEL) -> NDArray[np.bool_]:
    """[cluster, other, ...]: whether the two surely differ. The pairs share the risk `level`."""
    value, moves, count = by_cluster.value, by_cluster.moves, len(by_cluster.value)
    reach, people = by_cluster.bounds[1] - by_cluster.bounds[0], by_cluster.people
    gaps = Estimate(
        value[:, None] - value,
        moves[:, :, None] - moves[:, None],
        np.minimum(people[:, None], people),
        (-reach, reach),
    )
    is_above = gaps.value > gaps.margins(level / max(comb(count, 2), 1))[0]
    return np.asarray(is_above | is_above.swapaxes(0, 1))


@dataclass(frozen=True, eq=False)
class Group:
    """Some people, with the same again for the part of them that was resampled."""

    data: Preferences
    weights: _Floats
    survey_weights: _Floats
    resampled: Preferences
    resampled_weights: _Floats
    scale: float

    @classmethod
    def of(
        cls, data: Preferences, rows: NDArray[np.intp], weights: _Floats, samples: Bootstrap
    ) -> "Group":
        """`weights` are how much each of everyone counts in the group."""
        return cls(
            data.take(rows),
            weights[rows],
            weights_of(data)[rows],
            data.take(samples.rows),
            np.vstack([weights[samples.rows], samples.weights]),
            samples.scale,
        )

    def mean(self, statistic: Statistic, bounds: tuple[float, float]) -> Estimate:
        both = np.array([self.weights, self.weights * self.survey_weights])
        (sums, _), (sizes, squares) = totals(self.data, statistic, both)
        with np.errstate(invalid="ignore", divide="ignore"):
            means = np.divide(*totals(self.resampled, statistic, self.resampled_weights))
            moves = self.scale * (means[1:] - means[0])
            return Estimate(sums / sizes, moves, sizes**2 / squares, bounds)


def clusters_as_groups(
    record: FitRecord, members: _Floats, resamples: Resamples | None
) -> Iterator[Group]:
    """One cluster needs no `resamples`."""
    rows = np.flatnonzero(weights := answer_weights(record.data))
    if resamples is None:
        rng = np.random.default_rng([record.settings.seed, 4])
        yield Group.of(record.data, rows, weights, bootstrap(rows, weights, rng, PLAIN_SAMPLES))
        return
    for cluster, samples in zip(members.T, resamples.members, strict=True):
        yield Group.of(record.data, rows, cluster, samples)


def population_shares(record: FitRecord, members: _Floats, resamples: Resamples) -> pl.DataFrame:
    """The table of the clusters, with the population's shares for weights."""
    shares, weights = shares_of(record, members), answer_weights(record.data)
    lower = upper = shares
    if len(shares) > 1:
        first, people = resamples.members[0], weights.sum() ** 2 / (weights**2).sum()
        by_sample = np.transpose([cluster.weights.mean(axis=1) for cluster in resamples.members])
        resampled = members[first.rows].sum(axis=0)
        moves = first.scale * (by_sample - resampled / resampled.sum())
        lower, upper = Estimate(shares, moves, np.asarray(people), (0, 1)).ends()
    return clusters(record).with_columns(
        weight=shares, weight_lower=lower, weight_upper=upper, unweighted=pl.col("weight")
    )


def _student_quantile(level: float, freedom: int) -> float:
    """Two-sided, by Fisher's expansion (Abramowitz and Stegun, 26.7.5)."""
    z = -NormalDist().inv_cdf(level / 2)
    terms = (
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
    )
    return z + sum(term / freedom**power for power, term in enumerate(terms, start=1))
