"""Assessors who gave no order, and the categories that only they have."""

import numpy as np
from numpy.typing import NDArray

from bmmx.data.messages import listing, shown, warn
from bmmx.data.preferences import Preferences

# Of the assessors: fewer cannot move a cluster's share.
_LEAST_SHARE = 0.01


def is_silent(data: Preferences) -> NDArray[np.bool_]:
    if data.kind == "pairs":
        return np.asarray(np.bincount(data.pairs[:, 0], minlength=len(data)) == 0)
    if data.kind == "gaps":
        return np.asarray(data.ranks.max(axis=1) == data.ranks.min(axis=1))
    return np.asarray(data.ranks.max(axis=1) <= (data.kind == "tiers"))


def warn_of_unheard_categories(data: Preferences) -> None:
    for sentence in unheard_categories(data).values():
        warn(sentence)


def unheard_categories(data: Preferences) -> dict[str, str]:
    """By covariate, a warning. The prior alone would place those people, and with confidence."""
    found, silent = {}, is_silent(data)
    for covariate in (
        covariate for covariate in data.covariates if covariate.categories and silent.any()
    ):
        everyone, heard = (
            np.bincount(codes[codes >= 0], minlength=len(covariate.categories))
            for codes in (covariate.values, covariate.values[~silent])
        )
        unheard = np.flatnonzero((everyone > 0) & (heard == 0))
        if (count := int(everyone[unheard].sum())) > max(1, _LEAST_SHARE * len(data)):
            categories = listing([covariate.categories[code] for code in unheard], 3)
            found[covariate.name] = (
                f"None of the {count:,} assessors whose {shown(covariate.name)} is {categories} "
                "gave an order. Their clusters are guesses, however sure they look, and so in part "
                "are the clusters' shares. Leave out those assessors, or that covariate."
            )
    return found
