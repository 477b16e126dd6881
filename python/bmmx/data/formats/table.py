"""A table file, whose columns get their types only when they are used."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.data.checks.frames import values_of
from bmmx.data.formats import spellings
from bmmx.data.formats.delimited import read_delimited
from bmmx.data.formats.excel import read_sheet
from bmmx.data.formats.grid import find_table
from bmmx.data.formats.spellings import DateOrder, DecimalMark
from bmmx.data.formats.text_file import read_text
from bmmx.data.messages import shown, warn
from bmmx.errors import DataError
from bmmx.memory import require_memory

DEFAULT_NA = ("NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null")

_Key = TypeVar("_Key")
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True, kw_only=True)
class FileOptions:
    """What a file may leave ambiguous. `None` means to work it out, or to stop and ask.

    `header_line` counts from 1, and is 0 for no header. `na` adds to the texts that mark an empty
    cell; with "" among them, it replaces those texts.
    """

    encoding: str | None = None
    separator: str | None = None
    decimal: DecimalMark | None = None
    dates: DateOrder | None = None
    header_line: int | None = None
    sheet: str | None = None
    na: Sequence[str] | None = None

    def given(self) -> set[str]:
        return {field.name for field in fields(self) if getattr(self, field.name) is not None}


@dataclass(frozen=True)
class Table:
    """The `cells` of a file, which are text unless the file stores types and has no `lines`.

    `notes` say what was left out, and `heeded` names the options that apply to this kind of file.
    """

    name: str
    cells: pl.DataFrame
    options: FileOptions
    lines: NDArray[np.int64] | None = None
    notes: Sequence[str] = ()
    heeded: frozenset[str] = frozenset()
    usual_decimal: DecimalMark | None = "."

    @property
    def columns(self) -> list[str]:
        return self.cells.columns

    def names(self, column: str, missing: Sequence[str] = ()) -> pl.Series:
        """A column of ids, items or categories: whole numbers if all are, and else text."""
        if self.lines is None:
            return values_of(self.cells, column)
        text = self._text(column, missing)
        whole = spellings.whole_numbers(text)
        return text if whole is None else whole

    def values(self, column: str, missing: Sequence[str] = ()) -> pl.Series:
        """A column as numbers, booleans or dates if every cell is one, and else as text.

        `missing` are further texts for an empty cell, in this column alone.
        """
        text = self.names(column, missing)
        if self.lines is None or text.dtype != pl.String:
            return text
        if numbers := spellings.number_readings(text):
            return self._numbers(column, text, numbers)
        if text.drop_nulls().str.to_lowercase().is_in(["true", "false"]).all():
            return text.str.to_lowercase() == "true"
        if dates := spellings.date_readings(text):
            question = 'the day or the month first. Pass dates="dmy" or dates="mdy".'
            return self._choose(column, text, dates, self.options.dates, question)
        if spellings.has_short_years(text):
            problem = "is a date without its century. Save the file with four-digit years."
            raise self._error(column, text, text.is_not_null(), problem)
        return text

    def covariate(self, column: str) -> pl.Series:
        """As `values`, but a stray word must not turn a column of numbers into categories."""
        values = self.values(column)
        typed = self.lines is None or values.dtype != pl.String
        if not typed and (words := spellings.stray_words(values)).any():
            word = shown(values[words.arg_true()[0]])
            raise self._error(
                column,
                values,
                words,
                f"is among numbers. Correct it, or pass na={word} if it marks an empty cell. If "
                f"the numbers are categories, name the covariate as {column}:categorical.",
            )
        return values

    def _text(self, column: str, missing: Sequence[str]) -> pl.Series:
        text = values_of(self.cells, column)
        given = self.options.na or ()
        na = given if "" in given else (*DEFAULT_NA, *given)
        absent = text.is_in([*na, *missing]).fill_null(False)
        if not absent.any():
            return text
        rest = pl.select(pl.when(~absent).then(text)).to_series().alias("")
        is_code = rest.drop_nulls().str.contains("^[A-Z]{2}$")
        if self.options.na is None and len(is_code) and is_code.all() and (text == "NA").any():
            warn(
                f"{self.name}, column {shown(column)}: 'NA' is read as an empty cell. If it is a "
                'code like the others, such as Namibia, pass na="".'
            )
        return rest

    def _numbers(
        self, column: str, text: pl.Series, readings: dict[DecimalMark, pl.Series]
    ) -> pl.Series:
        mark = self.options.decimal
        if mark is None and len(readings) > 1:
            mark = self._decimal_elsewhere
            if mark is None and not text.str.contains(",", literal=True).any():
                mark = self.usual_decimal
        question = 'a decimal mark or a thousands mark. Pass decimal="." or decimal=",".'
        return self._choose(column, text, readings, mark, question)

    @cached_property
    def _decimal_elsewhere(self) -> DecimalMark | None:
        """The decimal mark of the columns that leave no doubt, if they agree."""
        found = (spellings.number_readings(cells) for cells in self._samples())
        marks = {mark for readings in found if len(readings) == 1 for mark in readings}
        return marks.pop() if len(marks) == 1 else None

    def _samples(self) -> list[pl.Series]:
        columns = (values_of(self.cells, name).head(1000).drop_nulls() for name in self.columns)
        return [cells.filter(~cells.is_in(DEFAULT_NA)) for cells in columns]

    def _choose(
        self,
        column: str,
        text: pl.Series,
        readings: dict[_Key, pl.Series],
        choice: _Key | None,
        question: str,
    ) -> pl.Series:
        """The chosen reading, or the only one that there is."""
        if choice in readings:
            return readings[choice]
        first, *others = readings.values()
        if choice is not None:
            raise DataError(
                f"{self.name}, column {shown(column)}: the values cannot be read with "
                f"{shown(choice)} as asked, only with {shown(next(iter(readings)))}."
            )
        if others and (differ := first != others[0]).any():
            raise self._error(column, text, differ, f"may have {question}")
        return first

    def _error(self, column: str, text: pl.Series, where: pl.Series, problem: str) -> DataError:
        row = where.arg_true()[0]
        line = "" if self.lines is None else f", line {self.lines[row]}"
        return DataError(f"{self.name}{line}, column {shown(column)}: {shown(text[row])} {problem}")


def read_table(path: str | os.PathLike[str], options: FileOptions) -> Table:
    """Read a table file. Its first bytes tell the format, whatever its extension."""
    file = Path(path)
    with file.open("rb") as stream:
        mark = stream.read(4)
    if mark == b"PAR1":
        return Table(file.name, _read_parquet(file), options)
    heeded = {"decimal", "dates", "header_line", "na"}
    usual_decimal: DecimalMark | None = "."
    notes: list[str] = []
    if mark in _WORKBOOK_MARKS:
        grid, notes = read_sheet(file, options.sheet)
        heeded |= {"sheet"}
    else:
        text = read_text(file, options.encoding)
        grid, separator = read_delimited(text, file.name, options.separator)
        del text
        heeded |= {"encoding", "separator"}
        if separator == ";":  # Where semicolons separate cells, 1.234 may well be a thousand.
            usual_decimal = None
    body, skipped = find_table(grid, file.name, options.header_line)
    notes += skipped
    return Table(
        file.name, body.cells, options, body.lines, notes, frozenset(heeded), usual_decimal
    )


def _read_parquet(file: Path) -> pl.DataFrame:
    try:
        scan = pl.scan_parquet(file.resolve(), glob=False)
        n_cells = scan.select(pl.len()).collect().item() * len(scan.collect_schema())
        require_memory(16 * n_cells, f"Reading {file.name}", "Keep fewer rows or columns.")
        return scan.collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise DataError(
            f"{file.name} cannot be read as Parquet ({str(error).splitlines()[0]}). "
            "Copy it again from its source."
        ) from None
