"""Whether people are alike, lie on a spectrum, or fall into groups.

The verdict is of the answers, not of one fit, so every fit and comparison of them gives the same.
"""

import math
from collections.abc import Callable

from bmmx.data.preferences import Preferences
from bmmx.options import CLEARLY
from bmmx.record import Structure
from bmmx.results.said import before_and_tied
from bmmx.validation.contest import Contest
from bmmx.validation.refits import Gain

# In log probability per assessor. Thousands of people make any flaw in a model's noise clear, so a
# gain must also be large enough to matter.
_SLIGHT = 0.03
# A spectrum with noise like a Mallows cluster's gives clusters an edge. Of all that is gained by
# letting tastes differ, groups must add this share.
_EDGE = 0.2
# "uniform" must rule out a gain of this size, and needs so many assessors on a pair for each item.
_NOTICEABLE, _LEAST_EVIDENCE = 0.1, 20
# A curved spectrum also thins out in places, but not to this share of its peaks.
_DEEP = 0.35


def structure_of(
    contest: Contest | str, n_items: int, covariates_matter: Callable[[], bool]
) -> Structure:
    if isinstance(contest, str):
        return Structure("unclear", contest)
    if contest.has_camps:
        grounds = (
            "nearly everyone sides with one of two opposed camps, and hardly anyone is between"
        )
        return Structure("groups", grounds, tastes_differ=True)
    if _has_groups(contest):
        grounds = "clusters predict new people better than any one population does"
        return Structure("groups", grounds, tastes_differ=True)
    richer = (contest.no_groups, contest.best_mixture)
    if (
        any(Gain.of(one, contest.uneven).exceeds(_SLIGHT / 2) for one in richer)
        or covariates_matter()
    ):
        return _without_groups(contest)
    gains = [Gain.of(account, contest.alike) for account in (contest.uneven, *richer)]
    if any(gain.exceeds(_SLIGHT) for gain in gains):
        grounds = "one taste does not quite do, but neither groups nor a spectrum could be shown"
        return Structure("unclear", grounds, tastes_differ=True)
    may_differ = any(gain.mean + CLEARLY * gain.error > _NOTICEABLE for gain in gains)
    if (
        contest.sample.n_items < n_items
        or _evidence(contest.sample) < _LEAST_EVIDENCE * n_items
        or may_differ
    ):
        grounds = "the answers are too few, or differ too little, to tell"
        return Structure("unclear", grounds, tastes_differ=False)
    grounds = "one taste, with noise, predicts new people as well as any account"
    return Structure("uniform", grounds, tastes_differ=False)


def _has_groups(contest: Contest) -> bool:
    rivals = (contest.alike, contest.spectrum, contest.no_groups)
    least = max(_SLIGHT, _EDGE * Gain.of(contest.no_groups, contest.alike).mean)
    if all(Gain.of(contest.best_mixture, rival).exceeds(least) for rival in rivals):
        return True
    # Groups whose noise is unlike a Mallows cluster's show as a gap instead.
    if contest.valley is None or contest.sides is None:
        return False
    least = _SLIGHT if contest.valley.floor < _DEEP else least
    return all(Gain.of(contest.sides, rival).exceeds(least) for rival in rivals)


def _evidence(data: Preferences) -> float:
    """How many assessors put the average pair of items in order."""
    ordered = len(data.pairs)
    if data.kind != "pairs":
        ordered = int(before_and_tied(data.ranks)[0][data.ranks > 0].sum())
    return ordered / math.comb(data.n_items, 2)


def _without_groups(contest: Contest) -> Structure:
    """For people whose tastes differ. A few careless answers would decide for the bare spectrum."""
    beats_clusters = Gain.of(contest.no_groups, contest.best_mixture).exceeds()
    if contest.valley is not None:
        grounds = "tastes differ, and thin out in places, but show no clear gap"
    elif beats_clusters and Gain.of(contest.no_groups, contest.uneven).exceeds():
        grounds = "one population whose tastes shade into each other predicts new people better"
        return Structure("spectrum", f"{grounds} than clusters do", tastes_differ=True)
    else:
        grounds = "tastes differ, but neither groups nor a spectrum describe them clearly better"
    return Structure("unclear", grounds, tastes_differ=True)
