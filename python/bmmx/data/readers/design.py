"""The design of a MaxDiff survey: which items each task of each version showed."""

import os
import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from bmmx.data.checks.cells import labels, natural_order
from bmmx.data.checks.faults import refuse_rows
from bmmx.data.checks.frames import Frame, as_polars, values_of
from bmmx.data.formats import FileOptions, open_table
from bmmx.data.formats.frame import as_frame
from bmmx.data.formats.grid import ROW_NAMES
from bmmx.data.messages import RowNamer, listing, shown
from bmmx.data.vocabulary import VERSION, numbers_in, words_of
from bmmx.errors import DataError

_TASK = r"(.* )?(set|task|question|screen|trial|card|q)( (id|no|number))?"
_PLACE = r"(.* )?(position|pos|concept|alt|alternative|slot)"


def read_design(path: str | os.PathLike[str], encoding: str | None) -> pl.DataFrame:
    """A design is often saved without a header."""
    try:
        return as_frame(open_table(path, FileOptions(encoding=encoding)))
    except DataError:
        return as_frame(open_table(path, FileOptions(encoding=encoding, header_line=0)))


def task_numbers(columns: Sequence[str]) -> list[int] | None:
    """The number in each column's name that tells the tasks apart, if there is one."""
    by_place = zip(*(numbers_in(name)[::-1] for name in columns), strict=False)
    return next(
        (list(shown_there) for shown_there in by_place if len(set(shown_there)) == len(columns)),
        None,
    )


def items_on_offer(
    design: Frame, versions: pl.Series | None, n_rows: int, n_tasks: int, row_name: RowNamer
) -> list[pl.Series]:
    """For each place in a task, its item: in task 1 of every row, then in task 2 and so on.

    `versions` are those of the rows, and empty for a row without picks.
    """
    tasks = _tasks_by_version(as_polars(design))
    if odd := [version for version, its_tasks in tasks.items() if len(its_tasks) != n_tasks]:
        raise DataError(
            f"There are picks for {n_tasks} tasks, but the design has {len(tasks[odd[0]])} in a "
            "version. Name a column for each task in best= and worst=. The design needs a row per "
            "task, with the columns Version and Set before those of the items."
        )
    if versions is None and len(tasks) > 1:
        raise DataError(
            f"The design has {len(tasks)} versions. Name the column that says which each assessor "
            "saw in version=."
        )
    known, chosen = list(tasks), np.zeros(n_rows, dtype=np.intp)
    if versions is not None:
        places = {version: place for place, version in enumerate(known)}
        chosen = np.array(
            [0 if version is None else places.get(_key(version), -1) for version in versions]
        )
        refuse_rows(
            chosen < 0,
            lambda row: (
                f"{row_name(row)}: the version {shown(versions[row])} is not in the design, which "
                f"has {listing(known)}. Correct it, or check version= and design=."
            ),
        )
    rows = [task for its_tasks in tasks.values() for task in its_tasks]
    order = (chosen * n_tasks + np.arange(n_tasks)[:, None]).ravel()
    return [
        pl.Series(
            [row[place] if place < len(row) else None for row in rows], dtype=pl.String
        ).gather(order)
        for place in range(max(map(len, rows)))
    ]


def _tasks_by_version(design: pl.DataFrame) -> dict[str, list[list[str | None]]]:
    """It has a row per task, or per item of a task."""

    def called(pattern: str) -> str | None:
        names = (name for name in design.columns if re.fullmatch(pattern, " ".join(words_of(name))))
        found = list(names)
        return found[0] if len(found) == 1 else None

    def text(name: str | None, otherwise: Sequence[object]) -> list[str]:
        return [
            _key(str(label))
            for label in (labels(values_of(design, name), name) if name else otherwise)
        ]

    version, task, place = called(VERSION), called(_TASK), called(_PLACE)
    if task is None and version is not None and values_of(design, version).is_unique().all():
        version, task = None, version  # A block design calls each task a block.
    items = [name for name in design.columns if name not in (version, task, place, ROW_NAMES)]
    cells = zip(*(labels(values_of(design, name), name) for name in items), strict=True)
    rows = range(design.height)
    tasks: dict[str, dict[str, dict[str, Sequence[str | None]]]] = {}
    keys = zip(text(version, [1] * len(rows)), text(task, rows), text(place, rows), strict=True)
    for (its_version, its_task, its_place), row in zip(keys, cells, strict=bool(items)):
        tasks.setdefault(its_version, {}).setdefault(its_task, {})[its_place] = row
    # A column of another name, such as a label, must not be taken for one more item.
    stems = {re.sub(r"\d+|(?<=[\W_])[A-Za-z]$|^[A-Za-z]$", "", name) for name in items}
    if len(stems) != 1 or (len(items) > 1 and sum(map(len, tasks.values())) < len(rows)):
        raise DataError(
            "The design needs one row for each task of each version, with the columns Version and "
            "Set, and no others but Item1, Item2 and so on. Its columns are "
            f"{listing(design.columns)}."
        )
    return {
        version: [
            [item for place in natural_order(its_tasks[task]) for item in its_tasks[task][place]]
            for task in natural_order(its_tasks)
        ]
        for version, its_tasks in tasks.items()
    }


def _key(text: str) -> str:
    """So that "Version 01" is version 1."""
    return str(found[0]) if len(found := numbers_in(text)) == 1 and not text[-1].isalpha() else text
