"""The linear assignment problem."""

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
