"""Tables with a column per item, holding its rank or its score."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx import limits
from bmmx.checks import whole_number
from bmmx.data.checks.cells import Missing, MissingCodes
from bmmx.data.checks.faults import Faulty
from bmmx.data.checks.frames import Column, Columns, Frame, values_of
from bmmx.data.checks.items import check_item_count, question_and_item, without_question
from bmmx.data.checks.levels import (
    Unranked,
    check_scores,
    check_unranked,
    empty_matrix,
    ranking_of_scores,
)
from bmmx.data.checks.rank_values import check_flag, check_skipped, close_up, ranking_of_ranks
from bmmx.data.checks.values import ValueReader
from bmmx.data.covariates.columns import Covariates
from bmmx.data.messages import CellNamer, doubt, listing, shown, warn
from bmmx.data.preferences import Preferences
from bmmx.data.readers.ballots import note_on
from bmmx.data.readers.most_variable import most_variable_items
from bmmx.data.readers.recording import recorded
from bmmx.data.readers.wide_table import WideTable
from bmmx.data.vocabulary import position_in, speaks_of_best, speaks_of_worst
from bmmx.errors import DataError

_AS_ORDERINGS = " If each column is a position and holds item numbers or names, use from_orderings."
_NOT_AN_ITEM = " If the column is not an item, list the items' columns in items=."
_KEEP_FEWER = " For measurements, most_variable=50 keeps the 50 whose ranks vary most."
_MOST_NAMED = 100
_ORDINAL = r"(first|second|third|(four|fif|six|seven|eigh|nin|ten)th|last|\d+(st|nd|rd|th))"
_POSITION = re.compile(
    rf"{_ORDINAL}[\W_]*(choice|place|pick|position|pref(erence)?|rank)?|(place|position)[\W_]*\d+"
    r"|.*\[(rank|choice) \d+\]",
    re.IGNORECASE,
)
_ID = re.compile(r"(.*[\W_])?id|assessor|respondent|participant|patient|index|", re.IGNORECASE)


@recorded("ranks", wide="items")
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
    weight: Column | None = None,
    rank_labels: Sequence[str] | None = None,
    skipped: Literal["close"] | None = None,
    faulty: Faulty | None = None,
) -> Preferences:
    """Read a table with a row per assessor and a column per item, holding its rank. 1 is best.

    Parameters
    ----------
    frame : Polars or pandas frame, Arrow table or NumPy array
        The table. `read_table` makes one from a file.
    items : str, Polars selector, or list of them, optional
        The items' columns, or one Array or List column. By default, all that no other option names.
        For a NumPy array, it may instead give a name to every column.
    covariates : str, Polars selector, or list of them, or mapping, optional
        Columns that describe the assessors, or a mapping from column to "continuous", "categorical"
        or "count".
    assessor : str or Polars selector, optional
        A column of ids. By default the assessors are numbered from 1.
    unranked : "below", "unseen" or "gaps", optional
        What it means that an item has no rank: it comes after all ranked ones; it was not shown; or
        the ranks are absolute, and it has one of the free ones.
    count : str or Polars selector, optional
        A column that says how many assessors each row stands for.
    ties : bool, default False
        Whether items may share a rank.
    missing : number, str, or list of them, optional
        The code, or codes, that stand for no answer.
    weight : str or Polars selector, optional
        A column of survey weights. They weight the population's shares and profiles, not the fit.
    rank_labels : list of str, optional
        The texts that stand for ranks, the best first. Such as "1st choice" need none.
    skipped : "close", optional
        Renumber ranks that pass one over, as in 1, 2, 4.
    faulty : "unanswered", optional
        Keep the assessors of a few faulty rows as having ranked nothing. `notes` of the result
        count and name those rows.

    Returns
    -------
    Preferences
        The checked answers, ready to fit.

    Raises
    ------
    DataError
        If the table cannot be read as asked. The message names the place and the cure.

    Examples
    --------
    >>> frame = pl.DataFrame({"tea": [1, 2], "coffee": [2, None], "cocoa": [3, 1], "age": [31, 58]})
    >>> data = bmmx.from_ranks(frame, covariates="age", unranked="below")
    >>> data.items, data.n_assessors
    (('tea', 'coffee', 'cocoa'), 2)
    """
    check_unranked(unranked)
    check_flag("ties", ties)
    check_skipped(skipped, unranked)
    table = WideTable.read(frame, "items", items, covariates, assessor, count, weight)
    check_item_count(table.columns, f"{_KEEP_FEWER} That is an option of from_scores.")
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
    reader = ValueReader.of_ranks(_cells(table), MissingCodes.declared(missing), rank_labels, hint)
    table, values = _merged(table, _matrix(table, reader))
    n_closed = int(table.sizes()[close_up(values)].sum()) if skipped else 0
    notes = [note_on("skipped", "close", n_closed)] if n_closed else []
    ranking = ranking_of_ranks(values, unranked, _cell_namer(table), ties=ties, hint=hint)
    del values
    _warn_of_positions(without_question(table.columns))
    return table.preferences(without_question(table.columns), ranking, notes)


def _warn_of_positions(columns: Sequence[str]) -> None:
    """Survey tools use such names both for "the first choice" and for "the rank of item 1"."""
    found = [position_in(name) for name in columns]
    numbered = all(found) and len({match[0] for match in found if match}) == 1
    if numbered or (speaks_of_best(columns[0]) and speaks_of_worst(columns[-1])):
        doubt(f"The columns {listing(columns, 3)} are read as items.{_AS_ORDERINGS}")


@recorded("scores", wide="items")
def from_scores(
    frame: Frame,
    *,
    items: Columns | None = None,
    covariates: Covariates | None = None,
    assessor: Column | None = None,
    unranked: Unranked | None = None,
    count: Column | None = None,
    missing: Missing | None = None,
    weight: Column | None = None,
    rank_labels: Sequence[str] | None = None,
    reverse: bool = False,
    most_variable: int | None = None,
    faulty: Faulty | None = None,
) -> Preferences:
    """Read a column per item of ratings, clicks or measurements. Higher is better.

    Only the order within a row is used, and equal scores are ties.

    Parameters
    ----------
    frame : Polars or pandas frame, Arrow table or NumPy array
        The table. `read_table` makes one from a file.
    items : str, Polars selector, or list of them, optional
        The items' columns, or one Array or List column. By default, all that no other option names.
        For a NumPy array, it may instead give a name to every column.
    covariates : str, Polars selector, or list of them, or mapping, optional
        Columns that describe the assessors, or a mapping from column to "continuous", "categorical"
        or "count".
    assessor : str or Polars selector, optional
        A column of ids. By default the assessors are numbered from 1.
    unranked : "below" or "unseen", optional
        What a missing score means: the item comes after all others, or it was not shown.
    count : str or Polars selector, optional
        A column that says how many assessors each row stands for.
    missing : number, str, or list of them, optional
        The code, or codes, that stand for no answer.
    weight : str or Polars selector, optional
        A column of survey weights. They weight the population's shares and profiles, not the fit.
    rank_labels : list of str, optional
        The labels of a scale, the best first.
    reverse : bool, default False
        Whether a lower score is better.
    most_variable : int, optional
        Keep only so many items: those whose ranks among all vary most from person to person.
        `notes` of the result name them.
    faulty : "unanswered", optional
        Keep the assessors of a few faulty rows as having ranked nothing. `notes` of the result
        count and name those rows.

    Returns
    -------
    Preferences
        The checked answers, ready to fit.

    Raises
    ------
    DataError
        If the table cannot be read as asked. The message names the place and the cure.

    Examples
    --------
    >>> frame = pl.DataFrame({"tea": [4.5, 2.0], "coffee": [3.0, 5.0], "cocoa": [1.0, 4.0]})
    >>> bmmx.from_scores(frame).ranks.tolist()
    [[1, 2, 3], [3, 1, 2]]
    """
    check_flag("reverse", reverse)
    if reverse and rank_labels is not None:
        raise ValueError("rank_labels= says which end is the best. Leave out reverse=.")
    check_unranked(unranked, scores=True)
    table = WideTable.read(frame, "items", items, covariates, assessor, count, weight)
    n_kept = len(table.columns)
    if most_variable is not None:
        n_kept = min(n_kept, whole_number("most_variable", most_variable, 2, limits.MAX_ITEMS))
    check_item_count(table.columns[:n_kept], _KEEP_FEWER)
    reader = ValueReader.of_scores(
        _cells(table), MissingCodes.declared(missing), rank_labels, _NOT_AN_ITEM
    )
    read, (table, scores) = table.columns, _merged(table, _matrix(table, reader))
    n_kept = min(n_kept, len(table.columns))
    scores *= -1 if reverse else 1
    # Any number is a valid score, so nothing else would give away an id that is taken for an item.
    if items is None and (ids := [name for name in table.columns if _ID.fullmatch(name)]):
        warn(f"The column {listing(ids)} is read as an item. If it is an id, name it in assessor=.")
    names, notes = without_question(table.columns), []
    if n_kept < len(names):
        check_scores(scores, unranked, _cell_namer(table))
        kept = most_variable_items(scores, table.sizes(), unranked, n_kept)
        table, scores = replace(table, columns=[table.columns[at] for at in kept]), scores[:, kept]
        n_all, names, read = len(names), without_question(table.columns), table.columns
        notes.append(
            f"Of {n_all:,} items, the {n_kept:,} whose ranks vary most were kept, and ranked among "
            f"themselves: {listing(names, _MOST_NAMED)}."
        )
    data = table.preferences(names, ranking_of_scores(scores, unranked, _cell_namer(table)), notes)
    return replace(data, reading={"items": tuple(read)})


def _cells(table: WideTable) -> list[pl.Series]:
    return [values_of(table.frame, name) for name in table.columns]


def _matrix(table: WideTable, reader: ValueReader) -> NDArray[np.float64]:
    matrix = empty_matrix(table.frame.height, len(table.columns))
    for item, (name, cells) in enumerate(zip(table.columns, _cells(table), strict=True)):
        matrix[:, item] = reader.read(cells, name, table.row_name)
    return matrix


def _merged(table: WideTable, matrix: NDArray[np.float64]) -> tuple[WideTable, NDArray[np.float64]]:
    """A form may repeat one grid in each of its branches. An item's columns become one, if nobody
    filled two of them.
    """
    items = [question_and_item(name) for name in table.columns]
    if len(set(items)) == len(items):
        return table, matrix
    places = {item: items.index(item) for item in dict.fromkeys(items)}
    parts = [matrix[:, [item == other for other in items]] for item in places]
    if len(parts) < 2 or any(((~np.isnan(part)).sum(axis=1) > 1).any() for part in parts):
        return table, matrix
    merged = np.column_stack([np.fmax.reduce(part, axis=1) for part in parts])
    return replace(table, columns=[table.columns[place] for place in places.values()]), merged


def _cell_namer(table: WideTable) -> CellNamer:
    return lambda row, item: f"{table.row_name(row)}, column {shown(table.columns[item])}"
