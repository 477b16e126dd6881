"""The people, dealt once for every check of a fit: into halves, folds and bootstrap samples."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bmmx.data.preferences import Preferences
from bmmx.data.silence import is_silent
from bmmx.record import Bootstrap

_MOST_RESAMPLED = 20_000


def dealt(data: Preferences, seed: int) -> NDArray[np.intp]:
    """All rows in a random order, with those who gave an order first."""
    rows = np.random.default_rng(seed).permutation(len(data))
    return rows[np.argsort(is_silent(data)[rows], kind="stable")]


def answering(data: Preferences, most: int, seed: int) -> NDArray[np.intp]:
    """The first so many of those who gave an order."""
    return dealt(data, seed)[: min(most, int((~is_silent(data)).sum()))]


class Split(NamedTuple):
    """The first `people` of the deal go into `parts`, anew in each `round`, and one `part` is held
    out. With one part, all are both fitted and predicted.
    """

    people: int
    parts: int = 1
    round: int = 0
    part: int = 0

    def held_out(self, seed: int) -> NDArray[np.bool_]:
        places = np.random.default_rng([seed, 1, self.round]).permutation(self.people)
        return np.asarray(places % self.parts == self.part)


def splits_of(people: int, parts: int = 2, rounds: int = 1) -> list[Split]:
    return [Split(people, parts, turn, part) for turn in range(rounds) for part in range(parts)]


def bootstrap(
    rows: NDArray[np.intp], weights: NDArray[np.float64], rng: np.random.Generator, samples: int
) -> Bootstrap:
    """Of some `rows`. The `weights` are everyone's."""
    kept = np.sort(rng.permutation(rows)[:_MOST_RESAMPLED])
    size = len(kept)
    counts = [np.bincount(rng.integers(size, size=size), None, size) for _ in range(samples)]
    return Bootstrap(kept, (counts * weights[kept]).astype(np.float32), (size / len(rows)) ** 0.5)
