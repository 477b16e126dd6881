"""What each special mechanism of the sampler earns. Run `python benches/ablation.py [name ...]`.

Each is switched off alone, on data of the kind that it is for. Fits have `thin=1` and one thread.
"""

import time
import warnings
from collections.abc import Callable
from functools import cache, partial
from statistics import median
from typing import Any
from unittest.mock import patch

import bmmx
import numpy as np
import polars as pl
from bmmx.bridge.problem import Problem
from bmmx.options import Similarity
from bmmx.results.convergence import assess
from common import brca, header, mixture, rating_grid, row, run, sparse_pairs, top_lists
from surveys import SURVEYS, beaches, corpus

SEEDS = range(1, 11)
RUN: dict[str, Any] = {"warmup": 400, "draws": 600, "thin": 1, "threads": 1}
warnings.simplefilter("ignore", bmmx.DataWarning)


def one_population() -> bmmx.Preferences:
    return bmmx.from_ranks(mixture([500], [8], 20, seed=3)[0])


def subsets(
    sizes: list[int], n_items: int, panels: list[list[int]], shown: int
) -> bmmx.Preferences:
    """Each assessor orders some items of one panel."""
    ranks, rng = (
        mixture(sizes, [4] * len(sizes), n_items, seed=1)[0].to_numpy(),
        np.random.default_rng(1),
    )
    seen = np.full(ranks.shape, np.nan)
    for who, ranking in enumerate(ranks):
        items = rng.choice(panels[who % len(panels)], shown, replace=False)
        seen[who, items] = ranking[items].argsort().argsort() + 1
    return bmmx.from_ranks(pl.DataFrame(seen, orient="row"), unranked="unseen")


def graded_brca() -> bmmx.Preferences:
    """The genes of each tumour in seven grades, as in a grid of ratings."""
    return bmmx.from_scores(pl.DataFrame((brca().ranks - 1) // 7, orient="row"), reverse=True)


DATA: dict[str, Callable[[], bmmx.Preferences]] = SURVEYS | {
    "ballots": partial(top_lists, [25_000] * 4, 8, 3),
    "brca": brca,
    "graded brca": graded_brca,
    "rating grid": partial(rating_grid, [200] * 3, 25),
    "beach pairs": beaches,
    "one population": one_population,
    "unranked items": partial(subsets, [300], 12, [list(range(8))], 3),
    "approvals": partial(corpus, "00026-00000005.cat"),
    "charts": partial(corpus, "00048-00000355.soi"),
    "cities": partial(corpus, "00034-00000001.soi"),
    "shirts": partial(corpus, "00012-00000001.soc"),
    "sparse pairs": partial(sparse_pairs, [120, 80], 8, 6),
    "pairs of 20 items": partial(sparse_pairs, [200], 20, 8),
}
Case = tuple[str, int] | tuple[str, int, Similarity]
CASES: dict[str, list[Case]] = {
    "summing_out": [("irish", 3)],
    "tiers": [("approvals", 1)],
    "lattice": [("sparse pairs", 2)],
    "tables": [("beans", 2)],
    "subsets": [("rating grid", 1), ("rating grid", 3)],
    "collapsed_sampler": [("cars", 4), ("apa", 5)],
    "tempering": [("cars", 4)],
    "long_moves": [("unranked items", 1)],
    "newton_step": [("apa", 5)],
    "sharp_scale": [("beans", 4)],
    "jumps": [("sushi", 7)],
    "merging_modes": [("values", 4)],
    "empty_clusters": [("one population", 2)],
    "near_ties": [("sushi", 6, bmmx.Logistic())],
    "reseeding": [("shirts", 3)],
    "labelled_swaps": [("cities", 1)],
    "lane_swaps": [("charts", 1)],
    "lane_shifts": [("charts", 1)],
    "walks": [("graded brca", 1), ("graded brca", 4), ("rating grid", 3)],
    "noncentred_swaps": [("pairs of 20 items", 1)],
    "neighbour_swaps": [("beach pairs", 1)],
    "search": [("brca", 4)],
    "kicks": [("ballots", 4), ("sushi", 7), ("cars", 4)],
    "crossing": [("sushi", 7)],
    "polish": [("sushi", 7)],
}


@cache
def outcome(case: Case, *without: str) -> str:
    """The median effective draws a second, allowing for the differences between the chains."""
    name, clusters, *prior = case
    fit = partial(bmmx.fit, DATA[name](), clusters=clusters, similarity=prior[0] if prior else None)
    passed, rates = 0, []
    for seed in SEEDS:
        start = time.process_time()
        with patch.object(Problem, "without", without):
            check = assess(fit(seed=seed, **RUN).record)
        rates.append(check.precision / (time.process_time() - start))
        passed += not (check.disagreements or check.slow)
    return f"{median(rates):,.1f} a second, {passed} pass"


def ablate(mechanism: str) -> None:
    for case in CASES[mechanism]:
        row(mechanism, f"{case[0]}, C = {case[1]}", outcome(case), outcome(case, mechanism))


if __name__ == "__main__":
    header("Mechanism", "Data", "With", "Without")
    run({mechanism: partial(ablate, mechanism) for mechanism in CASES})
