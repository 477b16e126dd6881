"""pandas frames and NumPy arrays as Polars frames.

Polars' own conversions refuse mixed columns, and that of pandas needs pyarrow.
"""

from collections import Counter
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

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


def from_numpy(array: NDArray[Any]) -> pl.DataFrame:
    """The columns are called "0", "1" and so on, unless the array has named fields."""
    if array.dtype.names and array.ndim == 1:
        return pl.DataFrame({name: _of_array(array[name]) for name in array.dtype.names})
    if array.ndim != 2:
        raise DataError(
            f"An array needs two axes, a row for each answer and then its cells, but has the shape "
            f"{array.shape}. For one person, use array.reshape(1, -1)."
        )
    columns = (array if np.ma.isMaskedArray(array) else np.asarray(array)).T
    return pl.DataFrame({str(place): _of_array(cells) for place, cells in enumerate(columns)})


def _of_array(cells: NDArray[Any]) -> pl.Series:
    if np.ma.isMaskedArray(cells) or cells.dtype.kind not in "biuf" or cells.ndim > 1:
        return _from_objects([None if _is_absent(cell) else cell for cell in cells.tolist()])
    number = np.float64 if cells.dtype.kind == "f" else cells.dtype.newbyteorder("=")
    return pl.Series(np.ascontiguousarray(cells, number))


def _series(column: Any) -> pl.Series:
    dtype = column.dtype
    if isinstance(dtype, np.dtype) and dtype.kind in "biuf":
        return pl.Series(column.to_numpy(dtype=np.float64 if dtype.kind == "f" else dtype))
    if dtype.kind in "Mm":
        return _times(column)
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


def _times(column: Any) -> pl.Series:
    if hasattr(column.dtype, "pyarrow_dtype"):
        return pl.Series(column.array.__arrow_array__())
    if (zone := getattr(column.dtype, "tz", None)) is None:
        return pl.Series(column.to_numpy(dtype=f"{column.dtype.kind}8[us]"))
    # Under a null there is NumPy's NaT, at which an old Polars panics when it applies a zone.
    ticks = _times(column.dt.tz_convert(None)).to_physical()
    instants = (
        ticks.fill_null(0).cast(pl.Datetime("us", "UTC")).scatter(ticks.is_null().arg_true(), None)
    )
    try:
        return instants.dt.convert_time_zone(str(zone))
    except _MISMATCHES:  # Polars has no zone for a bare offset. The instants are still right.
        return instants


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
