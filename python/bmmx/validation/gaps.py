"""Whether few people lie between two sets of them."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bmmx.data.preferences import Preferences
from bmmx.results.said import ranks_among_all
from bmmx.validation.refits import HeldOut

_Floats = NDArray[np.float64]

# In standard deviations along the direction: the window in which people are counted.
_WIDTHS = (0.4, 0.8)
# In standard errors. It is high because many directions and places are tried.
_CLEAR = 3.5
# Only the first so many clusters of a mixture are set against each other.
_MOST_PAIRED = 6
# Two camps have clearly less than this share between them, as judged on at least so many pairs.
_MOST_BETWEEN, _FEWEST_DISPUTED = 0.08, 3
# One is between who sides with each camp on a third of the pairs or more.
_MIDDLE = 0.34


class Valley(NamedTuple):
    """`floor` is its density over that of the lower peak, and `sides` tells the people apart."""

    floor: float
    sides: NDArray[np.bool_]


def deepest_valley(utilities: _Floats, mixtures: Sequence[Sequence[HeldOut]]) -> Valley | None:
    """Among people's `utilities`, towards each cluster of the `mixtures` or from one to another.

    One population with no clumps (a log-concave one) has a single peak along every direction.
    """
    utilities = np.nan_to_num(utilities - np.nanmean(utilities, axis=1, keepdims=True))
    utilities -= utilities.mean(axis=0)
    directions, valleys = [], []
    for half in (half for halves in mixtures for half in halves):
        centres = half.traits.T @ utilities[half.places] / (half.traits.sum(axis=0)[:, None] + 1)
        directions += [*centres, *(a - b for a, b in combinations(centres[:_MOST_PAIRED], 2))]
    for direction in directions:
        along = utilities @ direction
        ordered = np.sort(along)
        places = np.linspace(ordered[0], ordered[-1], 60)
        for reach in np.multiply(_WIDTHS, along.std() / 2):
            counts = ordered.searchsorted(places + reach) - ordered.searchsorted(places - reach)
            peaks = np.minimum(
                np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1]
            )
            for at in np.flatnonzero(peaks - counts > _CLEAR * np.sqrt(peaks + counts)):
                valleys.append(Valley(counts[at] / peaks[at], along > places[at]))
    return min(valleys, key=lambda valley: valley.floor, default=None)


def are_opposed_camps(data: Preferences, halves: Sequence[HeldOut]) -> bool:
    """Whether nearly everyone sides with one of two clusters on most pairs that those dispute.

    A spectrum with next to no noise gives the same two answers, so no score can tell it from camps.
    """
    smaller = between = 0
    for half in halves:
        assert half.draws is not None
        one, other = (np.sign(ranks - ranks[:, None]) for ranks in half.draws.rho.mean(axis=(0, 1)))
        disputed, said = one * (one == -other), ranks_among_all(data.take(half.places))
        lead, count = np.zeros((2, len(said)))
        for item, pairs in enumerate(np.triu(disputed)):
            sides = np.nan_to_num(np.sign(said[:, pairs != 0] - said[:, item, None]))
            lead, count = lead + sides @ pairs[pairs != 0], count + np.abs(sides).sum(axis=1)
        leaning = lead[count >= _FEWEST_DISPUTED] / count[count >= _FEWEST_DISPUTED]
        smaller += int(min(np.sum(leaning > _MIDDLE), np.sum(leaning < -_MIDDLE)))
        between += int(np.sum(np.abs(leaning) <= _MIDDLE))
    # The root of a Poisson count has a standard error of a half.
    return math.sqrt(between) + 1 < math.sqrt(_MOST_BETWEEN * (2 * smaller + between))
