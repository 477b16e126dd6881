"""The chart of the people's mean scores."""

import numpy as np
import polars as pl

from bmmx.plots.charts import style
from bmmx.plots.grammar import Figure, Mark, Names, Numbers, Panel
from bmmx.record import FitRecord, MeanScores
from bmmx.results.item_names import without_shared_words
from bmmx.results.weighting import answer_weights
from bmmx.utility.market import score_table


def scores(found: MeanScores, record: FitRecord, max_items: int) -> Figure:
    table = score_table(found, without_shared_words(record.data.items))
    everyone = int(np.count_nonzero(answer_weights(record.data)))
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
        style.shown_note(found.people, everyone, "assessors, taken at random"),
    ]
    return Figure("Mean score of each item", notes, [panel])
