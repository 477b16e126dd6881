"""Whether the clusters come back in refits to random halves of the people.

A fit to half of the people differs from the fit to all about as a bootstrap sample's would. Unlike
the resampled fits, these begin with no knowledge of the clusters.
"""

from collections.abc import Sequence
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from bmmx.bridge.matching import best_matching
from bmmx.data.preferences import Preferences
from bmmx.data.silence import is_silent
from bmmx.options import CLEARLY_STABLE
from bmmx.results.chain_statistics import twice_ranks
from bmmx.results.partitions import cross_counts
from bmmx.sampling.tasks import Workers
from bmmx.validation.mixtures import Mixture
from bmmx.validation.refits import HeldOut, Refits
from bmmx.validation.splits import splits_of

_Floats = NDArray[np.float64]

FIRST_ROUNDS, _MOST_ROUNDS = 2, 16
_MOST_HALVED = 40_000
# The arcsine of a stability's root has the same error at any level, about 0.14 from one round. As
# in Wald's sequential test, the rounds end when their gaps to the bar add up to this.
_CLEAR_GAPS = 0.56
# Two clusters differ in taste if the answers put a member of each on the right sides of one another
# this much more often than a coin would, and by so many standard errors.
_LEAST_LEAD, _CLEAR = 0.15, 2.5
# Of a cluster's size: a smaller one that is like it takes little from it.
_LEAST_SIZE = 0.25


def n_halved(data: Preferences) -> int:
    """How many of the deal are split in halves."""
    return min(int((~is_silent(data)).sum()), _MOST_HALVED)


def stability(
    model: Mixture,
    memberships: Sequence[_Floats],
    refits: Refits,
    workers: Workers,
    rounds: int = FIRST_ROUNDS,
    *,
    settles: bool = True,
) -> tuple[_Floats, int]:
    """By cluster, its mean Jaccard index with its counterpart among those held out. Also the number
    of `rounds`, which doubles if it `settles` until the least index is clear of the bar.

    The `memberships` are those of the halved people, and then the same by their answers alone.
    """
    labels, by_answers = (table.argmax(axis=1) for table in memberships)
    while True:
        (halves,) = refits.by_model([model], splits_of(len(labels), 2, rounds), workers)
        values, counterparts = _overlap(labels, halves, "traits")
        if model.similarity:
            # Covariates come back whatever the tastes, so the answers must bear the clusters out.
            values = np.minimum(values, _overlap(by_answers, halves, "by_answers")[0])
            values *= _have_own_tastes(labels, halves, counterparts)
        gap = np.ptp(np.arcsin(np.sqrt([values.min(), CLEARLY_STABLE])))
        if gap * rounds > _CLEAR_GAPS or rounds >= _MOST_ROUNDS or not settles:
            return values, rounds
        rounds *= 2


def _overlap(
    labels: NDArray[np.intp], halves: Sequence[HeldOut], name: str
) -> tuple[_Floats, list[NDArray[np.intp]]]:
    """With the memberships of that `name`. Also each refit's counterpart of each cluster."""
    clusters, counterparts = halves[0].traits.shape[1], []
    shared, either = np.zeros((2, clusters))
    for half in halves:
        placed = getattr(half, name).argmax(axis=1)
        both = cross_counts(labels[half.places], placed, (clusters, clusters))
        jaccard = both / np.maximum(both.sum(axis=1, keepdims=True) + both.sum(axis=0) - both, 1)
        matching = best_matching(jaccard)
        counterparts.append(matching[1])
        shared += jaccard[matching]
        either += both.sum(axis=1) > 0
    return shared / np.maximum(either, 1), counterparts


def _have_own_tastes(
    labels: NDArray[np.intp], halves: Sequence[HeldOut], counterparts: Sequence[NDArray[np.intp]]
) -> NDArray[np.bool_]:
    """By cluster, from the area under the ROC curve of the held-out log odds against each other."""
    logs = np.zeros((len(labels), len(counterparts[0])))
    for half, columns in zip(halves, counterparts, strict=True):
        odds = np.log(np.asarray(half.by_answers)[:, columns] + 1e-30)
        logs[half.places] += odds - odds.mean(axis=0)
    sizes, found = np.bincount(labels, minlength=logs.shape[1]), np.ones(logs.shape[1], bool)
    for one, other in permutations(np.flatnonzero(sizes), 2):
        if sizes[other] >= _LEAST_SIZE * sizes[one]:
            either = (labels == one) | (labels == other)
            ranks = twice_ranks(logs[either, one] - logs[either, other])[labels[either] == one] / 2
            lead = (ranks.mean() - (sizes[one] + 1) / 2) / sizes[other] - 0.5
            error = np.sqrt((1 / sizes[one] + 1 / sizes[other]) / 12)
            found[one] &= lead > max(_LEAST_LEAD, _CLEAR * error)
    return found
