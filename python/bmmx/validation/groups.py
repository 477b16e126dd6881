"""`has_groups`: the mixtures, set against one population with independent noise.

Any correlated tastes beat that, so `structure` is the test of groups.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bmmx.validation.refits import Gain, Scores
from bmmx.validation.structure import Tested


@dataclass(frozen=True)
class Groups:
    """The `gain` of the mixture that most clearly beats one population, or why it is unknown."""

    gain: Gain | None = None
    obstacle: str = ""

    @property
    def are_found(self) -> bool | None:
        return None if self.gain is None else self.gain.is_clear


def find_groups(
    test: Tested | str, n_items: int, mixtures: Sequence[Scores], one_cluster: Scores
) -> Groups:
    """The scores are held out, and are of all assessors. One population is the better of the
    contest's and one Mallows cluster: to beat only the first, a mixture need not have two clusters.
    """
    if isinstance(test, str):
        return Groups(obstacle=test)
    # Long answers were tested on some items only, and there the contest's own mixture stands in.
    if test.sample.n_items < n_items:
        return Groups(Gain.of(test.contest.best_mixture, test.contest.alike))
    population = max(test.contest.alike, one_cluster[test.rows], key=np.sum)
    gains = [Gain.of(scores[test.rows], population) for scores in mixtures]
    return Groups(max(gains, key=lambda gain: (gain.is_clear, gain.mean)))
