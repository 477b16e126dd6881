"""Covariates as the core takes them, on the scales of the assessors that a model was fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bmmx.data.covariates.covariate import Covariate
from bmmx.memo import once_for_each


@dataclass(frozen=True, eq=False)
class Numeric:
    name: str
    values: NDArray[np.float64]
    mean: float
    deviation: float
    is_count: bool


@dataclass(frozen=True, eq=False)
class Categorical:
    """`codes` count through the categories that `occur`; one past the last is missing."""

    name: str
    codes: NDArray[np.uint16]
    occur: NDArray[np.intp]
    shares: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Design:
    numeric: tuple[Numeric, ...] = ()
    categorical: tuple[Categorical, ...] = ()

    @classmethod
    def of(cls, covariates: Sequence[Covariate], *, keep_constants: bool = False) -> "Design":
        """A covariate with one value says nothing, and is left out so that it changes no draw."""
        found = map(_scaled, covariates)
        columns = [column for column, varies in found if column and (varies or keep_constants)]
        return cls(
            tuple(column for column in columns if isinstance(column, Numeric)),
            tuple(column for column in columns if isinstance(column, Categorical)),
        )

    @property
    def names(self) -> list[str]:
        """In the core's order."""
        return [column.name for column in self.numeric] + [c.name for c in self.categorical]

    @property
    def n_categories(self) -> int:
        return sum(len(column.occur) for column in self.categorical)

    def with_values(self, covariates: Sequence[Covariate]) -> "Design":
        """The same scales for other assessors, whose covariates are coded like the fitted ones."""
        new = {covariate.name: covariate for covariate in covariates}
        return Design(
            tuple(replace(column, values=new[column.name].values) for column in self.numeric),
            tuple(replace(c, codes=_recoded(new[c.name], c.occur)) for c in self.categorical),
        )

    def of_run(self, rows: slice) -> "Design":
        return Design(
            tuple(replace(column, values=column.values[rows]) for column in self.numeric),
            tuple(replace(column, codes=column.codes[rows]) for column in self.categorical),
        )


@once_for_each  # Or predicting for one person would take a pass over all the fitted ones.
def _scaled(covariate: Covariate) -> tuple[Numeric | Categorical | None, bool]:
    """The column, unless it has no values, and whether they vary."""
    name, values, scale = covariate.name, covariate.values, covariate.scale
    if scale is not None and not scale:
        return None, False
    if covariate.kind == "categorical":
        if scale is not None:
            return Categorical(name, values, np.arange(len(scale)), np.array(scale)), True
        counts = np.bincount(values[values >= 0])
        if not len(occur := np.flatnonzero(counts)):
            return None, False
        shares = counts[occur] / counts.sum()
        return Categorical(name, _recoded(covariate, occur), occur, shares), len(occur) > 1
    is_count = covariate.kind == "count"
    if scale is not None:
        return Numeric(name, values, scale[0], scale[1], is_count), True
    if not len(known := values[~np.isnan(values)]):
        return None, False
    return Numeric(name, values, *_moments(known), is_count), known.min() < known.max()


def _recoded(covariate: Covariate, occur: NDArray[np.intp]) -> NDArray[np.uint16]:
    # The extra last entry is the one that the missing code, -1, picks.
    table = np.full(len(covariate.categories) + 1, len(occur), dtype=np.uint16)
    table[occur] = np.arange(len(occur))
    codes: NDArray[np.uint16] = table[covariate.values]
    return codes


def _moments(known: NDArray[np.float64]) -> tuple[float, float]:
    if known.min() == known.max():
        return float(known[0]), 1.0
    # Squares of very large or very small values would leave the range of floats.
    unit = float(np.abs(known).max())
    scaled = known / unit
    return float(scaled.mean()) * unit, float(scaled.std(ddof=1)) * unit
