"""The full ranking of each assessor, fitted or new."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.bridge import core
from bmmx.bridge.problem import naming_cycles
from bmmx.bridge.threads import pool_of, resolve_threads
from bmmx.data.preferences import Preferences
from bmmx.memory import require_memory
from bmmx.prediction.effort import effort_of
from bmmx.prediction.new_assessors import problem_for
from bmmx.record import FitRecord
from bmmx.results.columns import assessor_column, named


def ranks_of(record: FitRecord, data: Preferences, k: int) -> pl.DataFrame:
    """For data with the fitted items and coding."""
    cure = "Ask for some of the assessors at a time, with assessors= or data.take(...)."
    require_memory(100 * data.n_assessors * data.n_items, "This table", cure)
    if data.kind == "complete":
        mean = data.ranks.astype(np.float64).ravel()
        in_top = (mean <= k).astype(np.float64)
    else:
        problem = problem_for(record, data)
        with naming_cycles(data), pool_of(resolve_threads(record.threads)) as pool:
            (draws, work), seed = effort_of(record), record.settings.seed
            mean, in_top = core.latent_ranks(problem, draws, work, k, seed, pool)
    ranks = _order_by(mean.reshape(-1, data.n_items), data)
    return pl.DataFrame(
        [
            assessor_column(data, each=data.n_items),
            named("item", data.items, times=data.n_assessors),
            pl.Series("rank", ranks.ravel()),
            pl.Series("mean_rank", mean),
            pl.Series("top_k_probability", in_top),
        ]
    )


def _order_by(mean: NDArray[np.float64], data: Preferences) -> NDArray[np.int32]:
    """Ranks by mean rank, which keeps every stated order. Absolute ranks need a little more."""
    order = np.argsort(mean, axis=1, kind="stable")
    places = np.broadcast_to(np.arange(data.n_items), mean.shape)
    if data.kind == "gaps":
        # Ranked items go to the positions that they fill, and the others to those left over.
        given = np.take_along_axis(data.ranks, order, axis=1).astype(np.int64)
        order = np.take_along_axis(order, np.argsort(given == 0, axis=1, kind="stable"), axis=1)
        given = np.take_along_axis(data.ranks, order, axis=1).astype(np.int64)
        starts = np.where(np.diff(given, axis=1, prepend=-1) != 0, places, 0)
        filled = given - 1 + places - np.maximum.accumulate(starts, axis=1)
        is_free = np.ones(mean.shape, dtype=bool)
        is_free[np.nonzero(given)[0], filled[given > 0]] = False
        places = np.argsort(is_free, axis=1, kind="stable")
    ranks = np.empty(mean.shape, dtype=np.int32)
    np.put_along_axis(ranks, order, places + 1, axis=1)
    return ranks
