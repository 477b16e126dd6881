"""The clusters, and who is in them."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.record import FitRecord
from bmmx.results.columns import assessor_column, numbered
from bmmx.results.weighting import design_effect, weighted

INTERVAL = (0.025, 0.975)


def likeliest_clusters(record: FitRecord) -> NDArray[np.intp]:
    """Each assessor's likeliest cluster, from 0."""
    labels: NDArray[np.intp] = record.memberships.argmax(axis=1)
    return labels


def cluster_sizes(record: FitRecord) -> NDArray[np.intp]:
    """How many assessors have each cluster as their likeliest."""
    return np.bincount(likeliest_clusters(record), minlength=record.settings.clusters)


def clusters(record: FitRecord) -> pl.DataFrame:
    columns = [
        numbered("cluster", record.settings.clusters),
        pl.Series("size", cluster_sizes(record), dtype=pl.Int64),
    ]
    for name, values in (("weight", record.draws.tau), ("alpha", record.draws.alpha)):
        lower, upper = np.quantile(values, INTERVAL, axis=(0, 1))
        columns += [
            pl.Series(name, values.mean(axis=(0, 1))),
            pl.Series(f"{name}_lower", lower),
            pl.Series(f"{name}_upper", upper),
        ]
    table = pl.DataFrame(columns)
    if record.data.weights is not None:
        table = _with_survey_weights(table, record)
    if record.earlier is not None:
        before = pl.Series(record.earlier.weights)
        table = table.with_columns(weight_before=before, weight_change=pl.col("weight") - before)
    return table


def _with_survey_weights(table: pl.DataFrame, record: FitRecord) -> pl.DataFrame:
    """The interval keeps its shape around the weighted share, widened by the design effect."""
    share = pl.Series(weighted(record.memberships, record.data).mean(axis=0))
    widening = design_effect(record.data) ** 0.5
    ends = (pl.col(f"weight_{end}") - pl.col("weight") for end in ("lower", "upper"))
    return table.with_columns(
        *((end * widening + share).clip(0, 1) for end in ends),
        weight=share,
        unweighted=pl.col("weight"),
    )


def assignments(record: FitRecord) -> pl.DataFrame:
    labels = likeliest_clusters(record)
    return pl.DataFrame(
        [
            assessor_column(record.data),
            pl.Series("cluster", labels.astype(np.int32) + 1),
            pl.Series("probability", record.memberships[np.arange(len(labels)), labels]),
        ]
    )


def memberships(record: FitRecord) -> pl.DataFrame:
    n_assessors, n_clusters = record.memberships.shape
    return pl.DataFrame(
        [
            assessor_column(record.data, each=n_clusters),
            numbered("cluster", n_clusters, times=n_assessors),
            pl.Series("probability", record.memberships.ravel()),
        ]
    )
