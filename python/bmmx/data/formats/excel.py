"""A sheet of an Excel or OpenDocument workbook."""

import io
import re
import unicodedata
import zipfile
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
import polars as pl

from bmmx.data.formats.grid import Grid
from bmmx.data.formats.sheet_marks import Marks, marks_of
from bmmx.data.messages import listing, shown
from bmmx.errors import DataError
from bmmx.extras import require

SPREADSHEET_ERRORS = (
    "#REF!",
    "#DIV/0!",
    "#VALUE!",
    "#NAME?",
    "#NUM!",
    "#NULL!",
    "#SPILL!",
    "#CALC!",
    *("#FIELD!", "#BLOCKED!", "#CONNECT!", "#BUSY!", "#UNKNOWN!", "#PYTHON!"),
)
_NEW_ERROR = re.compile(rb"(v>)#(?:SPILL|CALC|FIELD|BLOCKED|CONNECT|BUSY|UNKNOWN|PYTHON)!")
_HEADER_LINES = 2
NO_VALUE = "=…"
"""What stands in a cell whose formula has no stored result."""


def read_sheet(path: Path, sheet: str | None) -> tuple[Grid, list[str]]:
    """The cells of `sheet`, by default the first visible one with a table, and notes on them."""
    fastexcel = require("fastexcel", "excel")
    try:
        workbook = fastexcel.read_excel(_readable(path))
        names = workbook.sheet_names
        if sheet is not None and sheet not in names:
            raise DataError(f"{path.name} has no sheet {shown(sheet)}, only {listing(names, 20)}.")
        for name in _visible_first(workbook) if sheet is None else [sheet]:
            if min((cells := _cells(workbook, name)).shape) > 1:
                break
        else:
            raise DataError(f"{path.name} holds no table with a header and rows. Check sheet=.")
    except fastexcel.FastExcelError as error:
        raise DataError(
            f"{path.name} cannot be read as a workbook ({str(error).splitlines()[0]}). "
            "Save it again as .xlsx or CSV, without a password."
        ) from None
    notes = []
    if sheet is None and len(names) > 1:
        notes.append(f"{path.name}: read {shown(name)} of {listing(names)}. Choose with sheet=.")
    if (marks := _marks(path, name)) is not None:
        cells = _marked(cells, marks, path.name, notes)
    elif cells.null_count().sum_horizontal().item():
        notes.append(
            f"{path.name}: in this format, merged cells and errors such as #REF! look like empty "
            "cells. If it has any, save it as .xlsx."
        )
    return Grid.trimmed(cells, np.arange(1, cells.height + 1)), notes


def sheet_names(path: Path) -> list[str]:
    return _visible_first(require("fastexcel", "excel").read_excel(_readable(path)))


def _readable(path: Path) -> bytes:
    """The library refuses a whole sheet for one of Excel's newer errors, so it gets an old one."""
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        if not any(name.startswith(("xl/", "content.xml")) for name in names):
            raise DataError(
                f"{path.name} is a zip archive of {listing(names, 3)}. Unpack it first."
            )
        if any(_NEW_ERROR.search(archive.read(name)) for name in names if "sheets/" in name):
            with zipfile.ZipFile(copy := io.BytesIO(), "w") as mended:
                for name in names:
                    mended.writestr(name, _NEW_ERROR.sub(rb"\1#N/A", archive.read(name)))
            return copy.getvalue()
    return path.read_bytes()


def _visible_first(workbook: Any) -> list[str]:
    def is_hidden(name: str) -> bool:
        return bool(workbook.load_sheet(name, header_row=None, n_rows=0).visible != "visible")

    names: list[str] = workbook.sheet_names
    return sorted(names, key=is_hidden) if len(names) > 1 else names


def _marks(path: Path, sheet: str) -> Marks | None:
    """`None` for a workbook in another format than .xlsx."""
    try:
        with zipfile.ZipFile(path) as archive:
            return marks_of(archive, sheet)
    except (zipfile.BadZipFile, ParseError, KeyError, StopIteration, ValueError):
        return None


def _marked(cells: pl.DataFrame, marks: Marks, name: str, notes: list[str]) -> pl.DataFrame:
    """With errors spelled out, and the value of merged cells in each of their rows."""
    texts = marks.errors | dict.fromkeys(marks.unevaluated, NO_VALUE)
    filled, sideways = [], []
    for (top, left), (bottom, right) in marks.merged:
        if top < cells.height and 0 <= (column := left - marks.first_column) < cells.width:
            value, rows = texts.get((top, left), cells[top, column]), range(top + 1, bottom + 1)
            if value is not None:
                texts |= {(row, left): value for row in rows[: cells.height - top - 1]}
                filled += [top + 1] * bool(rows)
                sideways += [top + 1] * (right > left and top > _HEADER_LINES)
    for lines, deed in (
        (filled, "holds in each of their rows"),
        (sideways, "is in their first column only"),
    ):
        if lines:
            where = listing(sorted(set(lines)), 5)
            notes.append(f"{name}, line {where}: the value of merged cells {deed}.")
    by_column: dict[int, dict[int, str]] = defaultdict(dict)
    for (row, column), text in texts.items():
        if row < cells.height and 0 <= column - marks.first_column < cells.width:
            by_column[column - marks.first_column][row] = text
    columns = cells.get_columns()
    for column, by_row in by_column.items():
        changed = sorted(by_row)
        columns[column] = columns[column].clone().scatter(changed, [by_row[row] for row in changed])
    return pl.DataFrame(columns)


def _cells(workbook: Any, sheet: str) -> pl.DataFrame:
    """The sheet as text, so that a title above a column does not decide its type."""
    texts, numbers = (
        workbook.load_sheet(sheet, header_row=None, skip_rows=0, dtypes=dtype).to_polars()
        for dtype in ("string", "float")
    )
    columns = []
    for text, number in zip(texts.get_columns(), numbers.get_columns(), strict=True):
        # As text, a number has been rounded to nine decimals.
        rounded = (text.cast(pl.Float64, strict=False) != number).fill_null(False)
        text = number.cast(pl.String).zip_with(rounded, text)
        text = text.str.replace_all("\xa0", " ", literal=True)
        if text.str.contains(r"\p{M}").any():
            composed = [cell and unicodedata.normalize("NFC", cell) for cell in text]
            text = pl.Series(text.name, composed, dtype=pl.String)
        columns.append(text)
    return pl.DataFrame(columns)
