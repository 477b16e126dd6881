"""One covariate, as plain arrays."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from bmmx import limits
from bmmx.data.arrays import frozen
from bmmx.errors import DataError

CovariateKind = Literal["continuous", "categorical", "count"]


def date_of(days: float) -> datetime:
    """A value of a covariate that `is_date`."""
    exact = timedelta(days=min(max(days, -719_162), 2_932_896))
    # Rounded, or a mean that falls a hair short of midnight would show the day before.
    return datetime(1970, 1, 1) + timedelta(milliseconds=round(exact.total_seconds() * 1000))


@dataclass(frozen=True, eq=False)
class Covariate:
    """A value per assessor.

    Continuous and count values are float64 with NaN for missing; dates and times are in days since
    1970. Categorical values are int32 indices into `categories`, with -1 for missing.

    In a fit that was saved without its people, `scale` takes the place of the values. It has their
    mean and standard deviation, or each category's share, and is empty if the fit did not use them.
    """

    name: str
    kind: CovariateKind
    values: NDArray[Any]
    categories: tuple[str, ...] = ()
    is_date: bool = False
    scale: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", frozen(self.values))

    def as_categories(self) -> "Covariate":
        """With a category for each distinct number."""
        if self.kind == "categorical":
            return self
        is_known = ~np.isnan(self.values)
        distinct = np.unique(self.values[is_known])
        if self.is_date or len(distinct) > limits.MAX_CATEGORIES or (distinct % 1).any():
            raise DataError(
                f"{self.name!r} holds measurements or dates, not classes. Name a column of "
                "classes, or read this one as categorical."
            )
        codes = np.where(is_known, distinct.searchsorted(self.values), -1).astype(np.int32)
        return Covariate(
            self.name, "categorical", codes, tuple(f"{value:.0f}" for value in distinct)
        )

    def take(self, indices: NDArray[Any]) -> "Covariate":
        """The values of some assessors. The categories and their codes stay."""
        return replace(self, values=self.values[indices])
