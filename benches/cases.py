"""One whole fit in a process of its own. Run by speed.py, also under an earlier release.

Arguments: the case, the seed, the threads and any numbers that the case takes. Prints JSON. Only
functions that every release has are used.
"""

import json
import re
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import bmmx
import numpy as np
import polars as pl
import surveys
from common import mixture, rating_grid, read, sushi, timed, top_lists

Job = Callable[..., Any]
"""Takes the seed and the threads."""


def apa() -> Job:
    return partial(bmmx.fit, surveys.apa(), clusters=4)


def ballots(voters: int) -> Job:
    frame, _, _ = mixture([voters // 4] * 4, [3] * 4, 8, seed=1)
    top = frame.select(pl.when(pl.col(name) <= 3).then(pl.col(name)) for name in frame.columns)
    return partial(bmmx.fit, bmmx.from_ranks(top, unranked="below"), clusters=4)


def beans() -> Job:
    return partial(bmmx.fit, surveys.beans(), clusters=2, similarity=None)


def maxdiff() -> Job:
    return partial(bmmx.fit, surveys.maxdiff(), clusters=3, error_model="bernoulli")


def simulated_maxdiff() -> Job:
    """A thousand people in four groups, each with 18 tasks of five among 30 items. Some slip."""
    ranks, rng = mixture([250] * 4, [4] * 4, 30, seed=1)[0].to_numpy(), np.random.default_rng(1)
    rows = []
    for who, ranking in enumerate(ranks):
        for task, shown in enumerate(
            rng.permuted(np.tile(np.arange(30), (3, 1)), axis=1).reshape(18, 5)
        ):
            order = shown[np.argsort(ranking[shown] + rng.normal(0, 3, 5))]
            rows += [
                (who, task, f"item {item}", pick)
                for item, pick in zip(order, [1, 0, 0, 0, -1], strict=True)
            ]
    frame = pl.DataFrame(rows, schema=["who", "task", "item", "pick"], orient="row")
    data = bmmx.from_best_worst(frame, assessor="who", task="task", item="item", choice="pick")
    return partial(bmmx.fit, data, clusters=4)


def logistic_sushi() -> Job:
    return partial(bmmx.fit, sushi(), clusters=6, similarity=bmmx.Logistic())


def default_sushi() -> Job:
    return partial(bmmx.fit, sushi(), clusters=6)


def sushi_to_report() -> Job:
    """All that the line of `inspect` does, once its modules are imported."""

    def job(**options: Any) -> bmmx.Posterior:
        posterior = bmmx.fit(sushi(), clusters="auto", **options)
        with tempfile.TemporaryDirectory() as folder:
            posterior.report(Path(folder) / "report.html")
        return posterior

    return job


def logistic_wide() -> Job:
    """Ten continuous covariates, and twenty of two to six categories. A fifth are informative."""
    frame, labels, _ = mixture([250, 200, 200], [3] * 3, 10, seed=1)
    rng = np.random.default_rng(1)

    def column(index: int) -> pl.Series:
        values = rng.normal(0.6 * rng.permutation(3)[labels] * (index % 5 == 0))
        if index % 3 == 0:
            return pl.Series(values)
        cuts = np.quantile(values, np.sort(rng.uniform(0.05, 0.95, rng.integers(1, 6))))
        return pl.Series([f"group {code}" for code in np.searchsorted(cuts, values)])

    table = frame.with_columns(column(index).alias(f"x{index}") for index in range(30))
    data = bmmx.from_ranks(table, covariates=pl.selectors.starts_with("x"))
    return partial(bmmx.fit, data, clusters=3, similarity=bmmx.Logistic(), thin=1)


def plain_sushi() -> Job:
    return partial(bmmx.fit, surveys.plain_sushi(), clusters=6)


def compare_sushi() -> Job:
    return partial(bmmx.compare, surveys.plain_sushi(), clusters=range(1, 7))


def subsets() -> Job:
    return partial(bmmx.fit, surveys.subsets(), clusters=3)


def ratings() -> Job:
    return partial(bmmx.fit, surveys.ratings(), clusters=3)


def top_eight() -> Job:
    return partial(bmmx.fit, top_lists([2000] * 3, 30, 8), clusters=3)


def grid() -> Job:
    return partial(bmmx.fit, rating_grid([1000, 900, 900], 25), clusters=3)


def corpus(row: int) -> Job:
    fit = read("corpus/fits.csv").row(row, named=True)
    return partial(bmmx.fit, surveys.corpus(fit["file"]), clusters=fit["clusters"])


def genes() -> Job:
    """Two of the 256,000 scores are tied."""
    scores = mixture([70, 58], [4, 5], 2000, seed=1)[0].to_numpy().copy()
    scores[3, scores[3] == 8] = 7
    return partial(bmmx.fit, bmmx.from_scores(pl.DataFrame(scores, orient="row")), clusters=2)


def sweeps(covariates: int) -> Job:
    """Long enough that the sweeps are nearly all of the time."""
    prior = bmmx.GoodnessOfFit() if covariates else None
    return partial(bmmx.fit, sushi(), clusters=6, similarity=prior, chains=1, warmup=100, thin=60)


def many_items(people: int = 500) -> Job:
    frame, _, _ = mixture([people * tenths // 10 for tenths in (4, 3, 3)], [5] * 3, 1000, seed=1)
    return partial(bmmx.fit, bmmx.from_ranks(frame), clusters=3)


def many_assessors(assessors: int) -> Job:
    """Ten items, one continuous covariate and six of text."""
    frame, labels, _ = mixture([assessors // 6] * 6, [3] * 6, 10, seed=1)
    rng = np.random.default_rng(1)
    names = pl.Series([f"group {code}" for code in range(6)])
    table = frame.with_columns(
        pl.Series("x0", rng.normal(labels)),
        *(
            names.gather((labels + rng.integers(4, size=len(labels))) % 6).alias(f"x{index}")
            for index in range(1, 7)
        ),
    )
    data = bmmx.from_ranks(table, covariates=pl.selectors.starts_with("x"))
    return partial(bmmx.fit, data, clusters=6, similarity=bmmx.GoodnessOfFit(), chains=1, thin=1)


def peak_bytes() -> int:
    """Of the whole process, on Linux."""
    return 1024 * int(
        re.findall(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text("utf-8"))[0]
    )


def main(case: str, seed: str, threads: str, *numbers: str) -> None:
    job = globals()[case](*map(int, numbers))
    start = time.process_time()
    result, seconds = timed(partial(job, seed=int(seed), threads=int(threads)))
    times = {"seconds": seconds, "core_seconds": time.process_time() - start}
    fits = getattr(result, "posteriors", [result])
    passes = not any(fit.convergence_problems() for fit in fits)
    print(json.dumps(times | {"peak_bytes": peak_bytes(), "passes": passes}))


if __name__ == "__main__":
    main(*sys.argv[1:])
