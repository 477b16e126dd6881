"""Whether each covariate is related to the preferences: a permutation test that uses no clusters.

Each statistic sums squared, studentised covariances between a covariate's terms and the principal
components of the tastes. Westfall and Young's (1993) step-down allows for all the statistics of all
the covariates. A covariate may decide how someone answers, such as how many items they rank, and
not what they prefer. So the form of the answers is first regressed out of both sides.
"""

from functools import partial

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.data.covariates.covariate import Covariate
from bmmx.data.preferences import Preferences
from bmmx.results.tastes import centred, forms_of, strata_of, tastes
from bmmx.results.weighting import weights_of
from bmmx.validation.splits import answering

_Floats = NDArray[np.float64]
_Flags = NDArray[np.bool_]

LEVEL = 0.025
"""A covariate is supported at this adjusted p-value or below."""

_PERMUTATIONS = 1999
_MOST_ASSESSORS = 20_000
_MOST_CELLS = 4_000_000
_CELLS_PER_BATCH = 1_000_000
# Groups differ along the first few, but one item may have an effect of its own.
_COMPONENTS = (1, 3, 20)
_MOST_CATEGORIES = 50
# The features of the answers' form that are allowed for: at most, and one to so many assessors.
_MOST_FORMS, _ASSESSORS_PER_FORM = 120, 4
# The form is never regressed out entirely: on a rating scale it depends on the tastes too. So where
# a covariate goes with the form, this much of that correlation counts as noise in its own.
_LEFT_OVER = 0.05
_SCHEMA = {"covariate": pl.String, "p_value": pl.Float64, "supported": pl.Boolean}


def covariate_evidence(data: Preferences, p_values: _Floats) -> pl.DataFrame:
    names = [covariate.name for covariate in data.covariates]
    table = {"covariate": names, "p_value": p_values, "supported": p_values <= LEVEL}
    return pl.DataFrame(table, schema=_SCHEMA)


