"""Tables with a column per position, or one list column, holding item names."""

import re
from collections.abc import Mapping

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.data.arrays import first_cell, first_true
from bmmx.data.checks.cells import Missing, MissingCodes, emptied, labels
from bmmx.data.checks.frames import Column, Columns, Frame, values_of
from bmmx.data.checks.items import Items, item_codes, item_list
from bmmx.data.checks.levels import Unranked, check_unranked, empty_matrix
from bmmx.data.checks.misreadings import split_list
from bmmx.data.checks.rank_values import ranking_of_ranks
from bmmx.data.covariates.columns import Covariates
from bmmx.data.messages import listing, shown, warn
from bmmx.data.preferences import Preferences
from bmmx.data.readers.ballots import OVERVOTE, BallotRules, Overvote, Repeated, Skipped, faults_of
from bmmx.data.readers.recording import recorded
from bmmx.data.readers.wide_table import WideTable
from bmmx.data.vocabulary import (
    OVERVOTES,
    UNDERVOTES,
    means_no_answer,
    position_in,
    speaks_of_worst,
)
from bmmx.errors import DataError
from bmmx.limits import MAX_ITEMS

_NUMBERED = re.compile(r"\D*([0-9]{1,4})\D*")

_Positions = list[tuple[str, pl.Series]]
"""For each position, the name of its column and its items as text."""


@recorded("orderings", wide="positions")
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
    weight: Column | None = None,
    delimiter: str | None = None,
    codes: Mapping[str, str] | Mapping[int, str] | None = None,
    skipped: Skipped | None = None,
    repeated: Repeated | None = None,
    overvote: Overvote | None = None,
) -> Preferences:
    """Read a table with a row per assessor, which lists item names from best to worst.

    - `positions`: the columns of the first choice, the second and so on, or one list column; by
      default all columns that no other option names.
    - `items`: all the items' names, needed if nobody ranked one of them.
    - `missing`: the code, or codes, that stand for an empty position. "undervote" always does.
    - `delimiter`: what separates the names, if one cell holds the whole ranking.
    - `codes`: the name of the item that each code stands for.
    - `skipped`: at an empty position before a filled one, "close" up, "end" the ballot, or
      "end_at_two" in a row.
    - `repeated`: keep a repeated name's "first" place, or "end" the ballot there.
    - `overvote`: at the mark "overvote", "end" the ballot or "skip" that position.

    `notes` of the result count the ballots that each rule changed. The other options are those of
    `from_ranks`.
    """
    check_unranked(unranked)
    rules = BallotRules(skipped, repeated, overvote)
    table = WideTable.read(frame, "positions", positions, covariates, assessor, count, weight)
    columns = _position_columns(table, MissingCodes.declared(missing), delimiter)
    _warn_if_shuffled(table.columns)
    if codes is not None:
        columns = _decoded(columns, codes, table)
        items = list(dict.fromkeys(codes.values())) if items is None else items
    names, ballots = _ballots(columns, items, table)
    _refuse_worst(table.columns, len(names), unranked)
    ballots, notes = rules.apply(ballots, table.sizes())
    values = empty_matrix(table.frame.height, len(names))
    for position, (column, _) in enumerate(columns):
        if (row := first_true(ballots[:, position] == OVERVOTE)) is not None:
            raise DataError(
                f"{table.row_name(row)}, column {shown(column)}: an overvote. Rules vary by place: "
                'pass overvote="end" to end the ballot there, or overvote="skip" to go on.'
            )
        rows = np.flatnonzero(ballots[:, position] >= 0)
        cells = rows, ballots[rows, position]
        if (i := first_true(~np.isnan(earlier := values[cells]))) is not None:
            item = int(cells[1][i])
            raise DataError(
                f"{table.row_name(int(rows[i]))}, column {shown(column)}: the item "
                f"{shown(names[item])} is repeated, at positions {earlier[i]:.0f} and "
                f"{position + 1}. {_cure_for_repeat(ballots, item, names[item])}"
            )
        values[cells] = position + 1
    if cell := first_cell(values > len(names)):
        raise DataError(
            f"{table.row_name(cell[0])}: {shown(names[cell[1]])} is at position "
            f"{values[cell]:.0f}, but there are only {len(names)} items. Close up the empty "
            'positions before it with skipped="close", or list every item in items=.'
        )

    def cell_name(row: int, item: int) -> str:
        return f"{table.row_name(row)}, item {shown(names[item])}"

    return table.preferences(
        names, ranking_of_ranks(values, unranked, cell_name, ties=False), notes
    )


