"""Whether anyone's pairs contradict each other."""

import numpy as np

from bmmx.data.preferences import Preferences


def count_with_cycles(data: Preferences) -> int:
    """The assessors whose pairs no ranking obeys."""
    assessor, winner, loser = data.pairs.T.astype(np.int64)
    nodes = np.unique(
        np.column_stack([winner, loser]) + (assessor * data.n_items)[:, None], return_inverse=True
    )
    edges = nodes[1].reshape(-1, 2)
    # A pair whose winner nobody beat is in no cycle.
    while not (kept := np.isin(edges[:, 0], edges[:, 1])).all():
        edges, assessor = edges[kept], assessor[kept]
    return len(np.unique(assessor))
