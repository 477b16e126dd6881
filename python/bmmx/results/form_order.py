"""People who handed the items back as the form listed them, or just the other way round."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bmmx.data.preferences import Preferences
from bmmx.record import FitRecord
from bmmx.results.clusters import answered_sizes, likeliest_clusters
from bmmx.results.consensus import by_cluster, cumulative_ordering

WAYS = {1: "the order in which the form listed them", -1: "the reverse of the form's order"}
# A shorter list follows the form too often by chance.
_FEWEST_RANKED = 3
# In places of the form. An answer with at most two slips has none between items further apart.
_NEARBY = 3
_MOST_CELLS = 1_000_000
# "Far more" is this many times as many, by this share of everyone, and by so many standard errors.
_TIMES, _LEAST_SHARE, _CLEAR = 2.0, 0.01, 4.0


class Followers(NamedTuple):
    """So many of a cluster's `members` gave exactly the form's order, in that `way`."""

    way: int
    followers: int
    members: int


def form_order_sentences(data: Preferences) -> dict[int, str]:
    """By way (1 as listed, -1 reversed), where far more gave that order than came close to it."""
    if not _has_a_form(data):
        return {}
    found, step = {}, -(-data.ranks.size // _MOST_CELLS)
    sample = data.take(np.arange(0, len(data), step))
    for way, words in WAYS.items():
        seen, one_slip, two_slips = np.bincount(_slips(sample, way) + 1, minlength=4)[1:4]
        # A real taste has people close by too. Their numbers at one and two slips say how many to
        # expect at none (Chao 1984). The first is taken two standard errors up.
        expected = (np.sqrt(one_slip) + 1) ** 4 / (2 * max(two_slips, 1))
        excess = max(_CLEAR * np.sqrt(expected + 4), _LEAST_SHARE * len(sample))
        if seen > max(_TIMES * expected, expected + excess):
            exact, close = np.bincount(_slips(data, way) + 1, minlength=3)[1:3]
            found[way] = (
                f"{exact:,} assessors gave the items in just {words}, against {close:,} whose "
                "order differs from it by one swap. That may be a way of answering, and not a "
                "taste. A fit without them would show what it changes."
            )
    return found


def clusters_of_the_form(record: FitRecord) -> dict[int, Followers]:
    """Those, from 0, whose consensus is the form's order, or most of whose members gave it."""
    data, found = record.data, {}
    if not _has_a_form(data):
        return {}
    labels, sizes = likeliest_clusters(record), answered_sizes(record)
    orders = np.array([cumulative_ordering(draws)[0] for draws in by_cluster(record.draws.rho)])
    for way in WAYS:
        counts = np.bincount(labels[_slips(data, way) == 0], minlength=len(sizes))
        is_listed = (orders == np.arange(data.n_items)[::way]).all(axis=1)
        for cluster in np.flatnonzero((is_listed & (sizes > 0)) | (2 * counts > sizes)).tolist():
            found[cluster] = Followers(way, int(counts[cluster]), int(sizes[cluster]))
    return found


def _has_a_form(data: Preferences) -> bool:
    """In other layouts the items are in no order that the people saw."""
    is_in_columns = data.reading.get("layout") in (None, ("ranks",), ("scores",))
    return is_in_columns and data.kind != "pairs" and data.n_items > _FEWEST_RANKED


def _slips(data: Preferences, way: int) -> NDArray[np.intp]:
    """The pairs of nearby items that each answer has against the form's order; or -1 if it is too
    short to say, or has ties but for one of all the last.
    """
    ranks = data.ranks[:, ::way].astype(np.int32)
    if data.kind == "gaps":
        ranks = np.where(ranks > 0, ranks, data.n_items + 1)
    if data.kind == "tiers":  # Items that were not seen go to the end.
        ranks = np.take_along_axis(ranks, (ranks == 0).argsort(axis=1, kind="stable"), axis=1)
    slips = np.zeros(len(ranks), np.intp)
    for apart in range(1, min(data.n_items, _NEARBY + 1)):
        slips += ((ranks[:, :-apart] > ranks[:, apart:]) & (ranks[:, apart:] > 0)).sum(axis=1)
    is_ahead = (ranks > 0) & (ranks < ranks.max(axis=1, keepdims=True))
    ahead, levels = is_ahead.sum(axis=1), (ranks * is_ahead).max(axis=1)
    return np.where((ahead >= _FEWEST_RANKED) & (levels == ahead), slips, -1)
