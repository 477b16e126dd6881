"""What `clusters="auto"` takes, and how long it needs. Name the sections to run, or none."""

import warnings
from collections import Counter
from functools import partial

import bmmx
import numpy as np
from common import FIRST_SEED, brca, header, row, run, timed
from surveys import SURVEYS, best_worst, exported, plain_sushi
from worlds import WORLDS, World, independent, mallows, normal_groups

_RUNS = range(FIRST_SEED, FIRST_SEED + 12)
_SIZES = (150, 400, 1000, 3000)

warnings.simplefilter("ignore", bmmx.DataWarning)


def _taken(world: World, number: int) -> int:
    data = world.sample(number, _SIZES[number % len(_SIZES)], number)
    return bmmx.fit(data, clusters="auto", thin=1, seed=number).n_clusters


def known() -> None:
    """Each run has a new population, and covariates."""
    header("Population", "Groups", "Numbers taken")
    worlds = {
        f"Mallows, {sizes} sizes": [
            World(mallows(tuple(shares / shares.sum()), 6, 10), "groups", count)
            for count in range(1, 6)
            for shares in [np.linspace(1, ratio, count)]
        ]
        for sizes, ratio in (("equal", 1), ("unequal", 3))
    }
    worlds["normal noise"] = [World(normal_groups, "groups", 3)]
    worlds["Gumbel noise"] = [World(independent("gumbel"), "uniform", 1)]
    worlds |= {name: [WORLDS[name]] for name in ("uneven care", "scale use", "list length")}
    for name, each in worlds.items():
        for world in each:
            taken = Counter(_taken(world, number) for number in _RUNS)
            row(name, world.clusters, ", ".join(f"{c}: {taken[c]}" for c in sorted(taken)))


def surveys() -> None:
    header("Survey", "Numbers taken", "Median time", "That of the fit returned", "Ratio")
    names = ("surveymonkey_star_wars.csv", "weighted_identity.csv", "ballots_portland_2015.xlsx")
    more = {reader.__name__: reader for reader in (plain_sushi, best_worst, brca)}
    for name, read in (SURVEYS | more | {file: partial(exported, file) for file in names}).items():
        fit, taken, times = partial(bmmx.fit, read()), [], []
        for seed in _RUNS[1:6]:
            found, whole = timed(partial(fit, clusters="auto", seed=seed))
            taken.append(found.n_clusters)
            times.append((whole, timed(partial(fit, clusters=taken[-1], seed=seed))[1]))
        whole, alone = np.median(times, axis=0)
        row(
            name,
            " ".join(map(str, taken)),
            f"{whole:.1f} s",
            f"{alone:.1f} s",
            f"{whole / alone:.1f}",
        )


if __name__ == "__main__":
    run({section.__name__: section for section in (known, surveys)})
