"""New assessors, put in the terms of a fit: its items, and its coding of the covariates."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from bmmx.bridge.problem import Problem, design_for
from bmmx.data.checks.assessors import Groups, id_array
from bmmx.data.checks.frames import as_polars
from bmmx.data.covariates.covariate import Covariate
from bmmx.data.covariates.matching import covariates_from_frame, recode_covariates
from bmmx.data.glance import answer_columns
from bmmx.data.messages import listing, warn
from bmmx.data.preferences import Preferences, no_pairs
from bmmx.errors import DataError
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
    named = dict.fromkeys([*answer_columns(data.reading), *data.items])
    answers = [name for name in named if name in frame.columns]
    advice = "To use the answers, pass read(frame), a method of this fit, in place of the frame."
    if not fitted:
        warn(f"This fit used no covariates, so every row gets the same prediction. {advice}")
    elif answers:
        warn(f"Only the frame's covariates are used, not {listing(answers, 3)}. {advice}")
    ids = (*data.reading.get("assessor", ()), *data.reading.get("on", ()))
    id_name = next((name for name in ids if name in frame.columns), None)
    try:
        return _of_covariates(frame, data.items, fitted, id_name)
    except DataError as error:
        numbered = _of_covariates(frame, data.items, fitted, None)
        warn(f"The rows are numbered from 1, because their ids cannot be used. {error}")
        return numbered


def _of_covariates(
    frame: pl.DataFrame, items: tuple[str, ...], fitted: list[Covariate], id_name: str | None
) -> Preferences:
    groups = Groups.read(frame, id_name)
    return people_without_answers(
        items, groups, id_name, covariates_from_frame(frame, fitted, groups)
    )


def people_without_answers(
    items: tuple[str, ...], groups: Groups, id_name: str | None, covariates: tuple[Covariate, ...]
) -> Preferences:
    """A table's people, of whom only the `covariates` are known."""
    silent = without_answers(items, len(groups.ids), covariates)
    reading = {"assessor": (id_name,)} if id_name else {}
    return replace(silent, assessors=id_array(groups.ids), reading=reading)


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
    is_coded = covariate.kind == "categorical"
    values = np.full(count, -1, np.int32) if is_coded else np.full(count, np.nan)
    return replace(covariate, values=values, scale=None)
