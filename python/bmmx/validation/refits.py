"""The table of refits: what a model, fitted to some of the people, predicts of the others."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from bmmx.bridge.stored_draws import StoredDraws
from bmmx.data.preferences import Preferences
from bmmx.memo import Memo
from bmmx.options import CLEARLY, Settings
from bmmx.sampling.tasks import Workers
from bmmx.validation.splits import Split, dealt

_Floats = NDArray[np.float64]

Scores = _Floats
"""A log probability for each assessor, in the order of the deal."""


class Gain(NamedTuple):
    """The mean by which one model's scores exceed another's, and its standard error."""

    mean: float
    error: float

    @classmethod
    def of(cls, scores: Scores, others: Scores) -> "Gain":
        gaps = scores - others
        return cls(float(gaps.mean()), float(gaps.std(ddof=1) / np.sqrt(len(gaps))))

    def exceeds(self, least: float = 0) -> bool:
        """Whether it is clear, and larger than the `least` that matters."""
        return self.mean > max(least, CLEARLY * self.error)


@dataclass(frozen=True, eq=False)
class HeldOut:
    """For the people at some `places` of the deal.

    - `logs`, `errors`: estimates of their log probabilities, and the Monte Carlo errors.
    - `traits`: their memberships, or a draw of their utilities.
    - `by_answers`: their memberships without the covariates.
    """

    places: NDArray[np.intp]
    logs: _Floats
    errors: _Floats
    traits: _Floats
    by_answers: _Floats | None = None
    draws: StoredDraws | None = None
    is_sound: bool = True

    @property
    def scores(self) -> Scores:
        """The log of an estimate is too low by about half its variance."""
        return self.logs + self.errors**2 / 2


def by_person(parts: Sequence[HeldOut], name: str = "scores") -> _Floats:
    """The mean, over whole rounds of splits, of a field of the `parts`."""
    values = np.concatenate([getattr(part, name) for part in parts])
    places = np.concatenate([part.places for part in parts])
    by_place = values[np.argsort(places, kind="stable")]
    return np.asarray(by_place.reshape(places.max() + 1, -1, *values.shape[1:]).mean(axis=1))


@dataclass(frozen=True, eq=False)
class Job:
    """One refit. The `settings` have its own seed, and `starts` are its neighbours' draws."""

    dealt: Preferences
    is_held_out: NDArray[np.bool_]
    settings: Settings
    starts: Sequence[StoredDraws]

    @property
    def places(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.is_held_out)

    @property
    def fitted(self) -> Preferences:
        return self.dealt if self.is_held_out.all() else self.dealt.take(~self.is_held_out)

    @property
    def held_out(self) -> Preferences:
        return self.dealt.take(self.is_held_out)


class Model(Protocol):
    """Equal models share their refits."""

    def neighbours(self, split: Split) -> Sequence[tuple["Model", Split]]:
        """The refits that it starts from. They must not have seen those whom it scores."""

    def refit(self, job: Job, threads: int) -> HeldOut: ...


@dataclass(frozen=True, eq=False)
class Refits:
    """Of one data set, under the `settings` that its models do not set themselves."""

    data: Preferences
    settings: Settings
    _table: Memo = field(default_factory=Memo, init=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return Refits, (self.data, self.settings)

    @property
    def rows(self) -> NDArray[np.intp]:
        return self._table.get("rows", lambda: dealt(self.data, self.settings.seed))

    def first(self, people: int) -> Preferences:
        return self._table.get(people, lambda: self.data.take(self.rows[:people]))

    def made(self, wanted: Sequence[tuple[Model, Split]], workers: Workers) -> list[HeldOut]:
        """Those not yet made run from one queue, and those with neighbours from a second."""
        needed = [pair for model, split in wanted for pair in model.neighbours(split)]
        if needed:
            self.made(
                [*needed, *(pair for pair in wanted if not pair[0].neighbours(pair[1]))], workers
            )
        return self._table.get_all(
            wanted, lambda pairs: workers.run([partial(m.refit, self._job(m, s)) for m, s in pairs])
        )

    def by_model(
        self, models: Sequence[Model], splits: Sequence[Split], workers: Workers
    ) -> list[list[HeldOut]]:
        found = iter(self.made([(model, split) for model in models for split in splits], workers))
        return [[next(found) for _ in splits] for _ in models]

    def _job(self, model: Model, split: Split) -> Job:
        seed = self.settings.seed
        settings = replace(self.settings, seed=(seed + 1 + 2 * split.round + split.part) % 2**64)
        starts = [self._table.known[pair].draws for pair in model.neighbours(split)]
        return Job(self.first(split.people), split.held_out(seed), settings, starts)
