"""A sheet of an Excel or OpenDocument workbook."""

import unicodedata
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from bmmx.data.formats.grid import Grid
from bmmx.data.messages import listing, shown
from bmmx.errors import DataError
from bmmx.extras import require


def read_sheet(path: Path, sheet: str | None) -> tuple[Grid, list[str]]:
    """The cells of `sheet`, by default the first with a table, and a note on the choice."""
    fastexcel = require("fastexcel", "excel")
    try:
        workbook = fastexcel.read_excel(path.read_bytes())
        names = workbook.sheet_names
        if sheet is not None and sheet not in names:
            raise DataError(f"{path.name} has no sheet {shown(sheet)}, only {listing(names, 20)}.")
        for name in names if sheet is None else [sheet]:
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
    return Grid.trimmed(cells, np.arange(1, cells.height + 1)), notes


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
