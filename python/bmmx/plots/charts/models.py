"""Charts that compare several fits."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.options import STABLE
from bmmx.plots.charts import style
from bmmx.plots.grammar import Colours, Figure, Mark, Names, Numbers, Panel

_HEIGHT = 280
_QUANTILES = {"low": 0.025, "q1": 0.25, "median": 0.5, "q3": 0.75, "high": 0.975}


def elbow(table: pl.DataFrame, within_distances: Sequence[NDArray[np.float64]]) -> Figure:
    quantiles = np.array(
        [np.quantile(draws, list(_QUANTILES.values())) for draws in within_distances]
    )
    table = table.with_columns(**dict(zip(_QUANTILES, quantiles.T, strict=True)))
    table = _from_one_cluster(table).with_columns(
        text=pl.lit("?"), is_doubtful=~pl.col("converged")
    )
    notes = [
        "Look for the number of clusters after which the distance falls slowly.",
        "Boxes are quartiles of the draws, whiskers 2.5% and 97.5%.",
        "" if table["converged"].all() else "? marks a fit that did not converge.",
    ]
    marks = [
        *style.BOXES,
        Mark("line", ["median"], opacity=0.5),
        Mark("text", ["high"], 13, where="is_doubtful"),
    ]
    y = Numbers(_HEIGHT, "Within-cluster distance", padding=18)
    return Figure("Elbow plot", notes, [_by_model(table, y, marks, style.BOX_COLUMNS)])


def scores(table: pl.DataFrame) -> Figure:
    table = _from_one_cluster(table).with_columns(
        low=pl.col("difference") - 2 * pl.col("difference_se"),
        high=pl.col("difference") + 2 * pl.col("difference_se"),
        is_doubtful=~pl.col("converged"),
    )
    marks = [
        Mark("line", ["difference"], opacity=0.5),
        Mark("rule", ("low", "high")),
        Mark("dot", ["difference"], 8, where="converged"),
        Mark("ring", ["difference"], 8, where="is_doubtful"),
        Mark("ring", ["difference"], 18, "#222", where="best"),
    ]
    notes = [
        "Higher is better. Bars are two standard errors; the ring marks the chosen model.",
        "" if table["converged"].all() else "A hollow point is a fit that did not converge.",
    ]
    y = Numbers(_HEIGHT, "Difference in log score", padding=14)
    tooltip = ["clusters", "similarity", "log_score", "difference", "difference_se"]
    return Figure("Predictive scores", notes, [_by_model(table, y, marks, tooltip)])


def stability(table: pl.DataFrame, by_cluster: Sequence[pl.DataFrame]) -> Figure:
    keys = table.select("clusters", "similarity").iter_slices(1)
    rows = pl.concat(
        key.join(stabilities, how="cross")
        for key, stabilities in zip(keys, by_cluster, strict=True)
    )
    mixtures = rows.filter(pl.col("clusters") > 1)
    y, dots = (
        Numbers(_HEIGHT, "Stability", domain=(0, 1)),
        Mark("dot", ["stability"], 9, opacity=0.7),
    )
    panel = _by_model(mixtures, y, [dots], ["clusters", "cluster", "stability"], guide=STABLE)
    notes = ["A dot is a cluster. Those above the line come back in another sample."]
    return Figure("Would the clusters come back?", notes, [panel])


def _from_one_cluster(table: pl.DataFrame) -> pl.DataFrame:
    """One cluster is the same model under every similarity, so it starts each one's line."""
    single, mixtures = table.filter(clusters=1), table.filter(pl.col("clusters") > 1)
    if single.height != 1 or mixtures.is_empty():
        return table
    priors = mixtures["similarity"].unique(maintain_order=True)
    return pl.concat([*(single.with_columns(similarity=pl.lit(name)) for name in priors), mixtures])


def _by_model(
    table: pl.DataFrame,
    y: Numbers,
    marks: Sequence[Mark],
    tooltip: Sequence[str],
    guide: float | None = None,
) -> Panel:
    step = max(
        26 * table["similarity"].n_unique() + 20, 360 // max(table["clusters"].n_unique(), 1)
    )
    x = Names("clusters", step, "Number of clusters")
    colours = Colours("similarity", style.PALETTE, legend="Similarity")
    table = table.sort("clusters", maintain_order=True)
    return Panel(table, x, y, marks, colours, tooltip=tooltip, dodge=True, guide=guide)
