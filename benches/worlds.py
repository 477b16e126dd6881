"""Populations whose truth is known, most of them outside the model's family.

A world draws any number of people. Its `variant` fixes the population, and the seed the sample.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import bmmx
import numpy as np
import polars as pl
from numpy.typing import NDArray
from surveys import SURVEYS

Array = NDArray[Any]
Rng = np.random.Generator
# Given the population's generator, the sample's and a size: utilities, and a trait behind them.
Tastes = Callable[[Rng, Rng, int], tuple[Array, Array]]
# Given the utilities, the covariates and the sample's generator: the answers.
Form = Callable[[Array, pl.DataFrame, Rng], bmmx.Preferences]

ITEMS = 8


def ranks_of(utilities: Array) -> Array:
    return np.asarray((-utilities).argsort(axis=1).argsort(axis=1) + 1)


def around(centres: Array, alphas: Array, rng: Rng) -> Array:
    """As utilities: a Mallows draw about each row of `centres`."""
    noise = np.empty(centres.shape)
    for alpha in np.unique(alphas):
        count, seed = int((alphas == alpha).sum()), int(rng.integers(2**32))
        noise[alphas == alpha] = bmmx.sample_mallows(
            np.arange(centres.shape[1]) + 1, alpha, count, seed=seed
        )
    return -np.take_along_axis(noise, centres - 1, axis=1)


def mallows(shares: tuple[float, ...], alpha: float, n: int = ITEMS) -> Tastes:
    def draw(fixed: Rng, rng: Rng, size: int) -> tuple[Array, Array]:
        centres = _far_apart(len(shares), n, fixed)
        labels = rng.choice(len(shares), size, p=shares)
        return around(centres[labels], np.full(size, alpha), rng), labels - labels.mean()

    return draw


def _far_apart(count: int, n: int, fixed: Rng) -> Array:
    """Random rankings, of which no two happen to be close."""
    while True:
        centres = ranks_of(fixed.random((count, n)))
        gaps = np.abs(centres[:, None] - centres).sum(axis=2) + n * n * np.eye(count)
        if gaps.min() >= n * n / 4:
            return centres


def normal_groups(fixed: Rng, rng: Rng, size: int, step: float = 0.8) -> tuple[Array, Array]:
    """A group's mean utilities fall by a `step` from each rank to the next."""
    labels = rng.integers(3, size=size)
    return -step * _far_apart(3, ITEMS, fixed)[labels] + rng.normal(size=(size, ITEMS)), labels - 1


def camps(n: int = ITEMS) -> Tastes:
    """Two opposite orders. From 5% to 30% of the people stray a little from theirs."""

    def draw(fixed: Rng, rng: Rng, size: int) -> tuple[Array, Array]:
        sides = np.where(rng.random(size) < fixed.uniform(0.5, 0.7), 1, -1)
        strays = rng.random((size, 1)) < fixed.uniform(0.05, 0.3)
        noise = 1.5 * strays * rng.normal(size=(size, n))
        return np.outer(sides, fixed.permutation(n)) + noise, sides

    return draw


def uneven_care(fixed: Rng, rng: Rng, size: int) -> tuple[Array, Array]:
    """One taste. Some keep close to it, and a sixth answer at random."""
    centre = np.tile(fixed.permutation(ITEMS) + 1, (size, 1))
    return around(centre, rng.choice([0.01, 1.5, 2.5, 4, 5, 7], size), rng), np.zeros(size)


def independent(noise: str, n: int = ITEMS) -> Tastes:
    def draw(fixed: Rng, rng: Rng, size: int) -> tuple[Array, Array]:
        return fixed.normal(size=n) + getattr(rng, noise)(size=(size, n)), np.zeros(size)

    return draw


def factors(count: int, strength: float = 0.9, n: int = ITEMS) -> Tastes:
    def draw(fixed: Rng, rng: Rng, size: int) -> tuple[Array, Array]:
        traits = rng.normal(size=(size, count))
        means = 0.6 * fixed.normal(size=n) + strength * traits @ fixed.normal(size=(count, n))
        return means + rng.normal(size=(size, n)), traits[:, 0]

    return draw


