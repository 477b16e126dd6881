"""What the figures share."""

import textwrap
from collections.abc import Sequence

import polars as pl

from bmmx.plots.grammar import Colours, Mark, Names, Panel, label
from bmmx.record import FitRecord
from bmmx.results.item_names import without_shared_words
from bmmx.results.names import label_of
from bmmx.results.words import shortened
from bmmx.validation.findings import Findings

PALE = "#a9c8e8"
SHADES = Colours("shade", ("#f7fbff", "#6baed6", "#08306b"), (0, 0.5, 1))
CONTRASTS = Colours("shade", ("#ee9440", "#f7f7f7", "#1f5fa8"), (-1, 0, 1))
# Tableau's ten colours, and then a paler one of each.
PALETTE = (
    *("#4c78a8", "#f58518", "#e45756", "#72b7b2", "#54a24b"),
    *("#eeca3b", "#b279a2", "#ff9da6", "#9d755d", "#79706e"),
    *("#9ecae9", "#ffbf79", "#fabfd2", "#b5dcd8", "#88d27a"),
    *("#f7e59a", "#d6a5c9", "#ffd0d4", "#d8b5a5", "#bab0ac"),
)
ROW_HEIGHT = 16
# A box plot of the columns low, q1, median, q3 and high.
BOXES = (
    Mark("rule", ("low", "high")),
    Mark("rule", ("q1", "q3"), 18, opacity=0.55),
    Mark("tick", ["median"], 18),
)
BOX_COLUMNS = ("high", "q3", "median", "q1", "low")


def briefly_named(findings: Findings) -> Findings:
    """Without the words that all the items' names share."""
    return findings.with_items(without_shared_words(findings.record.data.items))


def panel_title(text: str, width: int = 56) -> list[str]:
    """In lines of at most `width` characters, so that it cannot run into the next panel's."""
    return textwrap.wrap(shortened(label(text), 3 * width - 12), width)


def shown_note(shown: int, total: int, what: str) -> str:
    """Says so when a chart leaves something out."""
    return f"Showing {shown:,} of {total:,} {what}." if shown < total else ""


def with_labels(table: pl.DataFrame, record: FitRecord) -> pl.DataFrame:
    """With any names in the column cluster."""
    if not record.names:
        return table
    numbers = range(1, record.settings.clusters + 1)
    names = pl.Series([shortened(label_of(record, number), 28) for number in numbers])
    return table.with_columns(cluster=names.gather(table["cluster"] - 1))


def heat_map(
    table: pl.DataFrame,
    *,
    row: str,
    value: str,
    text_format: str,
    tooltip: Sequence[str],
    colours: Colours = SHADES,
    title: Sequence[str] = (),
) -> Panel:
    """Names by clusters, with `value` written in each cell and the column `shade` as its colour."""
    texts = [
        "" if cell is None else format(cell, text_format) for cell in table[value].fill_nan(None)
    ]
    is_dark = (pl.col("shade").fill_nan(0) > 0.62).fill_null(False)
    return Panel(
        table.with_columns(
            text=pl.Series(texts, dtype=pl.String), is_dark=is_dark, is_pale=~is_dark
        ),
        Names("cluster", 50 if table["cluster"].n_unique() < 5 else 38, "Cluster"),
        Names(row, ROW_HEIGHT + 2, order="order" if "order" in table.columns else ""),
        [
            Mark("cell"),
            Mark("text", size=10, colour="white", where="is_dark"),
            Mark("text", size=10, colour="#222", where="is_pale"),
        ],
        colours,
        title,
        tooltip,
    )
