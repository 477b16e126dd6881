"""The chart of `check`."""

import altair as alt
import polars as pl

from bmmx.plots.charts import style
from bmmx.validation.predictive import FAMILIES

_MOST_ROWS = 12
_LONGEST_LINE = 34
_FLAG = "#c53030"


def checks(table: pl.DataFrame) -> alt.ConcatChart:
    panels = [
        _panel(rows, family)
        for family in FAMILIES
        if (rows := table.filter(pl.col("statistic").str.starts_with(f"{family}: "))).height
    ]
    heading = style.title(
        "The answers, and what the fit expects",
        "A dot is what people said, and a bar the 95% range of answers drawn from the fit.",
        "A red cross is further out than chance explains." if table["flagged"].any() else "",
    )
    return alt.ConcatChart(concat=panels, columns=1, title=heading)


def _panel(rows: pl.DataFrame, family: str) -> alt.LayerChart:
    gap = (pl.col("observed") - pl.col("expected")).abs() / (
        pl.col("upper") - pl.col("lower") + 1e-6
    )
    shown = (
        rows.sort(gap, descending=True, maintain_order=True)
        .head(_MOST_ROWS)
        .sort("expected", descending=True, maintain_order=True)
        .with_columns(pl.col("statistic").str.strip_prefix(f"{family}: "))
        .with_row_index("order")
    )
    tooltip = ["statistic:N", "observed:Q", "expected:Q", "lower:Q", "upper:Q"]
    names = shown["statistic"].str
    is_broken = names.contains(" before ").all() and (names.len_chars() > _LONGEST_LINE).any()
    axis = style.name_axis("statistic", "before" if is_broken else None)
    base = alt.Chart().encode(axis, tooltip=tooltip)
    x = alt.X("lower:Q", title=None, axis=alt.Axis(format=".0%", tickCount=5))
    dots = base.encode(x="observed:Q")
    layers = [
        base.mark_rule(color=style.PALE, strokeWidth=8).encode(x, x2="upper:Q"),
        dots.transform_filter("!datum.flagged").mark_circle(color=style.INK, opacity=1),
        dots.transform_filter("datum.flagged").mark_point(
            shape="cross", angle=45, filled=True, color=_FLAG, opacity=1, size=60
        ),
    ]
    furthest = f": the {_MOST_ROWS} furthest out of {rows.height}" * (rows.height > _MOST_ROWS)
    return alt.LayerChart(
        data=style.values(shown),
        layer=layers,
        title=style.panel_title(family.capitalize() + furthest),
        width=320,
        height=alt.Step(style.ROW_HEIGHT + 12 * is_broken),
    )
