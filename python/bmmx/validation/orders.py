"""How far each cluster's order of the items holds in the population."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.record import FitRecord, Resamples
from bmmx.results.clusters import assigned, has_few_members
from bmmx.results.columns import named, numbered
from bmmx.results.consensus import by_cluster, cumulative_ordering
from bmmx.results.item_profile import item_profile
from bmmx.results.said import ranks_among_all
from bmmx.validation.splits import answering

_Floats = NDArray[np.float64]

Steps = list[list[int]]
"""Items from best to worst. Each list is surely ahead of the next, and has no sure order within."""

_MOST_CELLS = 2_000_000
# Only so many places at either end are ever put in words, and so checked head to head.
_ENDS = 5


def rank_intervals(record: FitRecord, resamples: Resamples) -> pl.DataFrame:
    orders, n = _orders(record, resamples), record.data.n_items
    pooled = np.sort(resamples.rho.reshape(-1, *orders.shape), axis=0)
    # Less than one sample's worth of draws is left out at each end.
    left_out = len(pooled) // len(resamples.rho) - 1
    lower, upper = (np.take_along_axis(pooled[at], orders, 1) for at in (left_out, -1 - left_out))
    ranks, is_open = np.arange(1, n + 1, dtype=np.int32), has_few_members(record)
    lower[is_open], upper[is_open] = 1, n
    return pl.DataFrame(
        [
            numbered("cluster", len(orders), each=n),
            named("item", record.data.items).gather(orders.ravel()),
            numbered("rank", n, times=len(orders)),
            pl.Series("lower", np.minimum(lower, ranks).ravel()),
            pl.Series("upper", np.maximum(upper, ranks).ravel()),
        ]
    )


def sure_steps(record: FitRecord, resamples: Resamples, members: _Floats) -> list[Steps]:
    """By cluster. A step is sure if no resampled draw crosses it, and the members' own answers
    agree: in mean rank and head to head, whether they count by membership or as assigned.
    """
    data, n = record.data, record.data.n_items
    countings = (members, assigned(record))
    mean_ranks = [item_profile(record, counting)["mean_rank"].to_numpy() for counting in countings]
    rows = answering(data, _MOST_CELLS // n, record.settings.seed)
    if not len(rows):
        return [[order.tolist()] for order in _orders(record, resamples)]
    said, found, is_open = ranks_among_all(data.take(rows)), [], has_few_members(record)
    for cluster, order in enumerate(_orders(record, resamples)):
        drawn = resamples.rho[:, :, cluster].reshape(-1, n)
        means = np.reshape(mean_ranks, (len(countings), -1, n))[:, cluster]
        is_sure = _never_crossed(np.vstack([drawn, means])[:, order]) & ~is_open[cluster]
        weights = np.array([counting[rows, cluster] for counting in countings])
        for place in {*range(n)[:_ENDS], *range(n)[-_ENDS:]}:
            margins = weights @ np.nan_to_num(np.sign(said - said[:, order[place], None]))
            is_against = (margins[:, order] * (np.arange(n) - place) < 0).any(axis=0)
            for other in np.flatnonzero(is_against):
                is_sure[min(place, other) : max(place, other)] = False
        found.append([step.tolist() for step in np.split(order, np.flatnonzero(is_sure) + 1)])
    return found


def _never_crossed(ranks: _Floats) -> NDArray[np.bool_]:
    """Between each column and the next: whether all before are ahead of all after, in every row.
    An item that no member ranked, NaN, could stand anywhere.
    """
    worst_before = np.maximum.accumulate(ranks, axis=1)[:, :-1]
    best_after = np.minimum.accumulate(ranks[:, ::-1], axis=1)[:, ::-1][:, 1:]
    return np.asarray((worst_before < best_after).all(axis=0))


def _orders(record: FitRecord, resamples: Resamples) -> NDArray[np.intp]:
    """[cluster, place]: the CP consensus. Only the resampled fits know of survey weights."""
    rho = record.draws.rho if record.data.weights is None else resamples.rho
    return np.array([cumulative_ordering(draws)[0] for draws in by_cluster(rho)])
