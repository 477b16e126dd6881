"""The chart of the people's mean scores."""

import polars as pl

from bmmx.plots.charts import style
from bmmx.plots.grammar import Figure, Mark, Names, Numbers, Panel
from bmmx.results.columns import named
from bmmx.results.item_names import without_shared_words


def scores(table: pl.DataFrame, items: tuple[str, ...], max_items: int, note: str = "") -> Figure:
    """`table` has the mean scores of the `items`, in their order."""
    table = table.with_columns(item=named("item", without_shared_words(items)))
    best = table.sort("score", descending=True, maintain_order=True).head(max_items)
    panel = Panel(
        best.with_columns(zero=0.0, text=pl.Series([f"{score:.1f}" for score in best["score"]])),
        Numbers(320, "Mean score", padding=0),
        Names("item", style.ROW_HEIGHT + 2),
        [
            Mark("rule", ("zero", "score"), style.ROW_HEIGHT, style.PALE),
            Mark("rule", ("lower", "upper"), 2),
            Mark("text", ["upper"], 10, "#222"),
        ],
        tooltip=best.columns,
    )
    notes = [
        f"Each person's scores sum to 100, so an average item has {100 / len(table):.2g}.",
        "A line is the 95% margin in the population.",
        style.shown_note(len(best), len(table), "items, the highest"),
        note,
    ]
    return Figure("Mean score of each item", notes, [panel])
