"""Who the rows belong to: assessors' ids, and rows that stand for several assessors."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx import limits
from bmmx.data.arrays import first_true
from bmmx.data.checks.cells import labels, numbers
from bmmx.data.checks.frames import values_of
from bmmx.data.messages import RowNamer, shown
from bmmx.errors import DataError
from bmmx.memory import require_memory


def id_values(frame: pl.DataFrame, name: str) -> pl.Series:
    """The ids in a column, as Int64 if they are whole numbers and else as text."""
    values = values_of(frame, name)
    if values.dtype.is_float():
        values = values.fill_nan(None)
    if values.dtype.is_integer() or values.dtype.is_float():
        whole = values.cast(pl.Int64, strict=False)
        if whole.null_count() == values.null_count() and (whole.cast(values.dtype) == values).all():
            return whole
    return labels(values, name)


def read_ids(frame: pl.DataFrame, name: str) -> pl.Series:
    """The id in each row. None may be missing."""
    ids = id_values(frame, name)
    if (row := first_true(ids.is_null().to_numpy())) is not None:
        raise DataError(
            f"Row {row + 1}, column {shown(name)}: the assessor's id is missing. "
            "Fill it in, or remove the row."
        )
    return ids


def refuse_repeated_ids(ids: pl.Series, name: str, cure: str) -> None:
    if ids.n_unique() == len(ids):
        return
    row = first_true((~ids.is_first_distinct() & ids.is_not_null()).to_numpy())
    if row is not None:
        first = (ids == ids[row]).arg_true()[0]
        raise DataError(
            f"Rows {first + 1} and {row + 1}, column {shown(name)}: the assessor "
            f"{shown(ids[row])} is repeated. {cure}"
        )


def id_array(ids: pl.Series) -> NDArray[Any]:
    if ids.dtype == pl.Int64:
        return np.array(ids.to_numpy(), dtype=np.int64)
    width = int(ids.str.len_chars().to_numpy().max())
    require_memory(4 * width * len(ids), "Holding the assessors' ids", "Use shorter ids.")
    array = np.empty(len(ids), dtype=f"U{width}")
    step = 2**16  # Python's own strings are large, so few exist at a time.
    for start in range(0, len(ids), step):
        array[start : start + step] = ids.slice(start, step).to_list()
    return array


def row_namer(ids: pl.Series | None) -> RowNamer:
    if ids is None:
        return lambda row: f"Row {row + 1}"
    return lambda row: f"Row {row + 1} (assessor {shown(ids[row])})"


def read_counts(frame: pl.DataFrame, name: str, row_name: RowNamer) -> NDArray[np.int64]:
    """How many assessors each row stands for."""
    cure = "A count is a whole number of assessors, 0 or more."
    counts = numbers(values_of(frame, name), name, row_name, lambda _: cure)
    if (row := first_true(~(counts >= 0) | (counts != np.floor(counts)))) is not None:
        value = "missing" if np.isnan(counts[row]) else shown(counts[row])
        cure += " If these are survey weights, name them in weight=." * bool(counts[row] > 0)
        raise DataError(f"{row_name(row)}, column {shown(name)}: the count is {value}. {cure}")
    totals = np.cumsum(np.minimum(counts, limits.MAX_ASSESSORS + 1))
    if (row := first_true(totals > limits.MAX_ASSESSORS)) is not None:
        raise DataError(
            f"{row_name(row)}, column {shown(name)}: the count {shown(counts[row])} takes the "
            f"total past the limit of {limits.MAX_ASSESSORS:,} assessors. Scale the counts down."
        )
    if totals[-1] == 0:
        raise DataError(f"Every count in column {shown(name)} is 0, so there are no assessors.")
    return counts.astype(np.int64)


def numbered_copies(ids: pl.Series, counts: NDArray[np.int64]) -> pl.Series:
    """The ids "a#1", "a#2" and so on, for the assessors that each row stands for."""
    rows = np.repeat(np.arange(len(counts)), counts)
    copy = np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows] + 1
    return ids.cast(pl.String).gather(rows) + "#" + pl.Series(copy).cast(pl.String)


def refuse_too_many(n_assessors: int) -> None:
    if n_assessors > limits.MAX_ASSESSORS:
        raise DataError(
            f"There are {n_assessors:,} assessors, and the limit is {limits.MAX_ASSESSORS:,}. "
            "Use a sample of them."
        )


@dataclass(frozen=True)
class Groups:
    """The assessors of a table with several rows for each, in order of first appearance."""

    ids: pl.Series
    first_rows: NDArray[np.intp]
    of_row: NDArray[np.intp]
    row_name: RowNamer

    @staticmethod
    def read(frame: pl.DataFrame, name: str | None) -> "Groups":
        """Without a column of ids, each row is an assessor."""
        if name is None:
            refuse_too_many(frame.height)
            rows = np.arange(frame.height)
            return Groups(pl.Series(rows + 1, dtype=pl.Int64), rows, rows, row_namer(None))
        ids = read_ids(frame, name)
        first_rows = np.flatnonzero(ids.is_first_distinct().to_numpy())
        refuse_too_many(len(first_rows))
        distinct = ids.gather(first_rows)
        return Groups(distinct, first_rows, positions_in(ids, distinct), row_namer(ids))


def positions_in(ids: pl.Series, distinct: pl.Series) -> NDArray[np.intp]:
    """The index of each id among `distinct`, or -1."""
    table = pl.DataFrame({"id": distinct}).with_row_index("position")
    found = pl.DataFrame({"id": ids}).join(table, on="id", how="left", maintain_order="left")
    return found["position"].cast(pl.Int64).fill_null(-1).to_numpy().astype(np.intp)
