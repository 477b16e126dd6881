"""Tables as CSV files and Excel workbooks, in which no text can run as a formula."""

import io
import os
import re
import textwrap
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import datetime
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir
from typing import Any, NamedTuple

import polars as pl

from bmmx.extras import require
from bmmx.results.words import in_plain_order
from bmmx.storage.atomic import atomic_write

# A spreadsheet that splits cells at semicolons ignores our quotes, so a cell may also begin there.
_FORMULA = r'(^|[;\t\r\n])([\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])'
_NUMBER = r"^ *[+-]?[0-9.,]*([eE][+-]?[0-9]+)? *$"
# Excel's limits: on the rows below a header, the columns, a cell's text, and a number's digits.
_MOST_ROWS, _MOST_COLUMNS, _LONGEST_TEXT, _MOST_DIGITS = 2**20 - 1, 2**14, 32_767, 15
# In points, and in characters.
_LINE_HEIGHT, _TALLEST_ROW, _WIDEST_UPRIGHT = 15, 409, 90
_OPTIONS = {
    **dict.fromkeys(("strings_to_formulas", "strings_to_urls"), False),
    **dict.fromkeys(("nan_inf_to_errors", "remove_timezone", "constant_memory"), True),
    "default_date_format": "yyyy-mm-dd hh:mm",
}
_WRAPPED, _GREY = {"text_wrap": True, "valign": "top"}, {"font_color": "#4a5568"}
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 14},
    "heading": {"bold": True},
    "header": {**_WRAPPED, "bold": True, "bottom": 1, "bg_color": "#e2e8f0", "align": "right"},
    "text": _WRAPPED,
    "label": {"text_wrap": True},
    "note": _WRAPPED | _GREY,
    "small": {**_GREY, "font_size": 8, "align": "right", "shrink": True},
    "letters": {"font_color": "#2b6cb0", "bold": True, "shrink": True},
}


class Entry(NamedTuple):
    """The `style` is one of those above, or Excel's format of a number."""

    value: str | float | datetime | None
    style: str = "label"


Line = list[Entry]


class Sheet(NamedTuple):
    """For people to read. A line with one entry spans it, and the first `fixed` do not scroll."""

    widths: list[int]
    lines: list[Line]
    fixed: int = 0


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
    """A cell holds no list, as of a ranking in one column. The name goes too, because Polars takes
    one such as "^a$" for a pattern.
    """
    if not (column.dtype.is_nested() or column.dtype in (pl.Object, pl.Binary, pl.Duration)):
        return column.alias("")
    cells = [None if cell is None else str(cell) for cell in column.to_list()]
    return pl.Series(cells, dtype=pl.String)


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


def write_workbook(
    tables: Mapping[str, pl.DataFrame],
    path: str | os.PathLike[str],
    first: Mapping[str, Sheet] | None = None,
) -> None:
    """After the `first` sheets, one for each table. A long table goes on in "name 2", and so on."""
    with _workbook(path) as book:
        formats = cache(lambda name: book.add_format(_STYLES.get(name, {"num_format": name})))
        for name, page in (first or {}).items():
            _lay_out(page, _new_sheet(book, name), formats)
        for name, table in tables.items():
            columns = (_for_excel(_flat(column), column.name) for column in table.get_columns())
            cells = pl.DataFrame({str(place): column for place, column in enumerate(columns)})
            if cells.width > _MOST_COLUMNS:
                raise ValueError(f"A sheet holds {_MOST_COLUMNS:,} columns. Write a CSV file.")
            for part, start in enumerate(range(0, max(cells.height, 1), _MOST_ROWS), start=1):
                sheet = _new_sheet(book, name if part == 1 else f"{name} {part}")
                sheet.freeze_panes(1, 0)
                sheet.set_column(0, cells.width - 1, 16)
                sheet.write_row(0, 0, table.columns, formats("heading"))
                for row, values in enumerate(cells.slice(start, _MOST_ROWS).iter_rows(), start=1):
                    sheet.write_row(row, 0, values)


