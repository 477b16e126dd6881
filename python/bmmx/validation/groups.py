"""`has_groups`: the mixtures, set against one population with independent noise.

Any correlated tastes beat that, so `structure` is the test of groups.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bmmx.bridge import core
from bmmx.bridge.design import Design
from bmmx.bridge.problem import Problem
from bmmx.bridge.threads import pool_of, resolve_threads
from bmmx.data.preferences import Preferences
from bmmx.options import Settings
from bmmx.validation.refits import Gain, Scores, sample_of

_MOST_ASSESSORS = 100_000
_FEWEST_ASSESSORS = 200
_LEAST_IN_REACH = 0.8


@dataclass(frozen=True)
class Groups:
    """The `gain` of the mixture that most clearly beats one population, or why it is unknown."""

    gain: Gain | None = None
    obstacle: str = ""

    @property
    def are_found(self) -> bool | None:
        return None if self.gain is None else self.gain.is_clear


def find_groups(
    data: Preferences,
    settings: Settings,
    fold_of: NDArray[np.int64],
    mixtures: Sequence[Scores],
    one_cluster: Scores,
    threads: int | None = None,
) -> Groups:
    """The scores are held out by `fold_of`. One population is the better of a graded one, and one
    Mallows cluster: to beat only the first, a mixture need not have two clusters.
    """
    if settings.error_model is not None:
        return Groups(obstacle="one population cannot be scored on pairs that may be wrong")
    rows = sample_of(len(data), _MOST_ASSESSORS, settings.seed)
    problem = Problem.of(data.take(rows), settings, Design())
    folds = fold_of[rows].astype(np.uint32)
    with pool_of(resolve_threads(threads)) as pool:
        graded = core.graded_scores(problem, folds, pool)
    if len(graded) < min(len(data), _FEWEST_ASSESSORS):
        return Groups(obstacle="there are too many items to score one population")
    in_reach = ~np.isnan(graded)
    if in_reach.mean() < _LEAST_IN_REACH:
        return Groups(obstacle="the answers allow too many orders to score one population")
    rows = rows[: len(graded)][in_reach]
    population = max(graded[in_reach], one_cluster[rows], key=np.sum)
    gains = [Gain.of(scores[rows], population) for scores in mixtures]
    return Groups(max(gains, key=lambda gain: (gain.is_clear, gain.mean)))
