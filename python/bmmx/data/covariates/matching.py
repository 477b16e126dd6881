"""New assessors' covariates, coded as those of a fitted model."""

from collections.abc import Collection, Sequence

import numpy as np
import polars as pl

from bmmx.data.checks.assessors import Groups, row_namer
from bmmx.data.checks.cells import label_codes, labels
from bmmx.data.checks.frames import values_of
from bmmx.data.covariates.columns import read_covariate, read_grouped_covariates
from bmmx.data.covariates.covariate import Covariate
from bmmx.data.messages import listing, shown, suggestion, warn, without_doubts
from bmmx.errors import DataError


def covariates_from_frame(
    table: pl.DataFrame, fitted: Sequence[Covariate], groups: Groups | None = None
) -> tuple[Covariate, ...]:
    """The columns that match the `fitted` covariates, in their order and coding, by assessor."""
    _require(fitted, table.columns)
    if groups is None or len(groups.ids) == table.height:
        return tuple(_coded_like(model, values_of(table, model.name)) for model in fitted)
    with without_doubts():
        read = read_grouped_covariates(table, {model.name: model.kind for model in fitted}, groups)
    return recode_covariates(read, fitted)


def recode_covariates(
    covariates: Sequence[Covariate], fitted: Sequence[Covariate]
) -> tuple[Covariate, ...]:
    """Those of `covariates` that match the `fitted` ones, in their order and coding."""
    by_name = {covariate.name: covariate for covariate in covariates}
    _require(fitted, by_name)
    return tuple(_coded_like(model, _as_column(by_name[model.name])) for model in fitted)


def _require(fitted: Sequence[Covariate], names: Collection[str]) -> None:
    wanted = [model.name for model in fitted]
    if absent := [name for name in wanted if name not in names]:
        spare = [name for name in names if name not in wanted]
        raise DataError(
            f"The model was fitted with the covariate {listing(absent)}, which the new data lacks."
            f"{suggestion(absent[0], spare)} Add it, as a column of nulls if it is unknown."
        )


def _as_column(covariate: Covariate) -> pl.Series:
    if covariate.kind != "categorical":
        return pl.Series(covariate.values)
    with_missing = pl.Series([None, *covariate.categories], dtype=pl.String)
    return with_missing.gather(covariate.values + 1)


def _coded_like(model: Covariate, values: pl.Series) -> Covariate:
    if model.kind != "categorical":
        return read_covariate(values, model.name, model.kind, row_namer(None))
    text = labels(values, model.name)
    codes = label_codes(text, model.categories)
    unseen = np.flatnonzero((codes < 0) & text.is_not_null().to_numpy())
    if len(unseen):
        names = text.gather(unseen).unique(maintain_order=True).to_list()
        warn(
            f"The covariate {shown(model.name)} has a category that the model never saw: "
            f"{listing(names)}. It counts as missing, in {len(unseen):,} of {len(codes):,} rows."
        )
    return Covariate(model.name, model.kind, codes, model.categories)
