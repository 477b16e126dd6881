"""Tables with a row per comparison of two items."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.data.arrays import first_true
from bmmx.data.checks.assessors import Groups, id_array
from bmmx.data.checks.cells import labels
from bmmx.data.checks.frames import (
    Column,
    Frame,
    as_polars,
    column_name,
    refuse_shared_columns,
    values_of,
)
from bmmx.data.checks.items import Items, item_codes, item_list
from bmmx.data.covariates.columns import Covariates, covariate_kinds, read_grouped_covariates
from bmmx.data.messages import RowNamer, shown
from bmmx.data.preferences import Preferences
from bmmx.errors import DataError


def from_pairs(
    frame: Frame,
    *,
    assessor: Column,
    winner: Column,
    loser: Column,
    items: Items | None = None,
    drawn: Column | None = None,
    covariates: Covariates | None = None,
) -> Preferences:
    """Read a table with a row per comparison, in which `winner` was preferred to `loser`.

    - `items`: all the items' names, needed if one of them was never compared.
    - `drawn`: a boolean column, true where the assessor preferred neither.
    - `covariates`: columns that are the same in all of an assessor's rows.

    Repeated pairs are kept. So are cycles, which `fit` takes with `error_model="bernoulli"`.
    A row with neither winner nor loser keeps an assessor who compared nothing.
    """
    table = as_polars(frame)
    id_name = column_name(table, assessor, "assessor")
    sides = column_name(table, winner, "winner"), column_name(table, loser, "loser")
    drawn_name = None if drawn is None else column_name(table, drawn, "drawn")
    refuse_shared_columns(
        {"assessor": [id_name], "winner": sides[:1], "loser": sides[1:], "drawn": [drawn_name]}
    )
    kinds = covariate_kinds(table, covariates)
    groups = Groups.read(table, id_name)

    texts = {name: labels(values_of(table, name), name) for name in sides}
    names = item_list(items, texts.values())
    winners, losers = (item_codes(texts[name], names, name, groups.row_name) for name in sides)
    compared = winners >= 0
    if (row := first_true(compared != (losers >= 0))) is not None:
        raise DataError(
            f"{groups.row_name(row)}, column {shown(sides[int(compared[row])])}: the item is "
            "missing. Fill it in, or remove the row."
        )
    if (row := first_true(compared & (winners == losers))) is not None:
        raise DataError(
            f"{groups.row_name(row)}, columns {shown(sides[0])} and {shown(sides[1])}: the item "
            f"{shown(names[winners[row]])} is paired with itself. Correct or remove the row."
        )
    is_drawn = _flags(table, drawn_name, groups.row_name)

    def triples(chosen: NDArray[np.bool_]) -> NDArray[np.uint32]:
        rows = np.flatnonzero(chosen)
        rows = rows[np.argsort(groups.of_row[rows], kind="stable")]
        return np.column_stack([groups.of_row[rows], winners[rows], losers[rows]]).astype(np.uint32)

    return Preferences(
        items=names,
        assessors=id_array(groups.ids),
        kind="pairs",
        ranks=np.empty((len(groups.ids), 0), dtype=np.uint16),
        pairs=triples(compared & ~is_drawn),
        drawn=triples(compared & is_drawn),
        covariates=read_grouped_covariates(table, kinds, groups),
    )


def _flags(table: pl.DataFrame, name: str | None, row_name: RowNamer) -> NDArray[np.bool_]:
    if name is None:
        return np.zeros(table.height, dtype=np.bool_)
    text = labels(values_of(table, name), name)
    words = text.str.to_lowercase().fill_null("false")
    true = words.is_in(["true", "yes", "1"])
    if (row := first_true((~true & ~words.is_in(["false", "no", "0"])).to_numpy())) is not None:
        raise DataError(
            f"{row_name(row)}, column {shown(name)}: {shown(text[row])} is neither true nor false. "
            "Write true for a drawn pair, and false or nothing for the others."
        )
    return true.to_numpy()
