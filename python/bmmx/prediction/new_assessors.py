"""New assessors, put in the terms of a fit: its items, and its coding of the covariates."""

from dataclasses import replace
from typing import Any

import numpy as np

from bmmx.bridge.problem import Problem, design_for
from bmmx.data.checks.frames import as_polars
from bmmx.data.covariates.covariate import Covariate
from bmmx.data.covariates.matching import covariates_from_frame, recode_covariates
from bmmx.data.messages import listing, warn
from bmmx.data.preferences import Preferences, no_pairs
from bmmx.record import FitRecord


def problem_for(record: FitRecord, data: Preferences) -> Problem:
    design = design_for(record.data, record.settings)
    return Problem.of(data, record.settings, design.with_values(data.covariates))


def as_fitted(record: FitRecord, new: Any) -> Preferences:
    """New assessors over the fitted items, with the covariates that the fit used."""
    return coded_like(record.data, design_for(record.data, record.settings).names, new)


def coded_like(data: Preferences, used: list[str], new: Any) -> Preferences:
    """Over the items of `data`, with its coding of the covariates that are `used`."""
    fitted = [covariate for covariate in data.covariates if covariate.name in used]
    if isinstance(new, Preferences):
        if new.covariates:
            covariates = recode_covariates(new.covariates, fitted)
        else:
            covariates = tuple(_all_missing(covariate, len(new)) for covariate in fitted)
        return replace(new.over_items(data.items), covariates=covariates)
    frame = as_polars(new)
    items = [item for item in data.items if item in frame.columns]
    advice = "To use preferences, read them with from_ranks or another reader first."
    if not fitted:
        warn(f"This fit used no covariates, so every row gets the same prediction. {advice}")
    elif items:
        warn(f"Only the frame's covariates are used, not {listing(items, 3)}. {advice}")
    return without_answers(data.items, frame.height, covariates_from_frame(frame, fitted))


def without_answers(
    items: tuple[str, ...], count: int, covariates: tuple[Covariate, ...]
) -> Preferences:
    return Preferences(
        items=items,
        assessors=np.arange(1, count + 1),
        kind="tiers",
        ranks=np.zeros((count, len(items)), dtype=np.uint16),
        pairs=no_pairs(),
        drawn=no_pairs(),
        covariates=covariates,
    )


def _all_missing(covariate: Covariate, count: int) -> Covariate:
    missing = -1 if covariate.kind == "categorical" else np.nan
    return replace(covariate, values=np.full(count, missing, covariate.values.dtype))
