"""The user's own table, with each person's cluster and ranks added."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.data.checks.frames import Frame, as_polars
from bmmx.data.glance import answer_columns
from bmmx.data.messages import listing, warn
from bmmx.data.preferences import Preferences
from bmmx.data.rows import THE_SAME, assessors_in
from bmmx.data.silence import is_silent
from bmmx.errors import DataError
from bmmx.prediction import ranks, scores
from bmmx.prediction.new_assessors import as_fitted
from bmmx.record import FitRecord
from bmmx.results.columns import assessor_column
from bmmx.results.names import with_names


def segments(record: FitRecord, frame: Frame | None, new: Preferences | None) -> pl.DataFrame:
    """Of the fit's own people, or of `new` ones."""
    data = record.data if new is None else new
    if frame is None:
        rows, people = assessor_column(data).to_frame(), np.arange(len(data))
    else:
        rows, people = _a_row_each(as_polars(frame), data)
    found = _found(record, new)
    places = pl.Series(people).replace(-1, None)
    taken = {name.casefold() for name in rows.columns}
    names, prefix = found.columns, ""
    while clash := [name for name in names if (prefix + name).casefold() in taken]:
        if not prefix:
            warn(f"The table has {listing(clash, 3)} already, so our columns begin with bmmx_.")
        prefix += "bmmx_"
    return rows.hstack([column.gather(places).alias(prefix + column.name) for column in found])


def _found(record: FitRecord, new: Preferences | None) -> pl.DataFrame:
    data = record.data if new is None else as_fitted(record, new)
    memberships = (record if new is None else scores.each_predicted(record, data)).memberships
    estimated = ranks.ranks_of(record, data, 1)["rank"].to_numpy().reshape(len(data), -1)
    # A guess must not look like an answer. Of people with covariates alone, all is a prediction.
    silent = is_silent(data)
    guessed = np.flatnonzero(silent & ~silent.all())
    table = pl.DataFrame(
        {
            "cluster": memberships.argmax(axis=1).astype(np.int32) + 1,
            "probability": memberships.max(axis=1),
            "answered": ~silent,
            **{f"probability_{c}": column for c, column in enumerate(memberships.T, start=1)},
            **{
                f"rank_{item}": pl.Series(column).scatter(guessed, None)
                for item, column in zip(data.items, estimated.T, strict=True)
            },
        }
    )
    return with_names(table, record)


def _a_row_each(table: pl.DataFrame, data: Preferences) -> tuple[pl.DataFrame, NDArray[np.intp]]:
    """The rows to keep, and each one's assessor in `data`, or -1."""
    groups, places = assessors_in(table, data)
    if (matched := np.count_nonzero(places >= 0)) < len(data):
        raise DataError(f"The table has {matched:,} of the {len(data):,} assessors. {THE_SAME}")
    # The people of one row are alike, so the first stands for all.
    people, (found, first) = np.full(len(groups.ids), -1), np.unique(places, return_index=True)
    people[found] = first
    if len(people) == table.height:
        return table, people
    firsts, answers = groups.first_rows[groups.of_row], answer_columns(data.reading)
    is_kept = [
        name not in answers and column.eq_missing(column.gather(firsts)).all()
        for name, column in table.to_dict().items()
    ]
    kept = [column for column, keep in zip(table.get_columns(), is_kept, strict=True) if keep]
    return pl.DataFrame([column.gather(groups.first_rows) for column in kept]), people
