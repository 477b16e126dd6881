"""Summaries of the consensus rankings."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.checks import one_of, whole_number
from bmmx.record import FitRecord
from bmmx.results.columns import named, numbered

ConsensusMethod = Literal["cp", "map"]
Rankings = NDArray[np.int32]
Ordering = tuple[NDArray[np.intp], NDArray[np.float64]]

_CELLS_PER_PASS = 2**22


def rank_counts(rankings: Rankings) -> NDArray[np.int64]:
    """[item, rank]: how many of the rows of `rankings` give that item that rank."""
    n_items = rankings.shape[1]
    offsets = np.arange(n_items) * n_items - 1
    counts = np.zeros(n_items**2, dtype=np.int64)
    step = _CELLS_PER_PASS // n_items
    for start in range(0, len(rankings), step):
        cells = rankings[start : start + step] + offsets
        counts += np.bincount(cells.ravel(), minlength=n_items**2)
    return counts.reshape(n_items, n_items)


def cumulative_ordering(rankings: Rankings) -> Ordering:
    """The CP consensus of Vitelli et al. (2018): items from best to worst, and their probabilities.

    Rank r goes to the remaining item that is likeliest to be ranked r or better.
    """
    n_draws, n_items = rankings.shape
    at_or_above = rank_counts(rankings).cumsum(axis=1)
    # Ties go to the better mean rank, so that the order of the columns does not decide.
    remaining = np.argsort(-at_or_above.sum(axis=1), kind="stable")
    order = np.empty(n_items, dtype=np.intp)
    for rank in range(n_items):
        best = at_or_above[remaining, rank].argmax()
        order[rank] = remaining[best]
        remaining = np.delete(remaining, best)
    return order, at_or_above[order, np.arange(n_items)] / n_draws


def modal_ordering(rankings: Rankings) -> Ordering:
    """The most frequent ranking, as items from best to worst, and its frequency."""
    n_draws, n_items = rankings.shape
    rows = rankings.astype(np.uint16, order="C")
    keys = rows.view(np.dtype((np.void, rows.itemsize * n_items))).ravel()
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    # With many items every draw may be unique; the most central one is then the best guess.
    tied = rows[first[counts == counts.max()]]
    best = (
        np.abs(tied - rows.mean(axis=0, dtype=np.float64).astype(np.float32)).sum(axis=1).argmin()
    )
    return np.argsort(tied[best]), np.full(n_items, counts.max() / n_draws)


def by_cluster(rho: Rankings) -> Iterator[Rankings]:
    """Each cluster's [draw, item], from [chain, draw, cluster, item]."""
    for cluster in range(rho.shape[2]):
        yield rho[:, :, cluster].reshape(-1, rho.shape[3])


def consensus(record: FitRecord, method: ConsensusMethod = "cp") -> pl.DataFrame:
    one_of("method", method, ("cp", "map"))
    ordering = cumulative_ordering if method == "cp" else modal_ordering
    orders, probabilities = zip(*map(ordering, by_cluster(record.draws.rho)), strict=True)
    n_clusters, n_items = record.settings.clusters, record.data.n_items
    return pl.DataFrame(
        [
            numbered("cluster", n_clusters, each=n_items),
            numbered("rank", n_items, times=n_clusters),
            named("item", record.data.items).gather(np.concatenate(orders)),
            pl.Series("probability", np.concatenate(probabilities)),
        ]
    )


def rank_probabilities(record: FitRecord) -> pl.DataFrame:
    shares = [rank_counts(rho).ravel() / len(rho) for rho in by_cluster(record.draws.rho)]
    n_clusters, n_items = record.settings.clusters, record.data.n_items
    return pl.DataFrame(
        [
            numbered("cluster", n_clusters, each=n_items**2),
            named("item", record.data.items, each=n_items, times=n_clusters),
            numbered("rank", n_items, times=n_clusters * n_items),
            pl.Series("probability", np.concatenate(shares)),
        ]
    )


def usual_top(n_items: int) -> int:
    """How many count as a cluster's first, in the report and the tables."""
    return min(3, n_items - 1) if n_items <= 30 else 10


def top_k(record: FitRecord, k: int, draws: Rankings) -> pl.DataFrame:
    """Among these `draws` of rho: the fit's own, or others of its clusters."""
    n_clusters, n_items = record.settings.clusters, record.data.n_items
    k = whole_number("k", k, 1, n_items)
    orders, shares = [], []
    for rho in by_cluster(draws):
        share = (rho <= k).mean(axis=0)
        order = np.lexsort((rho.mean(axis=0), -share))
        orders.append(order)
        shares.append(share[order])
    return pl.DataFrame(
        [
            numbered("cluster", n_clusters, each=n_items),
            named("item", record.data.items).gather(np.concatenate(orders)),
            pl.Series("probability", np.concatenate(shares)),
        ]
    )
