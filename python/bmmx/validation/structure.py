"""Whether people are alike, lie on a spectrum, or fall into groups.

The verdict is of the answers, not of one fit, so every fit and comparison of them gives the same.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from bmmx.data.kinds import simplest_form
from bmmx.data.preferences import Preferences
from bmmx.options import CLEARLY, Settings
from bmmx.results.said import before_and_tied, ranks_among_all
from bmmx.sampling.tasks import Workers
from bmmx.validation.contest import Contest, split_scores
from bmmx.validation.refits import Gain, answering

StructureKind = Literal["uniform", "spectrum", "groups", "unclear"]

_FEWEST_ASSESSORS = 40
_MOST_ASSESSORS = 4000
# Assessors times the items that each names.
_MOST_CELLS = 40_000
# The work on one answer grows with the cube of the items that it names.
_MOST_NAMED, _MOST_ITEMS = 40, 300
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
_MOST_ERROR = 0.7


@dataclass(frozen=True)
class Structure:
    """`grounds` is a clause that says why. `tastes_differ` is `None` if that was not tested."""

    kind: StructureKind
    grounds: str
    tastes_differ: bool | None = None

    def sentence(self) -> str:
        opening = {
            "uniform": "There is no sign of groups, nor of any difference in taste",
            "spectrum": "Tastes differ, but along a spectrum",
            "groups": "There are groups",
            "unclear": "Whether there are groups is unclear",
        }
        return f"{opening[self.kind]}: {self.grounds}."


@dataclass(frozen=True, eq=False)
class Tested:
    """A `contest` on some `rows` of the data, whose answers are in the `sample`."""

    rows: NDArray[np.int64]
    sample: Preferences
    contest: Contest


def tested(data: Preferences, settings: Settings, workers: Workers) -> Tested | str:
    """Or a clause that says why no contest can be held."""
    rows = answering(data, _MOST_ASSESSORS, settings.seed)
    if len(rows) < _FEWEST_ASSESSORS:
        return "too few people gave an order to test it"
    if data.n_items < 3:
        return "two items cannot show it"
    sample = _on_few_items(data.take(rows))
    named = (~np.isnan(ranks_among_all(sample))).sum(axis=1)
    if sample.n_items > _MOST_ITEMS or np.mean(named**3.0) > (2 * _MOST_NAMED) ** 3:
        return "there are too many items to test it"
    kept = answering(sample, int(_MOST_CELLS / max(named.mean(), 1)), settings.seed)
    if len(kept) < _FEWEST_ASSESSORS:
        return "too few people ordered the same items to test it"
    sample = sample.take(kept)
    contest = Contest.among(sample, settings, workers)
    if not contest.error < _MOST_ERROR:
        return "the answers allow too many orders to be scored precisely"
    return Tested(rows[kept], sample, contest)


def find_structure(
    data: Preferences,
    test: Tested | str,
    settings: Settings,
    workers: Workers,
    *,
    covariates_matter: bool,
) -> Structure:
    if isinstance(test, str):
        return Structure("unclear", test)
    contest, sample, n = test.contest, test.sample, test.sample.n_items
    if _has_groups(contest, sample, settings, workers):
        grounds = "clusters predict new people better than any one population does"
        return Structure("groups", grounds, tastes_differ=True)
    if covariates_matter or _tastes_differ(contest):
        return replace(_without_groups(contest), tastes_differ=True)
    accounts = (contest.uneven, contest.no_groups, contest.best_mixture)
    gains = [Gain.of(own, contest.alike) for own in accounts]
    if any(gain.exceeds(_SLIGHT) for gain in gains):
        grounds = "one taste does not quite do, but neither groups nor a spectrum could be shown"
        return Structure("unclear", grounds, tastes_differ=True)
    may_differ = any(gain.mean + CLEARLY * gain.error > _NOTICEABLE for gain in gains)
    if n < data.n_items or _evidence(sample) < _LEAST_EVIDENCE * n or may_differ:
        grounds = "the answers are too few, or differ too little, to tell"
        return Structure("unclear", grounds, tastes_differ=False)
    grounds = "one taste, with noise, predicts new people as well as any account"
    return Structure("uniform", grounds, tastes_differ=False)


def _has_groups(contest: Contest, data: Preferences, settings: Settings, workers: Workers) -> bool:
    rivals = (contest.alike, contest.spectrum, contest.no_groups)
    least = max(_SLIGHT, _EDGE * Gain.of(contest.no_groups, contest.alike).mean)
    if all(Gain.of(contest.best_mixture, rival).exceeds(least) for rival in rivals):
        return True
    # Groups whose noise is unlike a Mallows cluster's show as a gap instead.
    if (valley := contest.valley) is None:
        return False
    split = split_scores(data, settings, valley, workers)
    least = _SLIGHT if valley.floor < _DEEP else least
    return all(Gain.of(split, rival).exceeds(least) for rival in rivals)


def _tastes_differ(contest: Contest) -> bool:
    accounts = (contest.no_groups, contest.best_mixture)
    return any(Gain.of(own, contest.uneven).exceeds(_SLIGHT / 2) for own in accounts)


def _evidence(data: Preferences) -> float:
    """How many assessors put the average pair of items in order."""
    ordered = len(data.pairs)
    if data.kind != "pairs":
        ordered = int(before_and_tied(data.ranks)[0][data.ranks > 0].sum())
    return ordered / math.comb(data.n_items, 2)


def _without_groups(contest: Contest) -> Structure:
    """For people whose tastes differ."""
    if contest.valley is not None:
        return Structure("unclear", "tastes differ, and thin out in places, but show no clear gap")
    beats_clusters = Gain.of(contest.spectrum, contest.best_mixture).is_clear
    if beats_clusters and Gain.of(contest.no_groups, contest.uneven).is_clear:
        return Structure(
            "spectrum",
            "one population whose tastes shade into each other predicts new people better than "
            "clusters do",
        )
    return Structure(
        "unclear", "tastes differ, but neither groups nor a spectrum describe them clearly better"
    )


def _on_few_items(data: Preferences) -> Preferences:
    """Where answers are long, their order of just the items whose ranks vary most."""
    if data.kind == "pairs" or (data.ranks > 0).sum(axis=1).mean() <= _MOST_NAMED:
        return data
    spread = np.ma.masked_invalid(ranks_among_all(data)).var(axis=0).filled(0)
    kept = np.sort(np.argsort(-spread, kind="stable")[:_MOST_NAMED])
    ranks = data.ranks[:, kept]
    ordered = np.sort(ranks, axis=1)
    dense = (np.diff(ordered, axis=1, prepend=0) > 0).cumsum(axis=1).astype(np.uint16)
    np.put_along_axis(ranks, ranks.argsort(axis=1), dense, axis=1)
    kind, ranks = simplest_form("tiers", ranks)
    return replace(data, items=tuple(data.items[item] for item in kept), kind=kind, ranks=ranks)
