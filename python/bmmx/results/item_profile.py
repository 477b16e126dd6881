"""How each cluster's members ranked each item, beside everyone."""

from collections.abc import Callable

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.data.preferences import Preferences
from bmmx.record import FitRecord
from bmmx.results.columns import named, numbered
from bmmx.results.said import first_shares, ranks_among_all
from bmmx.results.weighting import weights_of

_Floats = NDArray[np.float64]

Statistic = Callable[[Preferences], _Floats]
"""Gives [assessor, item], with NaN where an assessor has no say."""

INTERNAL = ("others_mean_rank", "others_first_share", "gap_error", "fewest", "spread")
_CELLS_PER_PASS = 2**22


def totals(data: Preferences, statistic: Statistic, weights: _Floats) -> tuple[_Floats, _Floats]:
    """For each row of `weights` and each item: the weighted sum, and the weight behind it."""
    step = _CELLS_PER_PASS // data.n_items
    sums, sizes = np.zeros((2, len(weights), data.n_items))
    for start in range(0, len(data), step):
        part = data if step >= len(data) else data.take(np.arange(start, len(data))[:step])
        of_part, values = weights[:, start : start + step], statistic(part)
        is_known = ~np.isnan(values)
        sums += of_part @ np.where(is_known, values, 0)
        sizes += of_part @ is_known
    return sums, sizes


def item_profile(record: FitRecord, members: _Floats) -> pl.DataFrame:
    """`members` is how much each assessor counts in each cluster. Users do not get the `INTERNAL`
    columns: the means of everyone else; the standard error of the difference in mean rank; the
    effective number of people in the smaller of the cluster and the rest; and the standard
    deviation of the ranks within those two.
    """
    data, clusters = record.data, record.settings.clusters
    sums, sizes = totals(data, ranks_among_all, members.T)
    squares, _ = totals(data, lambda part: ranks_among_all(part) ** 2, members.T)
    firsts, choosers = totals(data, first_shares, members.T)
    with np.errstate(invalid="ignore", divide="ignore"):
        overall, others = sums.sum(axis=0) / sizes.sum(axis=0), _of_others(sizes)
        # Unequal weights raise a variance by their mean square (Kish).
        variance = (squares.sum(axis=0) / sizes.sum(axis=0) - overall**2) * np.mean(
            weights_of(data) ** 2
        )
        means, others_means = sums / sizes, _of_others(sums) / others
        within = squares / sizes - means**2 + _of_others(squares) / others - others_means**2
        columns = {
            "mean_rank": means,
            "overall_mean_rank": np.tile(overall, (clusters, 1)),
            "first_share": firsts / choosers,
            "others_mean_rank": others_means,
            "others_first_share": _of_others(firsts) / _of_others(choosers),
            "gap_error": np.sqrt(np.abs(variance * (1 / sizes + 1 / others))),
            "fewest": np.minimum(choosers, _of_others(choosers)) / np.mean(weights_of(data) ** 2),
            "spread": np.sqrt(np.abs(within) / 2),
        }
    return pl.DataFrame(
        [
            numbered("cluster", clusters, each=data.n_items),
            named("item", data.items, times=clusters),
            *(
                pl.Series(name, values.ravel(), nan_to_null=True)
                for name, values in columns.items()
            ),
        ]
    )


def _of_others(by_cluster: _Floats) -> _Floats:
    return np.asarray(by_cluster.sum(axis=0) - by_cluster)
