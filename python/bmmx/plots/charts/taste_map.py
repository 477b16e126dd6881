"""The assessors on their first two directions of taste."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.plots.charts import style
from bmmx.plots.grammar import Colours, Figure, Mark, Numbers, Panel, label
from bmmx.record import FitRecord
from bmmx.results.clusters import answered_sizes, likeliest_clusters
from bmmx.results.item_names import cut_to, without_shared_words
from bmmx.results.tastes import tastes
from bmmx.validation.splits import answering

_MOST_POINTS = 1500
_MOST_CELLS = 500_000
# In standard deviations of the first direction. People who gave one answer would hide each other.
_JITTER = 0.04
# With fewer distinct answers a person than this, even one population falls into clumps.
_FEW_ANSWERS = 0.2


def taste_map(record: FitRecord) -> Figure:
    data, seed = record.data, record.settings.seed
    rows = answering(data, min(_MOST_POINTS, _MOST_CELLS // data.n_items), seed)
    if len(rows) < 2:
        raise ValueError("A map needs at least two assessors who gave an order.")
    table = tastes(data.take(rows))
    table -= table.mean(axis=0)
    _, lengths, directions = np.linalg.svd(table, full_matrices=False)
    points = table @ directions[:2].T
    points /= max(points[:, 0].std(), 1e-9)
    points += np.random.default_rng(seed).normal(0, _JITTER, points.shape)
    frame = pl.DataFrame({"x": points[:, 0], "y": points[:, 1]}).with_columns(
        pl.all().round(3), cluster=likeliest_clusters(record)[rows] + 1
    )
    shown = (lengths[:2] ** 2).sum() / max((lengths**2).sum(), 1e-300)
    notes = [
        "It shows the two directions in which answers differ most.",
        "A dot is a person, moved a little so that equal answers show.",
        "Many gave the same answer, so clumps here do not show that there are groups."
        if len(np.unique(table.round(6), axis=0)) < _FEW_ANSWERS * len(rows)
        else "Groups would be clumps, and a spectrum one cloud.",
        f"The map holds {shown:.0%} of all the differences.",
        style.shown_note(len(rows), int(answered_sizes(record).sum()), "assessors, at random"),
    ]
    reach, items = float(np.abs(points).max()), without_shared_words(data.items)
    x, y = (
        Numbers(320, _ends(direction, items), domain=(-reach, reach), ticks=())
        for direction in directions[:2]
    )
    legend = "Cluster" if record.settings.clusters > 1 else None
    colours = Colours("cluster", style.PALETTE, legend=legend)
    dots = Mark("dot", ["x"], 5, opacity=0.55)
    frame = style.with_labels(frame.sort("cluster", maintain_order=True), record)
    return Figure("A map of the people", notes, [Panel(frame, x, y, [dots], colours, height="y")])


def _ends(direction: NDArray[np.float64], items: tuple[str, ...]) -> str:
    """The item that people at each end of an axis put highest, beside the others."""
    names = cut_to([label(name) for name in items], 28)
    low, high = names[direction.argmin()], names[direction.argmax()]
    return f"← {low}   ·   {high} →"
