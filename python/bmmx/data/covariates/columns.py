"""Reading covariates from the columns of a frame."""

from collections.abc import Mapping
from typing import Any, TypeAlias, get_args

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx import limits
from bmmx.checks import one_of
from bmmx.data.arrays import first_true
from bmmx.data.checks.assessors import Groups
from bmmx.data.checks.cells import as_number, label_codes, labels, natural_order, numbers
from bmmx.data.checks.frames import Columns, column_names, values_of
from bmmx.data.covariates.covariate import Covariate, CovariateKind
from bmmx.data.messages import RowNamer, doubt, listing, shown, warn_of_lookalikes
from bmmx.errors import DataError

Covariates: TypeAlias = Columns | Mapping[str, CovariateKind | None]
Kinds: TypeAlias = dict[str, CovariateKind | None]

_MICROSECONDS_PER_DAY = 86_400e6


def covariate_kinds(frame: pl.DataFrame, covariates: Covariates | None) -> Kinds:
    """The covariates' columns, each with its declared kind or None."""
    if covariates is None:
        return {}
    if not isinstance(covariates, Mapping):
        return dict.fromkeys(column_names(frame, covariates, "covariates"))
    kinds: Kinds = {}
    for column, kind in covariates.items():
        if kind is not None:
            one_of(f"The kind of covariate {column!r}", kind, get_args(CovariateKind))
        kinds |= dict.fromkeys(column_names(frame, column, "covariates"), kind)
    return kinds


def read_covariates(
    frame: pl.DataFrame, kinds: Kinds, row_name: RowNamer, rows: NDArray[np.intp] | None = None
) -> tuple[Covariate, ...]:
    """The covariates in all rows of `frame`, or in the given `rows`."""
    covariates = []
    for name, kind in kinds.items():
        values = values_of(frame, name)
        if rows is None:
            covariate = read_covariate(values, name, kind, row_name)
        else:
            covariate = read_covariate(
                values.gather(rows), name, kind, lambda i: row_name(int(rows[i]))
            )
        _warn_if_misread(covariate, declared=kind is not None)
        covariates.append(covariate)
    return tuple(covariates)


def read_grouped_covariates(
    frame: pl.DataFrame, kinds: Kinds, groups: Groups
) -> tuple[Covariate, ...]:
    """The covariates of a table that repeats them in each row of an assessor."""
    covariates = []
    for name, kind in kinds.items():
        values = values_of(frame, name)
        by_row = read_covariate(values, name, kind, groups.row_name)
        covariate = by_row.take(groups.first_rows)
        found, expected = by_row.values, covariate.values[groups.of_row]
        differs = (found != expected) & ~(np.isnan(found) & np.isnan(expected))
        if (row := first_true(differs)) is not None:
            first = int(groups.first_rows[groups.of_row[row]])
            here, there = ("empty" if values[i] is None else shown(values[i]) for i in (row, first))
            raise DataError(
                f"{groups.row_name(row)}, column {shown(name)}: the covariate is {here} here but "
                f"{there} in row {first + 1}. Give it the same value in all of an assessor's rows."
            )
        _warn_if_misread(covariate, declared=kind is not None)
        covariates.append(covariate)
    return tuple(covariates)


def read_covariate(
    values: pl.Series, name: str, kind: CovariateKind | None, row_name: RowNamer
) -> Covariate:
    """One covariate. Without a `kind`, the column's type decides."""
    if kind is None:
        measured = values.dtype.is_numeric() or values.dtype.is_temporal()
        kind = "continuous" if measured or values.dtype == pl.Null else "categorical"
    if kind == "categorical":
        return _categorical(values, name)
    if kind == "continuous" and values.dtype.is_temporal():
        return Covariate(name, kind, _days(values), is_date=values.dtype in (pl.Date, pl.Datetime))
    cure = f"Correct it or empty the cell, or declare the covariate categorical, not {kind}."
    result = numbers(values, name, row_name, lambda _: cure)
    if (row := first_true(np.isinf(result))) is not None:
        raise DataError(
            f"{row_name(row)}, column {shown(name)}: the covariate is infinite. "
            "Replace it with a finite number, or with a null if it is unknown."
        )
    if kind == "count" and (row := first_true((result < 0) | (result % 1 > 0))) is not None:
        raise DataError(
            f"{row_name(row)}, column {shown(name)}: {shown(result[row])} is not a count "
            "(0, 1, 2 and so on). Correct it, or declare the covariate continuous."
        )
    return Covariate(name, kind, result)


def _categorical(values: pl.Series, name: str) -> Covariate:
    text = labels(values, name)
    found = text.unique().drop_nulls()
    if len(found) > limits.MAX_CATEGORIES:
        raise DataError(
            f"The covariate {shown(name)} has {len(found):,} categories, and the limit is "
            f"{limits.MAX_CATEGORIES:,}. If it is an id, leave it out; else merge categories."
        )
    used = set(found.to_list())
    if isinstance(values.dtype, pl.Enum):
        declared = dict.fromkeys(labels(values.dtype.categories, name).to_list())
        categories = [category for category in declared if category in used]
    else:
        categories = natural_order(used)
    return Covariate(name, "categorical", label_codes(text, categories), tuple(categories))


def _days(values: pl.Series) -> NDArray[Any]:
    if isinstance(values.dtype, pl.Datetime):
        values, per_day = values.dt.epoch("us"), _MICROSECONDS_PER_DAY
    elif isinstance(values.dtype, pl.Duration):
        values, per_day = values.dt.total_microseconds(), _MICROSECONDS_PER_DAY
    else:
        per_day = 1000 * _MICROSECONDS_PER_DAY if values.dtype == pl.Time else 1
    return np.asarray(values.to_physical().cast(pl.Float64).to_numpy() / per_day)


def _warn_if_misread(covariate: Covariate, *, declared: bool) -> None:
    """Warn of categories that look like ids, or like numbers that were read as text."""
    name, categories = shown(covariate.name), covariate.categories
    warn_of_lookalikes(categories, f"categories of {name}")
    if len(categories) < 10:
        return
    known = int((covariate.values >= 0).sum())
    words = [category for category in categories if as_number(category) is None]
    as_numbers = ""
    if not declared and len(words) <= 0.2 * len(categories):
        but = f" apart from {listing(words, 3)}" if words else ""
        as_numbers = (
            f" It holds numbers{but}, but as text. If they measure something, declare it "
            "continuous; if not, declare it categorical."
        )
    if len(categories) >= 0.8 * known:
        doubt(
            f"The covariate {name} has {len(categories):,} different values among {known:,} "
            f"assessors. It looks like an id, which says nothing about clusters: leave it out."
            + as_numbers
        )
    elif as_numbers:
        doubt(f"The covariate {name} is read as {len(categories):,} categories.{as_numbers}")
