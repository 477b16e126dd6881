"""What the utilities say of the population: its mean scores, shares of choices, and reach.

Each draw of everyone's utilities gets its own Bayesian bootstrap of the people (Rubin 1981). So an
interval allows both for what is unknown of each person, and for who happened to be asked.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.bridge import core
from bmmx.bridge.threads import pool_of, resolve_threads
from bmmx.data.messages import warn
from bmmx.memory import require_memory
from bmmx.record import MeanScores, UtilityDraws, UtilityRecord
from bmmx.results.columns import named
from bmmx.results.weighting import answer_weights, effective_size
from bmmx.utility.convergence import problems
from bmmx.utility.people import Z, in_parts, items_to_a_task, probability_scores, summaries

_Singles = NDArray[np.float32]
_Floats = NDArray[np.float64]

Likes = int | Literal["above average"]

# Past so many people, each has a quarter of the draws. Their mean is precise enough.
_MANY_PEOPLE = 10_000
# People times draws times items: up to this many are kept for the next question.
_MOST_KEPT = 2**25
# In words of 64 draws: what the search for the best sets may visit.
_SEARCH_BUDGET = 2e10


@dataclass(frozen=True, eq=False)
class Market:
    """The fitted people's utilities. What takes long to work out is kept, but not pickled."""

    record: UtilityRecord

    def __reduce__(self) -> tuple[type["Market"], tuple[UtilityRecord]]:
        return type(self), (self.record,)

    @cached_property
    def summaries(self) -> _Singles:
        return summaries(self.record, self.record.data)

    @property
    def _draws(self) -> UtilityDraws:
        return self.record.draws.every(4 if len(self.record.data) > _MANY_PEOPLE else 1)

    @cached_property
    def _kept(self) -> list[tuple[slice, _Singles]]:
        return list(self._drawn())

    def _drawn(self) -> Iterator[tuple[slice, _Singles]]:
        data, draws = self.record.data, self._draws
        for rows, answers, pool in in_parts(self.record, data, data.n_items * len(draws.items)):
            seed = (self.record.seed + rows.start) % 2**64
            table = core.utility_draws(answers, draws, seed, pool)
            yield rows, table.reshape(-1, len(draws.items), data.n_items)

    def _parts(self) -> Iterator[tuple[slice, _Singles]]:
        """Runs of people, with their utilities as [person, draw, item]."""
        is_small = len(self.record.data) * self._draws.items[..., 0].size <= _MOST_KEPT
        return iter(self._kept) if is_small else self._drawn()

    def _bootstrap(self) -> _Singles:
        """[person, draw]: weights."""
        data, rng = self.record.data, np.random.default_rng([self.record.seed, 5])
        chance = rng.standard_exponential((len(data), len(self._draws.items)), np.float32)
        return chance * answer_weights(data).astype(np.float32)[:, None]

    def _averages(
        self, measure: Callable[[_Singles], _Singles], groups: Sequence[NDArray[np.intp]]
    ) -> tuple[_Floats, _Floats]:
        """The mean of a `measure` of the utilities in each group, and its standard error."""
        weights, resampled = answer_weights(self.record.data), self._bootstrap()
        sums: list[list[_Floats]] = [[np.zeros(1), np.zeros(1)] for _ in groups]
        for rows, utilities in self._parts():
            values = measure(utilities)
            for members, totals in zip(groups, sums, strict=True):
                here = members[(members >= rows.start) & (members < rows.stop)]
                theirs = values[here - rows.start]
                totals[0] = totals[0] + weights[here] @ theirs.mean(axis=1, dtype=np.float64)
                totals[1] = totals[1] + np.einsum("pd,pdi->di", resampled[here], theirs)
        means = [totals[0] / weights[rows].sum() for rows, totals in zip(groups, sums, strict=True)]
        errors = [
            np.std(totals[1] / resampled[rows].sum(axis=0)[:, None], axis=0, ddof=1)
            for rows, totals in zip(groups, sums, strict=True)
        ]
        return np.array(means), np.array(errors)

    def _sizes(self, groups: Sequence[NDArray[np.intp]]) -> _Floats:
        """[group, 1]: the effective number of people (Kish 1965)."""
        weights = answer_weights(self.record.data)
        return np.array([[effective_size(weights[rows])] for rows in groups])

    @cached_property
    def mean_scores(self) -> MeanScores:
        data, means = self.record.data, self.summaries[0]
        shown = items_to_a_task(data)

        def measure(utilities: _Singles) -> _Singles:
            return probability_scores(utilities, shown)

        (drawn,), (error,) = self._averages(measure, [np.arange(len(data))])
        weights = answer_weights(data)
        score = np.average(probability_scores(means, shown), 0, weights)
        # The trade's score is that of each person's estimate. The interval is also for their truth.
        ends = np.minimum(drawn, score) - Z * error, np.maximum(drawn, score) + Z * error
        values = np.array([score, np.maximum(ends[0], 0), np.minimum(ends[1], 100)], np.float64)
        is_settled = not problems(self.record.mixing, data.items)
        return MeanScores(values, int(np.count_nonzero(weights)), is_settled)

    def shares(self, items: list[int], groups: Mapping[str, NDArray[np.intp]]) -> pl.DataFrame:
        def measure(utilities: _Singles) -> _Singles:
            offered = utilities[:, :, items]
            offered -= offered.max(axis=2, keepdims=True)
            chances = np.exp(offered) if self.record.noisy else (offered == 0).astype(np.float32)
            return np.asarray(chances / chances.sum(axis=2, keepdims=True))

        members = list(groups.values())
        shares, errors = self._averages(measure, members)
        lower, upper = _interval(shares, errors, self._sizes(members))
        names = [self.record.data.items[item] for item in items]
        columns = {"share": shares, "lower": lower, "upper": upper}
        keys = [
            named("group", list(groups), each=len(items)),
            named("item", names, times=len(groups)),
        ]
        return pl.DataFrame([*keys, *(pl.Series(k, v.ravel()) for k, v in columns.items())])

    def reach(
        self, size: int, likes: Likes, forced: list[int], free: list[int], count: int
    ) -> pl.DataFrame:
        """The best sets that have all `forced` items, and others from among the `free`."""
        data, weights = self.record.data, answer_weights(self.record.data)
        liked = self._liked(likes)
        covered = np.bitwise_or.reduce(liked[forced], axis=0)
        sets: list[list[int]] = [[]]
        if size > len(forced):
            by_word = weights.astype(np.float32).repeat(liked.shape[2])
            with pool_of(resolve_threads(self.record.threads)) as pool:
                sets, is_exact = core.best_sets(
                    liked[free] & ~covered, by_word, size - len(forced), count, _SEARCH_BUDGET, pool
                )
            if not is_exact:
                warn(
                    f"The sets of {size} items are too many to search them all. These are the best "
                    "that were found. To be certain, exclude weak items or force strong ones."
                )
        chosen = [sorted(forced + [free[place] for place in places]) for places in sets]
        resampled, found = self._bootstrap(), []
        for items in chosen:
            words = np.bitwise_or.reduce(liked[items], axis=0)
            reached = np.unpackbits(words.view(np.uint8), axis=1, count=resampled.shape[1])
            by_draw = (reached * resampled).sum(axis=0) / resampled.sum(axis=0)
            found.append((np.average(reached.mean(axis=1), weights=weights), by_draw.std(ddof=1)))
        reach, errors = np.array(found, np.float64).T
        lower, upper = _interval(reach, errors, self._sizes([np.arange(len(data))])[0])
        names = pl.Series([[data.items[item] for item in items] for items in chosen])
        return pl.DataFrame({"items": names, "reach": reach, "lower": lower, "upper": upper})

    def _liked(self, likes: Likes) -> NDArray[np.uint64]:
        """[item, person, word], with a bit for each draw."""
        data, words = self.record.data, -(-len(self._draws.items) // 64)
        shape = data.n_items, len(data), 8 * words
        require_memory(4 * np.prod(shape, dtype=float), "Reach", "Fit a sample of the assessors.")
        bits = np.zeros(shape, np.uint8)
        for rows, utilities in self._parts():
            if likes == "above average":
                is_liked = utilities > 0
            else:
                is_liked = utilities >= np.partition(utilities, -likes)[:, :, -likes, None]
            packed = np.packbits(is_liked.transpose(2, 0, 1), axis=2)
            bits[:, rows, : packed.shape[2]] = packed
        return bits.view(np.uint64)


def score_table(scores: MeanScores, items: Sequence[str]) -> pl.DataFrame:
    columns = dict(zip(("score", "lower", "upper"), scores.values, strict=True))
    return pl.DataFrame({"item": named("item", items)} | columns)


def usual_likes(n_items: int) -> int:
    """How many of their best items a person likes, unless the user says."""
    return min(3, max(1, n_items // 3))


def _interval(shares: _Floats, errors: _Floats, people: _Floats) -> tuple[_Floats, _Floats]:
    """Wilson's, for the number of yes-or-no answers that would give the same standard error.

    A bootstrap of few people, or of people who all agree, understates that error. So their variance
    is taken as if two more had answered, one each way.
    """
    shares = np.clip(shares, 0, 1)
    spread = shares * (1 - shares)
    inverse = (errors**2 * people**2 + 0.5) / (
        np.maximum(people - 1, 1e-9) * (spread * people + 0.5)
    )
    pull = Z**2 * np.minimum(inverse, 1)
    half = np.sqrt(pull * spread + pull**2 / 4)
    lower, upper = ((shares + pull / 2 + sign * half) / (1 + pull) for sign in (-1, 1))
    return np.clip(lower, 0, shares), np.clip(upper, shares, 1)
