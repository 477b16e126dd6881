"""A made-up survey, in which three kinds of people rank eight drinks."""

from dataclasses import dataclass

import numpy as np
import polars as pl

import bmmx

DRINKS = ("espresso", "latte", "black tea", "green tea", "cocoa", "juice", "smoothie", "cola")
_HOMES = ("city", "suburb", "village")
_ALPHA = 4


@dataclass(frozen=True)
class _Group:
    size: int
    favourites: str
    mean_age: float
    home_shares: tuple[float, float, float]
    sporty_share: float

    @property
    def consensus(self) -> list[int]:
        return [self.favourites.split(", ").index(drink) + 1 for drink in DRINKS]


GROUPS = (
    _Group(
        140,
        "espresso, latte, cola, black tea, cocoa, juice, green tea, smoothie",
        mean_age=40,
        home_shares=(0.7, 0.2, 0.1),
        sporty_share=0.3,
    ),
    _Group(
        100,
        "black tea, green tea, cocoa, latte, juice, espresso, smoothie, cola",
        mean_age=61,
        home_shares=(0.1, 0.3, 0.6),
        sporty_share=0.2,
    ),
    _Group(
        60,
        "smoothie, juice, green tea, cola, latte, cocoa, black tea, espresso",
        mean_age=26,
        home_shares=(0.3, 0.6, 0.1),
        sporty_share=0.8,
    ),
)


def example_survey() -> pl.DataFrame:
    """The same table on every call: respondent, a rank for each drink, age, home and sporty."""
    random = np.random.default_rng(1)
    parts = []
    for seed, group in enumerate(GROUPS):
        ranks = bmmx.sample_mallows(group.consensus, _ALPHA, group.size, seed=seed)
        ages = random.normal(group.mean_age, 8, group.size).clip(16, 90)
        parts.append(
            pl.DataFrame(np.asarray(ranks), schema=DRINKS, orient="row").with_columns(
                age=pl.Series(ages).round().cast(pl.Int64),
                home=pl.Series(random.choice(_HOMES, group.size, p=group.home_shares)),
                sporty=pl.Series(
                    np.where(random.random(group.size) < group.sporty_share, "yes", "no")
                ),
            )
        )
    people = pl.concat(parts)
    return people[random.permutation(people.height)].with_row_index("respondent", offset=1)
