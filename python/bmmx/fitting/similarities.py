"""The paper's two similarities, evaluated on a partition."""

from collections.abc import Iterable, Sequence
from math import lgamma, log, tau

import numpy as np
from numpy.typing import NDArray

from bmmx import limits
from bmmx.bridge.design import Design
from bmmx.bridge.problem import LabelPrior
from bmmx.checks import whole_number
from bmmx.data.preferences import Preferences, check_data
from bmmx.errors import DataError
from bmmx.fitting.settings import resolve_similarity
from bmmx.options import Augmented, GoodnessOfFit

_Floats = NDArray[np.float64]


def log_similarity(
    data: Preferences,
    labels: Iterable[int],
    similarity: GoodnessOfFit | Augmented,
    *,
    clusters: int | None = None,
) -> NDArray[np.float64]:
    """The log of the paper's similarity function g, for each cluster of a partition.

    Parameters
    ----------
    data : Preferences
        The assessors and their covariates.
    labels : list of int
        Each assessor's cluster, from 1.
    similarity : GoodnessOfFit or Augmented
        For `GoodnessOfFit`, in either form, g is the mean over the cluster that the paper defines.
        For `Augmented` it is the marginal probability of the cluster's covariates, with continuous
        ones in standard deviations.
    clusters : int, optional
        The number of clusters. By default the largest label.

    Returns
    -------
    numpy.ndarray
        A value for each cluster.
    """
    check_data(data)
    if not isinstance(similarity, GoodnessOfFit | Augmented):
        raise TypeError(f"similarity must be GoodnessOfFit() or Augmented(), not {similarity!r}.")
    resolve_similarity(similarity, data, 2)
    given = np.array(list(labels))
    if given.shape != (data.n_assessors,) or given.dtype.kind not in "iu" or given.min() < 1:
        raise DataError(
            f"labels must be {data.n_assessors:,} whole numbers from 1, one for each assessor."
        )
    largest = whole_number("The largest label", int(given.max()), 1, limits.MAX_CLUSTERS)
    clusters = largest if clusters is None else clusters
    clusters = whole_number("clusters", clusters, largest, limits.MAX_CLUSTERS)
    design = Design.of(data.covariates, keep_constants=isinstance(similarity, GoodnessOfFit))
    return log_similarities(design, similarity, given == np.arange(1, clusters + 1)[:, None])


def log_similarities(
    design: Design, similarity: GoodnessOfFit | Augmented, members: NDArray[np.bool_]
) -> _Floats:
    """`members` is clusters x assessors."""
    prior, logs = LabelPrior.of(similarity, design), np.zeros(len(members))
    for index, numeric in enumerate(design.numeric):
        values = [numeric.values[is_member & ~np.isnan(numeric.values)] for is_member in members]
        scaled = [(cluster - numeric.mean) / numeric.deviation for cluster in values]
        if isinstance(similarity, GoodnessOfFit):
            logs += _numeric_fits(scaled, prior.theta[index])
        elif numeric.is_count:
            logs += [
                _poisson_marginal(cluster, numeric.mean, similarity.weight) for cluster in values
            ]
        else:
            logs += [_normal_marginal(cluster, similarity) for cluster in scaled]
    for index, column in enumerate(design.categorical):
        size = len(column.shares)
        counts = np.array(
            [np.bincount(column.codes[is_member], None, size + 1)[:size] for is_member in members]
        )
        if isinstance(similarity, GoodnessOfFit):
            logs += _categorical_fits(counts, column.shares, prior.gamma[index])
        else:
            logs += [_dirichlet_marginal(cluster, similarity) for cluster in counts]
    return logs


def _numeric_fits(values: Sequence[_Floats], theta: float) -> _Floats:
    """A cluster with no values has the share of no preference."""
    means = np.array([cluster.mean() if len(cluster) else 0 for cluster in values])
    fits = np.full(len(values), 1 / len(values))
    for cluster, of_cluster in enumerate(values):
        if len(of_cluster):
            closeness = 1 / (1 + theta * np.abs(of_cluster[:, None] - means))
            fits[cluster] = np.mean(closeness[:, cluster] / closeness.sum(axis=1))
    return np.asarray(np.log(fits))


def _categorical_fits(counts: NDArray[np.intp], shares: _Floats, gamma: float) -> _Floats:
    """A tie for a cluster's commonest category goes to the commonest overall, then to the first."""
    modes = np.where(counts == counts.max(axis=1, keepdims=True), shares, 0).argmax(axis=1)
    closeness = 1 + gamma * (modes[:, None] == np.arange(len(shares)))
    sums, sizes = (counts * closeness / closeness.sum(axis=0)).sum(axis=1), counts.sum(axis=1)
    return np.asarray(np.log(np.where(sizes, sums / np.maximum(sizes, 1), 1 / len(counts))))


def _normal_marginal(values: _Floats, prior: Augmented) -> float:
    scale = prior.weight / prior.c1**2
    precision = len(values) * scale + 1 / prior.c2**2
    constant = prior.weight * len(values) * log(tau * prior.c1**2) + log(precision * prior.c2**2)
    squares = scale * np.sum(values**2) - (scale * values.sum()) ** 2 / precision
    return -0.5 * float(constant + squares)


def _poisson_marginal(values: _Floats, mean: float, weight: float) -> float:
    """The rate is exponential around the overall `mean`."""
    shape, factorials = 1 + weight * float(values.sum()), sum(map(lgamma, values + 1))
    rate = 1 / mean + weight * len(values)
    return lgamma(shape) - shape * log(rate) - log(mean) - weight * factorials


def _dirichlet_marginal(counts: NDArray[np.intp], prior: Augmented) -> float:
    def rise(start: float, count: int) -> float:
        return lgamma(start + prior.weight * count) - lgamma(start)

    each = sum(rise(prior.phi, count) for count in counts)
    return each - rise(prior.phi * len(counts), int(counts.sum()))
