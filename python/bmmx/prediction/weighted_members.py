"""How much each assessor counts in each cluster of the population, given any survey weights."""

import numpy as np
from numpy.typing import NDArray

from bmmx.prediction.by_answers import memberships_by_answers
from bmmx.record import FitRecord
from bmmx.results.weighting import answer_weights, weights_of

_Floats = NDArray[np.float64]

# In assessors for each cluster. Where the answers hardly tell the clusters apart, this keeps the
# shares near those of the fit's own memberships.
_ANCHOR = 2
# In standard errors of a share: a smaller correction is only noise, and is not made.
_SLIGHT = 0.5
_MOST_STEPS = 500


def weighted_members(record: FitRecord) -> _Floats:
    """[assessor, cluster]: how much each counts there, by membership and survey weight.

    A fit's memberships lean to the clusters that are common in the sample. With survey weights
    they are tilted, so that they lean to those that are common in the population.
    """
    if record.data.weights is None:
        return record.memberships
    memberships, weights = record.memberships, answer_weights(record.data)
    shares, tilt = _weighted_shares(record, weights), np.ones(record.settings.clusters)
    for _ in range(_MOST_STEPS):
        reached = _tilted_totals(memberships, tilt, weights) / weights.sum()
        if np.abs(reached - shares).max() < 1e-7:
            break
        tilt = (tilt * np.clip(shares / (reached + 1e-30), 0.1, 10)).clip(1e-6, 1e6)
    tilted = memberships * tilt
    return np.asarray(tilted * (weights_of(record.data) / tilted.sum(axis=1))[:, None])


def _weighted_shares(record: FitRecord, weights: _Floats) -> _Floats:
    """By EM on the weighted likelihood of the answers, with the clusters' tastes held fixed.

    The covariates are left out, as weights mostly depend on them.
    """
    by_answers, in_sample = memberships_by_answers(record), record.memberships.mean(axis=0) + 1e-30
    shares = untilted = weights @ record.memberships / weights.sum()
    anchor = _ANCHOR * len(shares) * shares
    for _ in range(_MOST_STEPS):
        totals = _tilted_totals(by_answers, shares / in_sample + 1e-30, weights) + anchor
        shares, before = totals / totals.sum(), shares
        if np.abs(shares - before).max() < 1e-6:
            break
    error = np.sqrt(shares * (1 - shares) * (weights**2).sum()) / weights.sum()
    return np.asarray(untilted if (np.abs(shares - untilted) <= _SLIGHT * error).all() else shares)


def _tilted_totals(memberships: _Floats, tilt: _Floats, weights: _Floats) -> _Floats:
    return np.asarray(tilt * (weights / (memberships @ tilt) @ memberships))


def shares_of(record: FitRecord, members: _Floats) -> _Floats:
    """Among those who gave an order."""
    totals = (answer_weights(record.data) > 0) @ members
    return np.asarray(totals / totals.sum())
