"""`read_table`: a file as a frame, for Python."""

import os
from collections.abc import Mapping, Sequence, Set
from dataclasses import replace

import polars as pl

from bmmx.checks import one_of, whole_number
from bmmx.data.checks.cells import emptied
from bmmx.data.checks.frames import values_of
from bmmx.data.formats.excel import NO_VALUE, SPREADSHEET_ERRORS
from bmmx.data.formats.naming import as_written
from bmmx.data.formats.opening import open_table
from bmmx.data.formats.spellings import DateOrder, DecimalMark
from bmmx.data.formats.table import FileOptions, Table
from bmmx.data.messages import listing, warn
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
    where: Mapping[str, object] | None = None,
    without: Mapping[str, object] | None = None,
) -> pl.DataFrame:
    """Read a CSV, TSV, Excel, Parquet, SPSS or Stata file as the command line reads it.

    The options are needed only where a file is ambiguous.

    Parameters
    ----------
    path : str or path
        The file.
    encoding : str, optional
        The file's code page, if it is not Unicode.
    separator : str, optional
        What separates the cells of a text file. By default it is worked out.
    decimal : "." or ",", optional
        The decimal mark, where the numbers leave it open.
    dates : "dmy" or "mdy", optional
        The order of day and month, where the dates leave it open.
    header_line : int, optional
        The line of the header, from 1, or 0 for none. By default it is worked out.
    sheet : str, optional
        The sheet of a workbook. By default the first visible one that holds a table.
    na : list of str, optional
        More texts that mark an empty cell. With "" among them, they replace the usual ones.
    transpose : bool, default False
        Whether the file has a row per item and a column per assessor.
    where : mapping, optional
        Keep only the rows with the given value in each given column.
    without : mapping, optional
        Leave out the rows with the given value, or any of a list, in a given column.

    Returns
    -------
    polars.DataFrame
        A column under a question is named by its item, or "question :: item" if that is taken.

    Warns
    -----
    DataWarning
        If a column is ambiguous, and so stays text, or if a line was skipped.
    """
    options = checked_options(
        encoding, separator, decimal, dates, header_line, sheet, na, transpose, where, without
    )
    table = open_table(path, options)
    refuse_unheeded(options, table.heeded)
    for note in table.notes:
        warn(note)
    return as_frame(table)


def checked_options(
    encoding: str | None,
    separator: str | None,
    decimal: DecimalMark | None,
    dates: DateOrder | None,
    header_line: int | None,
    sheet: str | None,
    na: Sequence[str] | None,
    transpose: bool,
    where: Mapping[str, object] | None,
    without: Mapping[str, object] | None,
) -> FileOptions:
    one_of("decimal", decimal, (".", ",", None))
    one_of("dates", dates, ("dmy", "mdy", None))
    if separator is not None and (len(separator) != 1 or separator in '"\r\n'):
        raise ValueError(f"separator must be one character, not {separator!r}.")
    return FileOptions(
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        dates=dates,
        header_line=None if header_line is None else whole_number("header_line", header_line, 0),
        sheet=sheet,
        na=[na] if isinstance(na, str) else na,
        transpose=transpose or None,
        where=[f"{name}={value}" for name, value in where.items()] if where else None,
        without=[
            f"{name}={value}"
            for name, values in (without or {}).items()
            for value in (values if isinstance(values, list) else [values])
        ]
        or None,
    )


def refuse_unheeded(options: FileOptions, heeded: Set[str]) -> None:
    if unheeded := options.given() - heeded:
        raise ValueError(f"{min(unheeded)}= does not apply to this kind of file. Leave it out.")


def as_frame(table: Table) -> pl.DataFrame:
    if table.unnamed:
        warn(f"{table.name}: the header has no name for {listing(table.unnamed)}.")
    if twins := [name for name in table.columns if name != as_written(name)]:
        warn(f"{table.name}: columns that share a name are numbered: {listing(twins)}.")
    named = replace(table, unnamed={})
    known = named.numbers_in_bulk(table.columns)
    return pl.DataFrame(
        [
            (known[name] if name in known else _typed(named, name)).alias(name)
            for name in table.columns
        ]
    )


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