def _ballots(
    columns: _Positions, items: Items | None, table: WideTable
) -> tuple[tuple[str, ...], NDArray[np.int32]]:
    """The items, and [row, position]: an item's index, or what stands there instead."""
    declared = () if items is None else item_list(items, (), table.frame)
    texts, overvotes = [], []
    for _, text in columns:
        word = text.str.to_lowercase()
        is_mark = (word.is_in([*OVERVOTES, *UNDERVOTES]) & ~text.is_in(declared)).fill_null(False)
        overvotes.append((is_mark & word.is_in(OVERVOTES)).fill_null(False).to_numpy())
        texts.append(emptied(text, where=is_mark).alias(""))
    names = declared or item_list(None, texts, table.frame)
    found = [
        np.where(is_overvote, OVERVOTE, item_codes(text, names, name, table.row_name))
        for (name, _), text, is_overvote in zip(columns, texts, overvotes, strict=True)
    ]
    return names, np.column_stack(found).astype(np.int32)


def _cure_for_repeat(ballots: NDArray[np.int32], item: int, name: str) -> str:
    """A candidate's name must never be offered as a code: the candidate would be deleted."""
    rule = 'Remove one, or pass repeated="first" to keep its first place.'
    is_it = ballots == item
    is_followed = (is_it[:, :-1] & ~is_it[:, 1:] & (ballots[:, 1:] >= 0)).any()
    alone = (ballots[faults_of(ballots)["repeated"]] == item).all()
    fills_up = alone and not is_followed and not is_it[:, 0].any() and is_it[:, -1].sum() > 2
    if means_no_answer(name) or fills_up:
        return f"{rule} If {shown(name)} marks an empty position, pass missing={shown(name)}."
    return rule


def _refuse_worst(columns: list[str], n_items: int, unranked: Unranked | None) -> None:
    """It would come right after the best, and so before the items that were not named."""
    for place, name in enumerate(columns):
        is_right = place == len(columns) - 1 and (len(columns) >= n_items or unranked == "unseen")
        is_early = place == 0 or not is_right
        if speaks_of_worst(name) and is_early and not all(map(speaks_of_worst, columns)):
            raise DataError(
                f"The column {shown(name)} is read as choice number {place + 1} of {n_items}, but "
                "it seems to hold the worst. Use from_best_worst, or else rename the column."
            )


def _decoded(
    columns: _Positions, codes: Mapping[str, str] | Mapping[int, str], table: WideTable
) -> _Positions:
    if not isinstance(codes, Mapping):
        raise TypeError(f"codes must map each code to an item's name, not {codes!r}.")
    names = {str(code).strip(): str(name).strip() for code, name in codes.items()}
    for column, text in columns:
        is_known = text.is_in(list(names)) | text.str.to_lowercase().is_in(
            [*OVERVOTES, *UNDERVOTES]
        )
        if (row := first_true((~is_known).fill_null(False).to_numpy())) is not None:
            raise DataError(
                f"{table.row_name(row)}, column {shown(column)}: {shown(text[row])} is not among "
                'codes=. Add it there, or to missing= if it means "not ranked".'
            )
    return [(column, text.replace(names)) for column, text in columns]


def _warn_if_shuffled(columns: list[str]) -> None:
    """Sorted as text, choice10 comes before choice2."""
    numbers = [int(match[1]) for name in columns if (match := _NUMBERED.fullmatch(name))]
    if len(numbers) < len(columns):
        numbers = [found[1] for name in columns if (found := position_in(name))]
    if len(numbers) == len(columns) and sorted(numbers) not in (numbers, numbers[::-1]):
        warn(
            f"The positions are read in the order {listing(columns, 12)}, which is not that of "
            "their numbers. List them from best to worst in positions=."
        )


def _position_columns(table: WideTable, codes: MissingCodes, delimiter: str | None) -> _Positions:
    columns = [(name, values_of(table.frame, name)) for name in table.columns]
    if not columns:
        raise DataError("No column holds item names. Name the columns in positions=.")
    name, values = columns[0]
    if delimiter is not None:
        if not isinstance(delimiter, str) or not delimiter:
            raise ValueError(f'delimiter must be some text, such as ";", not {delimiter!r}.')
        if len(columns) > 1:
            raise DataError(
                f"delimiter= is for a ranking in one cell, but there are {len(columns)} columns of "
                "positions. Name the one in positions=."
            )
        cells = labels(values, name, codes)
        parts = [split_list(cell, delimiter) if cell else [] for cell in cells]
        values = pl.Series(parts, dtype=pl.List(pl.String))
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
