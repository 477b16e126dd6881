"""The chart of `check`."""

import polars as pl

from bmmx.plots.charts import style
from bmmx.plots.grammar import Figure, Mark, Names, Numbers, Panel
from bmmx.validation.predictive import FAMILIES

_MOST_ROWS = 12
_LONGEST_LINE = 34
_FLAG = "#c53030"


def checks(table: pl.DataFrame) -> Figure:
    panels = [
        _panel(rows, family)
        for family in FAMILIES
        if (rows := table.filter(pl.col("statistic").str.starts_with(f"{family}: "))).height
    ]
    notes = [
        "A dot is what people said, and a bar the 95% range of answers drawn from the fit.",
        "A red cross is further out than chance explains." if table["flagged"].any() else "",
    ]
    return Figure("The answers, and what the fit expects", notes, panels, "grid", columns=1)


def _panel(rows: pl.DataFrame, family: str) -> Panel:
    gap = (pl.col("observed") - pl.col("expected")).abs() / (
        pl.col("upper") - pl.col("lower") + 1e-6
    )
    shown = (
        rows.sort(gap, descending=True, maintain_order=True)
        .head(_MOST_ROWS)
        .sort("expected", descending=True, maintain_order=True)
        .with_columns(pl.col("statistic").str.strip_prefix(f"{family}: "), fits=~pl.col("flagged"))
    )
    names = shown["statistic"].str
    is_broken = names.contains(" before ").all() and (names.len_chars() > _LONGEST_LINE).any()
    furthest = f": the {_MOST_ROWS} furthest out of {rows.height}" * (rows.height > _MOST_ROWS)
    return Panel(
        shown,
        Numbers(320, unit="share", from_zero=True),
        Names("statistic", style.ROW_HEIGHT + 12 * is_broken, break_at="before" * is_broken),
        [
            Mark("rule", ("lower", "upper"), 8, style.PALE),
            Mark("dot", ["observed"], 6, where="fits"),
            Mark("cross", ["observed"], 7, _FLAG, where="flagged"),
        ],
        title=style.panel_title(family.capitalize() + furthest),
        tooltip=["statistic", "observed", "expected", "lower", "upper"],
    )
