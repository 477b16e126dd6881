"""Tables with a column per position, or one list column, holding item names."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.data.arrays import first_true
from bmmx.data.checks.cells import Missing, MissingCodes, emptied, labels
from bmmx.data.checks.faults import Faulty, refuse_rows
from bmmx.data.checks.frames import Column, Columns, Frame, values_of
from bmmx.data.checks.items import Items, item_codes, item_list, item_names
from bmmx.data.checks.levels import Unranked, check_unranked, empty_matrix
from bmmx.data.checks.misreadings import joined_names, split_list
from bmmx.data.checks.rank_values import check_flag, ranking_of_ranks
from bmmx.data.covariates.columns import Covariates
from bmmx.data.messages import doubt, listing, shown
from bmmx.data.preferences import Preferences
from bmmx.data.readers.ballots import OVERVOTE, BallotRules, Overvote, Repeated, Skipped, faults_of
from bmmx.data.readers.mark_grid import positions_of_marks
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
    overvote_marks: Sequence[str] | None = None,
    marks: Columns | None = None,
    ties: bool = False,
    reverse: bool = False,
    faulty: Faulty | None = None,
) -> Preferences:
    """Read a table with a row per assessor, which lists item names from best to worst.

    `notes` of the result count the ballots that each rule changed.

    Parameters
    ----------
    frame : Polars or pandas frame, Arrow table or NumPy array
        The table. `read_table` makes one from a file.
    positions : str, Polars selector, or list of them, optional
        The columns of the first choice, the second and so on, or one list column. By default, all
        that no other option names.
    items : list of str or int, optional
        All the items' names. Needed only if one of them is in no answer.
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
    missing : number, str, or list of them, optional
        The code, or codes, that stand for an empty position. "undervote" always does.
    weight : str or Polars selector, optional
        A column of survey weights. They weight the population's shares and profiles, not the fit.
    delimiter : str, optional
        What separates the names, if one cell holds the whole ranking.
    codes : mapping, optional
        The name of the item that each code stands for.
    skipped : "close", "end" or "end_at_two", optional
        At an empty position before a filled one: close up, end the ballot, or end it at two in a
        row.
    repeated : "first" or "end", optional
        At a repeated name: keep its first place, or end the ballot there.
    overvote : "end" or "skip", optional
        At the mark "overvote" or at several names, as in "A|B": end the ballot, or skip that
        position.
    overvote_marks : list of str, optional
        Other texts for "overvote".
    marks : str, Polars selector, or list of them, optional
        Instead of `positions`, a column of 1 and 0 for each item and rank, named like "Ames(2)".
    ties : bool, default False
        With `delimiter`: whether "=" joins tied names, as in "A>B=C".
    reverse : bool, default False
        With `delimiter`: whether the cell runs from the worst to the best.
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
    >>> frame = pl.DataFrame({"order": ["tea;cocoa;coffee", "coffee;tea;cocoa"]})
    >>> data = bmmx.from_orderings(frame, delimiter=";", items=["tea", "coffee", "cocoa"])
    >>> data.ranks.tolist()
    [[1, 3, 2], [2, 1, 3]]
    """
    check_unranked(unranked)
    rules = BallotRules(skipped, repeated, overvote)
    for name, flag in (("ties", ties), ("reverse", reverse)):
        check_flag(name, flag)
        if flag and delimiter is None:
            raise ValueError(
                f"{name}= is for a ranking in one cell. Give delimiter=, or leave it out."
            )
    if marks is not None and any(
        option is not None for option in (positions, delimiter, codes, missing)
    ):
        raise ValueError("With marks=, leave out positions=, delimiter=, codes= and missing=.")
    option, named = ("positions", positions) if marks is None else ("marks", marks)
    table = WideTable.read(frame, option, named, covariates, assessor, count, weight)
    places = None
    if marks is not None:
        candidates, columns = positions_of_marks(table.frame, table.columns, table.row_name)
        items = candidates if items is None else items
    else:
        absent = MissingCodes.declared(missing)
        columns, places = _position_columns(table, absent, delimiter, ties=ties, reverse=reverse)
        _warn_if_shuffled(table.columns)
    if overvote_marks is not None:
        as_overvotes = dict.fromkeys(MissingCodes.declared(overvote_marks).texts, OVERVOTES[0])
        columns = [(name, text.replace(as_overvotes)) for name, text in columns]
    if codes is not None:
        columns = _decoded(columns, item_names(codes), table)
        items = list(dict.fromkeys(codes.values())) if items is None else items
    names, ballots = _ballots(columns, items, table)
    if marks is None:
        _refuse_worst(table.columns, len(names), unranked)
    ballots, origins, notes = rules.apply(ballots, table.sizes())
    _refuse_faults(ballots, names, [name for name, _ in columns], table)
    ranks = np.broadcast_to(np.arange(1, len(columns) + 1), ballots.shape)
    if places is not None:  # Tied names have the rank of the first of them.
        opens = np.diff(np.take_along_axis(places, origins, axis=1), prepend=-1) != 0
        ranks = np.maximum.accumulate(ranks * opens, axis=1)
    values = empty_matrix(table.frame.height, len(names))
    for position in range(len(columns)):
        rows = np.flatnonzero(ballots[:, position] >= 0)
        values[rows, ballots[rows, position]] = ranks[rows, position]

    def cell_name(row: int, item: int) -> str:
        return f"{table.row_name(row)}, item {shown(names[item])}"

    return table.preferences(names, ranking_of_ranks(values, unranked, cell_name, ties=ties), notes)


def _refuse_faults(
    ballots: NDArray[np.int32], names: Sequence[str], columns: list[str], table: WideTable
) -> None:
    """Those that no rule has dealt with."""

    def overvote(row: int) -> str:
        column = columns[(ballots[row] == OVERVOTE).argmax()]
        return (
            f"{table.row_name(row)}, column {shown(column)}: an overvote. Rules vary by place: "
            'pass overvote="end" to end the ballot there, or overvote="skip" to go on.'
        )

    def repeat(row: int) -> str:
        item = int(ballots[row, is_again[row].argmax()])
        first, second = np.flatnonzero(ballots[row] == item)[:2]
        return (
            f"{table.row_name(row)}, column {shown(columns[second])}: the item "
            f"{shown(names[item])} is repeated, at positions {first + 1} and {second + 1}. "
            + _cure_for_repeat(ballots, item, names[item])
        )

    def past_end(row: int) -> str:
        place = np.flatnonzero(ballots[row] >= 0)[-1]
        return (
            f"{table.row_name(row)}: {shown(names[ballots[row, place]])} is at position "
            f"{place + 1}, but there are only {len(names)} items. Close up the empty positions "
            'before it with skipped="close", or list every item in items=.'
        )

    refuse_rows((ballots == OVERVOTE).any(axis=1), overvote)
    refuse_rows((is_again := faults_of(ballots)["repeated"]).any(axis=1), repeat)
    refuse_rows((ballots[:, len(names) :] >= 0).any(axis=1), past_end)


def _ballots(
    columns: _Positions, items: Items | None, table: WideTable
) -> tuple[tuple[str, ...], NDArray[np.int32]]:
    """The items, and [row, position]: an item's index, or what stands there instead."""
    declared = () if items is None else item_list(items, (), table.frame)
    texts, overvotes = [], []
    # A lone column of several names holds whole rankings.
    counts = name_counts([text for _, text in columns]) if len(table.columns) > 1 else {}
    several = dict.fromkeys(joined_names(counts, declared), OVERVOTES[0])
    for _, cells in columns:
        text = cells.replace(several) if several else cells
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


