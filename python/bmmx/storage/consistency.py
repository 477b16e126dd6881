"""Checks that loaded arrays hold values that a fit could have produced."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bmmx.bridge import core
from bmmx.bridge.design import Design
from bmmx.bridge.problem import LabelPrior, design_for
from bmmx.data.arrays import row_blocks
from bmmx.data.covariates.covariate import Covariate
from bmmx.data.preferences import Preferences, is_withheld
from bmmx.record import FitRecord, Found, UtilityRecord
from bmmx.storage.archive import Damaged

_LARGEST = float(np.finfo(np.float64).max)
_LARGEST_TERM = 1e12
_ROUNDING = 1e-4


def check_record(record: FitRecord | UtilityRecord) -> None:
    """Raise `Damaged` unless the values are in range and agree with each other."""
    if not is_withheld(record.data):
        _check_data(record.data)
    if isinstance(record, FitRecord):
        _check_mixture(record)
    else:
        _check_utilities(record)


def check_found(found: Found, record: FitRecord) -> None:
    if (overlaps := found.overlaps) is not None:
        _require(_within(overlaps[~np.isnan(overlaps)], 0, 1), "stability is out of range")
    if scores := found.charted_scores:
        _require(_within(scores.values, 0, 100 + _ROUNDING), "a mean score is out of range")
    if resamples := found.resamples:
        rho = resamples.rho.reshape(-1, record.data.n_items)
        _require(
            len(rho) > 0 and _all_rows(rho, _are_permutations), "a resampled rho is no ranking"
        )
        rows = resamples.members[0].rows
        is_valid = _within(rows, 0, len(record.data) - 1) and bool((np.diff(rows) > 0).all())
        _require(is_valid, "the resampled rows are out of range or out of order")
        for cluster in resamples.members:
            _require(
                _within(cluster.weights, 0, _LARGEST_TERM), "a resampled weight is out of range"
            )


def _check_utilities(record: UtilityRecord) -> None:
    draws, design = record.draws, Design.of(record.data.covariates)
    for name, values in vars(draws).items():
        _require(_within(values, -_LARGEST_TERM, _LARGEST_TERM), f"{name} is out of range")
    personal, of_tasks = draws.variances.T
    is_noisy = of_tasks.min() > 0 and record.data.kind == "pairs"
    _require(personal.min() > 0 and (is_noisy or not of_tasks.any()), "variances is out of range")
    _require(1 <= draws.classes.shape[1] <= core.WIDTH, "classes has too few or too many rows")
    rows = 1 + len(design.names) + design.n_categories
    for name, effects in (("shifts", draws.shifts), ("probits", draws.probits)):
        _require(effects.shape[1] == rows, f"{name} does not fit the covariates")


def _check_mixture(record: FitRecord) -> None:
    draws, settings = record.draws, record.settings
    ranges: dict[str, tuple[NDArray[Any] | None, float, float]] = {
        "alpha": (draws.alpha, 0, settings.priors.alpha_max * (1 + _ROUNDING)),
        "within_distance": (draws.within_distance, 0, _LARGEST),
        "log_likelihood": (draws.log_likelihood, -_LARGEST, _LARGEST),
        "log_posterior": (draws.log_posterior, -_LARGEST, _LARGEST),
        "error_rate": (draws.error_rate, 0, 1),
        "shrinkage": (draws.shrinkage, 0, _LARGEST),
        "chain_membership_gap": (record.chain_membership_gap, 0, 1 + _ROUNDING),
        "label_weights": (record.label_weights, -_LARGEST_TERM, _LARGEST_TERM),
    }
    probabilities = {"tau": draws.tau}
    if not is_withheld(record.data):
        ranges["chain_labels"] = (record.chain_labels, 0, settings.clusters - 1)
        probabilities["memberships"] = record.memberships
    if (found := record.groupings) is not None:
        shares = np.concatenate([found.share, found.moved, found.weights.ravel()])
        ranges["a share in groupings"] = (shares, 0, 1 + _ROUNDING)
        ranges["groupings/below"] = (found.below[~np.isnan(found.below)], 0, _LARGEST)
        ranges["groupings/adjusted_rand"] = (found.adjusted_rand, -1, 1)
        rankings = found.rho.reshape(-1, record.data.n_items)
        _require(_all_rows(rankings, _are_permutations), "a row of groupings/rho is not a ranking")
    for move, rates in record.acceptance.items():
        ranges[f"the acceptance of {move}"] = (rates[~np.isnan(rates)], 0, 1)
    for name, (values, low, high) in ranges.items():
        _require(values is None or _within(values, low, high), f"{name} is out of range")
    for name, shares in probabilities.items():
        _require(
            _within(shares, 0, 1 + _ROUNDING)
            and _within(shares.sum(axis=-1), 1 - _ROUNDING, 1 + _ROUNDING),
            f"the probabilities in {name} do not sum to one",
        )
    rho = draws.rho.reshape(-1, record.data.n_items)
    _require(_all_rows(rho, _are_permutations), "a draw of rho is not a ranking")
    design = design_for(record.data, settings)
    n_terms = LabelPrior.of(settings.similarity, design).n_terms(design)
    _require(record.label_weights.shape[3] == n_terms, "label_weights does not fit the covariates")


def _require(holds: bool, problem: str) -> None:
    if not holds:
        raise Damaged(problem)


def _within(values: NDArray[Any], low: float, high: float) -> bool:
    """False for NaN too."""
    return values.size == 0 or (float(values.min()) >= low and float(values.max()) <= high)


def _all_rows(ranks: NDArray[Any], valid: Callable[[NDArray[Any]], bool]) -> bool:
    return all(valid(np.sort(ranks[rows]).astype(np.int64)) for rows in row_blocks(ranks))


def _are_permutations(ordered: NDArray[np.int64]) -> bool:
    return bool((ordered == np.arange(1, ordered.shape[1] + 1)).all())


def _are_dense_levels(ordered: NDArray[np.int64]) -> bool:
    return bool((np.diff(ordered, prepend=0) <= 1).all())


def _are_absolute_ranks(ordered: NDArray[np.int64]) -> bool:
    """m items that share rank r take r..r+m-1, and no two such spans may overlap."""
    position = np.arange(ordered.shape[1])
    run_start = np.maximum.accumulate(np.where(np.diff(ordered, prepend=-1), position, 0), axis=1)
    taken = np.where(ordered > 0, ordered + position - run_start, 0)
    rising = (np.diff(taken) > 0) | (taken[:, 1:] == 0)
    return bool(rising.all() and taken.max() <= ordered.shape[1])


def _check_data(data: Preferences) -> None:
    if data.assessors.dtype.kind == "U":
        points = data.assessors.view(np.uint32)
        halves = (points >= 0xD800) & (points <= 0xDFFF)
        _require(points.max() <= 0x10FFFF and not halves.any(), "an assessor's id is not text")
    if data.kind == "pairs":
        for rows in (data.pairs, data.drawn):
            _require(
                _within(rows[:, 0], 0, data.n_assessors - 1)
                and _within(rows[:, 1:], 0, data.n_items - 1)
                and bool((rows[:, 1] != rows[:, 2]).all() and (rows[1:, 0] >= rows[:-1, 0]).all()),
                "its pairs are out of range or out of order",
            )
    else:
        valid = {
            "complete": _are_permutations,
            "tiers": _are_dense_levels,
            "gaps": _are_absolute_ranks,
        }[data.kind]
        _require(_all_rows(data.ranks, valid), f"its ranks are not valid as {data.kind!r}")
    if data.weights is not None:
        _require(_within(data.weights, 0, _LARGEST), "a weight is out of range")
    _require(data.tasks is None or len(data.tasks) == len(data.pairs), "tasks do not fit the pairs")
    for covariate in (*data.covariates, *filter(None, [data.labels])):
        _require(_is_valid(covariate), f"the covariate {covariate.name!r} is out of range")


def _is_valid(covariate: Covariate) -> bool:
    if covariate.kind == "categorical":
        return _within(covariate.values, -1, len(covariate.categories) - 1)
    known = covariate.values[~np.isnan(covariate.values)]
    if covariate.kind == "count":
        return _within(known, 0, _LARGEST) and bool((known == np.floor(known)).all())
    return _within(known, -_LARGEST, _LARGEST)
