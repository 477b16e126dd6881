"""Each layout of best-worst data, as the items that each task showed and their marks."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.data.checks.assessors import Groups
from bmmx.data.checks.cells import MissingCodes, emptied, labels
from bmmx.data.checks.faults import RowFault, refuse_rows
from bmmx.data.checks.frames import Frame, values_of
from bmmx.data.checks.items import Items, item_codes, item_list, item_of
from bmmx.data.messages import listing, shown
from bmmx.data.readers.design import items_on_offer, task_numbers
from bmmx.data.readers.pointers import UNREAD, Picks, picked_places
from bmmx.data.vocabulary import TICKS, UNTICKED, end_of, numbers_in
from bmmx.errors import DataError


@dataclass(frozen=True)
class Showings:
    """An entry for each item of each task. `mark` is 1 for the best, -1 for the worst, else 0."""

    items: tuple[str, ...]
    row: NDArray[np.intp]
    task: NDArray[np.intp]
    item: NDArray[np.int32]
    mark: NDArray[np.int64]


@dataclass(frozen=True)
class Sheet:
    """A frame of picks, with the options that hold for all layouts."""

    frame: pl.DataFrame
    groups: Groups
    missing: MissingCodes
    items: Items | None
    codes: Mapping[str, str]
    outcomes: Sequence[str | float] | None

    def text(self, name: str) -> pl.Series:
        return labels(values_of(self.frame, name), name, self.missing)

    def _coded(
        self, columns: Sequence[tuple[str, pl.Series]]
    ) -> tuple[tuple[str, ...], NDArray[np.int32]]:
        """The items, and [row, column] of their indices. Rows may run through the frame again."""
        height, texts = self.frame.height, [text.replace(self.codes) for _, text in columns]
        declared = dict.fromkeys(self.codes.values()) or None if self.items is None else self.items
        names = item_list(declared, texts, self.frame)
        try:
            found = [
                item_codes(text, names, name, lambda row: self.groups.row_name(row % height))
                for (name, _), text in zip(columns, texts, strict=True)
            ]
        except RowFault as fault:
            raise fault.in_rows(fault.rows % height) from None
        return names, np.column_stack(found)

    def of_all(self, ends: list[str]) -> Showings:
        names, picks = self._coded([(name, self.text(name)) for name in ends])
        rows, side = np.nonzero(picks >= 0)
        return Showings(names, rows, rows, picks[rows, side], 1 - 2 * side)

    def of_tasks(
        self,
        ends: Sequence[list[str]],
        offered: list[str],
        design: Frame | None,
        version: str | None,
        picks: Picks | None,
    ) -> Showings:
        """A row has a best and a worst for each of its tasks, which are stacked here."""
        height, row_name = self.frame.height, self.groups.row_name
        ends, n_tasks = _by_task(ends[0], ends[-1])[: len(ends)], len(ends[0])
        picked = [name for end in ends for name in end]
        chosen = pl.concat([self.text(name) for name in picked])
        if design is not None:
            is_idle = pl.Series(
                np.asarray(chosen.is_null().to_numpy().reshape(-1, height).all(axis=0))
            )
            versions = emptied(self.text(version).fill_null(""), where=is_idle) if version else None
            texts = items_on_offer(design, versions, height, n_tasks, row_name)
            columns = [(f"item {place}", text) for place, text in enumerate(texts, start=1)]
        elif len(offered) % n_tasks:
            raise DataError(
                f"shown= needs as many columns for each of the {n_tasks} tasks, in turn."
            )
        else:
            size = len(offered) // n_tasks
            columns = [
                (offered[at], pl.concat([self.text(name) for name in offered[at::size]]))
                for at in range(size)
            ]
        names, codes = self._coded(columns)
        # Both ends are read in one way.
        twice = [(name, pl.concat([text] * len(ends))) for name, text in columns]
        if picks is None and design is not None:
            _refuse_both_ways(chosen, twice)
        places = picked_places(chosen, twice, picks).reshape(len(ends), -1)
        marks, tasks = np.zeros(codes.shape, dtype=np.int64), np.arange(len(codes))
        is_absent = (places == UNREAD) | ((places >= 0) & (codes[tasks, np.maximum(places, 0)] < 0))
        is_twice = (places[0] == places[-1]) & (places[0] >= 0) & (len(ends) > 1)
        if len(found := np.flatnonzero(np.concatenate([is_absent.ravel(), is_twice]))):
            at = int(found[0]) % len(chosen)
            on_offer = listing([text[at] for _, text in twice])
            problem = (
                f"none of the items on offer, {on_offer}. Correct it, or check "
                f"{'shown' if design is None else 'design'}=."
                if is_absent.any()
                else "both the best and the worst. Correct it."
            )
            raise RowFault(
                f"{row_name(at % height)}, column {shown(picked[at // height])}: "
                f"{shown(chosen[at])} is {problem}"
            ).in_rows(found % height)
        for place, mark in zip(places, (1, -1), strict=False):
            marks[place >= 0, place[place >= 0]] = mark
        task, place = np.nonzero(codes >= 0)
        return Showings(names, task % height, task, codes[task, place], marks[task, place])

    def of_long(self, task: str, item: str, choice: str | None, flags: Sequence[str]) -> Showings:
        """`choice` is a column of marks. Without it, `flags` are for the best and any worst."""
        names, codes = self._coded([(item, self.text(item))])
        ticks = dict.fromkeys(TICKS, 1)
        marks, *worst = (
            [self._marks(choice)] if choice else (self._marks(name, ticks) for name in flags)
        )
        row_name, tasks = self.groups.row_name, _task_names(self.text(task))
        if worst:
            refuse_rows(
                marks & worst[0] > 0,
                lambda row: (
                    f"{row_name(row)}: the item is both the best and the worst. Correct it."
                ),
            )
            marks = marks - worst[0]
        has_item = codes[:, 0] >= 0
        refuse_rows(
            (~has_item | tasks.is_null().to_numpy()) & (has_item | (marks != 0)),
            lambda row: (
                f"{row_name(row)}, column {shown(task if has_item[row] else item)}: it is empty. "
                "Fill it in."
            ),
        )
        rows = np.flatnonzero(has_item)
        own_tasks = tasks.rank("dense").to_numpy()[rows].astype(np.int64)
        keys = self.groups.of_row[rows] * (own_tasks.max(initial=0) + 1) + own_tasks
        _, firsts, of_row, sizes = np.unique(
            keys, return_index=True, return_inverse=True, return_counts=True
        )
        refuse_rows(
            np.isin(np.arange(len(tasks)), rows[firsts[sizes == 1]]),
            lambda row: (
                f"{row_name(row)}, column {shown(task)}: the task {shown(tasks[row])} has only "
                "this item, so its pairs would be lost. Spell the task as in its other rows."
            ),
        )
        return Showings(names, rows, firsts[of_row], codes[rows, 0], marks[rows])

    def of_marks(self, columns: list[str], offered: list[str], n_tasks: int) -> Showings:
        """A column for each item of each task. `offered` has a column for each of those, or a list
        such as 2|5|1 for each task. Without it, empty cells among zeros were not on offer.
        """
        size, height = len(columns) // n_tasks, self.frame.height
        if size < 2 or len(columns) % n_tasks or len(offered) not in (0, n_tasks, len(columns)):
            raise DataError(
                f"marks= needs as many columns for each of the {n_tasks} tasks, and shown= one for "
                "each task or for each of those columns. Check them, and tasks=."
            )
        texts, has_zeros = (
            [],
            not offered and marks_the_shown([self.text(column) for column in columns]),
        )
        for at, (name, item_name) in enumerate(zip(columns, _items_of(columns, size), strict=True)):
            item = pl.Series([item_name] * height)
            if has_zeros:
                item = emptied(item, where=self.text(name).is_null())
            elif len(offered) == n_tasks:
                code = next((k for k, v in self.codes.items() if v == item[0]), str(at % size + 1))
                listed = rf"(^|\|)\s*({code}|{pl.escape_regex(item[0])})\s*(\||$)"
                is_listed = self.text(offered[at // size]).str.contains(listed)
                item = emptied(item, where=~is_listed.fill_null(False))
            elif offered:  # It holds the item that stood there, or the place where the item stood.
                cells = self.text(offered[at])
                is_place = cells.str.contains("^[0-9]+$").all()
                item = emptied(item, where=cells.is_null()) if is_place else cells
            texts.append((name, item))
        names, codes = self._coded(texts)
        marks = np.column_stack([self._marks(name) for name in columns])
        is_stray = (marks != 0) & (codes < 0)
        refuse_rows(
            is_stray.any(axis=1),
            lambda row: (
                f"{self.groups.row_name(row)}, column {shown(columns[is_stray[row].argmax()])}: "
                "the item is marked, but was not on offer. Correct it, or check shown= and codes=."
            ),
        )
        where = rows, places = np.nonzero(codes >= 0)
        return Showings(names, rows, rows * n_tasks + places // size, codes[where], marks[where])

    def _marks(self, name: str, flags: dict[str, int] | None = None) -> NDArray[np.int64]:
        text = self.text(name).str.to_lowercase()
        if flags is not None:
            meanings, cure = flags, "Write 1 for the pick, and 0 for the others."
        else:
            meanings = {cell: end for cell in text.drop_nulls().unique() if (end := end_of(cell))}
            meanings |= {"1": 1, "-1": -1}
            cure = "Write 1 for the best, -1 for the worst and 0 for neither, or list the marks "
            cure += "of the best and the worst in outcomes=."
        if self.outcomes is not None:
            given = [str(outcome).lower().removesuffix(".0") for outcome in self.outcomes]
            meanings = dict(zip(given, (1, -1), strict=True))
        marks = text.fill_null("no").replace_strict(
            dict.fromkeys(UNTICKED, 0) | meanings, default=None, return_dtype=pl.Int64
        )
        refuse_rows(
            marks.is_null().to_numpy(),
            lambda row: (
                f"{self.groups.row_name(row)}, column {shown(name)}: {shown(text[row])} is no "
                f"mark. {cure}"
            ),
        )
        return np.asarray(marks.to_numpy(), dtype=np.int64)


def marks_the_shown(columns: Sequence[pl.Series]) -> bool:
    """Whether answered rows have a 0 for an item that was passed over, and also empty cells."""
    cells = np.column_stack([column.fill_null("").to_numpy() for column in columns])
    answered = cells[(cells != "").any(axis=1)]
    return bool(
        len(answered) and all((answered == blank).any(axis=1).mean() > 0.9 for blank in ("0", ""))
    )


def _items_of(columns: Sequence[str], size: int) -> list[str]:
    """Columns such as set1_tea and set2_tea are one item's."""
    names = [item_of(name) for name in columns]
    bare = [re.sub(r"^\D*\d+[\W_]*", "", name) for name in names]
    is_numbered = len(set(names)) == len(names) > size == len(set(bare)) and all(bare)
    return bare if is_numbered else names


