"""Charts that compare several fits."""

from collections.abc import Sequence

import altair as alt
import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.plots.charts import style
from bmmx.validation.halves import STABLE

_QUANTILES = {"low": 0.025, "q1": 0.25, "median": 0.5, "q3": 0.75, "high": 0.975}


def elbow(table: pl.DataFrame, within_distances: Sequence[NDArray[np.float64]]) -> alt.LayerChart:
    quantiles = np.array(
        [np.quantile(draws, list(_QUANTILES.values())) for draws in within_distances]
    )
    table = table.with_columns(**dict(zip(_QUANTILES, quantiles.T, strict=True)))
    table = _from_one_cluster(table)
    base = _by_model(table)
    line = base.mark_line(strokeWidth=1, opacity=0.5).encode(y="median:Q")
    axis_title = "Within-cluster distance"
    doubts = table.filter(~pl.col("converged")).height
    question_marks = (
        base.transform_filter("!datum.converged")
        .mark_text(text="?", dy=-9, fontSize=13, fontWeight="bold")
        .encode(y="high:Q")
    )
    heading = style.title(
        "Elbow plot",
        "Look for the number of clusters after which the distance falls slowly.",
        "Boxes are quartiles of the draws, whiskers 2.5% and 97.5%.",
        "? marks a fit that did not converge." if doubts else "",
    )
    return _framed(table, [*style.boxes(base, axis_title), line, question_marks], heading)


def scores(table: pl.DataFrame) -> alt.LayerChart:
    table = _from_one_cluster(table).with_columns(
        low=pl.col("difference") - 2 * pl.col("difference_se"),
        high=pl.col("difference") + 2 * pl.col("difference_se"),
    )
    base = _by_model(table).encode(
        tooltip=["clusters:O", "similarity:N", "log_score:Q", "difference:Q", "difference_se:Q"]
    )
    y = alt.Y("difference:Q", title="Difference in log score", scale=alt.Scale(padding=14))
    hollow = base.transform_filter("!datum.converged").mark_point(size=60, fill="white", opacity=1)
    layers = [
        base.mark_line(strokeWidth=1, opacity=0.5).encode(y),
        base.mark_rule().encode(y="low:Q", y2="high:Q"),
        base.transform_filter("datum.converged").mark_circle(size=60, opacity=1).encode(y),
        hollow.encode(y),
        base.transform_filter("datum.best")
        .mark_point(size=320, strokeWidth=1.5, opacity=1)
        .encode(y, color=alt.value("#222")),
    ]
    heading = style.title(
        "Predictive scores",
        "Higher is better. Bars are two standard errors; the ring marks the chosen model.",
        "" if table["converged"].all() else "A hollow point is a fit that did not converge.",
    )
    return _framed(table, layers, heading)


def stability(table: pl.DataFrame, by_cluster: Sequence[pl.DataFrame]) -> alt.LayerChart:
    keys = table.select("clusters", "similarity").iter_slices(1)
    rows = pl.concat(key.join(own, how="cross") for key, own in zip(keys, by_cluster, strict=True))
    mixtures = rows.filter(pl.col("clusters") > 1)
    y = alt.Y("stability:Q", title="Stability", scale=alt.Scale(domain=[0, 1]))
    layers = [
        alt.Chart().mark_rule(color="#888", strokeDash=[4, 3]).encode(y=alt.datum(STABLE)),
        _by_model(mixtures)
        .mark_circle(size=70, opacity=0.7)
        .encode(y, tooltip=["clusters:O", "cluster:O", "stability:Q"]),
    ]
    heading = style.title(
        "Would the clusters come back?",
        "A dot is a cluster. Those above the line come back in another sample.",
    )
    return _framed(mixtures, layers, heading)


def _from_one_cluster(table: pl.DataFrame) -> pl.DataFrame:
    """One cluster is the same model under every similarity, so it starts each one's line."""
    single, mixtures = table.filter(clusters=1), table.filter(pl.col("clusters") > 1)
    if single.height != 1 or mixtures.is_empty():
        return table
    priors = mixtures["similarity"].unique(maintain_order=True)
    return pl.concat([*(single.with_columns(similarity=pl.lit(name)) for name in priors), mixtures])


def _by_model(table: pl.DataFrame) -> alt.Chart:
    priors = [style.label(name) for name in table["similarity"].unique(maintain_order=True)]
    legend = alt.Legend(labelLimit=0, symbolOpacity=1, symbolType="circle")
    return alt.Chart().encode(
        alt.X("clusters:O", title="Number of clusters", axis=alt.Axis(labelAngle=0)),
        alt.XOffset("similarity:N", scale=alt.Scale(domain=priors)),
        alt.Color(
            "similarity:N", title="Similarity", scale=alt.Scale(domain=priors), legend=legend
        ),
    )


def _framed(
    table: pl.DataFrame, layers: list[alt.Chart], heading: alt.TitleParams
) -> alt.LayerChart:
    width = max(table["clusters"].n_unique() * (22 * table["similarity"].n_unique() + 20), 360)
    return alt.LayerChart(
        data=style.values(table), layer=layers, title=heading, width=width, height=280
    )
