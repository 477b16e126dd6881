"""Survey weights, which weight what is said of the clusters and never the fit."""

import numpy as np
from numpy.typing import NDArray

from bmmx.data.preferences import Preferences
from bmmx.data.silence import is_silent

# Ordinary surveys stay well below these: the people for each effective one; and one person's
# weight, as a share of all and as a multiple of the mean.
_MOST_DESIGN_EFFECT, _LARGEST_SHARE, _MOST_TIMES = 5, 0.1, 10


def weights_of(data: Preferences) -> NDArray[np.float64]:
    """Scaled to a mean of one. Without survey weights, each is one."""
    if data.weights is None or not data.weights.any():
        return np.ones(len(data))
    relative = data.weights / data.weights.max()
    return np.asarray(relative / relative.mean())


def answer_weights(data: Preferences) -> NDArray[np.float64]:
    """The same, but 0 for those who gave no order, unless that leaves nobody."""
    weights = weights_of(data) * ~is_silent(data)
    return weights if weights.any() else weights_of(data)


def effective_size(weights: NDArray[np.float64]) -> float:
    """The number of people with equal weights who would give as precise a mean (Kish 1965)."""
    return float(weights.sum() ** 2 / (weights @ weights + 1e-300))


def weights_sentence(data: Preferences) -> str | None:
    if data.weights is None:
        return None
    return (
        f"With their survey weights, the {_counting_as(data)}. The weights apply to the clusters' "
        "shares and profiles, to how sure their orders are, and to the test of the covariates. "
        "They do not affect which clusters were found, or who belongs to which."
    )


def uneven_weights_sentence(data: Preferences) -> str | None:
    weights = answer_weights(data)
    count, largest = np.count_nonzero(weights), weights.max() / weights.sum()
    is_dominated = largest > max(_LARGEST_SHARE, _MOST_TIMES / count)
    if effective_size(weights) * _MOST_DESIGN_EFFECT >= count and not is_dominated:
        return None
    return (
        f"The survey weights are so uneven that the {_counting_as(data)}. One of them holds "
        f"{largest:.{0 if largest >= 0.02 else 1}%} of all the weight."
    )


def _counting_as(data: Preferences) -> str:
    size, count = effective_size(answer_weights(data)), int((~is_silent(data)).sum())
    return f"{count:,} assessors count as {size:,.{int(size < 10)}f} (the effective sample size)"
