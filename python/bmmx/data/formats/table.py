"""A table file, whose columns get their types only when they are used."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.data.checks.cells import emptied, labels
from bmmx.data.checks.frames import values_of
from bmmx.data.formats import spellings
from bmmx.data.formats.excel import NO_VALUE, SPREADSHEET_ERRORS
from bmmx.data.formats.headings import Heading
from bmmx.data.formats.spellings import DateOrder, DecimalMark
from bmmx.data.formats.stacking import stacked, unstacked
from bmmx.data.messages import listing, shown, warn
from bmmx.errors import DataError
from bmmx.options import DEFAULT_NA

_Key = TypeVar("_Key")

MANY_COLUMNS = 200
"""From here on, reading them one by one is slow."""


@dataclass(frozen=True, kw_only=True)
class FileOptions:
    """What a file may leave ambiguous. `None` means to work it out, or to stop and ask.

    `header_line` counts from 1, and is 0 for no header. `na` adds to the texts that mark an empty
    cell; with "" among them, it replaces those texts. `transpose` is for a table with a row per
    item. `where` keeps only some rows, as in "trait=Yield", and `without` drops some.
    """

    encoding: str | None = None
    separator: str | None = None
    decimal: DecimalMark | None = None
    dates: DateOrder | None = None
    header_line: int | None = None
    sheet: str | None = None
    na: Sequence[str] | None = None
    transpose: bool | None = None
    where: Sequence[str] | None = None
    without: Sequence[str] | None = None

    def given(self) -> set[str]:
        return {option.name for option in fields(self) if getattr(self, option.name) is not None}


@dataclass(frozen=True)
class Table:
    """The `cells` of a file, which are text unless the file stores types and has no `lines`.

    `notes` say what was left out, and `heeded` names the options that apply to this kind of file.
    `value_labels` are, by column, what its codes stand for. `unnamed` has the error for each column
    without a name, which is raised if it is used.
    """

    name: str
    cells: pl.DataFrame
    options: FileOptions
    lines: NDArray[np.int64] | None = None
    notes: Sequence[str] = ()
    heeded: frozenset[str] = frozenset()
    usual_decimal: DecimalMark | None = "."
    headings: Sequence[Heading] = ()
    value_labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    unnamed: Mapping[str, str] = field(default_factory=dict)

    @property
    def columns(self) -> list[str]:
        return self.cells.columns

    @cached_property
    def aliases(self) -> dict[str, str]:
        """Each column by every name that it answers to: ours, and the file's own."""
        columns = {name: name for name in self.columns}
        renamed = {
            heading.field: heading.name for heading in self.headings if heading.field not in columns
        }
        return {
            key: name for key, name in renamed.items() if key and name and name in columns
        } | columns

    @cached_property
    def questions(self) -> dict[str, str]:
        """For each column that is an item of a question, that question."""
        return {
            heading.name: heading.question
            for heading in self.headings
            if heading.name and heading.question
        }

    def place(self, row: int) -> str:
        """The file, and the line of a row if it has one."""
        return self.name + (
            f", line {self.lines[row]}" if self.lines is not None and self.lines[row] else ""
        )

    def names(self, column: str, missing: Sequence[str] = ()) -> pl.Series:
        """A column of ids, items or categories: whole numbers if all are, and else text."""
        if column in self.unnamed:
            raise DataError(self.unnamed[column])
        if column in self.value_labels:
            codes = labels(values_of(self.cells, column), column)
            absent = codes.is_in(list(missing)).fill_null(False)
            named = codes.replace(self.value_labels[column])
            return emptied(named, where=absent).alias("")
        if self.lines is None:
            return values_of(self.cells, column)
        text = self._text(column, missing)
        whole = spellings.whole_numbers(text)
        return text if whole is None else whole

    def values(self, column: str, missing: Sequence[str] = ()) -> pl.Series:
        """A column as numbers, booleans or dates if every cell is one, and else as text.

        `missing` are further texts for an empty cell, in this column alone.
        """
        if self.lines is None:
            return values_of(self.cells, column)
        text = self.names(column, missing)
        if text.dtype != pl.String:
            return text
        if (key := (column, *missing)) not in self._typed:
            self._typed[key] = self._with_its_type(column, text)
        return self._typed[key]

    @cached_property
    def _typed(self) -> dict[tuple[str, ...], pl.Series]:
        """`inspect` asks for a column again with each question that it tries."""
        return {}

    def _with_its_type(self, column: str, text: pl.Series) -> pl.Series:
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

    def numbers_in_bulk(
        self, columns: Sequence[str], missing: Sequence[str] = ()
    ) -> dict[str, pl.Series]:
        """The `values` of those among many `columns` that are quickly seen to be numbers."""
        found: dict[str, pl.Series] = {}
        names = [
            name for name in columns if name not in self.unnamed and name not in self.value_labels
        ]
        if self.lines is None or len(names) <= MANY_COLUMNS:
            return found
        size = MANY_COLUMNS // 2
        for batch in (names[at : at + size] for at in range(0, len(names), size)):
            text = stacked(map(self.cells.get_column, batch))
            text = emptied(text, where=text.is_in([*self._na, *missing]).fill_null(False))
            whole, is_whole = spellings.as_whole(text)
            are_whole = np.asarray(is_whole.to_numpy().reshape(len(batch), -1).all(axis=1))
            numbers: pl.Series | None = whole
            if not are_whole.all():
                readings = spellings.number_readings(text)
                mark = self._decimal(text, readings) or (len(readings) == 1 and min(readings))
                numbers = readings.get(mark) if mark else None
            if numbers is None:  # Reading them one by one will name the place.
                continue
            for at, column in enumerate(unstacked(numbers, batch)):
                found[column.name] = (
                    whole.slice(at * len(column), len(column)) if are_whole[at] else column
                )
        return found

    def covariate(self, column: str) -> pl.Series:
        """As `values`, but a stray word must not turn a column of numbers into categories."""
        if column in self.value_labels:
            return self._labelled(column)
        values = self.values(column)
        typed = self.lines is None or values.dtype != pl.String
        if not typed and (words := spellings.stray_words(values)).any():
            word = values[words.arg_true()[0]]
            # To empty "65+" would drop the oldest.
            as_empty = f", or pass na={shown(word)} if it marks an empty cell"
            raise self._error(
                column,
                values,
                words,
                f"is among numbers. Correct it{as_empty * (not any(map(str.isdigit, word)))}. If "
                f"the numbers are categories, name the covariate as {column}:categorical.",
            )
        return values

    def _labelled(self, column: str) -> pl.Series:
        """Categories in the order of their codes, or numbers if most values have no label."""
        values, meanings = self.values(column), self.value_labels[column]
        codes = labels(values.drop_nulls().unique().sort(), column).to_list()
        named = [code for code in codes if code in meanings]
        if len(named) > len(codes) / 2:
            categories = dict.fromkeys(meanings.get(code, code) for code in codes)
            return self.names(column).cast(pl.Enum(list(categories)))
        if named:
            warn(
                f"{self.name}, column {shown(column)}: it is read as numbers, also where they are "
                f"labelled: {listing([f'{code} = {meanings[code]}' for code in named])}. If such a "
                "code means no answer, declare it missing in the file."
            )
        return values

    @property
    def _na(self) -> Sequence[str]:
        given = self.options.na or ()
        return given if "" in given else (*DEFAULT_NA, *given)

    def _text(self, column: str, missing: Sequence[str]) -> pl.Series:
        text = values_of(self.cells, column)
        absent = text.is_in([*self._na, *missing]).fill_null(False)
        if (broken := text.is_in([*SPREADSHEET_ERRORS, NO_VALUE]).fill_null(False) & ~absent).any():
            cell = text[broken.arg_true()[0]]
            problem = (
                f"is a spreadsheet's error. Mend it, or pass na={shown(cell)} if it is unknown."
            )
            if cell == NO_VALUE:
                problem = "is a formula with no stored result. Open the workbook and save it again."
            raise self._error(column, text, broken, problem)
        if not absent.any():
            return text
        rest = emptied(text, where=absent).alias("")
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
        question = 'a decimal mark or a thousands mark. Pass decimal="." or decimal=",".'
        return self._choose(column, text, readings, self._decimal(text, readings), question)

    def _decimal(
        self, text: pl.Series, readings: dict[DecimalMark, pl.Series]
    ) -> DecimalMark | None:
        mark = self.options.decimal
        if mark is None and len(readings) > 1:
            mark = self._decimal_elsewhere
            if mark is None and not text.str.contains(",", literal=True).any():
                mark = self.usual_decimal
        return mark

    @cached_property
    def _decimal_elsewhere(self) -> DecimalMark | None:
        """The decimal mark of the columns that leave no doubt, if they agree."""
        found = (spellings.number_readings(cells) for cells in self._samples())
        marks = {mark for readings in found if len(readings) == 1 for mark in readings}
        return marks.pop() if len(marks) == 1 else None

    def _samples(self) -> list[pl.Series]:
        names = self.columns[:: self.cells.width // (2 * MANY_COLUMNS) + 1]
        columns = (values_of(self.cells, name).head(1000).drop_nulls() for name in names)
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
        return DataError(f"{self.place(row)}, column {shown(column)}: {shown(text[row])} {problem}")
