"""The clusters, and who is in them."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.data.silence import is_silent
from bmmx.record import FitRecord
from bmmx.results.columns import assessor_column, numbered
from bmmx.results.weighting import answer_weights, effective_size

INTERVAL = (0.025, 0.975)
# That all of five agree on a pair is a chance of one in sixteen.
_FEWEST_MEMBERS = 5.5


def likeliest_clusters(record: FitRecord) -> NDArray[np.intp]:
    """Each assessor's likeliest cluster, from 0."""
    labels: NDArray[np.intp] = record.memberships.argmax(axis=1)
    return labels


def cluster_sizes(record: FitRecord) -> NDArray[np.intp]:
    """How many assessors have each cluster as their likeliest."""
    return np.bincount(likeliest_clusters(record), minlength=record.settings.clusters)


def answered_sizes(record: FitRecord) -> NDArray[np.intp]:
    """The same among those who gave an order."""
    labels = likeliest_clusters(record)[~is_silent(record.data)]
    return np.bincount(labels, minlength=record.settings.clusters)


def shares_as_told(record: FitRecord, weighted: NDArray[np.float64]) -> NDArray[np.float64]:
    """Those of the people as assigned, or with survey weights the population's `weighted` ones."""
    sizes = answered_sizes(record)
    return sizes / max(sizes.sum(), 1) if record.data.weights is None else weighted


def has_few_members(record: FitRecord) -> NDArray[np.bool_]:
    """By cluster. However well they agree, so few show no order that would hold in others."""
    return np.array([effective_size(weights) < _FEWEST_MEMBERS for weights in assigned(record).T])


def assigned(
    record: FitRecord, memberships: NDArray[np.float64] | None = None
) -> NDArray[np.float64]:
    """[assessor, cluster]: the survey weight of each who gave an order, in their likeliest cluster
    by the fit's or other `memberships`.
    """
    labels = (record.memberships if memberships is None else memberships).argmax(axis=1)
    return np.asarray(
        np.eye(record.settings.clusters)[labels] * answer_weights(record.data)[:, None]
    )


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
    if is_silent(record.data).any():
        columns.append(pl.Series("answered", answered_sizes(record), dtype=pl.Int64))
    return pl.DataFrame(columns)


def assignments(record: FitRecord, memberships: NDArray[np.float64]) -> pl.DataFrame:
    labels = memberships.argmax(axis=1)
    return pl.DataFrame(
        [
            assessor_column(record.data),
            pl.Series("cluster", labels.astype(np.int32) + 1),
            pl.Series("probability", memberships.max(axis=1)),
            pl.Series("answered", ~is_silent(record.data)),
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
