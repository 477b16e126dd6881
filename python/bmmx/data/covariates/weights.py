"""Survey weights."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.data.arrays import first_true
from bmmx.data.checks.assessors import Groups
from bmmx.data.checks.cells import numbers
from bmmx.data.checks.frames import values_of
from bmmx.data.messages import RowNamer, shown
from bmmx.errors import DataError


def read_weights(
    frame: pl.DataFrame, name: str | None, row_name: RowNamer
) -> NDArray[np.float64] | None:
    """One for each row."""
    if name is None:
        return None
    cure = "A weight is a finite number, 0 or more."
    weights = numbers(values_of(frame, name), name, row_name, lambda _: cure)
    if (row := first_true(~(weights >= 0) | np.isinf(weights))) is not None:
        value = "missing" if np.isnan(weights[row]) else shown(weights[row])
        raise DataError(
            f"{row_name(row)}, column {shown(name)}: the weight is {value}. {cure} Give 0 to an "
            "assessor who should not count in the shares."
        )
    if not weights.any():
        raise DataError(f"Every weight in column {shown(name)} is 0. Check weight=.")
    return weights


def read_grouped_weights(
    frame: pl.DataFrame, name: str | None, groups: Groups
) -> NDArray[np.float64] | None:
    """One for each assessor, from a table that repeats it in all their rows."""
    if (weights := read_weights(frame, name, groups.row_name)) is None:
        return None
    by_person = weights[groups.first_rows]
    if (row := first_true(weights != by_person[groups.of_row])) is not None:
        raise DataError(
            f"{groups.row_name(row)}, column {shown(name)}: the weight is {shown(weights[row])} "
            f"here but {shown(by_person[groups.of_row[row]])} in row "
            f"{groups.first_rows[groups.of_row[row]] + 1}. Give an assessor one weight."
        )
    return by_person
