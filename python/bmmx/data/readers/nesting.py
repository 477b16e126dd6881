"""Answers that are held in Array or List columns, laid out as the readers want them."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from bmmx.data.arrays import first_true
from bmmx.data.checks.faults import RowFault
from bmmx.data.checks.frames import column_names, values_of
from bmmx.data.covariates.columns import covariate_kinds
from bmmx.data.messages import listing, shown
from bmmx.data.preferences import Preferences
from bmmx.errors import DataError

Reader = Callable[..., Preferences]


def read_nested(
    reader: Reader, layout: str, table: pl.DataFrame, options: dict[str, Any]
) -> Preferences:
    """What the `reader` gives, once any lists among the answers are taken apart."""
    nested = {name for name, kind in table.schema.items() if isinstance(kind, pl.List | pl.Array)}
    if nested and layout in ("ranks", "scores"):
        columns = _item_columns(table, options)
        if len(columns) == 1 and columns[0] in nested:
            return _of_one_list(reader, table, columns[0], options)
    if nested and layout == "long":
        roles = [role for role in ("item", "rank", "score") if options.get(role) is not None]
        columns = [name for role in roles for name in column_names(table, options[role], role)]
        if len(set(columns) & nested) == len(columns) == 2:
            return _of_paired_lists(reader, table, columns, options)
    return reader(table, **options)


def _item_columns(table: pl.DataFrame, options: dict[str, Any]) -> list[str]:
    if options.get("items") is not None:
        return column_names(table, options["items"], "items")
    taken = set(covariate_kinds(table, options.get("covariates")))
    for role in ("assessor", "count", "weight"):
        taken.update(() if options.get(role) is None else column_names(table, options[role], role))
    return [name for name in table.columns if name not in taken]


def _lists(table: pl.DataFrame, name: str) -> pl.Series:
    values = values_of(table, name)
    return values.arr.to_list() if isinstance(values.dtype, pl.Array) else values


def _of_one_list(
    reader: Reader, table: pl.DataFrame, name: str, options: dict[str, Any]
) -> Preferences:
    """The places in the list are the items, which are called "0", "1" and so on."""
    lists = _lists(table, name)
    lengths = lists.list.len().fill_null(0).to_numpy()
    if (row := first_true((lengths > 0) & (lengths < lengths.max()))) is not None:
        raise DataError(
            f"Row {row + 1}, column {shown(name)}: the list has {lengths[row]} values, and others "
            f"have {lengths.max()}. Give each item its place, with a null if it has no value. If "
            "the lists name items, use from_orderings, or from_long with a list of their values."
        )
    items = [str(place) for place in range(lengths.max())]
    if clash := [item for item in items if item in table.columns]:
        raise DataError(
            f"The items of {shown(name)} are called by their places, but the table has the column "
            f"{listing(clash)} already. Rename it."
        )
    cells = [lists.list.get(int(item), null_on_oob=True).alias(item) for item in items]
    data = reader(table.hstack(cells), **options | {"items": items})
    return data if options.get("most_variable") else replace(data, reading={})


def _of_paired_lists(
    reader: Reader, table: pl.DataFrame, names: list[str], options: dict[str, Any]
) -> Preferences:
    lists = {name: _lists(table, name) for name in names}
    first, second = (column.list.len().fill_null(0).to_numpy() for column in lists.values())
    if len(rows := np.flatnonzero(first != second)):
        raise RowFault(
            f"Row {rows[0] + 1}: {shown(names[0])} lists {first[rows[0]]} and {shown(names[1])} "
            f"{second[rows[0]]}. Give each item one value."
        ).in_rows(rows)
    # A person with empty lists keeps one empty row.
    origins = np.repeat(np.arange(table.height), np.maximum(first, 1))
    places = pl.Series(np.where(first[origins] > 0, (first[origins] > 0).cumsum() - 1, -1))
    flat = {
        name: column.filter(pl.Series(first > 0)).explode().gather(places.replace(-1, None))
        for name, column in lists.items()
    }
    columns = {
        name: flat[name] if name in flat else values_of(table, name).gather(origins)
        for name in table.columns
    }
    try:
        return reader(pl.DataFrame(columns), **options)
    except DataError as error:
        # The reader knows only the rows of the long table.
        error.args = (
            re.sub(
                r"(^Row |\b(?:from|in) row )(\d+)",
                lambda found: f"{found[1]}{origins[int(found[2]) - 1] + 1}",
                str(error),
            ),
        )
        if isinstance(error, RowFault):
            error.rows = origins[error.rows]
        raise