@contextmanager
def _workbook(path: str | os.PathLike[str]) -> Iterator[Any]:
    """Its parts are first written to a folder of our own, so that a failure leaves none behind."""
    writer = require("xlsxwriter", "excel")
    # Before this, text of the form <r>...</r> went into the file as markup.
    if tuple(map(int, re.findall(r"\d+", writer.__version__)[:3])) < (3, 3, 5):
        raise ImportError(
            f"XlsxWriter {writer.__version__} lets a cell's text become a formula. Run pip install "
            '"xlsxwriter>=3.3.5".'
        )
    with atomic_write(path) as file, TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        # A zip file that was left open on a full disk would complain again when it is collected.
        book = writer.Workbook(zipped := io.BytesIO(), {**_OPTIONS, "tmpdir": folder})
        try:
            yield book
            book.close()
        except (OSError, writer.exceptions.FileCreateError) as error:
            cause = error if isinstance(error, OSError) else error.args[0]
            raise OSError(f"{cause.strerror}, in the temporary folder {gettempdir()}.") from error
        finally:
            for sheet in book.worksheets():
                with suppress(OSError):
                    sheet.row_data_fh.close()
        file.write(zipped.getbuffer())


def _new_sheet(book: Any, name: str) -> Any:
    sheet = book.add_worksheet(name)
    # Even with the options, it would take "{=...}" for a formula.
    sheet.add_write_handler(str, lambda target, *cell: target.write_string(*cell))
    return sheet


def _lay_out(page: Sheet, sheet: Any, formats: Callable[[str], Any]) -> None:
    sheet.hide_gridlines(2)
    sheet.fit_to_pages(1, 0)
    if sum(page.widths) > _WIDEST_UPRIGHT:
        sheet.set_landscape()
    if page.fixed:
        sheet.freeze_panes(page.fixed, 0)
        sheet.repeat_rows(page.fixed - 1)
    for column, width in enumerate(page.widths):
        sheet.set_column(column, column, width)
    for row, line in enumerate(page.lines):
        widths = [sum(page.widths)] if len(line) == 1 else page.widths
        # Excel does not fit a row to a merged cell's text.
        heights = [
            len(textwrap.wrap(entry.value, width))
            for entry, width in zip(line, widths, strict=False)
            if isinstance(entry.value, str) and _STYLES.get(entry.style, {}).get("text_wrap")
        ]
        if max(heights, default=1) > 1:
            sheet.set_row(row, min(_LINE_HEIGHT * max(heights), _TALLEST_ROW))
        if heights and len(line) == 1 < len(page.widths):
            sheet.merge_range(row, 0, row, len(page.widths) - 1, None, formats(line[0].style))
        for column, (value, style) in enumerate(line):
            if isinstance(value, str):
                value = in_plain_order(value)[:_LONGEST_TEXT] or None
            sheet.write(row, column, value, formats(style))


def _for_excel(column: pl.Series, name: str) -> pl.Series:
    """Text becomes numbers only if they read back the same, so that "007" stays as it is."""
    if column.dtype.is_integer() or column.dtype.is_decimal():
        text = column.cast(pl.String)
        digits = text.str.replace(r"\.0*$|(\..*[1-9])0+$", "${1}").str.replace_all(
            r"^[-0.]+|\.", ""
        )
        return text if (digits.str.len_bytes() > _MOST_DIGITS).any() else column
    if not _is_text(column):
        return column.fill_nan(None) if column.dtype.is_float() else column
    text = column.cast(pl.String)
    if (text.str.len_chars() > _LONGEST_TEXT).any():
        raise ValueError(f"{name!r} has a text too long for Excel. Write a CSV file.")
    is_plain = text.str.contains(r"^(-?(0|[1-9][0-9]*)(\.[0-9]+)?)?$") & (text.str.len_bytes() < 16)
    return text.cast(pl.Float64, strict=False) if is_plain.all() else text
