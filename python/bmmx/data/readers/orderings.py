"""Tables with a column per position, or one list column, holding item names."""

import re

import numpy as np
import polars as pl

from bmmx.data.arrays import first_cell, first_true
from bmmx.data.checks.cells import Missing, MissingCodes, labels
from bmmx.data.checks.frames import Column, Columns, Frame, values_of
from bmmx.data.checks.items import Items, item_codes, item_list
from bmmx.data.checks.levels import Unranked, check_unranked, empty_matrix
from bmmx.data.checks.rank_values import ranking_of_ranks
from bmmx.data.covariates.columns import Covariates
from bmmx.data.messages import listing, shown, warn
from bmmx.data.preferences import Preferences
from bmmx.data.readers.wide_table import WideTable
from bmmx.errors import DataError
from bmmx.limits import MAX_ITEMS

_NUMBERED = re.compile(r"\D*([0-9]{1,4})\D*")


def from_orderings(
    frame: Frame,
    *,
    positions: Columns | None = None,
    items: Items | None = None,
    covariates: Covariates | None = None,
    assessor: Column | None = None,
    unranked: Unranked | None = None,
    count: Column | None = None,
    missing: Missing | None = None,
) -> Preferences:
    """Read a table with a row per assessor, which lists item names from best to worst.

    - `positions`: the columns of the first choice, the second and so on, or one list column; by
      default all columns that no other option names.
    - `items`: all the items' names, needed if nobody ranked one of them.
    - `missing`: the code, or codes, that stand for an empty position.

    The other options are those of `from_ranks`.
    """
    check_unranked(unranked)
    table = WideTable.read(frame, "positions", positions, covariates, assessor, count)
    columns = _position_columns(table, MissingCodes.declared(missing))
    _warn_if_shuffled(table.columns)
    names = item_list(items, (text for _, text in columns))
    values = empty_matrix(table.frame.height, len(names))
    for position, (column, text) in enumerate(columns, start=1):
        codes = item_codes(text, names, column, table.row_name)
        rows = np.flatnonzero(codes >= 0)
        earlier = values[rows, codes[rows]]
        if (i := first_true(~np.isnan(earlier))) is not None:
            item = shown(names[codes[rows[i]]])
            raise DataError(
                f"{table.row_name(int(rows[i]))}, column {shown(column)}: the item {item} is "
                f"repeated, at positions {earlier[i]:.0f} and {position}. Remove one. If {item} "
                f"marks an empty position, pass missing={item}."
            )
        values[rows, codes[rows]] = position
    if cell := first_cell(values > len(names)):
        raise DataError(
            f"{table.row_name(cell[0])}: {shown(names[cell[1]])} is at position "
            f"{values[cell]:.0f}, but there are only {len(names)} items. Close up the empty "
            "positions before it, or list every item in items=."
        )

    def cell_name(row: int, item: int) -> str:
        return f"{table.row_name(row)}, item {shown(names[item])}"

    return table.preferences(names, ranking_of_ranks(values, unranked, cell_name, ties=False))


def _warn_if_shuffled(columns: list[str]) -> None:
    """Sorted as text, choice10 comes before choice2."""
    numbers = [int(match[1]) for name in columns if (match := _NUMBERED.fullmatch(name))]
    if len(numbers) == len(columns) and sorted(numbers) not in (numbers, numbers[::-1]):
        warn(
            f"The positions are read in the order {listing(columns, 12)}, which is not that of "
            "their numbers. List them from best to worst in positions=."
        )


def _position_columns(table: WideTable, codes: MissingCodes) -> list[tuple[str, pl.Series]]:
    """For each position, the name of its column and its items as text."""
    columns = [(name, values_of(table.frame, name)) for name in table.columns]
    if not columns:
        raise DataError("No column holds item names. Name the columns in positions=.")
    name, values = columns[0]
    if len(columns) == 1 and isinstance(values.dtype, pl.List | pl.Array):
        lists = values.arr.to_list() if isinstance(values.dtype, pl.Array) else values
        lengths = lists.list.len().fill_null(0).to_numpy()
        if (row := first_true(lengths > MAX_ITEMS)) is not None:
            raise DataError(
                f"{table.row_name(row)}, column {shown(name)}: the list has {lengths[row]:,} "
                f"items, and the limit is {MAX_ITEMS:,}. Keep fewer items."
            )
        longest = max(1, int(lengths.max()))
        columns = [(name, lists.list.get(i, null_on_oob=True)) for i in range(longest)]
    return [(name, labels(values, name, codes)) for name, values in columns]
