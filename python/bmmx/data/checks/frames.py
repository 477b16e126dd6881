"""Taking in a frame, and finding the columns that the user named."""

import sys
from collections import Counter
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any, Protocol, TypeAlias, cast

import numpy as np
import polars as pl
import polars.selectors as cs
from numpy.typing import NDArray

from bmmx.data.checks.other_frames import from_numpy, from_pandas
from bmmx.data.messages import listing, shown, suggestion
from bmmx.errors import DataError
from bmmx.forks import check_polars_works


class PandasFrame(Protocol):
    """A `pandas.DataFrame`, described without importing pandas."""

    @property
    def iloc(self) -> Any: ...


class ArrowStream(Protocol):
    """A table of PyArrow, DuckDB or any other library that has the Arrow stream interface."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


Frame: TypeAlias = pl.DataFrame | pl.LazyFrame | PandasFrame | ArrowStream | NDArray[Any]
Column: TypeAlias = str | pl.Expr
Columns: TypeAlias = Column | Iterable[Column]


def as_polars(frame: Frame) -> pl.DataFrame:
    """`frame` as an eager Polars frame with at least one row."""
    check_polars_works()
    pandas = sys.modules.get("pandas")
    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    elif pandas is not None and isinstance(frame, pandas.DataFrame):
        frame = from_pandas(frame)
    elif isinstance(frame, np.ndarray):
        frame = from_numpy(frame)
    elif hasattr(frame, "__arrow_c_stream__") and not isinstance(frame, pl.DataFrame):
        is_column = isinstance(frame, pl.Series) or getattr(frame, "ndim", 2) == 1
        frame = frame if is_column else pl.DataFrame(cast(ArrowStream, frame))
    if not isinstance(frame, pl.DataFrame):
        raise TypeError(
            "frame must be a Polars or pandas frame, an Arrow table or a NumPy array, not "
            f"{type(frame).__name__}. Make one with polars.DataFrame(...) or polars.read_csv(...)."
        )
    if frame.height == 0:
        raise DataError("The table is empty: it has no rows. Check the file or filter behind it.")
    return frame


def values_of(frame: pl.DataFrame, name: str) -> pl.Series:
    """A column without its name, which Polars would take for a pattern if it were "*" or "^a$"."""
    return frame.get_column(name).alias("")


def column_names(frame: pl.DataFrame, columns: Columns, option: str) -> list[str]:
    """The names that `columns` stands for. `option` is the keyword that it was given by."""
    single = isinstance(columns, str | pl.Expr) or not isinstance(columns, Iterable)
    parts: list[Any] = [columns] if single else list(columns)  # type: ignore[arg-type]
    present = set(frame.columns)
    names = [name for part in parts for name in _expand(frame, part, option)]
    for name, times in Counter(names).items():
        if name not in present:
            raise DataError(
                f"{option}= names the column {shown(name)}, which is not in the table."
                f"{suggestion(name, present)} The columns are {listing(frame.columns, 20)}."
            )
        if times > 1:
            raise DataError(f"{option}= names the column {shown(name)} twice. Name it once.")
    return names


def column_name(frame: pl.DataFrame, column: Column, option: str) -> str:
    """The one name that `column` stands for."""
    names = column_names(frame, column, option)
    if len(names) != 1:
        raise DataError(f"{option}= must name one column, but names {len(names)}.")
    return names[0]


def optional_name(frame: pl.DataFrame, column: Column | None, option: str) -> str | None:
    return None if column is None else column_name(frame, column, option)


def refuse_shared_columns(roles: Mapping[str, Iterable[str | None]]) -> None:
    """Refuse a column that is named by two options."""
    role_of: dict[str, str] = {}
    for role, names in roles.items():
        for name in names:
            if name is not None and role_of.setdefault(name, role) != role:
                raise DataError(
                    f"The column {shown(name)} is named by both {role_of[name]}= and {role}=. "
                    "Take it out of one of them."
                )


def _expand(frame: pl.DataFrame, column: object, option: str) -> list[str]:
    if isinstance(column, str):
        return [str(column)]
    if isinstance(column, Integral) and not isinstance(column, bool):
        return [str(column)]  # pandas allows numbers as column names.
    if not isinstance(column, pl.Expr):
        raise TypeError(f"{option} takes column names or Polars selectors, not {column!r}.")
    try:
        names = list(cs.expand_selector(frame, column, strict=False))
    except TypeError:
        raise TypeError(
            f"{option} takes column names or Polars selectors, not the computation {column}. "
            "Compute it first, with with_columns."
        ) from None
    except pl.exceptions.PolarsError:
        names = []
    if not names:
        raise DataError(
            f"The selector given as {option}= does not match the table, whose columns are "
            f"{listing(frame.columns, 20)}."
        )
    return names
