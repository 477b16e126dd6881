"""Small NumPy helpers for the readers."""

from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from bmmx.data.withheld import Withheld

_Scalar = TypeVar("_Scalar", bound=np.generic)
_CELLS_PER_BLOCK = 2**16


def frozen(array: NDArray[_Scalar]) -> NDArray[_Scalar]:
    """A C-contiguous, read-only view of `array`."""
    if isinstance(array, Withheld):
        return array
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def row_blocks(matrix: NDArray[Any]) -> Iterator[slice]:
    """Slices of rows, small enough that temporaries stay in the cache."""
    step = max(1, _CELLS_PER_BLOCK // matrix.shape[1])
    return (slice(start, start + step) for start in range(0, len(matrix), step))


def first_true(mask: NDArray[np.bool_]) -> int | None:
    """The index of the first true element."""
    return int(mask.argmax()) if mask.any() else None


def first_cell(mask: NDArray[np.bool_]) -> tuple[int, int] | None:
    """The row and column of the first true cell."""
    return divmod(int(mask.argmax()), mask.shape[1]) if mask.any() else None


def first_repeat(keys: NDArray[Any]) -> tuple[int, int] | None:
    """The indices of the first key to come again: where it first stood, and where it returned."""
    order = np.argsort(keys, kind="stable")
    in_order = keys[order]
    again = order[1:][in_order[1:] == in_order[:-1]]
    if not len(again):
        return None
    later = int(again.min())
    return int((keys == keys[later]).argmax()), later