def name_counts(positions: Sequence[pl.Series]) -> Counter[str]:
    counts = pl.concat(positions).drop_nulls().alias("name").value_counts()
    return Counter(dict(counts.sort("name").iter_rows()))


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


def _decoded(columns: _Positions, names: Mapping[str, str], table: WideTable) -> _Positions:
    def decoded(column: str, text: pl.Series) -> pl.Series:
        is_mark = text.str.to_lowercase().is_in([*OVERVOTES, *UNDERVOTES])
        refuse_rows(
            ~(text.is_in(list(names)) | is_mark).fill_null(True).to_numpy(),
            lambda row: (
                f"{table.row_name(row)}, column {shown(column)}: {shown(text[row])} is not among "
                'codes=. Add it there, or to missing= if it means "not ranked".'
            ),
        )
        return text.replace(names)

    return [(column, decoded(column, text)) for column, text in columns]


def _warn_if_shuffled(columns: list[str]) -> None:
    """Sorted as text, choice10 comes before choice2."""
    numbers = [int(match[1]) for name in columns if (match := _NUMBERED.fullmatch(name))]
    if len(numbers) < len(columns):
        numbers = [found[1] for name in columns if (found := position_in(name))]
    if len(numbers) == len(columns) and sorted(numbers) not in (numbers, numbers[::-1]):
        doubt(
            f"The positions are read in the order {listing(columns, 12)}, which is not that of "
            "their numbers. List them from best to worst in positions=."
        )


def _position_columns(
    table: WideTable, codes: MissingCodes, delimiter: str | None, *, ties: bool, reverse: bool
) -> tuple[_Positions, NDArray[np.int64] | None]:
    """With `ties`, also [row, position] of numbers that tied names share."""
    columns = [(name, values_of(table.frame, name)) for name in table.columns]
    if not columns:
        raise DataError("No column holds item names. Name the columns in positions=.")
    (name, values), places = columns[0], None
    if delimiter is not None:
        if not isinstance(delimiter, str) or not delimiter:
            raise ValueError(f'delimiter must be some text, such as ";", not {delimiter!r}.')
        if len(columns) > 1:
            raise DataError(
                f"delimiter= is for a ranking in one cell, but there are {len(columns)} columns of "
                "positions. Name the one in positions=."
            )
        cells = labels(values, name, codes)
        parts = [
            split_list(cell, delimiter)[:: -1 if reverse else 1] if cell else [] for cell in cells
        ]
        if ties:
            levels = [[part.split("=") for part in ordering] for ordering in parts]
            parts = [[name for level in ordering for name in level] for ordering in levels]
            places = np.full((len(parts), max(1, *map(len, parts))), -2)
            for at, ordering in enumerate(levels):
                places[at, : len(parts[at])] = [
                    i for i, level in enumerate(ordering) for _ in level
                ]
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
    return [(name, labels(values, name, codes)) for name, values in columns], places
