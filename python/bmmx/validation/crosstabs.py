"""What the people of each cluster, or each group by a covariate, said of the items."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from math import comb
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.data.covariates.covariate import Covariate
from bmmx.data.preferences import Preferences
from bmmx.results.columns import named, numbered
from bmmx.results.covariate_groups import groups_by
from bmmx.results.item_profile import totals
from bmmx.results.said import comes_before, first_shares, ranks_among_all
from bmmx.results.weighting import answer_weights
from bmmx.validation.margins import LEVEL, PLAIN_SAMPLES, Estimate, Group
from bmmx.validation.splits import bootstrap

# Only a covariate's largest groups are set against each other.
_MOST_COMPARED = 12


class Move(NamedTuple):
    """The item, from 0, is ranked surely higher in one group than in the other."""

    item: int
    higher: str
    lower: str


@dataclass(frozen=True, eq=False)
class Crosstab:
    """By group: how many people it has, their mean ranks, and their shares of first choices."""

    sizes: dict[str, int]
    ranks: dict[str, Estimate]
    firsts: dict[str, Estimate]

    @classmethod
    def of(cls, data: Preferences, covariate: Covariate, seed: int) -> "Crosstab":
        rng, weights = np.random.default_rng([seed, 4]), answer_weights(data)
        found = cls({}, {}, {})
        for name, rows in groups_by(data, covariate).items():
            group = Group.of(data, rows, weights, bootstrap(rows, weights, rng, PLAIN_SAMPLES))
            found.sizes[name] = len(rows)
            found.ranks[name], found.firsts[name] = _profile(group)
        return found

    def table(self, data: Preferences) -> pl.DataFrame:
        names, n, (overall, _) = list(self.sizes), data.n_items, overall_profile(data)
        ranks, firsts = list(self.ranks.values()), list(self.firsts.values())
        return pl.DataFrame(
            [
                named("group", names, each=n),
                named("item", data.items, times=len(names)),
                _column("mean_rank", [estimate.value for estimate in ranks]),
                _column("overall_mean_rank", [overall] * len(names)),
                _column("first_share", [estimate.value for estimate in firsts]),
                *_ends("mean_rank_", ranks),
                *_ends("first_share_", firsts),
            ]
        )

    @property
    def compared(self) -> list[str]:
        largest = sorted(self.sizes, key=lambda name: -self.sizes[name])[:_MOST_COMPARED]
        return [name for name in self.sizes if name in largest]

    def moves(self, level: float) -> list[Move]:
        """For each item the two groups that differ most surely; the largest difference first."""
        if len(names := self.compared) < 2:
            return []
        values = np.array([self.ranks[name].value for name in names])
        below, above = np.stack([self.ranks[name].margins(level) for name in names], axis=1)
        gaps = values[None] - values[:, None]
        beyond = np.nan_to_num(gaps - np.hypot(below[None], above[:, None]))
        found = []
        for item in np.flatnonzero(beyond.max(axis=(0, 1)) > 0).tolist():
            higher, lower = divmod(int(beyond[:, :, item].argmax()), len(names))
            found.append((-gaps[higher, lower, item], Move(item, names[higher], names[lower])))
        return [move for _, move in sorted(found)]


def sure_moves(crosstabs: Mapping[str, Crosstab], n_items: int) -> dict[str, list[Move]]:
    """By Bonferroni's rule the 5% is shared among covariates, items and pairs of groups."""
    return {
        name: crosstab.moves(
            LEVEL / len(crosstabs) / n_items / max(comb(len(crosstab.compared), 2), 1)
        )
        for name, crosstab in crosstabs.items()
    }


def profile_estimates(clusters: Iterator[Group]) -> tuple[Estimate, Estimate]:
    """Mean ranks and shares of first choices, as [cluster, item]."""
    ranks, firsts = map(Estimate.stacked, zip(*map(_profile, clusters), strict=True))
    return ranks, firsts


def profile_margins(ranks: Estimate, firsts: Estimate) -> list[pl.Series]:
    """The columns that `item_profile` lacks."""
    return [*_ends("mean_rank_", [ranks]), *_ends("first_share_", [firsts])]


def overall_profile(data: Preferences) -> list[NDArray[np.float64]]:
    """The same two among everyone."""
    weights = answer_weights(data)[None]
    with np.errstate(invalid="ignore"):
        return [np.divide(*totals(data, of, weights))[0] for of in (ranks_among_all, first_shares)]


def pairwise(clusters: Iterator[Group], items: Sequence[str]) -> pl.DataFrame:
    n, parts = len(items), []
    for group in clusters:
        for item in range(n):
            found = group.mean(partial(comes_before, item=item), (0, 1))
            parts.append((found.value, *found.ends()))
    count = len(parts) // n
    return pl.DataFrame(
        [
            numbered("cluster", count, each=n * n),
            named("item", items, each=n, times=count),
            named("other", items, times=count * n),
            *map(_column, ("share", "lower", "upper"), zip(*parts, strict=True)),
        ]
    ).filter(pl.col("item") != pl.col("other"))


def _profile(group: Group) -> tuple[Estimate, Estimate]:
    return group.mean(ranks_among_all, (1, group.data.n_items)), group.mean(first_shares, (0, 1))


def _ends(prefix: str, estimates: Sequence[Estimate]) -> list[pl.Series]:
    ends = [estimate.ends() for estimate in estimates]
    return [
        _column(prefix + name, [pair[side] for pair in ends])
        for side, name in enumerate(("lower", "upper"))
    ]


def _column(name: str, parts: Sequence[NDArray[np.float64]]) -> pl.Series:
    return pl.Series(name, np.ravel(parts), pl.Float64, nan_to_null=True)
