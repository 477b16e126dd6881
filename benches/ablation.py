"""What each special mechanism of the sampler earns. Run `python benches/ablation.py [name ...]`.

Each is switched off alone, on data of the kind that it is for. Fits have `thin=1`.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from unittest.mock import patch

import bmmx
import numpy as np
import polars as pl
from bmmx.bridge.problem import Problem
from bmmx.options import Similarity
from bmmx.results.convergence import assess
from common import brca, header, mixture, row, run, timed
from surveys import SURVEYS

SEEDS = (1, 2, 3)
warnings.simplefilter("ignore", bmmx.DataWarning)


def one_population() -> bmmx.Preferences:
    return bmmx.from_ranks(mixture([500], [8], 20, seed=3)[0])


def subsets(sizes: list[int], n_items: int, panels: list[list[int]], shown: int) -> bmmx.Preferences:
    """Each assessor orders some items of one panel."""
    ranks, rng = mixture(sizes, [4] * len(sizes), n_items, seed=1)[0].to_numpy(), np.random.default_rng(1)
    seen = np.full(ranks.shape, np.nan)
    for who, own in enumerate(ranks):
        items = rng.choice(panels[who % len(panels)], shown, replace=False)
        seen[who, items] = own[items].argsort().argsort() + 1
    return bmmx.from_ranks(pl.DataFrame(seen, orient="row"), unranked="unseen")


DATA: dict[str, Callable[[], bmmx.Preferences]] = SURVEYS | {
    "brca": brca,
    "one population": one_population,
    "two seasons": partial(subsets, [400], 10, [[0, 1, 2, 3, 6], [4, 5, 6, 7, 8, 9]], 3),
    "8 of 30": partial(subsets, [300, 200, 100], 30, [list(range(30))], 8),
}
Case = tuple[str, int] | tuple[str, int, Similarity]
CASES: dict[str, list[Case]] = {
    "lattice": [("irish", 3)],
    "tables": [("beans", 2)],
    "collapsed_sampler": [("cars", 4), ("apa", 5)],
    "tempering": [("cars", 4), ("values", 4), ("two seasons", 1)],
    "long_moves": [("cars", 4), ("two seasons", 1)],
    "exact_conditionals": [("irish", 3), ("values", 4)],
    "newton_step": [("apa", 5), ("sushi", 3)],
    "sharp_scale": [("beans", 4), ("values", 4)],
    "reseeding": [("beans", 4), ("one population", 2)],
    "jumps": [("sushi", 5), ("irish", 3, bmmx.Logistic())],
    "merging_modes": [("sushi", 5), ("values", 4)],
    "empty_clusters": [("one population", 2)],
    "overrelaxation": [("sushi", 3), ("8 of 30", 3)],
    "noncentred_swaps": [("beers", 2), ("8 of 30", 3)],
    "sparing_bridges": [("beers", 2)],
    "search": [("brca", 4), ("apa", 5)],
    "kicks": [("brca", 4), ("apa", 5)],
    "crossing": [("brca", 4), ("sushi", 5)],
    "polish": [("brca", 4), ("sushi", 5)],
    "normal_mixture": [("8 of 30", 3)],
}


@dataclass(frozen=True)
class Outcome:
    passed: int
    effective: float
    seconds: float
    mean_log_posterior: float

    def __str__(self) -> str:
        return f"{self.passed} pass, {self.effective:,.0f} in {self.seconds:.1f} s"


@cache
def outcome(case: Case, *without: str) -> Outcome:
    """The effective draws are the least over the seeds, and allow for differences between chains."""
    name, clusters, *prior = case
    fit = partial(bmmx.fit, DATA[name](), clusters=clusters, similarity=prior[0] if prior else None)
    with patch.object(Problem, "without", without):
        fits, seconds = timed(lambda: [fit(seed=seed, thin=1) for seed in SEEDS])
    checks = [assess(fit.record) for fit in fits]
    return Outcome(
        sum(not (check.disagreements or check.slow) for check in checks),
        min(check.precision for check in checks),
        seconds / len(SEEDS),
        float(np.mean([np.mean(fit.draws.log_posterior) for fit in fits])),  # type: ignore[arg-type]
    )


def ablate(mechanism: str) -> None:
    for case in CASES[mechanism]:
        whole, less = outcome(case), outcome(case, mechanism)
        change = less.mean_log_posterior - whole.mean_log_posterior
        row(mechanism, f"{case[0]}, C = {case[1]}", whole, less, f"{change:+.0f}")


if __name__ == "__main__":
    header("Mechanism", "Data", "With", "Without", "Mean log posterior")
    run({mechanism: partial(ablate, mechanism) for mechanism in CASES})
