"""The linear assignment problem, and the matching of clusters by it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bmmx.bridge import core


def best_matching(gains: NDArray[Any]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """As many pairs of a row and a column as there can be, with the greatest total; by row."""
    if len(gains) > gains.shape[1]:
        columns, rows = best_matching(gains.T)
        return np.sort(rows), columns[rows.argsort()]
    costs = np.ascontiguousarray(-gains, np.float64)
    return np.arange(len(gains)), np.array(core.assign(costs, len(gains)), np.intp)


def counterparts(reference: NDArray[Any], memberships: NDArray[Any]) -> NDArray[np.intp]:
    """For each cluster of `reference` the one of `memberships` that diverges from it least.

    Both are [assessor, cluster]. No BLAS is used, whose sums depend on the threads.
    """
    return best_matching(np.einsum("ja,jb->ab", np.log(reference + 1e-6), memberships))[1]


def aligned(chains: Sequence[NDArray[Any]]) -> NDArray[np.intp]:
    """[chain, label]: the chain's own cluster that takes each label, by Stephens' method."""
    reference, sources = chains[0], np.empty(0, np.intp)
    for _ in range(20):
        before, sources = sources, np.array([counterparts(reference, table) for table in chains])
        if np.array_equal(before, sources):
            break
        reference = np.mean(
            [table[:, order] for table, order in zip(chains, sources, strict=True)], 0
        )
    return sources