def _by_task(best: list[str], worst: list[str]) -> tuple[list[str], list[str]]:
    """In the order of the tasks' numbers, as columns sorted by name have 10 before 2."""
    ours, theirs = task_numbers(best), task_numbers(worst)
    if len(best) != len(worst) or (len(best) > 1 and ours and theirs and set(ours) != set(theirs)):
        raise DataError(
            f"best= and worst= must name the same tasks, but they are {listing(best)} and "
            f"{listing(worst)}."
        )
    if not (ours and theirs):
        return best, worst
    return (
        [name for _, name in sorted(zip(ours, best, strict=True))],
        [name for _, name in sorted(zip(theirs, worst, strict=True))],
    )


def _refuse_both_ways(chosen: pl.Series, columns: list[tuple[str, pl.Series]]) -> None:
    one, other = (picked_places(chosen, columns, way) for way in ("items", "positions"))
    if (one != other).any() and max((codes == UNREAD).mean() for codes in (one, other)) < 0.05:
        raise DataError(
            'The picks fit the design in two ways. Pass picks="items" if they are the numbers of '
            'items, as Sawtooth writes them, or picks="positions" if they are places in a task.'
        )


def _task_names(text: pl.Series) -> pl.Series:
    """Among bare numbers, "Task 2" and "02" are task 2, in any script's digits."""
    found = text.drop_nulls().unique().to_list()
    word = r"\D*" if any(cell.isdecimal() for cell in found) else ""
    numbered = {
        cell: str(numbers_in(cell)[0]) for cell in found if re.fullmatch(word + r"\d+", cell)
    }
    return text.replace(numbered) if numbered else text
