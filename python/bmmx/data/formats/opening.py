"""From a file of any format to its table."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.data.checks.cells import labels
from bmmx.data.checks.frames import values_of
from bmmx.data.formats.delimited import read_delimited
from bmmx.data.formats.excel import read_sheet
from bmmx.data.formats.grid import ROW_NAMES, find_table, totals_in
from bmmx.data.formats.labelled import is_labelled, read_labelled
from bmmx.data.formats.naming import find_column
from bmmx.data.formats.spellings import DecimalMark
from bmmx.data.formats.table import FileOptions, Table
from bmmx.data.formats.text_file import read_text
from bmmx.data.messages import folded, listing, shown, warn
from bmmx.errors import DataError
from bmmx.forks import check_polars_works
from bmmx.memory import require_memory

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def open_table(path: str | os.PathLike[str], options: FileOptions) -> Table:
    """Its first bytes tell the format, whatever its extension."""
    check_polars_works()
    table = _as_saved(Path(path).expanduser(), options)
    table = replace(table, heeded=table.heeded | {"transpose", "where", "without"})
    table = chosen_rows(transposed(table) if options.transpose else table)
    for total in totals_in(table.cells) if table.lines is not None else ():
        warn(
            f"{table.place(-1)}: the row {shown(total)} is read as data. If it sums up the others, "
            "remove it, or leave it out with without=."
        )
    return table


def chosen_rows(table: Table) -> Table:
    return rows_where(rows_without(table, table.options.without or ()), table.options.where or ())


def rows_where(table: Table, conditions: Sequence[str]) -> Table:
    """The rows that meet all the `conditions`, each of the form COLUMN=VALUE, in any case."""
    for condition in conditions:
        if not (keep := _meets(table, condition)).any():
            name, value = condition_in(condition, table)
            found = labels(table.names(name), name).drop_nulls().unique(maintain_order=True)
            raise DataError(
                f"{table.name} has no row with {shown(value)} in the column {shown(name)}, which "
                f"holds {listing(found.to_list())}. Correct where=."
            )
        table = _with_rows(table, keep)
    return replace(table, options=replace(table.options, where=conditions or None))


def rows_without(table: Table, conditions: Sequence[str]) -> Table:
    """The rows that meet none of them."""
    for condition in conditions:
        if (is_out := _meets(table, condition)).all():
            raise DataError(f"Every row of {table.name} has {shown(condition)}. Correct without=.")
        note = f"{table.name}: left out {is_out.sum():,} of the rows, for {shown(condition)}."
        so_far = list(dict.fromkeys([*(table.options.without or ()), condition]))
        options = replace(table.options, without=so_far)
        table = replace(_with_rows(table, ~is_out), notes=[*table.notes, note], options=options)
    return table


def _meets(table: Table, condition: str) -> NDArray[np.bool_]:
    name, value = condition_in(condition, table)
    text = labels(table.names(name), name)
    spellings = [cell for cell in text.drop_nulls().unique() if folded(cell) == folded(value)]
    return np.asarray(text.is_in(spellings or [""]).fill_null(False))


def _with_rows(table: Table, keep: NDArray[np.bool_]) -> Table:
    lines = None if table.lines is None else table.lines[keep]
    return replace(table, cells=table.cells.filter(pl.Series(keep)), lines=lines)


def condition_in(condition: str, table: Table) -> tuple[str, str]:
    """The column and the value, either of which may have a "=" of its own."""
    starts = (name for name in table.aliases if condition.startswith(f"{name}="))
    word = max(starts, key=len, default=condition.partition("=")[0])
    return find_column(word, table.aliases, "where"), condition[len(word) + 1 :]


def _as_saved(file: Path, options: FileOptions) -> Table:
    with file.open("rb") as stream:
        mark = stream.read(12)
    if mark.startswith(b"PAR1"):
        return Table(file.name, _read_parquet(file), options)
    if is_labelled(mark):
        return read_labelled(file, mark, options)
    heeded = {"decimal", "dates", "header_line", "na"}
    usual_decimal: DecimalMark | None = "."
    notes: list[str] = []
    if mark.startswith(_WORKBOOK_MARKS):
        grid, notes = read_sheet(file, options.sheet)
        heeded |= {"sheet"}
    else:
        text = read_text(file, options.encoding)
        grid, separator = read_delimited(text, file.name, options.separator)
        del text
        heeded |= {"encoding", "separator"}
        if separator == ";":  # Where semicolons separate cells, 1.234 may well be a thousand.
            usual_decimal = None
    body, headings, skipped = find_table(grid, file.name, options.header_line)
    notes += skipped
    return Table(
        file.name,
        body.cells,
        options,
        body.lines,
        notes,
        frozenset(heeded),
        usual_decimal,
        headings,
        unnamed=body.unnamed,
    )


def transposed(table: Table) -> Table:
    """The first column's cells become the header, and the header becomes the assessors' ids."""
    if table.unnamed:
        raise DataError(next(iter(table.unnamed.values())))
    first, *others = table.columns
    names = labels(values_of(table.cells, first), first)
    if not others or names.has_nulls() or names.n_unique() < len(names):
        faulty = names.filter(names.is_null() | names.is_duplicated()).unique(maintain_order=True)
        raise DataError(
            f"{table.name}, column {shown(first)}: with transpose=, it must name each row once, "
            f"and have other columns beside it. Correct {listing(faulty.to_list()) or 'the file'}."
        )
    rows = pl.DataFrame(
        [labels(values_of(table.cells, n), n).alias(str(i)) for i, n in enumerate(others)]
    )
    cells = rows.transpose(column_names=names.to_list()).insert_column(
        0, pl.Series(ROW_NAMES, others)
    )
    # There is no line to name, but the cells are text and must be read as such.
    return replace(
        table,
        cells=cells,
        options=replace(table.options, transpose=True),
        lines=np.zeros(len(others), np.int64),
        headings=(),
        value_labels={},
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
