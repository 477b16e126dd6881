"""Posterior predictive checks: what people answered, beside what the fit would have them answer."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.data.preferences import Preferences
from bmmx.prediction.replicates import Replicates
from bmmx.record import FitRecord
from bmmx.results.clusters import INTERVAL
from bmmx.results.said import first_choices
from bmmx.sampling.tasks import Workers
from bmmx.validation.splits import dealt

_Floats = NDArray[np.float64]

FAMILIES = ("first choice", "pair in order", "distance to the consensus")
_DISTANCES = ("mean", "standard deviation", "share at none", "share past half")
# With the real answers they make 120, so that 2.5% and 5% are whole numbers of them.
_REPLICATES = 119
_LEVEL = 0.05
# Assessors times the larger of items and pairs.
_MOST_CELLS = 300_000
# The distance is taken over at most so many pairs, of which fewer get a row.
_MOST_PAIRS = 300
_MOST_ROWS = 45


@dataclass(frozen=True, eq=False)
class _Statistics:
    """Of one set of answers. `ahead` and `behind` are [pair, assessor]: how often its first item
    is.
    """

    of_answers: _Floats
    ahead: NDArray[np.float32]
    behind: NDArray[np.float32]
    stated: NDArray[np.float32]
    pairs: NDArray[np.intp]

    @classmethod
    def of(cls, data: Preferences, pairs: NDArray[np.intp]) -> "_Statistics":
        ahead, behind = (_of_pairs if data.kind == "pairs" else _of_ranks)(data, pairs)
        is_first = np.ascontiguousarray(first_choices(data).T, np.float64)
        firsts = is_first @ (1 / np.maximum(is_first.sum(axis=0), 1))
        wins, losses = (counts[:_MOST_ROWS].sum(axis=1) for counts in (ahead, behind))
        in_order = (wins + 0.5e-6) / (wins + losses + 1e-6)
        of_answers = np.concatenate([firsts / max(firsts.sum(), 1), in_order])
        return cls(of_answers, ahead, behind, ahead.sum(axis=0) + behind.sum(axis=0), pairs)

    def under(self, rho: NDArray[np.int32]) -> _Floats:
        """All statistics in a row. The distance is the share of someone's pairs that the nearest of
        the consensus rankings `rho` has the other way round.
        """
        is_ahead = (rho[:, self.pairs[:, 0]] < rho[:, self.pairs[:, 1]]).astype(np.float32)
        against = ((1 - is_ahead) @ self.ahead + is_ahead @ self.behind).min(axis=0)
        counts = self.stated
        far = against[counts > 0] / counts[counts > 0] if counts.any() else np.zeros(1)
        distances = [far.mean(), far.std(), np.mean(far == 0), np.mean(far > 0.5)]
        return np.concatenate([self.of_answers, distances], dtype=np.float64)


@dataclass(frozen=True, eq=False)
class Replicated:
    """The `columns` of `check` for the statistics that are `kept`, without any item's name."""

    pairs: NDArray[np.intp]
    kept: NDArray[np.bool_]
    columns: dict[str, NDArray[Any]]

    def table(self, items: Sequence[str]) -> pl.DataFrame:
        subjects = items, [f"{items[a]} before {items[b]}" for a, b in self.pairs], _DISTANCES
        by_family = zip(FAMILIES, subjects, strict=True)
        names = [f"{family}: {name}" for family, names in by_family for name in names]
        return pl.DataFrame({"statistic": list(compress(names, self.kept))} | self.columns)


def replicated(record: FitRecord, workers: Workers) -> Replicated:
    pairs, items = _chosen_pairs(record), record.data.items
    most = _MOST_CELLS // max(len(items), len(pairs))
    data = record.data.take(np.sort(dealt(record.data, record.settings.seed)[:most]))
    real, replicates = _Statistics.of(data, pairs), Replicates.of(record, data, _REPLICATES)

    def compared(number: int, _: int) -> tuple[_Floats, _Floats]:
        rho, drawn = replicates.drawn(number)
        return real.under(rho), _Statistics.of(drawn, pairs).under(rho)

    both = workers.run([partial(compared, number) for number in range(_REPLICATES)])
    seen, drawn = np.array(both).transpose(1, 0, 2)
    observed = seen.mean(axis=0)
    # The observed distance moves with the draw's consensus, so each replicate is set against its
    # own.
    drawn += observed - seen
    kept = np.ones(len(observed), dtype=bool)
    kept[np.argsort(-drawn[:, : len(items)].mean(axis=0), kind="stable")[_MOST_ROWS:]] = False
    observed, drawn = observed[kept], drawn[:, kept]
    lower = np.quantile(drawn, INTERVAL[0], axis=0, method="lower")
    upper = np.quantile(drawn, INTERVAL[1], axis=0, method="higher")
    figures = {"observed": observed, "expected": drawn.mean(axis=0), "lower": lower, "upper": upper}
    columns = {name: values.round(9) for name, values in figures.items()}
    columns["flagged"] = _flagged(observed, drawn, len(data))
    return Replicated(pairs[:_MOST_ROWS], kept, columns)


def _flagged(observed: _Floats, drawn: _Floats, n_assessors: int) -> NDArray[np.bool_]:
    """Further out than the furthest statistic of all but a few replicates."""
    together = np.vstack([observed, drawn])
    gaps = np.abs(together - together.mean(axis=0)) / (together.std(axis=0) + 0.5 / n_assessors)
    return np.asarray(gaps[0] > np.quantile(gaps[1:].max(axis=1), 1 - _LEVEL, method="higher"))


def _chosen_pairs(record: FitRecord) -> NDArray[np.intp]:
    """[pair, 2], those that were compared most often first. No outcome has a say in that."""
    data, n = record.data, record.data.n_items
    if data.kind == "pairs":
        keys = data.pairs[:, 1].astype(np.intp) * n + data.pairs[:, 2]
        meetings = np.bincount(keys, minlength=n * n).reshape(n, n)
        meetings = meetings + meetings.T
    elif data.kind == "tiers":
        seen = (data.ranks[:: -(-data.ranks.size // 10**7)] > 0).astype(np.float32)
        meetings = (seen.T @ seen).astype(np.intp)
    else:
        meetings = np.ones((n, n), dtype=np.intp)
    pairs = np.argwhere(np.triu(meetings, 1))
    if len(pairs) > _MOST_ROWS:
        pairs = np.random.default_rng(0).permutation(pairs)
    return pairs[np.argsort(-meetings[pairs[:, 0], pairs[:, 1]], kind="stable")[:_MOST_PAIRS]]


_Answers = tuple[NDArray[np.float32], NDArray[np.float32]]


def _of_ranks(data: Preferences, pairs: NDArray[np.intp]) -> _Answers:
    by_item = np.ascontiguousarray(data.ranks.T)
    first, second = by_item[pairs[:, 0]], by_item[pairs[:, 1]]
    ahead, behind = (first > 0) & (first < second), (second > 0) & (second < first)
    return ahead.astype(np.float32), behind.astype(np.float32)


def _of_pairs(data: Preferences, pairs: NDArray[np.intp]) -> _Answers:
    n, (assessor, winner, loser) = data.n_items, data.pairs.T.astype(np.intp)

    places = np.full((n, n), len(pairs))
    places[pairs[:, 0], pairs[:, 1]] = np.arange(len(pairs))
    ahead, behind = (
        np.bincount(places[a, b] * len(data) + assessor, None, (len(pairs) + 1) * len(data))
        .reshape(-1, len(data))[:-1]
        .astype(np.float32)
        for a, b in ((winner, loser), (loser, winner))
    )
    return ahead, behind
