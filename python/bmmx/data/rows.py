"""Finding the assessors in a table of the user's: the one that was read, or another about them."""

from collections.abc import Iterable
from dataclasses import replace
from numbers import Integral

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.data.checks.assessors import Groups, positions_in, read_counts, row_namer
from bmmx.data.checks.frames import Column, Frame, as_polars, column_name
from bmmx.data.covariates.columns import (
    Covariates,
    covariate_kinds,
    read_covariate,
    read_grouped_covariates,
)
from bmmx.data.covariates.covariate import Covariate
from bmmx.data.glance import answer_columns, examples, with_examples
from bmmx.data.messages import listing, shown, warn
from bmmx.data.preferences import Preferences, require_people
from bmmx.errors import DataError

THE_SAME = "Pass the table that was read, with its rows in their order."


def assessors_in(
    table: pl.DataFrame, data: Preferences, on: str | None = None
) -> tuple[Groups, NDArray[np.intp]]:
    """The table's people, and each assessor's place among them. Where ids are matched, one who is
    absent has -1. `on` names the ids, if the reader's own column does not have them.
    """
    require_people(data)
    read_id, count = (next(iter(data.reading.get(key, ())), None) for key in ("assessor", "count"))
    count = None if data.kind == "pairs" else count  # There it counts comparisons, not people.
    if (id_name := on or read_id) is not None:
        _require(table, id_name)
        groups, ids = Groups.read(table, id_name), pl.Series(data.assessors).cast(pl.String)
        if count and read_id:
            ids = ids.str.replace(r"#[0-9]+$", "")
        return groups, positions_in(ids, groups.ids.cast(pl.String))
    groups, sizes = Groups.read(table, None), np.ones(table.height, np.int64)
    if count:
        _require(table, count)
        sizes = read_counts(table, count, groups.row_name)
    numbers = pl.Series(data.assessors).cast(pl.Int64, strict=False).fill_null(0).to_numpy()
    is_in = (numbers >= 1) & (numbers <= sizes.sum())
    if not is_in.all():
        raise DataError(f"The table has {is_in.sum():,} of the {len(data):,} assessors. {THE_SAME}")
    if (numbers == np.arange(1, len(data) + 1)).all():
        _check_order(table, data, int(sizes.sum()))
    return groups, np.asarray(sizes.cumsum().searchsorted(numbers))


def rows_of(data: Preferences, assessors: Iterable[str | int]) -> NDArray[np.intp]:
    """The positions of the assessors who have these ids, each once."""
    require_people(data)
    wanted = [assessors] if isinstance(assessors, str | Integral) else list(assessors)
    if not (ids := list(dict.fromkeys(map(str, wanted)))):
        raise ValueError("assessors must have at least one id.")
    rows = positions_in(pl.Series(ids), pl.Series(data.assessors).cast(pl.String))
    if unknown := [name for name, row in zip(ids, rows, strict=True) if row < 0]:
        raise ValueError(
            f"No fitted assessor has the id {listing(unknown)}. Their ids begin "
            f"{listing(data.assessors[:3].tolist())}. For new people, use predict_ranks."
        )
    return rows


def columns_about(
    data: Preferences, frame: Frame, columns: Covariates, on: Column | None
) -> tuple[Covariate, ...]:
    """With a value for each assessor, which is unknown for those whom the table lacks."""
    table = as_polars(frame)
    if not (kinds := covariate_kinds(table, columns)):
        raise ValueError("columns must name at least one column of the table.")
    groups, places = assessors_in(table, data, None if on is None else column_name(table, on, "on"))
    if absent := data.assessors[places < 0].tolist():
        # If most are absent, the ids are probably written in two ways.
        if 2 * len(absent) > len(data):
            raise DataError(
                f"The table has no row for {len(absent):,} of the {len(data):,} assessors, such as "
                f"{listing(absent, 3)}. Its ids begin {listing(groups.ids.head(3).to_list())}. "
                "Write the ids alike, and give a row with empty cells to anyone who is not known."
            )
        warn(f"The table has no row for the assessor {listing(absent)}, whose values are unknown.")
    found = []
    for column in read_grouped_covariates(table, kinds, groups):
        unknown = -1 if column.kind == "categorical" else np.nan
        found.append(replace(column, values=np.where(places < 0, unknown, column.values[places])))
    return tuple(found)


def column_about(
    data: Preferences, by: str | pl.Series | None, frame: Frame | None, on: Column | None
) -> Covariate:
    """One that is named in a `frame`, or is given as a value for each assessor."""
    if isinstance(by, str) and frame is not None:
        return columns_about(data, frame, [by], on)[0]
    if not isinstance(by, pl.Series) or frame is not None or on is not None:
        raise ValueError("With frame= or on=, give both a frame and the name of its column in by=.")
    if len(by) != len(data):
        raise ValueError(
            f"by has {len(by):,} values, and there are {len(data):,} assessors. Give one for each "
            "in their order, or name the column and pass frame=."
        )
    return read_covariate(by, by.name, None, row_namer(None))


def _require(table: pl.DataFrame, name: str) -> None:
    if name not in table.columns:
        raise DataError(f"The table has no column {shown(name)}. {THE_SAME}")


def _check_order(table: pl.DataFrame, data: Preferences, size: int) -> None:
    """Without ids only its place tells a row's owner, so a sorted table would be given wrongly."""
    cure = f"{THE_SAME} Or name a column of ids in assessor=."
    if size != len(data):
        raise DataError(f"The table has {size:,} assessors, and the data {len(data):,}. {cure}")
    read = examples(data)
    if set(answer_columns(data.reading)) <= set(table.columns) and read:
        for then, now in zip(read, examples(with_examples(data, table)), strict=False):
            if then.place == now.place and then.order == now.order and then.cells != now.cells:
                raise DataError(f"{then.place} held {shown(then.cells)} when it was read. {cure}")
