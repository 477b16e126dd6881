"""The people in groups by one covariate: its categories, or thirds by a number."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from bmmx.data.covariates.covariate import Covariate, date_of
from bmmx.data.messages import listing, suggestion
from bmmx.data.preferences import Preferences
from bmmx.results.weighting import answer_weights

_PARTS = 3


def covariate_named(data: Preferences, name: str, option: str) -> Covariate:
    """Among the covariates and the known labels."""
    known = {
        covariate.name: covariate for covariate in (*data.covariates, *filter(None, [data.labels]))
    }
    if not isinstance(name, str) or name not in known:
        have = f"The data's are {listing(list(known), 20)}" if known else "The data has none"
        raise ValueError(
            f"{option} is {name!r}, which is no covariate.{suggestion(str(name), list(known))} "
            f"{have}. Name the column in the reader's covariates=."
        )
    return known[name]


def groups_by(data: Preferences, covariate: Covariate) -> dict[str, NDArray[np.intp]]:
    """By name, the rows of those who gave an order and whose value is known."""
    weights, values = answer_weights(data), covariate.values
    is_categorical = covariate.kind == "categorical"
    rows = np.flatnonzero((weights > 0) & (values >= 0 if is_categorical else ~np.isnan(values)))
    if not len(rows):
        return {}
    rows = rows[np.argsort(values[rows], kind="stable")]
    starts = np.flatnonzero(values[rows][1:] != values[rows][:-1]) + 1
    if is_categorical:
        return {
            covariate.categories[values[members[0]]]: members for members in np.split(rows, starts)
        }
    if len(starts) >= _PARTS:
        starts = _nearest_thirds(starts, weights[rows].cumsum()[starts - 1] / weights[rows].sum())
    parts = np.split(rows, starts)
    ends = _told_apart(covariate, values[[part[at] for part in parts for at in (0, -1)]])
    return {
        low if low == high else f"{low} to {high}": part
        for part, low, high in zip(parts, ends[::2], ends[1::2], strict=True)
    }


def _nearest_thirds(starts: NDArray[np.intp], below: NDArray[np.float64]) -> NDArray[np.intp]:
    """Equal values stay together. If one is very common, the cuts are the two beside it."""
    first, second = (int(np.abs(below - part / _PARTS).argmin()) for part in (1, 2))
    if first == second:
        goes_down = second == len(starts) - 1 or (first > 0 and below[first] > 0.5)
        if goes_down:
            first = int(np.abs(below[:second] - below[second] / 2).argmin())
        else:
            second += 1 + int(np.abs(below[first + 1 :] - (1 + below[first]) / 2).argmin())
    return starts[[first, second]]


def _told_apart(covariate: Covariate, values: NDArray[np.float64]) -> list[str]:
    """Rising `values`, with as few digits as keep different ones different."""
    shown = [date_of(value) for value in values] if covariate.is_date else values.tolist()
    styles = ["%Y-%m-%d", "%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M:%S", "%Y-%m-%d %H:%M:%S.%f"]
    if not covariate.is_date:
        whole = len(f"{np.abs(values).max():.0f}")
        styles = [f".{digits}g" for digits in range(min(max(3, whole), 17), 18)]
    for style in styles:
        texts = [format(value, style) for value in shown]
        if all(a != b or x == y for (a, x), (b, y) in pairwise(zip(texts, shown, strict=True))):
            break
    return texts
