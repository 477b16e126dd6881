"""Comparing two partitions of the same assessors."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


def cross_counts(
    rows: NDArray[Any], columns: NDArray[Any], shape: tuple[int, int]
) -> NDArray[np.intp]:
    """How often each pair of codes from 0 occurs."""
    cells = rows.astype(np.intp) * shape[1] + columns
    return np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape)


def adjusted_rand(a: ArrayLike, b: ArrayLike) -> float:
    """The adjusted Rand index of two labellings: 1 if they group alike, about 0 by chance."""
    first, second = np.asarray(a), np.asarray(b)
    if first.ndim != 1 or first.shape != second.shape:
        raise ValueError(
            f"Give two lists of labels of one length, not shapes {first.shape} and {second.shape}."
        )
    _, rows, row_sizes = np.unique(first, return_inverse=True, return_counts=True)
    _, columns, column_sizes = np.unique(second, return_inverse=True, return_counts=True)
    _, cell_sizes = np.unique(rows * len(column_sizes) + columns, return_counts=True)
    # Python integers, as the products overflow 64 bits from about 100,000 assessors.
    in_both, in_a, in_b = (
        int((sizes * (sizes - 1) // 2).sum()) for sizes in (cell_sizes, row_sizes, column_sizes)
    )
    pairs = len(first) * (len(first) - 1) // 2
    room = pairs * (in_a + in_b) - 2 * in_a * in_b
    return 2 * (pairs * in_both - in_a * in_b) / room if room else 1.0
