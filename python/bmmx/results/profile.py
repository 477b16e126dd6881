"""The covariates of each cluster, with every assessor weighted by their membership."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.data.covariates.covariate import Covariate, date_of
from bmmx.record import FitRecord

_SCHEMA = pl.Schema(
    {
        "cluster": pl.Int32(),
        "covariate": pl.String(),
        "category": pl.String(),
        "mean": pl.Float64(),
        "sd": pl.Float64(),
        "share": pl.Float64(),
        "missing_share": pl.Float64(),
        "mean_date": pl.Datetime("ms"),
    }
)
_Row = tuple[str | None, float | None, float | None, float | None, float | None]


def covariate_profile(record: FitRecord, members: NDArray[np.float64]) -> pl.DataFrame:
    """`members` is how much each assessor counts in each cluster."""
    rows = []
    for cluster in range(record.settings.clusters):
        weights = np.ascontiguousarray(members[:, cluster])
        for covariate in record.data.covariates:
            describe = _categories if covariate.kind == "categorical" else _numbers
            for row in describe(covariate, weights):
                date = date_of(row[1]) if covariate.is_date and row[1] is not None else None
                rows.append((cluster + 1, covariate.name, *row, date))
    return pl.DataFrame(rows, schema=_SCHEMA, orient="row")


def _share(part: float, whole: float) -> float | None:
    return min(float(part / whole), 1.0) if whole > 0 else None


def _categories(covariate: Covariate, weights: NDArray[np.float64]) -> list[_Row]:
    totals = np.bincount(covariate.values + 1, weights, minlength=len(covariate.categories) + 1)
    missing, known = _share(totals[0], totals.sum()), totals[1:].sum()
    rows: list[_Row] = [
        (category, None, None, _share(total, known), missing)
        for category, total in zip(covariate.categories, totals[1:], strict=True)
    ]
    return rows or [(None, None, None, None, missing)]


def _numbers(covariate: Covariate, weights: NDArray[np.float64]) -> list[_Row]:
    absent = np.isnan(covariate.values)
    missing = _share(weights[absent].sum(), weights.sum())
    values, weights = covariate.values[~absent], weights[~absent]
    if not weights.sum() > 0:
        return [(None, None, None, None, missing)]
    unit = float(np.abs(values).max()) or 1.0  # Keeps the squares finite.
    values = values / unit
    mean = np.average(values, weights=weights)
    sd = np.sqrt(np.average((values - mean) ** 2, weights=weights))
    return [(None, float(mean * unit), float(sd * unit), None, missing)]
