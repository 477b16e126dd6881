"""pandas frames as Polars frames. `polars.from_pandas` needs pyarrow and refuses mixed columns."""

from collections import Counter
from typing import Any

import numpy as np
import polars as pl

from bmmx.data.messages import listing
from bmmx.errors import DataError

_SEQUENCES = (list, tuple, np.ndarray)
_MISMATCHES = (TypeError, ValueError, OverflowError, pl.exceptions.PolarsError)


def from_pandas(frame: Any) -> pl.DataFrame:
    """The columns of a pandas frame. Its index is not used."""
    names = [str(name) for name in frame.columns]
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        raise DataError(f"More than one column is called {listing(repeated)}. Rename one.")
    return pl.DataFrame({name: _series(frame.iloc[:, i]) for i, name in enumerate(names)})


def _series(column: Any) -> pl.Series:
    dtype = column.dtype
    if isinstance(dtype, np.dtype) and dtype.kind in "biuf":
        return pl.Series(column.to_numpy(dtype=np.float64 if dtype.kind == "f" else dtype))
    if dtype.kind in "Mm":
        return pl.Series(column.to_numpy(dtype=f"{dtype.kind}8[us]"))
    if dtype.name == "category":
        labels = [_text(label) for label in dtype.categories]
        values = _gather(pl.Series(labels, dtype=pl.String), column.cat.codes.to_numpy())
        return values.cast(pl.Enum(list(dict.fromkeys(labels)))) if dtype.ordered else values
    try:
        codes, distinct = column.factorize()
    except (TypeError, NotImplementedError):  # Lists cannot be hashed.
        cells = zip(column.tolist(), column.isna().tolist(), strict=True)
        return _from_objects([None if absent else cell for cell, absent in cells])
    return _gather(_from_objects(distinct.tolist()), codes)


def _gather(distinct: pl.Series, codes: Any) -> pl.Series:
    if distinct.is_empty():
        return pl.Series([None] * len(codes))
    if distinct.dtype == pl.Object:
        return pl.Series([None] * len(codes), dtype=pl.Object)  # Refused if it is ever read.
    return distinct.gather(pl.Series(codes).cast(pl.UInt32, strict=False))


def _from_objects(cells: list[Any]) -> pl.Series:
    if any(isinstance(cell, _SEQUENCES) for cell in cells):
        lists = [cell if isinstance(cell, _SEQUENCES) else [cell] for cell in cells]
        if any(isinstance(part, _SEQUENCES) for cell in lists for part in cell):
            return pl.Series(cells, dtype=pl.Object)
        texts = [[None if _is_absent(part) else _text(part) for part in cell] for cell in lists]
        return pl.Series(texts, dtype=pl.List(pl.String))
    cells = [cell.item() if isinstance(cell, np.generic) else cell for cell in cells]
    types = set(map(type, cells)) - {type(None)}
    try:
        if len(types) <= 1 and (series := pl.Series(cells)).dtype != pl.Object:
            return series
        if types == {int, float}:
            return pl.Series(cells, dtype=pl.Float64)
    except _MISMATCHES:
        pass
    return pl.Series([None if cell is None else _text(cell) for cell in cells], dtype=pl.String)


def _is_absent(cell: object) -> bool:
    return cell is None or (isinstance(cell, float) and np.isnan(cell))


def _text(cell: object) -> str:
    """A label spelled as a Polars column of that type would give it."""
    if isinstance(cell, bool):
        return str(cell).lower()
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