def p_values(data: Preferences, seed: int) -> _Floats:
    """By covariate."""
    rows = answering(data, min(_MOST_ASSESSORS, _MOST_CELLS // data.n_items), seed)
    rows = rows[weights_of(data)[rows] > 0]
    if not (len(rows) and data.covariates):
        return np.ones(len(data.covariates))
    data = data.take(rows)
    strata, weights, everyone = strata_of(data), weights_of(data), np.ones(len(data), dtype=bool)
    forms = centred(forms_of(data), strata, everyone, weights)
    forms = _components(forms, min(_MOST_FORMS, len(data) // _ASSESSORS_PER_FORM))
    residuals = partial(_residuals, strata=strata, forms=forms, weights=weights)
    components = _components(residuals(tastes(data), everyone), _COMPONENTS[-1])
    if not components.size:
        return np.ones(len(data.covariates))
    whole = [_terms(covariate) for covariate in data.covariates]
    terms = [residuals(*pair) for pair in whole]
    rng = np.random.default_rng(seed)
    squares = _squared_scores(weights[:, None] * np.hstack(terms), components, strata, rng)
    # Both sides lost the same directions to the forms, and a shuffle does not line those up.
    squares[0] *= 1 - forms.shape[1] / max(len(data) - strata.max() - 1, forms.shape[1] + 1)
    plain = np.hstack([centred(values, 0 * strata, known, weights) for values, known in whole])
    lost = 1 - (weights @ np.hstack(terms) ** 2 + 1e-9) / (weights @ plain**2 + 1e-9)
    beyond_chance = np.maximum(len(data) * lost - strata.max() - forms.shape[1], 0)
    squares[0] /= 1 + _LEFT_OVER**2 * beyond_chance[:, None]
    ends = np.cumsum([table.shape[1] for table in terms])
    strengths = [
        _strength(of_covariate, is_ordered=covariate.kind != "categorical")
        for covariate, of_covariate in zip(
            data.covariates, np.split(squares, ends[:-1], 1), strict=True
        )
    ]
    return _stepped_down(np.column_stack(strengths))


def _components(table: _Floats, most: int) -> _Floats:
    variances, axes = np.linalg.eigh(table.T @ table)
    kept = np.flatnonzero(variances > 1e-9 * variances.max(initial=1))[::-1][:most]
    return np.asarray(table @ axes[:, kept])


def _residuals(
    values: _Floats, known: _Flags, *, strata: NDArray[np.intp], forms: _Floats, weights: _Floats
) -> _Floats:
    """What strata and `forms` leave unexplained, by weighted least squares; 0 if not `known`."""
    values, forms = (centred(table, strata, known, weights) for table in (values, forms))
    weighted = forms.T * weights
    return np.asarray(
        values - forms @ np.linalg.lstsq(weighted @ forms, weighted @ values, 1e-9)[0]
    )


def _terms(covariate: Covariate) -> tuple[_Floats, _Flags]:
    """A column for each category; or a line and a parabola in the rank, which no outlier sways.
    Then whose value is known.
    """
    values = covariate.values
    if covariate.kind == "categorical":
        known = values >= 0
        common = np.argsort(-np.bincount(values[known], minlength=1), kind="stable")
        return (values[:, None] == common[:_MOST_CATEGORIES]) * 1.0, known
    known = ~np.isnan(values)
    ordered = np.sort(values[known])
    ends = np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right")
    line = ends / max(len(ordered), 1) - 1
    return np.column_stack([line, line**2]), known


def _squared_scores(
    terms: _Floats, components: _Floats, strata: NDArray[np.intp], rng: np.random.Generator
) -> NDArray[np.float32]:
    """[permutation, term, sum over the first few components]. The first is no permutation."""
    order = np.argsort(strata, kind="stable")
    x, y = terms[order].T.astype(np.float32), components[order].astype(np.float32)
    x[np.abs(x) < 1e-6] = 0  # What rounding left of a constant.
    runs = np.split(np.arange(len(y)), np.cumsum(np.bincount(strata))[:-1])
    counted = (np.arange(y.shape[1])[:, None] < _COMPONENTS).astype(np.float32)
    size, x_squared, found = max(1, _CELLS_PER_BATCH // y.size), x**2, []
    for first in range(0, _PERMUTATIONS + 1, size):
        count = min(size, _PERMUTATIONS + 1 - first)
        rows = np.hstack([rng.permuted(np.tile(run, (count, 1)), axis=1) for run in runs])
        if first == 0:
            rows[0] = np.arange(len(y))
        shuffled = y.take(rows.T, axis=0).reshape(len(y), -1)
        sums = x @ shuffled
        squares = sums**2 / (x_squared @ np.square(shuffled, out=shuffled) + 1e-20)
        found.append((squares.reshape(len(x), count, -1) @ counted).transpose(1, 0, 2))
    return np.concatenate(found)


def _strength(squares: NDArray[np.float32], *, is_ordered: bool) -> _Floats:
    """By permutation, the largest of one covariate's statistics, each standardised."""
    sums = [squares.sum(axis=1), *([squares[:, 0]] if is_ordered else [])]
    roots = np.cbrt(np.hstack(sums).astype(np.float64))
    spread = roots.std(axis=0)
    scores = (roots - roots.mean(axis=0)) / np.maximum(spread, 1e-4)
    return np.asarray(np.where(spread > 1e-4, scores, -np.inf).max(axis=1))


def _stepped_down(strengths: _Floats) -> _Floats:
    """From [permutation, covariate], whose first row is the data's own."""
    weakest_first = np.argsort(strengths[0])
    among_weaker = np.maximum.accumulate(strengths[:, weakest_first], axis=1)
    # Rounding must not break the ties that small samples are full of.
    shares = (among_weaker >= among_weaker[0] - 1e-3).mean(axis=0)
    adjusted = np.empty(len(shares))
    adjusted[weakest_first] = np.maximum.accumulate(shares[::-1])[::-1]
    return adjusted
