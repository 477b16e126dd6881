"""SPSS and Stata files, with the labels of their variables and values."""

import codecs
from contextlib import suppress
from pathlib import Path
from typing import Any

import polars as pl

from bmmx.data.formats.headings import of_fields_and_texts
from bmmx.data.formats.table import FileOptions, Table
from bmmx.errors import DataError
from bmmx.extras import require
from bmmx.memory import require_memory

_SPSS = (b"$FL2", b"$FL3")


def is_labelled(mark: bytes) -> bool:
    # Before version 13 a Stata file began with its format's number, its byte order and a 1.
    is_old_stata = len(mark) > 3 and 102 <= mark[0] <= 115 and mark[1] in (1, 2) and mark[2] == 1
    return mark.startswith((*_SPSS, b"<stata_dta>")) or is_old_stata


def read_labelled(file: Path, mark: bytes, options: FileOptions) -> Table:
    """User-missing codes become empty cells."""
    pyreadstat = require("pyreadstat", "spss")
    read = pyreadstat.read_sav if mark.startswith(_SPSS) else pyreadstat.read_dta
    encoding = options.encoding and _as_iconv_names_it(options.encoding)
    try:
        _, about = read(str(file), metadataonly=True, encoding=encoding, output_format="dict")
        n_cells = (about.number_rows or 0) * about.number_columns
        require_memory(48 * n_cells, f"Reading {file.name}", "Keep fewer rows or columns.")
        columns, about = read(str(file), encoding=encoding, output_format="dict")
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
        raise DataError(
            f"{file.name} cannot be read ({error}). Copy it again from its source, or name its "
            "code page in encoding=."
        ) from None
    headings = of_fields_and_texts(about.column_names, about.column_labels, prefers_text=False)
    names = {str(heading.field): str(heading.name) for heading in headings}
    cells = pl.DataFrame([_series(names[field], values) for field, values in columns.items()])
    meanings = {
        names[field]: {
            _as_text(code): str(label).strip() for code, label in by_code.items() if label
        }
        for field, by_code in about.variable_value_labels.items()
    }
    return Table(
        file.name,
        cells,
        options,
        heeded=frozenset({"encoding"}),
        headings=headings,
        value_labels=meanings,
    )


def _as_iconv_names_it(encoding: str) -> str:
    with suppress(LookupError):
        name = codecs.lookup(encoding).name.replace("iso8859", "iso-8859").replace("euc_", "euc-")
        return {"mac-roman": "macintosh", "utf-8-sig": "utf-8"}.get(name, name).upper()
    return encoding


def _series(name: str, values: Any) -> pl.Series:
    series = pl.Series(
        name, [None if value != value or value == "" else value for value in values], strict=False
    )
    if (
        series.dtype.is_float()
        and (whole := series.cast(pl.Int64, strict=False)).eq_missing(series).all()
    ):
        return whole
    return series


def _as_text(code: object) -> str:
    return str(int(code)) if isinstance(code, float) and code.is_integer() else str(code).strip()
