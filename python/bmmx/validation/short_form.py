"""The few items to ask in a later survey, and a table from their order to the clusters.

It rests on the real answers and not on the model's noise: the memberships are regressed on which
item of each pair came first.
"""

from dataclasses import dataclass
from itertools import combinations, permutations

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.checks import whole_number
from bmmx.data.silence import is_silent
from bmmx.record import FitRecord
from bmmx.results.names import with_names
from bmmx.results.said import ranks_among_all
from bmmx.validation.splits import answering, splits_of

_Floats = NDArray[np.float64]

# Seven items have 5,040 orders.
MOST_ITEMS, _USUAL_ITEMS = 7, 4
_FEWEST_PEOPLE, _MOST_PEOPLE, _MOST_CELLS = 20, 5000, 2_000_000
_CANDIDATES, _FOLDS, _STEPS = 24, 5, 150
# In people: what pulls each pair's weight towards nothing.
_RIDGE = 1.0


@dataclass(frozen=True, eq=False)
class ShortForm:
    """A few `items` to put in order, and a `table` that places a person by that order.

    The shares are of people who had no part in choosing the items or in making their table.

    - `accuracy`: how many are placed in their true cluster, by the fit's probabilities.
    - `agreement`: how many are placed where `assignments()` has them.
    - `full_accuracy`: the accuracy of `assignments()` itself.
    - `baseline`: the accuracy of putting everyone in the largest cluster.
    - `ordered`: the share of the items' pairs that people had put in order. The further it is below
      1, the more the figures understate what a full order would do.
    - `table`: order (the items from the top, joined by " > "), cluster, probability, and then
      probability_1 and so on for each cluster.
    """

    items: tuple[str, ...]
    accuracy: float
    agreement: float
    full_accuracy: float
    baseline: float
    ordered: float
    table: pl.DataFrame

    @property
    def orders(self) -> list[tuple[str, ...]]:
        """Those of the table's rows, each from the top."""
        return list(permutations(self.items))

    def __str__(self) -> str:
        names = ", ".join(f"“{item}”" for item in self.items)
        partial = (
            f" In this survey only {self.ordered:.0%} of these items' pairs were put in order, so "
            "a full order should do better, and the table is less sure."
        )
        return (
            f"Ask people to put these {len(self.items)} items in order: {names}. Tried on people "
            f"who were left out, that order gives {self.agreement:.0%} of them the same cluster as "
            f"the whole survey does. An estimated {self.accuracy:.0%} are then in their true "
            f"cluster, against {self.full_accuracy:.0%} with the whole survey and "
            f"{self.baseline:.0%} with no question at all.{partial * (self.ordered < 0.9)}"
        )


def obstacle_to_a_short_form(record: FitRecord) -> str | None:
    if record.settings.clusters == 1:
        return "A short form places people in clusters, and this fit has only one."
    if (count := int((~is_silent(record.data)).sum())) < _FEWEST_PEOPLE:
        return (
            f"A short form needs {_FEWEST_PEOPLE} people who gave an order, and there are {count}."
        )
    return None