def ideal_points(fixed: Rng, rng: Rng, size: int) -> tuple[Array, Array]:
    """Voters spread evenly from left to right prefer the nearest party: a curved spectrum."""
    voters, parties = rng.uniform(-1.7, 1.7, size), fixed.uniform(-1.7, 1.7, ITEMS)
    return -2 * np.abs(voters[:, None] - parties) + rng.normal(size=(size, ITEMS)), voters


def mallows_spectrum(fixed: Rng, rng: Rng, size: int) -> tuple[Array, Array]:
    """A spectrum with the model's own noise, which favours the clusters."""
    trait = rng.normal(size=size)
    centres = ranks_of(0.6 * fixed.normal(size=ITEMS) + np.outer(trait, fixed.normal(size=ITEMS)))
    return around(centres, np.full(size, 4.0), rng), trait


def _read(
    reader: Callable[..., bmmx.Preferences], table: Array, about: pl.DataFrame, **options: Any
) -> bmmx.Preferences:
    frame = pl.DataFrame(table, orient="row")
    return reader(frame.hstack(about), items=frame.columns, covariates=about.columns, **options)


def complete(utilities: Array, about: pl.DataFrame, _: Rng) -> bmmx.Preferences:
    return _read(bmmx.from_ranks, ranks_of(utilities), about)


def subsets(utilities: Array, about: pl.DataFrame, rng: Rng) -> bmmx.Preferences:
    """Each ranks five items, taken at random."""
    seen = np.where(rng.random(utilities.shape).argsort(axis=1) < 5, utilities, np.nan)
    return _read(bmmx.from_scores, seen, about, unranked="unseen")


def lists_by_age(utilities: Array, about: pl.DataFrame, rng: Rng) -> bmmx.Preferences:
    ranks, n = ranks_of(utilities), utilities.shape[1]
    length = np.clip(n / 2 + n / 4 * about["age"].to_numpy() + rng.normal(size=len(ranks)), 1, n)
    table = np.where(ranks <= length[:, None], ranks, np.nan)
    return _read(bmmx.from_ranks, table, about, unranked="below")


def skipped_by_age(
    utilities: Array, about: pl.DataFrame, rng: Rng, unranked: str
) -> bmmx.Preferences:
    """The old skip the first three items, and the young the last three. Some skip everything."""
    lean = np.outer(about["age"].to_numpy(), np.r_[[1] * 3, [0] * (ITEMS - 6), [-1] * 3])
    is_skipped = rng.logistic(size=utilities.shape) < 1.5 * lean - 1.5
    is_skipped[rng.logistic(size=len(lean)) < lean[:, 0] - 2.5] = True
    table = np.where(is_skipped, np.nan, ranks_of(utilities))
    return _read(bmmx.from_ranks, table, about, unranked=unranked)


def scale_by_age(utilities: Array, about: pl.DataFrame, _: Rng) -> bmmx.Preferences:
    """Ratings from 1 to 5, of which the old give higher ones, and women more extreme ones."""
    width = np.where(about["sex"].to_numpy() == "f", 1.4, 0.6)[:, None]
    ratings = np.round(3 + width * utilities + 0.8 * about["age"].to_numpy()[:, None]).clip(1, 5)
    return _read(bmmx.from_scores, ratings, about)


def best_worst(utilities: Array, about: pl.DataFrame, rng: Rng) -> bmmx.Preferences:
    """Eight tasks of four items, each judged with fresh noise."""
    shown = rng.random((len(utilities), 8, ITEMS)).argsort(axis=2)[:, :, :4]
    felt = np.take_along_axis(utilities[:, None], shown, 2) + 0.5 * rng.gumbel(size=shown.shape)
    choice = (felt == felt.max(2, keepdims=True)) * 1 - (felt == felt.min(2, keepdims=True))
    who, task, _ = np.indices(shown.shape).reshape(3, -1)
    frame = about[who].with_columns(who=who, task=task, item=shown.ravel(), choice=choice.ravel())
    options: dict[str, Any] = {name: name for name in ("task", "item", "choice")}
    return bmmx.from_best_worst(frame, assessor="who", covariates=about.columns, **options)


