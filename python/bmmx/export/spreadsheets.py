"""Tables as CSV files and Excel workbooks, in which no text can run as a formula."""

import os
from collections.abc import Mapping
from pathlib import Path

import polars as pl

from bmmx.extras import require
from bmmx.storage.atomic import atomic_write

# A spreadsheet that splits cells at semicolons ignores our quotes, so a cell may also begin there.
_FORMULA = r'(^|[;\t\r\n])([\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])'
_NUMBER = r"^ *[+-]?[0-9.,]*([eE][+-]?[0-9]+)? *$"
# Excel's limits: on the rows below a header, the columns, a cell's text, and exact integers.
_MOST_ROWS, _MOST_COLUMNS, _LONGEST_TEXT, _LARGEST_WHOLE = 2**20 - 1, 2**14, 32_767, 10**15
_PLAIN_TEXT = {"strings_to_formulas": False, "strings_to_urls": False}


def is_workbook(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() == ".xlsx"


def defused(table: pl.DataFrame, *, keeps_numbers: bool = False) -> pl.DataFrame:
    """Text that a spreadsheet would run as a formula gets an apostrophe, in the header too.

    `keeps_numbers` is for the user's own cells, where "-2" is no name.
    """

    def safe(column: pl.Series) -> pl.Series:
        text = column.cast(pl.String)
        is_kept = text.str.contains(_NUMBER).fill_null(False) & keeps_numbers
        return text.zip_with(is_kept, text.str.replace_all(_FORMULA, "${1}'${2}"))

    names = safe(pl.Series(table.columns, dtype=pl.String))
    columns = (
        safe(column) if _is_text(column) else column for column in map(_flat, table.get_columns())
    )
    return pl.DataFrame([column.alias(name) for column, name in zip(columns, names, strict=True)])


def _is_text(column: pl.Series) -> bool:
    return column.dtype in (pl.String, pl.Categorical, pl.Enum)


def _flat(column: pl.Series) -> pl.Series:
    """A cell holds no list, as of a ranking in one column."""
    if not (column.dtype.is_nested() or column.dtype in (pl.Object, pl.Binary, pl.Duration)):
        return column
    cells = [None if cell is None else str(cell) for cell in column.to_list()]
    return pl.Series(column.name, cells, pl.String)


def check_table_name(path: str | os.PathLike[str]) -> None:
    if is_workbook(path):
        require("xlsxwriter", "excel")
    elif Path(path).suffix.lower() != ".csv":
        raise ValueError(f"Cannot write {path}. End the name in .csv or .xlsx.")


def write_table(table: pl.DataFrame, path: str | os.PathLike[str], sheet: str) -> None:
    """For one that holds the user's own cells."""
    check_table_name(path)
    if is_workbook(path):
        write_workbook({sheet: table}, path)
    else:
        write_csv(table, path, keeps_numbers=True)


def write_csv(
    table: pl.DataFrame, path: str | os.PathLike[str], *, keeps_numbers: bool = False
) -> None:
    with atomic_write(path) as file:
        # Without the byte-order mark, Excel takes UTF-8 for the local code page.
        safe = defused(table, keeps_numbers=keeps_numbers)
        safe.write_csv(file, include_bom=True, quote_style="non_numeric")


def write_workbook(tables: Mapping[str, pl.DataFrame], path: str | os.PathLike[str]) -> None:
    """A sheet for each table. One that is too long goes on in "name 2", and so on."""
    options = {"nan_inf_to_errors": True, "remove_timezone": True, "constant_memory": True}
    options |= _PLAIN_TEXT
    writer = require("xlsxwriter", "excel")
    with (
        atomic_write(path) as file,
        writer.Workbook(file, {**options, "default_date_format": "yyyy-mm-dd hh:mm"}) as book,
    ):
        bold = book.add_format({"bold": True})
        for name, table in tables.items():
            cells = pl.DataFrame([_for_excel(_flat(column)) for column in table.get_columns()])
            if cells.width > _MOST_COLUMNS:
                raise ValueError(f"A sheet holds {_MOST_COLUMNS:,} columns. Write a CSV file.")
            for part, start in enumerate(range(0, max(cells.height, 1), _MOST_ROWS), start=1):
                sheet = book.add_worksheet(name if part == 1 else f"{name} {part}")
                # Even with the options above, it would take "{=...}" for a formula.
                sheet.add_write_handler(str, lambda target, *cell: target.write_string(*cell))
                sheet.freeze_panes(1, 0)
                sheet.set_column(0, cells.width - 1, 16)
                sheet.write_row(0, 0, cells.columns, bold)
                for row, values in enumerate(cells.slice(start, _MOST_ROWS).iter_rows(), start=1):
                    sheet.write_row(row, 0, values)


def _for_excel(column: pl.Series) -> pl.Series:
    """Text becomes numbers only if they read back the same, so that "007" stays as it is."""
    if column.dtype.is_integer() and (column.cast(pl.Float64).abs() >= _LARGEST_WHOLE).any():
        return column.cast(pl.String)
    if not _is_text(column):
        return column.fill_nan(None) if column.dtype.is_float() else column
    text = column.cast(pl.String)
    if (text.str.len_chars() > _LONGEST_TEXT).any():
        raise ValueError(f"{column.name!r} has a text too long for Excel. Write a CSV file.")
    is_plain = text.str.contains(r"^(-?(0|[1-9][0-9]*)(\.[0-9]+)?)?$") & (text.str.len_bytes() < 16)
    return text.cast(pl.Float64, strict=False) if is_plain.all() else text
