"""CSV and its kin. The csv module reads them, as it takes rows of any length and counts lines."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, zip_longest

import numpy as np
import polars as pl

from bmmx.data.formats.grid import Grid
from bmmx.errors import DataError
from bmmx.memory import require_memory

_SEPARATORS = "\t;|,"
_WORD = re.compile(r'"[^"]*"|\S+')
_CELLS_PER_CHUNK = 2**18
_FEWEST_ROWS = 200  # Of a chunk, as each of its columns has a cost.
_MOST_COLUMNS = 100_000


def read_delimited(text: str, name: str, separator: str | None) -> tuple[Grid, str]:
    """The cells of `text`, and the separator between them."""
    text = unicodedata.normalize("NFC", text)
    if text.startswith("```"):  # Pasted from a chat or a wiki.
        text = re.sub(r"(?m)^```\w*$", "", text)
    first_line = 1
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):  # Excel's hint
        text, first_line, separator = text[declared.end() :], 2, separator or declared[1]
    separator = separator or _likeliest_separator(text, name)
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", text.replace("\t", " "))
    elif '" ' in text:  # Spaces may follow a quoted cell, but those within one must stay.
        cell = rf'((?:^|(?<={re.escape(separator)})) *"(?:[^"]++|"")*+") *'
        text = re.sub(cell, r"\1", text, flags=re.MULTILINE)
    csv.field_size_limit(max(csv.field_size_limit(), min(len(text), 2**31 - 1)))

    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True, strict=True)
    n_lines = text.count("\n") + 1
    chunks, rows, lines, width, line = [], [], [], 0, first_line
    try:
        for row in reader:
            if len(row) > width:
                width = len(row)
                if width > _MOST_COLUMNS:
                    raise DataError(f"{name}, line {line}: {width:,} columns are too many.")
                require_memory(40 * width * n_lines, f"Reading {name}", "Keep fewer columns.")
            rows.append(tuple(row) or ("",))  # The garbage collector soon ignores a tuple.
            lines.append(line)
            line = first_line + reader.line_num
            if len(rows) * width >= _CELLS_PER_CHUNK and len(rows) >= _FEWEST_ROWS:
                chunks.append(_as_frame(rows))
                rows = []
    except csv.Error:
        raise DataError(
            f"{name}, line {line}: a quotation mark opens a cell but does not close it. "
            'Close it, and write a quotation mark inside a cell twice: "a ""big"" one".'
        ) from None
    cells = pl.concat([*chunks, _as_frame(rows)], how="diagonal") if chunks else _as_frame(rows)
    return Grid.trimmed(_aligned(cells), np.array(lines, dtype=np.int64), is_ragged=True), separator


def _aligned(cells: pl.DataFrame) -> pl.DataFrame:
    """R's write.table leaves the column of row names out of the header."""
    if min(cells.shape) < 3 or cells.row(0).count(None) != 1 or cells[0, -1] is not None:
        return cells
    body = cells[1:]
    if not (body[:, -1].fill_null("") != "").all() or body[:, 0].n_unique() < body.height:
        return cells
    return pl.concat([pl.DataFrame([("", *cells.row(0)[:-1])], cells.schema, orient="row"), body])


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer(r".*\n|.+", text))


def _as_frame(rows: list[tuple[str, ...]]) -> pl.DataFrame:
    columns = enumerate(zip_longest(*rows))
    return pl.DataFrame([pl.Series(str(i), cells, dtype=pl.String) for i, cells in columns])


def _likeliest_separator(text: str, name: str) -> str:
    """The one that splits most of the first lines, and then most evenly."""
    sample = [line for line in islice(_lines(text), 200) if line.strip()]

    def evidence(separator: str) -> tuple[int, int]:
        widths, n_read = Counter[int](), 0
        reader = csv.reader(sample, delimiter=separator, skipinitialspace=True)
        with suppress(csv.Error):
            for row in reader:  # One row may be all the lines, if its cells hold line breaks.
                widths[len(row)] += (reader.line_num - n_read) * any(row[1:])
                n_read = reader.line_num
        return widths.total(), max(widths.values(), default=0)

    best = max(_SEPARATORS, key=evidence)
    header, *widths = [len(_WORD.findall(line)) for line in sample] or [0]
    is_aligned = len(set(widths)) == 1 and widths[0] > 2 and widths[0] - header in (0, 1)
    if (
        is_aligned
        and not re.search("[;|,]", "".join(sample))
        and not re.match(r"\S.*\t", sample[0])
    ):
        return " "
    is_one_column = all(re.fullmatch(r'"[^"]*"|[\w.+-]+', line.strip()) for line in sample)
    if not evidence(best)[0] and not is_one_column:
        raise DataError(
            f"{name} has no commas, semicolons or tabs between its cells. Name what separates "
            'them, as in separator=" ", or save the file as CSV.'
        )
    return best
