"""The draws in ArviZ's own container."""

from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bmmx.extras import require
from bmmx.record import FitRecord

_DIMENSIONS = {
    "alpha": ["cluster"],
    "tau": ["cluster"],
    "rho": ["cluster", "item"],
    "shrinkage": ["covariate"],
}


def to_arviz(record: FitRecord, pointwise: NDArray[np.float64] | None) -> Any:
    arviz = require("arviz", "arviz")
    variables = {
        field.name: values.copy()
        for field in fields(record.draws)
        if (values := getattr(record.draws, field.name)) is not None
    }
    # ArviZ keeps the name log_likelihood for a value per observation.
    variables["total_log_likelihood"] = variables.pop("log_likelihood")
    coords = {
        "cluster": list(range(1, record.settings.clusters + 1)),
        "item": list(record.data.items),
        "covariate": [covariate.name for covariate in record.data.covariates],
    }
    dims = {name: axes for name, axes in _DIMENSIONS.items() if name in variables}
    groups = {"posterior": variables}
    if pointwise is not None:
        groups["log_likelihood"], dims["preferences"] = {"preferences": pointwise}, ["assessor"]
        coords["assessor"] = record.data.assessors.tolist()
    if arviz.__version__.startswith("0."):
        converted = arviz.from_dict(**groups, coords=coords, dims=dims)
    else:
        converted = arviz.from_dict(groups, coords=coords, dims=dims)
    # The seed is text because netCDF attributes cannot hold every integer.
    converted.posterior.attrs.update(
        inference_library="bmmx", distance=record.settings.distance, seed=str(record.settings.seed)
    )
    return converted
