"""Tables with a column per item, holding its rank or its score."""

import re

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.data.checks.cells import Missing, MissingCodes, numbers
from bmmx.data.checks.frames import Column, Columns, Frame, values_of
from bmmx.data.checks.items import check_item_count
from bmmx.data.checks.levels import Unranked, check_unranked, empty_matrix, ranking_of_scores
from bmmx.data.checks.rank_values import check_ties, ranking_of_ranks
from bmmx.data.covariates.columns import Covariates
from bmmx.data.messages import CellNamer, listing, shown, warn
from bmmx.data.preferences import Preferences
from bmmx.data.readers.wide_table import WideTable
from bmmx.errors import DataError

_AS_ORDERINGS = " If each column is a position and holds item numbers or names, use from_orderings."
_NOT_AN_ITEM = " If the column is not an item, list the items' columns in items=."
_ORDINAL = r"(first|second|third|(four|fif|six|seven|eigh|nin|ten)th|last|\d+(st|nd|rd|th))"
_POSITION = re.compile(
    rf"{_ORDINAL}[\W_]*(choice|place|pick|position|pref(erence)?|rank)?|(place|position)[\W_]*\d+",
    re.IGNORECASE,
)
# Survey tools also use these for "the rank of item 1".
_PERHAPS_POSITION = re.compile(r"(choice|pick|pos|pref(erence)?|rank|top)[\W_]*\d+", re.IGNORECASE)
_ID = re.compile(r"(.*[\W_])?id|assessor|respondent|participant|patient|index|", re.IGNORECASE)


def from_ranks(
    frame: Frame,
    *,
    items: Columns | None = None,
    covariates: Covariates | None = None,
    assessor: Column | None = None,
    unranked: Unranked | None = None,
    count: Column | None = None,
    ties: bool = False,
    missing: Missing | None = None,
) -> Preferences:
    """Read a table with a row per assessor and a column per item, holding its rank. 1 is best.

    - `items`: the items' columns; by default all that no other option names.
    - `covariates`: columns, or a mapping from column to "continuous", "categorical" or "count".
    - `assessor`: a column of ids; by default the assessors are numbered from 1.
    - `unranked`: what a missing rank means: "below", "unseen" or "gaps".
    - `count`: a column that says how many assessors each row stands for.
    - `ties`: whether items may share a rank.
    - `missing`: the code, or codes, that stand for no rank.
    """
    check_unranked(unranked)
    check_ties(ties)
    table = WideTable.read(frame, "items", items, covariates, assessor, count)
    check_item_count(table.columns)
    if all(_POSITION.fullmatch(name) for name in table.columns):
        raise DataError(
            f"The columns {listing(table.columns, 3)} are named like positions, so they seem to "
            "hold item numbers or names where ranks belong. Use from_orderings, or rename the "
            "columns after their items."
        )
    for name in table.columns:
        if table.frame.get_column(name).dtype == pl.Boolean:
            raise DataError(
                f"The column {shown(name)} holds true and false, not ranks. Read clicks with "
                f"from_scores.{_NOT_AN_ITEM}"
            )
    hint = _AS_ORDERINGS + (_NOT_AN_ITEM if items is None else "")
    values = _matrix(table, missing, hint)
    ranking = ranking_of_ranks(values, unranked, _cell_namer(table), ties=ties, hint=hint)
    del values
    if all(_PERHAPS_POSITION.fullmatch(name) for name in table.columns):
        warn(f"The columns {listing(table.columns, 3)} are read as items.{_AS_ORDERINGS}")
    return table.preferences(tuple(table.columns), ranking)


def from_scores(
    frame: Frame,
    *,
    items: Columns | None = None,
    covariates: Covariates | None = None,
    assessor: Column | None = None,
    unranked: Unranked | None = None,
    count: Column | None = None,
    missing: Missing | None = None,
) -> Preferences:
    """Read a column per item of ratings, clicks or measurements. Higher is better.

    Only the order within a row is used, and equal scores are ties. `unranked` says what a missing
    score means: "below" or "unseen". The other options are those of `from_ranks`.
    """
    check_unranked(unranked, scores=True)
    table = WideTable.read(frame, "items", items, covariates, assessor, count)
    check_item_count(table.columns)
    ranking = ranking_of_scores(_matrix(table, missing, _NOT_AN_ITEM), unranked, _cell_namer(table))
    # Any number is a valid score, so nothing else would give away an id that is taken for an item.
    if items is None and (ids := [name for name in table.columns if _ID.fullmatch(name)]):
        warn(f"The column {listing(ids)} is read as an item. If it is an id, name it in assessor=.")
    return table.preferences(tuple(table.columns), ranking)


def _matrix(table: WideTable, missing: Missing | None, hint: str) -> NDArray[np.float64]:
    codes = MissingCodes.declared(missing)
    cure = 'If it means "not ranked", pass missing={value}.' + hint
    matrix = empty_matrix(table.frame.height, len(table.columns))
    for item, name in enumerate(table.columns):
        matrix[:, item] = numbers(values_of(table.frame, name), name, table.row_name, cure, codes)
    return matrix


def _cell_namer(table: WideTable) -> CellNamer:
    return lambda row, item: f"{table.row_name(row)}, column {shown(table.columns[item])}"
