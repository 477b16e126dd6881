"""Columns that hold the items in order: one for each position, or all in one cell."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.data.checks.cells import label_codes
from bmmx.data.checks.misreadings import delimiter_of, split_list
from bmmx.data.messages import listing
from bmmx.data.readers.ballots import EMPTY, OVERVOTE, faults_of
from bmmx.data.vocabulary import OVERVOTES, UNDERVOTES, position_in
from bmmx.inspection.columns import Column, is_mark, kin, names_of
from bmmx.inspection.question import Options, Question
from bmmx.inspection.ranks import TOP_OR_UNSEEN
from bmmx.inspection.roles import is_bookkeeping

_CELLS_TRIED = 500
# Of the rows: with more that name something twice, the columns are not positions.
_MOST_REPEATS, _MOST_REPEATS_IF_NUMBERED = 0.05, 0.6
_RULES = {
    "skipped": ("close", "A skipped rank is closed up", '"end" and "end_at_two"'),
    "repeated": ("first", "A repeated name keeps its first place", '"end"'),
    "overvote": ("end", "An overvote ends the ballot", '"skip"'),
}
_OF_AN_ITEM = re.compile(r"(?i)(rank|ranking|priority)[ _]?[0-9]+")


def find_lists(columns: Sequence[Column]) -> Iterator[Question]:
    for column in columns:
        if column.values.dtype != pl.String or column.numbers is not None or is_bookkeeping(column):
            continue
        cells = column.text.drop_nulls().unique(maintain_order=True).head(_CELLS_TRIED).to_list()
        delimiter = delimiter_of(cells) or _lone_delimiter(cells)
        if delimiter is None:
            continue
        lists = pl.Series([split_list(cell, delimiter) if cell else [] for cell in column.text])
        length = int(lists.list.len().to_numpy().max())
        positions = [
            lists.list.get(place, null_on_oob=True).replace("", None) for place in range(length)
        ]
        names, ballots = _ballots(positions)
        if faults_of(ballots)["repeated"].any(axis=1).mean() > _MOST_REPEATS or not _vary_in_order(
            ballots
        ):
            continue
        description = f"the whole ranking in one cell, with {delimiter!r} between the items"
        options: Options = {"positions": [column.name], "delimiter": delimiter}
        question = Question("orderings", description, [column.name], options, column.name)
        question.assumptions.append("The best item comes first.")
        yield _with_rules(question, names, ballots, positions)


def _lone_delimiter(cells: Sequence[str]) -> str | None:
    """Microsoft Forms ends every item with a semicolon, which tells even if all agree."""
    return (
        ";" if cells and all(cell.endswith(";") and cell.count(";") > 1 for cell in cells) else None
    )


def _vary_in_order(ballots: NDArray[np.int32]) -> bool:
    """Ticked boxes are listed in one cell too, but always in the form's order."""
    neighbours = np.column_stack([ballots[:, :-1].ravel(), ballots[:, 1:].ravel()])
    pairs = {
        (a, b) for a, b in np.unique(neighbours[(neighbours >= 0).all(axis=1)], axis=0).tolist()
    }
    lengths = (ballots >= 0).sum(axis=1)
    is_full = (lengths[lengths > 0] == ballots.max() + 1).all()
    return bool(is_full) or any((b, a) in pairs for a, b in pairs)


def find_positions(columns: Sequence[Column]) -> Iterator[Question]:
    """Columns that are numbered as positions."""
    for group in kin(
        columns, lambda column: (position_in(column.name) or [""])[0] or _bare(column)
    ):
        numbers = [(position_in(column.name) or ("", 0))[1] for column in group]
        if len(set(numbers)) == len(numbers):
            contests = [[column for _, column in sorted(zip(numbers, group, strict=True))]]
        else:  # The numbers begin anew in each contest.
            starts = [place for place, number in enumerate(numbers) if number == min(numbers)]
            contests = [group[a:b] for a, b in zip(starts, [*starts[1:], len(group)], strict=True)]
        for contest in contests:
            if len(contest) > 1 and (question := _of_positions(contest, _MOST_REPEATS_IF_NUMBERED)):
                yield question


def _bare(column: Column) -> bool:
    return position_in(column.name) is not None


