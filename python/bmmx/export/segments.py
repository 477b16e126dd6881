"""The user's own table, with each person's cluster and ranks added."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.bridge.threads import resolve_threads
from bmmx.data.checks.assessors import Groups, positions_in, read_counts
from bmmx.data.checks.frames import Frame, as_polars
from bmmx.data.glance import answer_columns, examples, with_examples
from bmmx.data.messages import listing, shown, warn
from bmmx.data.preferences import Preferences
from bmmx.data.silence import is_silent
from bmmx.errors import DataError
from bmmx.prediction import ranks, scores
from bmmx.prediction.new_assessors import as_fitted
from bmmx.record import FitRecord
from bmmx.results.columns import assessor_column
from bmmx.results.names import with_names

_THE_SAME = "Pass the table that was read, with its rows in their order."


def segments(record: FitRecord, frame: Frame | None, new: Preferences | None) -> pl.DataFrame:
    """Of the fit's own people, or of `new` ones."""
    data = record.data if new is None else new
    if frame is None:
        rows, people = assessor_column(data).to_frame(), np.arange(len(data))
    else:
        rows, people = _a_row_each(as_polars(frame), data)
    found = _found(record, new)
    added = found.select(pl.all().gather(pl.Series(people).replace(-1, None)))
    taken = {name.casefold() for name in rows.columns}
    names, prefix = added.columns, ""
    while clash := [name for name in names if (prefix + name).casefold() in taken]:
        if not prefix:
            warn(f"The table has {listing(clash, 3)} already, so our columns begin with bmmx_.")
        prefix += "bmmx_"
    return rows.hstack([column.alias(prefix + column.name) for column in added.get_columns()])


def _found(record: FitRecord, new: Preferences | None) -> pl.DataFrame:
    data, memberships = record.data, record.memberships
    if new is not None:
        data = as_fitted(record, new)
        memberships = scores.predicted(record, data, resolve_threads(record.threads)).memberships
    estimated = ranks.ranks_of(record, data, 1)["rank"].to_numpy().reshape(len(data), -1)
    table = pl.DataFrame(
        {
            "cluster": memberships.argmax(axis=1).astype(np.int32) + 1,
            "probability": memberships.max(axis=1),
            "answered": ~is_silent(data),
            **{f"probability_{c}": column for c, column in enumerate(memberships.T, start=1)},
            **{
                f"rank_{item}": column for item, column in zip(data.items, estimated.T, strict=True)
            },
        }
    )
    return with_names(table, record)


def _a_row_each(table: pl.DataFrame, data: Preferences) -> tuple[pl.DataFrame, NDArray[np.intp]]:
    """The rows to keep, and each one's assessor in `data`, or -1."""
    id_name, count = (
        next(iter(data.reading.get(option, ())), None) for option in ("assessor", "count")
    )
    count = None if data.kind == "pairs" else count  # There it counts comparisons, not people.
    if absent := [name for name in (id_name, count) if name and name not in table.columns]:
        raise DataError(f"The table has no column {listing(absent)}. {_THE_SAME}")
    groups = Groups.read(table, id_name)
    keys, sizes = groups.ids, np.ones(len(groups.ids), np.int64)
    if count:  # The people of one row are alike, so the first stands for all.
        sizes = read_counts(table, count, groups.row_name)
        keys = keys.cast(pl.String) + "#1" if id_name else pl.Series(sizes.cumsum() - sizes + 1)
    fitted = assessor_column(data).cast(pl.String)
    people = np.where(sizes > 0, positions_in(keys.cast(pl.String), fitted), -1)
    if (matched := sizes[people >= 0].sum()) != len(data):
        raise DataError(f"The table has {matched:,} of the {len(data):,} assessors. {_THE_SAME}")
    if id_name is None and (data.assessors == np.arange(1, len(data) + 1)).all():
        _check_order(table, data, int(sizes.sum()))
    if len(keys) == table.height:
        return table, people
    firsts, answers = groups.first_rows[groups.of_row], answer_columns(data.reading)
    is_kept = [
        name not in answers and column.eq_missing(column.gather(firsts)).all()
        for name, column in table.to_dict().items()
    ]
    kept = [column for column, keep in zip(table.get_columns(), is_kept, strict=True) if keep]
    return pl.DataFrame([column.gather(groups.first_rows) for column in kept]), people


def _check_order(table: pl.DataFrame, data: Preferences, size: int) -> None:
    """Without ids only its place tells a row's owner, so a sorted table would be given wrongly."""
    cure = f"{_THE_SAME} Or name a column of ids in assessor=."
    if size != len(data):
        raise DataError(f"The table has {size:,} assessors, and the data {len(data):,}. {cure}")
    read = examples(data)
    if set(answer_columns(data.reading)) <= set(table.columns) and read:
        for then, now in zip(read, examples(with_examples(data, table)), strict=False):
            if then.place == now.place and then.order == now.order and then.cells != now.cells:
                raise DataError(f"{then.place} held {shown(then.cells)} when it was read. {cure}")
