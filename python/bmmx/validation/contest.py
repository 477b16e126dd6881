"""Accounts of a population, each fitted to half of the people and scored on the other half.

None uses covariates: tastes that shift smoothly with age are no groups.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bmmx.data.kinds import simplest_form
from bmmx.data.preferences import Preferences
from bmmx.data.silence import is_silent
from bmmx.results.said import ranks_among_all
from bmmx.sampling.tasks import Workers
from bmmx.validation.gaps import Valley, are_opposed_camps, deepest_valley
from bmmx.validation.mixtures import Mixture, Scales
from bmmx.validation.refits import Gain, Model, Refits, Scores, by_person
from bmmx.validation.spectrum import Populations, Sides
from bmmx.validation.splits import splits_of

_FEWEST_ASSESSORS, _MOST_ASSESSORS = 40, 4000
# Assessors times the items that each names.
_MOST_CELLS = 40_000
# The work on one answer grows with the cube of the items that it names.
_MOST_NAMED, _MOST_ITEMS = 40, 300
_MOST_ERROR = 0.7
# A spare cluster costs little, so these mixtures stand for those between.
_CLUSTERS = (6, 4, 2)
# Some answer with more care than others.
_SCALES = Scales((0.02, 0.3, 0.6, 1.0, 1.4, 2.0, 3.0))
# In log probability per assessor: what two clusters must gain before they can be camps.
_GAIN_OF_CAMPS = 0.3


@dataclass(frozen=True, eq=False)
class Contest:
    """Scores of the `sample`, which is the first people of the deal and may lack some items.

    - `alike`: everyone has one taste and adds noise, some more than others.
    - `uneven`: the same, but some items may be noisier than others.
    - `spectrum`: tastes are correlated. `no_groups` may also blend all the above.
    - `best_mixture`: of Mallows clusters.
    - `sides`: two groups with graded tastes, one on each side of any `valley`.
    """

    sample: Preferences
    alike: Scores
    uneven: Scores
    spectrum: Scores
    no_groups: Scores
    best_mixture: Scores
    has_camps: bool
    valley: Valley | None
    sides: Scores | None


def contest_of(refits: Refits, clusters: int, workers: Workers) -> Contest | str:
    """Or a clause that says why none can be held. A mixture of so many `clusters` takes part."""
    data = refits.data
    if (people := min(int((~is_silent(data)).sum()), _MOST_ASSESSORS)) < _FEWEST_ASSESSORS:
        return "too few people gave an order to test it"
    if data.n_items < 3:
        return "two items cannot show it"
    if (sample := _on_few_items(refits.first(people))).n_items < data.n_items:
        refits, people = Refits(sample, refits.settings), int((~is_silent(sample)).sum())
    named = (~np.isnan(ranks_among_all(sample))).sum(axis=1)
    if sample.n_items > _MOST_ITEMS or np.mean(named**3.0) > (2 * _MOST_NAMED) ** 3:
        return "there are too many items to test it"
    if (people := min(people, int(_MOST_CELLS / max(named.mean(), 1)))) < _FEWEST_ASSESSORS:
        return "too few people ordered the same items to test it"
    sample, sizes = refits.first(people), [clusters] * (_CLUSTERS[0] < clusters <= people // 2)
    models: list[Model] = [Populations(), _SCALES, *map(Mixture, [*sizes, *_CLUSTERS])]
    normal, scales, *mixtures = refits.by_model(models, splits_of(people), workers)
    errors = [
        np.mean(half.errors**2, axis=0).max() for halves in (normal, *mixtures) for half in halves
    ]
    if not np.sqrt(max(errors)) < _MOST_ERROR:
        return "the answers allow too many orders to be scored precisely"

    spectrum, of_items, *even = by_person(normal).T
    even += list(by_person(scales).T)
    uneven, two = _blended([*even, of_items]), mixtures[-1]
    valley, sides = deepest_valley(by_person(normal, "traits"), mixtures), None
    if valley is not None:
        sides = by_person(refits.by_model([Sides(valley.sides)], splits_of(people), workers)[0])
    return Contest(
        sample=sample,
        alike=_blended(even),
        uneven=uneven,
        spectrum=spectrum,
        no_groups=_blended([*even, spectrum]),
        best_mixture=max(map(by_person, mixtures), key=np.sum),
        has_camps=Gain.of(by_person(two), uneven).exceeds(_GAIN_OF_CAMPS)
        and are_opposed_camps(sample, two),
        valley=valley,
        sides=sides,
    )


def _blended(parts: Sequence[Scores]) -> Scores:
    """Under the mixture of the `parts` that scores best (stacking). Its few weights are fitted to
    the same people, which errs against groups.
    """
    top = np.max(parts, axis=0)
    likelihoods, weights = np.exp(parts - top).T, np.full(len(parts), 1 / len(parts))
    for _ in range(100):
        weights *= (1 / (likelihoods @ weights)) @ likelihoods / len(top)
    return np.asarray(top + np.log(likelihoods @ weights))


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
