"""Covariates as the core takes them, on the scales of the assessors that a model was fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bmmx.data.covariates.covariate import Covariate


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
        numeric, categorical = [], []
        for covariate in covariates:
            values, is_count = covariate.values, covariate.kind == "count"
            if (scale := covariate.scale) is not None:
                if scale and covariate.kind == "categorical":
                    occur = np.arange(len(scale))
                    categorical.append(Categorical(covariate.name, values, occur, np.array(scale)))
                elif scale:
                    numeric.append(Numeric(covariate.name, values, scale[0], scale[1], is_count))
                continue
            if covariate.kind == "categorical":
                counts = np.bincount(values[values >= 0])
                occur = np.flatnonzero(counts)
                if len(occur) > (0 if keep_constants else 1):
                    shares = counts[occur] / counts.sum()
                    codes = _recoded(covariate, occur)
                    categorical.append(Categorical(covariate.name, codes, occur, shares))
                continue
            known = values[~np.isnan(values)]
            if len(known) and (keep_constants or known.min() < known.max()):
                numeric.append(Numeric(covariate.name, values, *_moments(known), is_count))
        return cls(tuple(numeric), tuple(categorical))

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
