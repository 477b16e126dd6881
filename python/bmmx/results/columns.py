"""Key columns shared by the result tables."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from bmmx.data.preferences import Preferences, require_people


def numbered(name: str, count: int, *, each: int = 1, times: int = 1) -> pl.Series:
    """1..count, with every number repeated `each` times and the whole run `times` times."""
    return pl.Series(name, np.tile(np.repeat(np.arange(1, count + 1, dtype=np.int32), each), times))


def named(name: str, names: Sequence[str], *, each: int = 1, times: int = 1) -> pl.Series:
    """`names`, repeated as in `numbered`."""
    index = np.tile(np.repeat(np.arange(len(names), dtype=np.uint32), each), times)
    return pl.Series(name, names, dtype=pl.String).gather(index)


def assessor_column(data: Preferences, *, each: int = 1) -> pl.Series:
    """The assessors' ids in input order, each repeated `each` times."""
    require_people(data)
    column = pl.Series("assessor", data.assessors)
    if each == 1:
        return column
    return column.gather(np.repeat(np.arange(len(column), dtype=np.uint32), each))
