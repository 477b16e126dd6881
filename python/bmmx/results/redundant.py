"""Clusters that add no taste of their own: empty ones, and twins."""

from itertools import combinations

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.record import FitRecord
from bmmx.results.clusters import cluster_sizes

_DRAWS_COMPARED = 400


def is_empty(record: FitRecord) -> NDArray[np.bool_]:
    """By cluster. One that the data do not need may also settle on a single outlier among many."""
    members = record.memberships.sum(axis=0)
    empty: NDArray[np.bool_] = (cluster_sizes(record) == 0) & (members < 1)
    empty |= members < min(2, members.mean() / 10)
    return empty


def twins(record: FitRecord) -> dict[int, int]:
    """For each cluster (from 0) that has the consensus of a larger one, that one.

    Either they share it in most draws, or both are sure of it to within a few places and are no
    further apart than two draws of one of them.
    """
    rho = record.draws.rho.reshape(-1, *record.draws.rho.shape[2:])
    rho = rho[:: -(-len(rho) // _DRAWS_COMPARED)]
    unrest = np.abs(rho - np.roll(rho, len(rho) // 2, axis=0)).mean(axis=(0, 2))
    is_sure = unrest < 0.05 * record.data.n_items
    found: dict[int, int] = {}
    for first, second in combinations(np.flatnonzero(~is_empty(record)).tolist(), 2):
        gaps = np.abs(rho[:, first] - rho[:, second]).mean(axis=1)
        is_near = (
            is_sure[[first, second]].all() and gaps.mean() <= 1.2 * unrest[[first, second]].max()
        )
        if is_near or (gaps == 0).mean() > 0.5:
            found.setdefault(second, found.get(first, first))
    return found


def redundancies(record: FitRecord) -> dict[int, str]:
    """What each such cluster (from 0) is instead, as the end of a sentence."""
    empty = dict.fromkeys(np.flatnonzero(is_empty(record)).tolist(), "empty")
    return empty | {twin: f"a twin of cluster {other + 1}" for twin, other in twins(record).items()}


def distinct_clusters(table: pl.DataFrame, record: FitRecord) -> pl.DataFrame:
    """The rows of `table` whose cluster has tastes of its own."""
    return table.filter(~pl.col("cluster").is_in([index + 1 for index in redundancies(record)]))