def short_form(record: FitRecord, members: _Floats, size: int | None) -> ShortForm:
    """`members` is how much each assessor counts in each cluster."""
    data, seed = record.data, record.settings.seed
    if obstacle := obstacle_to_a_short_form(record):
        raise ValueError(obstacle)
    size = max(2, min(_USUAL_ITEMS, data.n_items - 1)) if size is None else size
    size = whole_number("n_items", size, 2, min(MOST_ITEMS, data.n_items))
    rows = answering(data, min(_MOST_PEOPLE, _MOST_CELLS // data.n_items), seed)
    said, members, placed = ranks_among_all(data.take(rows)), members[rows], np.empty_like(rows)
    for split in splits_of(len(rows), _FOLDS):
        is_out = split.held_out(seed)
        items, weights = _rule(said[~is_out], members[~is_out], size)
        placed[is_out] = _chances(_pairs(said[is_out][:, items]), weights).argmax(axis=1)
    items, weights = _rule(said, members, size)
    names, people = [data.items[item] for item in items], members.sum(axis=1) + 1e-300
    assigned, everyone = record.memberships[rows].argmax(axis=1), np.arange(len(rows))
    return ShortForm(
        items=tuple(names),
        accuracy=float(members[everyone, placed].sum() / people.sum()),
        agreement=float(np.average(placed == assigned, weights=people)),
        full_accuracy=float(members[everyone, assigned].sum() / people.sum()),
        baseline=float(members.sum(axis=0).max() / people.sum()),
        ordered=float(np.average(np.abs(_pairs(said[:, items])).mean(axis=1), weights=people)),
        table=with_names(_look_up(names, weights), record),
    )


def _look_up(names: list[str], weights: _Floats) -> pl.DataFrame:
    orders = np.array(list(permutations(range(len(names)))))
    chances = _chances(_pairs(orders.argsort(axis=1).astype(np.float64)), weights)
    return pl.DataFrame(
        {
            "order": [" > ".join(names[item] for item in order) for order in orders],
            "cluster": chances.argmax(axis=1).astype(np.int32) + 1,
            "probability": chances.max(axis=1),
            **{f"probability_{c}": column for c, column in enumerate(chances.T, start=1)},
        }
    )


def _pairs(said: _Floats) -> _Floats:
    """[person, pair]: 1 if its first item is ahead, -1 if behind, and 0 if that was not said."""
    first, second = np.triu_indices(said.shape[1], 1)
    return np.asarray(np.nan_to_num(np.sign(said[:, second] - said[:, first])))


def _chances(pairs: _Floats, weights: _Floats) -> _Floats:
    logs = weights[0] + pairs @ weights[1:]
    odds = np.exp(logs - logs.max(axis=1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))


def _rule(said: _Floats, members: _Floats, size: int) -> tuple[list[int], _Floats]:
    """The items, and the weights of a multinomial regression on their pairs.

    Its steps use Böhning's (1992) fixed bound on the curvature, with Nesterov's momentum.
    """
    items, people = _best_items(said, members, size), members.sum(axis=1, keepdims=True)
    pairs = _pairs(said[:, items])
    terms = np.column_stack([np.ones(len(pairs)), pairs])
    inverse = np.linalg.inv(terms.T @ (people * terms) / 2 + _RIDGE * np.eye(terms.shape[1]))
    weights = ahead = np.zeros((terms.shape[1], members.shape[1]))
    for step in range(_STEPS):
        slope = terms.T @ (members - people * _chances(pairs, ahead)) - _RIDGE * ahead
        weights, before = ahead + inverse @ slope, weights
        ahead = weights + step / (step + 3) * (weights - before)
    return items, weights


def _best_items(said: _Floats, members: _Floats, size: int) -> list[int]:
    """Those whose pairs explain most of the memberships. They are added one by one, and then each
    is swapped for a better one.
    """
    people = members.sum(axis=1, keepdims=True)
    excess = members - people * members.sum(axis=0) / (people.sum() + 1e-300)
    ranks = np.nan_to_num(said - np.nansum(said, 0) / np.maximum((~np.isnan(said)).sum(0), 1))
    telling = ((excess.T @ ranks) ** 2).sum(axis=0) / ((people * ranks**2).sum(axis=0) + _RIDGE)
    candidates = np.sort(np.argsort(-telling, kind="stable")[:_CANDIDATES])
    pairs = _pairs(said[:, candidates])
    pairs -= (people * pairs).sum(axis=0) / (people.sum() + 1e-300)
    gram, crossed = pairs.T @ (people * pairs) + _RIDGE * np.eye(pairs.shape[1]), pairs.T @ excess
    places = {pair: place for place, pair in enumerate(combinations(range(len(candidates)), 2))}

    def explained(items: tuple[int, ...]) -> float:
        at = [places[pair] for pair in combinations(sorted(items), 2)]
        return float((crossed[at] * np.linalg.solve(gram[np.ix_(at, at)], crossed[at])).sum())

    def with_one_more(items: tuple[int, ...]) -> tuple[int, ...]:
        others = (item for item in range(len(candidates)) if item not in items)
        return max(((*items, item) for item in others), key=explained)

    chosen: tuple[int, ...] = max(places, key=explained)
    while len(chosen) < size:
        chosen = with_one_more(chosen)
    for _ in range(2 * size):
        chosen = with_one_more(chosen[1:])
    return sorted(candidates[list(chosen)].tolist())
