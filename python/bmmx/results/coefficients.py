"""The coefficients of `Logistic`, freed of the directions that change no probability."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from bmmx.bridge.design import Categorical, Design, Numeric
from bmmx.record import FitRecord


def coefficients(
    record: FitRecord, design: Design, step: int = 1
) -> Iterator[tuple[Numeric | Categorical, NDArray[np.float64]]]:
    """For each covariate, [chain, draw, cluster, category] of every `step`th draw.

    They are log odds against the average cluster, and against the average category.
    """
    weights, start = record.draws.tau[:, ::step, :, None], 1
    columns: list[Numeric | Categorical] = [*design.numeric, *design.categorical]
    for column in columns:
        width = len(column.shares) if isinstance(column, Categorical) else 1
        effects = record.label_weights[:, ::step, :, start : start + width].astype(np.float64)
        start += width
        effects -= (weights * effects).sum(axis=2, keepdims=True)
        if isinstance(column, Categorical):
            effects -= (effects * column.shares).sum(axis=3, keepdims=True)
        yield column, effects
