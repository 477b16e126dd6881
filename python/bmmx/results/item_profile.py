"""How each cluster's members ranked each item, beside everyone."""

import numpy as np
import polars as pl

from bmmx.record import FitRecord
from bmmx.results.columns import named, numbered
from bmmx.results.said import first_choices, ranks_among_all
from bmmx.results.weighting import weighted

_CELLS_PER_PASS = 2**22


def item_profile(record: FitRecord) -> pl.DataFrame:
    """With one more column than users get: others_mean_rank."""
    data, clusters = record.data, record.settings.clusters
    sums, sizes, firsts = np.zeros((3, clusters, data.n_items))
    shares, step = weighted(record.memberships, data), _CELLS_PER_PASS // data.n_items
    for start in range(0, len(data), step):
        part = data if step >= len(data) else data.take(np.arange(start, len(data))[:step])
        own, ranks, is_first = (
            shares[start : start + step].T,
            ranks_among_all(part),
            first_choices(part),
        )
        is_first = is_first & ~np.isnan(ranks)
        sums += own @ np.nan_to_num(ranks)
        sizes += own @ ~np.isnan(ranks)
        firsts += own @ (is_first / np.maximum(is_first.sum(axis=1, keepdims=True), 1))
    with np.errstate(invalid="ignore", divide="ignore"):
        columns = {
            "mean_rank": sums / sizes,
            "overall_mean_rank": np.tile(sums.sum(axis=0) / sizes.sum(axis=0), (clusters, 1)),
            "first_share": firsts / firsts.sum(axis=1, keepdims=True),
            "others_mean_rank": (sums.sum(axis=0) - sums) / (sizes.sum(axis=0) - sizes),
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
