"""Charts of who is in which cluster."""

from dataclasses import replace

import numpy as np
import polars as pl

from bmmx.data.silence import is_silent
from bmmx.plots.charts import style
from bmmx.plots.grammar import Figure, Mark, Names, Numbers, Panel
from bmmx.record import FitRecord
from bmmx.results import known_labels
from bmmx.results.clusters import likeliest_clusters
from bmmx.results.columns import numbered
from bmmx.results.known_labels import Labels

_COLUMNS = 200
_MOST_LABELS = 50


def memberships(record: FitRecord) -> Figure:
    is_shown = ~is_silent(record.data) | is_silent(record.data).all()
    shares, labels = record.memberships[is_shown], likeliest_clusters(record)[is_shown]
    n_assessors, n_clusters = shares.shape
    order = np.lexsort((-shares.max(axis=1), labels))
    # A column never straddles two clusters, so even a tiny cluster has one of its own.
    edges = np.union1d(
        np.linspace(0, n_assessors, _COLUMNS + 1).astype(int), np.bincount(labels).cumsum()
    )
    means = [np.add.reduceat(column[order], edges[:-1]) / np.diff(edges) for column in shares.T]
    table = pl.DataFrame(
        {
            "cluster": numbered("cluster", n_clusters, each=len(edges) - 1),
            "start": np.tile(edges[:-1], n_clusters),
            "end": np.tile(edges[1:], n_clusters),
            "probability": np.concatenate(means),
        }
    )
    averaged = f"A column averages up to {np.diff(edges).max():,} assessors."
    notes = [
        "The darker, the more surely a person is in that cluster.",
        averaged if n_assessors > _COLUMNS else "",
        style.shown_note(n_assessors, len(is_shown), "assessors, those who gave an order"),
    ]
    panel = Panel(
        style.with_labels(table, record),
        Numbers(440, "In order of likeliest cluster, and of its probability", "whole", padding=0),
        Names("cluster", 28, "Cluster"),
        [Mark("cell", ("start", "end"))],
        replace(style.SHADES, column="probability", legend="Probability"),
        tooltip=["cluster", "probability"],
    )
    return Figure("Cluster memberships", notes, [panel])


def contingency(record: FitRecord, against: FitRecord | Labels) -> Figure:
    counts = style.with_labels(known_labels.contingency(record, against), record)
    against_fit = isinstance(against, FitRecord)
    n_clusters = counts["cluster"].n_unique()
    n_labels = counts.height // n_clusters
    totals = counts["count"].to_numpy().reshape(n_clusters, n_labels).sum(axis=0)
    kept = np.argsort(-totals, kind="stable")[:_MOST_LABELS]
    name = pl.col("label").cast(pl.String)
    table = (
        counts.with_columns(order=np.tile(np.arange(n_labels), n_clusters))
        .filter(pl.col("order").is_in(kept.tolist()))
        .with_columns(
            label=pl.format("Other fit's {}", name) if against_fit else name.fill_null("(missing)"),
            shade=pl.col("count") / pl.col("count").sum().over("order").clip(1),
        )
    )
    notes = [
        "Colour is the share of the row.",
        style.shown_note(len(kept), n_labels, "labels, the commonest"),
    ]
    tooltip = ["label", "cluster", "count"]
    panel = style.heat_map(table, row="label", value="count", text_format=",d", tooltip=tooltip)
    return Figure("Assessors by cluster and label", notes, [panel])
