"""A file's cells as text, and the table that lies among them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.data.checks.cells import as_number, emptied
from bmmx.data.formats.headings import Heading, of_one_row, of_several_rows
from bmmx.data.formats.stacking import is_filled, stacked, unstacked
from bmmx.data.messages import listing, shown
from bmmx.errors import DataError

ROW_NAMES = "(row name)"
"""The name given to an unnamed first column, as R and pandas write."""

_TOTALS = ("total", "totals", "grand total", "sum", "mean", "average")
_TOP = 200
_CELLS_PER_STEP = 2**18
_TITLE_LINES = 4
_PADDING = " \t\n\r\xa0\u2009\u202f\u3000\u200b\ufeff"


@dataclass(frozen=True)
class Grid:
    """Trimmed text `cells`, null where empty, and the line of the file that each row is on.

    `widths` count the cells that each row was written with, and `unnamed` is as in `Table`.
    """

    cells: pl.DataFrame
    lines: NDArray[np.int64]
    widths: NDArray[np.int64]
    unnamed: Mapping[str, str] = field(default_factory=dict)

    @staticmethod
    def trimmed(
        cells: pl.DataFrame, lines: NDArray[np.int64], *, is_ragged: bool = False
    ) -> "Grid":
        widths = _filled(cells) if is_ragged and cells.width else np.full(len(lines), cells.width)
        columns, step = [], _CELLS_PER_STEP // max(1, cells.height) + 1
        for part in (cells[:, at : at + step] for at in range(0, cells.width, step)):
            text = stacked(part).str.strip_chars(_PADDING)
            columns += unstacked(emptied(text, where=text == ""), part.columns)
        return Grid(pl.DataFrame(columns), lines, widths)

    def where(self, keep: NDArray[np.bool_]) -> "Grid":
        if keep.all():
            return self
        return Grid(self.cells.filter(pl.Series(keep)), self.lines[keep], self.widths[keep])


def find_table(
    grid: Grid, name: str, header_line: int | None
) -> tuple[Grid, list[Heading], list[str]]:
    """The rows below the header with their columns named, the headings, and notes on what was left
    out.
    """
    if grid.cells.width == 0 or not (filled := _filled(grid.cells)).any():
        raise DataError(f"{name} is empty. Check that it was saved in full.")
    empty_lines = grid.lines[filled == 0]
    grid = grid.where(filled > 0)
    header_lines, headings = _header(grid, name, header_line)
    header_line = int(header_lines[0])
    header = grid.cells.row(int((grid.lines == header_line).argmax())) if header_line else ()

    body = grid.where(grid.lines > header_lines[-1])
    if not len(body.lines):
        raise DataError(f"{name} has no rows below its header, on line {header_line}.")
    repeats = np.full(len(body.lines), bool(header))
    for cells, cell in zip(body.cells, header, strict=False):
        if not repeats.any():
            break
        repeats &= (cells.is_null() if cell is None else cells.eq_missing(cell)).to_numpy()
    footer = _footer(body, empty_lines)
    left_out = {
        "above the header": grid.lines[grid.lines < header_line],
        "empty": empty_lines[(empty_lines > header_line) & (empty_lines < body.lines[-1])],
        "the header again": body.lines[repeats],
        "a note below the table": body.lines[footer],
    }
    notes = [
        f"{name}: skipped line {listing(lines.tolist(), 5)} ({reason})."
        for reason, lines in left_out.items()
        if len(lines)
    ]
    if len(header_lines) == 2 and not any(heading.question for heading in headings):
        notes.append(f"{name}: read line {header_lines[1]} as a second row of the header.")
    body = body.where(~repeats & ~footer)
    width = grid.widths[np.isin(grid.lines, header_lines)].max(initial=0) or grid.cells.width
    return (
        _named(body, [heading.name for heading in headings], width, name, header_line),
        headings,
        notes,
    )


def _header(grid: Grid, name: str, line: int | None) -> tuple[list[int], list[Heading]]:
    """The lines that the header's rows begin on, and what they say."""
    if line == 0:
        return [0], of_one_row([f"column_{i}" for i in range(1, grid.cells.width + 1)])
    if line is not None and line not in grid.lines:
        raise DataError(f"{name} has nothing on line {line}. Correct header_line=.")
    first = 0 if line is None else int((grid.lines == line).argmax())
    n_rows = min(_TOP, max(20, _CELLS_PER_STEP // grid.cells.width))
    top = grid.cells.slice(first, n_rows)
    rows = top.rows()
    for start in range(_TITLE_LINES if line is None else 1):
        if found := of_several_rows(rows[start:]):
            return grid.lines[first + start :][: found[0]].tolist(), found[1]
    line = _find_header(top, grid.lines, name) if line is None else line
    return [line], of_one_row(grid.cells.row(int((grid.lines == line).argmax())))


def totals_in(cells: pl.DataFrame) -> list[str]:
    """The name of a last row that seems to sum up the others, if there is one."""
    first = cells.to_series(0).alias("")
    is_total = len(first) and str(first[-1]).lower() in _TOTALS and (first == first[-1]).sum() == 1
    return [first[-1]] if is_total else []


def _filled(cells: pl.DataFrame) -> NDArray[np.int64]:
    return np.asarray(is_filled(cells).sum(axis=1))


def _find_header(top: pl.DataFrame, lines: NDArray[np.int64], name: str) -> int:
    """The first line that names every column below it, or failing that, most of them."""
    rows, filled = top.rows(), is_filled(top)
    counts = filled.sum(axis=1)
    wide = np.flatnonzero((counts > counts.max() / 2) | (counts >= max(2, counts.max() - 1)))
    for row in wide.tolist():
        # To overrule a wide line above it, a line must be plainly names.
        doubtful = row != wide[0] and _count_numbers(rows[row]) > 0
        if doubtful or _looks_like_data(rows[row], rows[row + 1 :]):
            break
        if not (filled[row + 1 :, 1:] & ~filled[row, 1:]).any():
            return int(lines[row])
    first = int(wide[0])
    line = int(lines[first])
    if _looks_like_data(rows[first], rows[first + 1 :]):
        cells = [cell for cell in rows[first] if cell is not None]
        raise DataError(
            f"{name}, line {line}: {listing(cells, 5)} look like data, not column names. Pass "
            f"header_line={line} if they are names, or header_line=0 if the file has none."
        )
    return line


def _looks_like_data(row: Sequence[str | None], below: Sequence[Sequence[str | None]]) -> bool:
    cells = {i: cell for i, cell in enumerate(row) if cell is not None}
    others = [other for other in below if other != row]
    recurring = sum(any(other[i] == cell for other in others) for i, cell in cells.items())
    # Names in order come again in other columns. So may a header's, but in one, as an outcome.
    names, places = set(cells.values()), Counter[str | None]()
    if len(cells) > 2:
        places.update(cell for row in zip(*others, strict=True) for cell in names & set(row))
    moving = sum(n > 2 and as_number(str(cell)) is None for cell, n in places.items())
    return _count_numbers(row) == len(cells) or max(recurring, moving) >= len(cells) / 2


def _count_numbers(row: Sequence[str | None]) -> int:
    return sum(as_number(cell.replace(",", ".")) is not None for cell in row if cell)


def _footer(body: Grid, empty_lines: NDArray[np.int64]) -> NDArray[np.bool_]:
    """The last rows, if each is one phrase and an empty line sets them apart."""
    first = body.cells.to_series(0)
    phrase = (_filled(body.cells) == 1) & first.str.contains(r"\S\s+\S").fill_null(False).to_numpy()
    if not phrase.all():
        gaps = empty_lines[empty_lines > body.lines[~phrase][-1]]
        if len(gaps):
            return np.asarray(body.lines > gaps[0])
    return np.zeros(len(phrase), dtype=np.bool_)


def _named(
    body: Grid, header: Sequence[str | None], width: int, name: str, header_line: int
) -> Grid:
    """A row with more cells than the header's `width` may be shifted, so all its columns matter."""
    columns, unnamed, times, seen = {}, {}, Counter(header), Counter[str]()
    for i, (title, cells) in enumerate(zip(header, body.cells.get_columns(), strict=True)):
        if title is not None:
            seen[title] += 1
            columns[title if times[title] == 1 else f"#{seen[title]}: {title}"] = cells
        elif len(rows := cells.is_not_null().arg_true()) and i == 0:
            columns[ROW_NAMES] = cells
        elif len(rows):
            columns[f"(column {i + 1})"] = cells
            unnamed[f"(column {i + 1})"] = problem = (
                f"{name}, line {body.lines[rows[0]]}: {shown(cells[rows[0]])} is in column "
                f"{i + 1}, which has no name in the header on line {header_line}. Name the "
                "column, or put quotes around a value that holds the separator. If the header "
                "is on another line, pass header_line=."
            )
            if i >= width:
                raise DataError(problem)
    return Grid(pl.DataFrame(columns), body.lines, body.widths, unnamed)
