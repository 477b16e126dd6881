"""`read_table`: a file as a frame, for Python."""

import os
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from bmmx.checks import one_of, whole_number
from bmmx.data.checks.cells import emptied
from bmmx.data.checks.frames import values_of
from bmmx.data.formats.excel import NO_VALUE, SPREADSHEET_ERRORS
from bmmx.data.formats.opening import open_table
from bmmx.data.formats.spellings import DateOrder, DecimalMark
from bmmx.data.formats.table import FileOptions, Table
from bmmx.data.messages import warn
from bmmx.data.vocabulary import position_in, rank_in
from bmmx.errors import DataError


def read_table(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: DecimalMark | None = None,
    dates: DateOrder | None = None,
    header_line: int | None = None,
    sheet: str | None = None,
    na: Sequence[str] | None = None,
    transpose: bool = False,
) -> pl.DataFrame:
    """Read a CSV, TSV, Excel, Parquet, SPSS or Stata file as the command line reads it.

    A column under a question is named by its item, or "question :: item" if that is taken. The
    options are needed only where a file is ambiguous, and are those of `bmmx fit`. A column that is
    ambiguous stays text, with a `DataWarning`. Another names any line that was skipped.
    """
    one_of("decimal", decimal, (".", ",", None))
    one_of("dates", dates, ("dmy", "mdy", None))
    if separator is not None and (len(separator) != 1 or separator in '"\r\n'):
        raise ValueError(f"separator must be one character, not {separator!r}.")
    options = FileOptions(
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        dates=dates,
        header_line=None if header_line is None else whole_number("header_line", header_line, 0),
        sheet=sheet,
        na=[na] if isinstance(na, str) else na,
        transpose=transpose or None,
    )
    table = open_table(path, options)
    if unheeded := options.given() - table.heeded:
        raise ValueError(f"{min(unheeded)}= does not apply to this kind of file. Leave it out.")
    for note in table.notes:
        warn(note)
    return pl.DataFrame([_typed(table, name).alias(name) for name in table.columns])


def _typed(table: Table, name: str) -> pl.Series:
    if meanings := table.value_labels.get(name):
        is_item = name in table.questions and not position_in(name)
        are_ranks = any(str(rank_in(label)) == code for code, label in meanings.items())
        return table.values(name) if is_item or are_ranks else table.covariate(name)
    try:
        return table.values(name)
    except DataError as error:
        cells, broken = values_of(table.cells, name), [*SPREADSHEET_ERRORS, NO_VALUE]
        if not cells.is_in(broken).any():
            warn(f"{error} Until then the column stays text.")
            return table.names(name)
        warn(f"{error} Until then such cells are empty.")
        kept = emptied(cells, where=cells.is_in(broken)).alias(name)
        return _typed(replace(table, cells=table.cells.with_columns(kept)), name)
