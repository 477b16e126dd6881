"""Whether the chains agree on the utilities.

Factors can be rotated and classes renumbered at will, so only the utilities are compared.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from bmmx.record import UtilityMixing
from bmmx.results.convergence import MIN_EFFECTIVE_DRAWS

_Floats = NDArray[np.float32]

# One item of thousands may stray by chance, so the least of them has a lower bar.
_LEAST_FOR_ONE = 20
# In the utilities' typical size: an error is judged against at least this much uncertainty.
_SLIGHT = 0.1
_MOST_WATCHED_ITEMS = 64


def item_moments(items: _Floats, moments: _Floats, personal: _Floats) -> tuple[_Floats, _Floats]:
    """By draw and item, the mean and the variance of the fitted people's utilities."""
    products = items @ moments
    means = products[..., 0]
    return means, np.maximum((products * items).sum(axis=-1) - means**2, 0) + personal[..., None]


def mixing_of(tables: Mapping[str, _Floats]) -> UtilityMixing:
    """The tables of draws are by chain and draw."""
    items, moments, personal = tables["items"], tables["moments"], tables["variances"][..., 0]
    means, variances = item_moments(items, moments, personal)
    some = items[:, :, :: -(-items.shape[2] // _MOST_WATCHED_ITEMS)]
    unit = np.sqrt(np.mean(means**2 + variances))
    of_people = _errors(tables["watched"] @ some.swapaxes(2, 3) / unit)
    of_spread = _errors(np.sqrt(variances.mean(axis=2)) / unit)
    # Scores and shares go by an item's mean in units of its spread.
    of_items = _errors(means / np.sqrt(variances + unit**2))
    return UtilityMixing(
        people=float(1 / of_people.mean()),
        items=float(1 / of_items.mean()),
        least=float(1 / of_items.max()),
        least_item=int(of_items.argmax()),
        spread=float(1 / of_spread.max()),
    )


def _errors(draws: _Floats) -> _Floats:
    """For each quantity, the squared Monte Carlo error of its mean over its posterior variance. The
    error is estimated from how far the halves of the chains differ.
    """
    halves = draws.reshape(2 * len(draws), draws.shape[1] // 2, -1)
    error = halves.mean(axis=1).var(axis=0, ddof=1) / len(halves)
    return np.asarray(np.maximum(error / (halves.var(axis=(0, 1)) + _SLIGHT**2), 1e-6))


def problems(mixing: UtilityMixing, items: tuple[str, ...]) -> list[str]:
    measures = {
        "each person's utilities": (mixing.people, MIN_EFFECTIVE_DRAWS),
        "the items' mean utilities": (mixing.items, MIN_EFFECTIVE_DRAWS),
        f"the mean utility of {items[mixing.least_item]!r}": (mixing.least, _LEAST_FOR_ONE),
        "how far tastes differ": (mixing.spread, _LEAST_FOR_ONE),
    }
    found = [
        f"The chains do not yet agree on {what}: they are worth {worth:.0f} independent draws, "
        f"where {needed} are needed."
        for what, (worth, needed) in measures.items()
        if worth < needed
    ]
    return found + ["Treat those figures as rough: another seed would give others."] * bool(found)