def find_runs_of_names(columns: Sequence[Column]) -> Iterator[Question]:
    """Neighbours, however they are called, that draw on one set of names."""
    run: list[Column] = []
    for column in [*columns, None]:
        is_text = column is not None and (column.numbers is None or not column.vocabulary)
        if column and is_text and run and _shares_names(column, run):
            run.append(column)
            continue
        while run and not run[-1].vocabulary:
            run.pop()
        if len(run) > 1 and (question := _of_positions(run, _MOST_REPEATS)):
            question.assumptions.insert(0, "The columns run from the best to the worst.")
            yield question
        run = [column] if column and is_text and column.vocabulary else []


def _shares_names(column: Column, run: Sequence[Column]) -> bool:
    if column.question != run[0].question or (column.n_distinct > 3 and not column.vocabulary):
        return False
    known = frozenset().union(*(own.vocabulary for own in run))
    return len(column.vocabulary & known) >= min(len(column.vocabulary), len(known)) / 3


def _of_positions(group: Sequence[Column], most_repeats: float) -> Question | None:
    are_codes = all(
        column.numbers is not None and column.values.equals(column.table.names(column.name))
        for column in group
        if column.n_distinct
    )
    positions = [column.text for column in group]
    names, ballots = _ballots(positions, are_codes=are_codes)
    answered = ballots[(ballots >= 0).any(axis=1)]
    is_labelled = any(column.has_rank_labels for column in group)
    if is_labelled or len(names) < 2 or not len(answered) or len(names) > 0.9 * answered.size > 20:
        return None
    if faults_of(answered)["repeated"].any(axis=1).mean() > most_repeats:
        return None
    columns = names_of(group)
    question = Question(
        "orderings", "a column per position, holding an item", columns, {"positions": columns}
    )
    question.title = group[0].question
    if are_codes:
        may_be_ranks = all(name.isdigit() and 1 <= int(name) <= len(group) for name in names)
        skips = (
            faults_of(answered)["skipped"].any(axis=1).sum()
            > 0.3 * (answered == EMPTY).any(axis=1).sum()
        )
        if may_be_ranks and (skips or all(map(_OF_AN_ITEM.fullmatch, columns))):
            return None
        question.assumptions.append(
            "Each column is a position and holds an item's code; name the items with codes= 1=NAME "
            "2=NAME and so on."
            + " If instead each column is an item and holds its rank, this inverts every ranking: "
            "use "
            "from_ranks, with items= for positions=." * may_be_ranks
        )
    return _with_rules(question, names, ballots, positions)


def _ballots(
    positions: Sequence[pl.Series], *, are_codes: bool = False
) -> tuple[list[str], NDArray[np.int32]]:
    found = pl.concat([text.unique() for text in positions]).drop_nulls().unique().sort().to_list()
    ballots = np.column_stack([label_codes(text, found) for text in positions])
    is_name = np.array([not is_mark(text) for text in found] + [False])
    if are_codes and "0" in found:  # An item's code stands only once in a row.
        is_name[found.index("0")] = (ballots == found.index("0")).sum(axis=1).max() < 2
    is_overvote = np.array([text.lower() in OVERVOTES for text in found] + [False])
    places = np.where(is_name, is_name.cumsum() - 1, np.where(is_overvote, OVERVOTE, EMPTY))
    names = [text for text, kept in zip(found, is_name, strict=False) if kept]
    return names, places[ballots].astype(np.int32)


def _with_rules(
    question: Question, names: list[str], ballots: NDArray[np.int32], positions: Sequence[pl.Series]
) -> Question:
    found = pl.concat([text.unique() for text in positions]).drop_nulls().unique().sort()
    marks = (*OVERVOTES, *UNDERVOTES)
    if codes := [text for text in found if text not in names and text.lower() not in marks]:
        question.options["missing"] = codes
        question.assumptions.append(f"{listing(codes)} marks an empty position.")
    faults = faults_of(ballots)
    for name, (rule, deed, others) in _RULES.items():
        if faults[name].any():
            question.options[name] = rule
            question.assumptions.append(f"{deed}. Rules vary: {name}= also takes {others}.")
    named = ((ballots >= 0) & ~faults["repeated"]).sum(axis=1)
    if (named < len(names)).any() or faults["overvote"].any():
        question.options["unranked"] = "below"
    if ((named > 0) & (named < len(names))).any():
        is_ballot = any(text.lower() in marks for text in found)
        question.assumptions += [TOP_OR_UNSEEN] * (not is_ballot)
        if not (named == len(names)).any():
            question.assumptions.append(
                "The items are those that somebody named. List any others in items=."
            )
    return question