@dataclass(frozen=True)
class World:
    """`structure` is the truth, if known. Of the covariates only `related` ones go with the tastes.

    A `weighted` sample takes too many of those with a high trait, the more so if they are old.
    """

    tastes: Tastes | str
    structure: str | None
    clusters: int
    form: Form = complete
    weighted: bool = False
    similarity: Any = "auto"
    is_of_the_model: bool = False
    most: int = 10_000

    def is_related(self, covariate: str) -> bool:
        return covariate not in ("age", "sex", "noise")

    def sample(self, variant: int, size: int, seed: int, *, fair: bool = False) -> bmmx.Preferences:
        """A `fair` one has no need of weights."""
        return self.with_traits(variant, size, seed, fair=fair)[0]

    def with_traits(
        self, variant: int, size: int, seed: int, *, fair: bool = False
    ) -> tuple[bmmx.Preferences, Array]:
        """Where there are groups, each has its own value of the trait."""
        rng = np.random.default_rng([variant, size, seed])
        if isinstance(self.tastes, str):
            return _resampled(self.tastes, size, rng), np.zeros(size)
        pool = size * (6 if self.weighted and not fair else 1)
        utilities, trait = self.tastes(np.random.default_rng(variant), rng, pool)
        about = pl.DataFrame({"age": rng.normal(size=pool), "sex": rng.choice(["f", "m"], pool)})
        if self.structure != "uniform":
            about = about.with_columns(income=0.6 * trait + rng.normal(size=pool))
        if pool == size:
            return self.form(utilities, about, rng), trait
        chances = np.where(trait > 0, np.where(about["age"].to_numpy() > 0, 1, 0.5), 0.25)
        rows = np.flatnonzero(rng.random(pool) < chances)[:size]
        data = self.form(utilities[rows], about[rows], rng)
        return replace(data, weights=1 / chances[rows]), trait[rows]


def _resampled(survey: str, size: int, rng: Rng) -> bmmx.Preferences:
    data = _survey(survey)
    rows = rng.integers(len(data), size=size)
    covariates = tuple(covariate.take(rows) for covariate in data.covariates[:3])
    people = replace(data, assessors=np.arange(size), ranks=data.ranks[rows], covariates=covariates)
    noise = pl.DataFrame({"id": np.arange(size), "noise": rng.normal(size=size)})
    return people.with_covariates(noise, on="id")


@cache
def _survey(name: str) -> bmmx.Preferences:
    data = SURVEYS[name]()
    renamed = (replace(covariate, name=f"real {covariate.name}") for covariate in data.covariates)
    return replace(data, covariates=tuple(renamed))


WORLDS = {
    "3 groups": World(mallows((0.45, 0.35, 0.2), 5), "groups", 3, is_of_the_model=True),
    "normal groups": World(normal_groups, "groups", 3),
    "overlapping groups": World(mallows((0.45, 0.35, 0.2), 2.5), "groups", 3),
    "overlapping normal groups": World(partial(normal_groups, step=0.35), "groups", 3),
    "camps": World(camps(), "groups", 2),
    "camps, subsets": World(camps(), "groups", 2, subsets),
    "weighted groups": World(mallows((0.75, 0.25), 2), "groups", 2, weighted=True),
    "Augmented": World(mallows((1,), 3), "uniform", 2, similarity=bmmx.Augmented()),
    "uneven care": World(uneven_care, "uniform", 1),
    "list length": World(mallows((1,), 4, 12), "uniform", 1, lists_by_age, is_of_the_model=True),
    "skipped": World(
        independent("gumbel"), "uniform", 1, partial(skipped_by_age, unranked="unseen")
    ),
    "blanks": World(factors(1), "spectrum", 1, partial(skipped_by_age, unranked="gaps")),
    "scale use": World(independent("normal"), "uniform", 1, scale_by_age),
    "1 factor": World(factors(1), "spectrum", 2),
    "2 factors, weighted": World(factors(2), "spectrum", 2, weighted=True),
    "3 factors": World(factors(3), "spectrum", 3),
    "ideal points": World(ideal_points, "spectrum", 3),
    "Mallows spectrum": World(mallows_spectrum, "spectrum", 2),
    "MaxDiff": World(factors(1), "spectrum", 2, best_worst, most=1000),
    "sushi 1": World("sushi", None, 1),
    "sushi 3": World("sushi", None, 3),
    "Irish poll": World("irish", None, 2),
    "Star Wars": World("star_wars", None, 3),
}
