"""What every reader of frames does around its own work: it passes over faulty rows if told to, and
notes how it read, so that the reading can be checked and another table read like it.
"""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
import polars as pl

from bmmx.checks import one_of
from bmmx.data.checks.cells import emptied
from bmmx.data.checks.faults import RowFault, are_few, note_on_faults, too_many, with_cure
from bmmx.data.checks.frames import Frame, as_polars, column_names, values_of
from bmmx.data.covariates.columns import covariate_kinds
from bmmx.data.glance import ANSWER_COLUMNS, Reading, answer_columns, with_examples
from bmmx.data.messages import warn
from bmmx.data.preferences import Preferences
from bmmx.data.readers.nesting import read_nested
from bmmx.errors import DataError

Reader = TypeVar("Reader", bound=Callable[..., Preferences])

_OTHER_COLUMNS = ("assessor", "count", "weight", "version")
# The items that were kept are recorded, so that another table does not choose its own.
_NOT_RECORDED = ("covariates", "design", "most_variable")


def recorded(layout: str, wide: str | None = None) -> Callable[[Reader], Reader]:
    """`wide` is the option whose columns are by default all that no other names."""

    def decorate(reader: Reader) -> Reader:
        @wraps(reader)
        def read(frame: Frame, **given: Any) -> Preferences:
            table = as_polars(frame)
            options = {k: list(v) if isinstance(v, Iterator) else v for k, v in given.items()}
            if isinstance(frame, np.ndarray) and wide == "items":
                table = with_item_names(table, options.get("items"))
            one_of("faulty", options.get("faulty"), ("unanswered", None))
            rows: list[int] = []
            try:
                data, fault = read_nested(reader, layout, table, options), None
            except RowFault as error:
                fault = error
            reading = {"layout": (layout,)} | _in_words(table, options, wide)
            if fault is not None:
                data, rows = _past_faults(
                    lambda part: read_nested(reader, layout, part, options), table, reading, fault
                )
                reading["faulty_places"] = as_words(rows)
            notes = (*data.notes, *[note_on_faults(rows, "row")] * bool(rows))
            reading |= data.reading
            return with_examples(replace(data, reading=reading, notes=notes), table)

        return cast(Reader, read)

    return decorate


def with_item_names(table: pl.DataFrame, items: object) -> pl.DataFrame:
    """An array's columns have no names, so `items` may give one to each."""
    names = list(items) if isinstance(items, list | tuple) else []
    are_new = all(isinstance(name, str) and name not in table.columns for name in names)
    if are_new and len(set(names)) == len(names) == table.width:
        return pl.DataFrame(dict(zip(names, table.get_columns(), strict=True)))
    return table


def _past_faults(
    read: Callable[[pl.DataFrame], Preferences],
    table: pl.DataFrame,
    reading: Reading,
    first: RowFault,
) -> tuple[Preferences, list[int]]:
    """The data with the faulty answers emptied, and their rows from 1.

    It is tried even if it was not asked for, so that it is offered only where it works.
    """
    is_wanted, fault = "faulty" in reading, first
    # In a long table an answer is all the rows of an assessor, or of one of their tasks.
    keys = [*reading["assessor"], *reading.get("task", ())] if "item" in reading else []
    answer = np.arange(table.height)
    if keys:
        cells = pl.DataFrame({str(i): values_of(table, key) for i, key in enumerate(keys)})
        answer = (
            cells.with_row_index().select(pl.first("index").over(cells.columns))[:, 0].to_numpy()
        )
    is_named, n_answers = np.zeros(table.height, dtype=bool), len(np.unique(answer))
    while not is_named[fault.rows].all():  # Otherwise the fault is not in the answers.
        is_named[fault.rows] = True
        if not are_few(n_faulty := len(np.unique(answer[is_named])), n_answers):
            raise too_many(fault) if is_wanted else DataError(str(first))
        where = pl.Series(np.isin(answer, answer[is_named]))
        columns = {name: values_of(table, name) for name in table.columns}
        columns |= {name: emptied(columns[name], where=where) for name in answer_columns(reading)}
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                data = read(pl.DataFrame(columns))
        except RowFault as error:
            fault = error
            continue
        except DataError as error:
            raise (error if is_wanted else DataError(str(first))) from None
        if not is_wanted:
            raise with_cure(first, n_faulty)
        for warning in caught:
            warn(str(warning.message))
        return data, (np.flatnonzero(is_named) + 1).tolist()
    raise DataError(str(fault if is_wanted else first))


def _in_words(
    table: pl.DataFrame, options: Mapping[str, Any], wide: str | None
) -> dict[str, tuple[str, ...]]:
    words: dict[str, tuple[str, ...]] = {}
    taken = set(covariate_kinds(table, options.get("covariates")))
    for name, value in options.items():
        if value is None or value is False or name in _NOT_RECORDED:
            continue
        if name in (*ANSWER_COLUMNS, *_OTHER_COLUMNS, wide):
            words[name] = tuple(column_names(table, value, name))
            taken.update(words[name])
        elif name != "items":  # Their names are kept as it is.
            words[name] = as_words(value)
    if wide is not None and wide not in words and "marks" not in words:
        words[wide] = tuple(name for name in table.columns if name not in taken)
    return words


def as_words(value: object) -> tuple[str, ...]:
    """An option's value as the command line takes it."""
    if isinstance(value, Mapping):
        return tuple(f"{code}={name}" for code, name in value.items())
    if isinstance(value, Iterable) and not isinstance(value, str):
        return tuple(map(str, value))
    return () if value is True else (str(value),)
