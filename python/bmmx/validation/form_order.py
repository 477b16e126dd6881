"""People who handed the items back as the form listed them, or just the other way round."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bmmx.data.preferences import Preferences
from bmmx.prediction.replicates import Replicates
from bmmx.record import FitRecord
from bmmx.results.clusters import likeliest_clusters
from bmmx.results.consensus import by_cluster, cumulative_ordering
from bmmx.validation.splits import answering

_WAYS = {1: "the order in which the form listed them", -1: "the reverse of the form's order"}
# A shorter list follows the form too often by chance.
_FEWEST_RANKED = 3
# In places of the form. An answer with at most two slips has none between items further apart.
_NEARBY = 3
_MOST_CELLS = 100_000
# A smaller survey gets more, so that the seed seldom decides whether anything is said.
_FEWEST_REPLICATES, _MOST_REPLICATES = 12, 120
# "Far more" is this many times as many, by this share of everyone, and by so many standard errors.
_TIMES, _LEAST_SHARE, _CLEAR = 2.0, 0.01, 4.0


def form_order_sentences(record: FitRecord) -> dict[int, str]:
    """By way (1 as listed, -1 reversed), where far more did so than the fit expects."""
    data, found = record.data, {}
    # In other layouts the items are in no order that the people saw.
    if data.kind == "pairs" or data.reading.get("layout") not in (None, ("ranks",), ("scores",)):
        return {}
    rows = answering(data, _MOST_CELLS // data.n_items, record.settings.seed)
    for way, words in _WAYS.items() if len(rows) else ():
        sample = data.take(rows)
        slips = _slips(sample, way)
        seen, one_slip, two_slips = (int((slips == count).sum()) for count in range(3))
        if seen <= max(_CLEAR**2 / 2, _LEAST_SHARE * len(sample)):
            continue
        affordable = _FEWEST_REPLICATES * _MOST_CELLS // sample.ranks.size
        repeats = min(affordable, _MOST_REPLICATES)
        replicates = Replicates.of(_without_spike(record, way), sample, repeats)
        drawn = (replicates.drawn(number)[1] for number in range(repeats))
        expected = float(np.mean([(_slips(replicate, way) == 0).sum() for replicate in drawn]))
        # A real taste that the fit missed has people close by too. Their numbers at one and two
        # slips say how many to expect at none (Chao 1984).
        expected = max(expected, one_slip**2 / (2 * max(two_slips, 1)))
        excess = max(_CLEAR * np.sqrt(expected + 1), _LEAST_SHARE * len(sample))
        if seen > max(_TIMES * expected, expected + excess):
            count = int((_slips(data, way) == 0).sum())
            found[way] = (
                f"{count:,} assessors gave the items in just {words}, where tastes "
                f"explain about {expected * count / seen:,.0f}. That may be a way of answering, "
                "and not a taste. A fit without them would show what it changes."
            )
    return found


def clusters_of_the_form(record: FitRecord, way: int) -> list[int]:
    """Those, from 0, whose consensus is that order, or most of whose members gave it."""
    data, count = record.data, record.settings.clusters
    rows = answering(data, _MOST_CELLS // data.n_items, record.settings.seed)
    labels, follows = likeliest_clusters(record)[rows], _slips(data.take(rows), way) == 0
    is_mostly = 2 * np.bincount(labels, follows, count) > np.bincount(labels, None, count)
    listed = np.arange(data.n_items)[::way]
    orders = np.array([cumulative_ordering(draws)[0] for draws in by_cluster(record.draws.rho)])
    return np.flatnonzero(is_mostly | (orders == listed).all(axis=1)).tolist()


def _without_spike(record: FitRecord, way: int) -> FitRecord:
    """A cluster of just these people would explain them away. So it may be no tighter than the
    others are.
    """
    of_form, alpha = clusters_of_the_form(record, way), record.draws.alpha.copy()
    if (others := np.delete(alpha, of_form, axis=2)).size:
        alpha[:, :, of_form] = np.minimum(alpha[:, :, of_form], others.max(axis=2, keepdims=True))
    return replace(record, draws=replace(record.draws, alpha=alpha))


def _slips(data: Preferences, way: int) -> NDArray[np.intp]:
    """The pairs of nearby items that each answer has against the form's order; or -1 if it is too
    short to say, or has ties but for one of all the last.
    """
    ranks = data.ranks[:, ::way].astype(np.int32)
    if data.kind == "gaps":
        ranks = np.where(ranks > 0, ranks, data.n_items + 1)
    # Items that were not seen go to the end.
    ranks = np.take_along_axis(ranks, (ranks == 0).argsort(axis=1, kind="stable"), axis=1)
    slips = np.zeros(len(ranks), np.intp)
    for apart in range(1, min(data.n_items, _NEARBY + 1)):
        slips += ((ranks[:, :-apart] > ranks[:, apart:]) & (ranks[:, apart:] > 0)).sum(axis=1)
    is_ahead = (ranks > 0) & (ranks < ranks.max(axis=1, keepdims=True))
    ahead, levels = is_ahead.sum(axis=1), (ranks * is_ahead).max(axis=1)
    return np.where((ahead >= _FEWEST_RANKED) & (levels == ahead), slips, -1)
