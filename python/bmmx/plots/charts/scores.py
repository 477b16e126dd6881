"""The chart of the people's mean scores."""

import altair as alt
import polars as pl

from bmmx.plots.charts import style


def scores(table: pl.DataFrame, max_items: int) -> alt.LayerChart:
    best = table.sort("score", descending=True, maintain_order=True).head(max_items)
    rows = alt.Chart().encode(
        style.name_axis("item"),
        tooltip=["item:N", *(alt.Tooltip(f"{name}:Q", format=".1f") for name in best.columns[1:])],
    )
    layers = [
        rows.mark_bar(color=style.PALE).encode(alt.X("score:Q", title="Mean score")),
        rows.mark_rule(color=style.INK, strokeWidth=2).encode(x="lower:Q", x2="upper:Q"),
        rows.mark_text(align="left", dx=4, fontSize=10).encode(
            alt.Text("score:Q", format=".1f"), x="upper:Q"
        ),
    ]
    heading = style.title(
        "Mean score of each item",
        f"Each person's scores sum to 100, so an average item has {100 / len(table):.2g}.",
        "A line is the 95% margin in the population.",
        style.shown_note(len(best), len(table), "items, the highest"),
    )
    data, height = style.values(best.with_row_index("order")), alt.Step(style.ROW_HEIGHT + 2)
    return alt.LayerChart(data=data, layer=layers, title=heading, width=320, height=height)
