"""The speeds in docs/benchmarks.md. Run `python benches/speed.py [section ...]`.

Set BMMX_BASELINE to the Python of an environment that has another release, for ratios to it. Each
fit runs in a process of its own, and the two releases take turns, so that a slow spell of the
machine falls on both.
"""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median

from common import header, row, run, timed
from peer_ratios import effective_samples, sweeps

BASELINE = os.environ.get("BMMX_BASELINE")
MILLION = "1000000"
# The name, the case with its numbers, and how many seeds.
FITS = [
    ("sushi, C = 6", ["plain_sushi"], 3),
    ("apa, C = 4", ["apa"], 3),
    ("beans, C = 2", ["beans"], 3),
    ("MaxDiff, C = 3", ["maxdiff"], 3),
    ("simulated MaxDiff, C = 4", ["simulated_maxdiff"], 1),
    ("`Logistic`: sushi, C = 6", ["logistic_sushi"], 3),
    ("`Logistic`, `thin=1`: 650 people, 30 covariates, C = 3", ["logistic_wide"], 3),
    ("sushi with covariates, C = 6", ["default_sushi"], 3),
    ("`compare` of 1 to 6 clusters on sushi", ["compare_sushi"], 1),
    ("1,000 items, 500 people, C = 3", ["many_items"], 1),
    ("2,000 items, 128 people, a tie, C = 2", ["genes"], 1),
    ("10 of 100 sushi each, C = 3", ["subsets"], 1),
    ("ratings of 10 of 100 sushi each, C = 3", ["ratings"], 1),
    ("60,000 sweeps of sushi", ["sweeps", "0"], 3),
    ("the same with seven covariates", ["sweeps", "1"], 3),
    ("100,000 top-3 ballots, C = 4", ["ballots", "100000"], 3),
    ("a million of them", ["ballots", MILLION], 3),
    ("a million rankings, seven covariates, one chain, `thin=1`", ["many_assessors", MILLION], 1),
]


@dataclass(frozen=True)
class Outcome:
    seconds: float
    core_seconds: float
    peak_bytes: int
    passes: bool


def outcome(python: str, case: list[str], seed: int, threads: int) -> Outcome:
    script = str(Path(__file__).with_name("cases.py"))
    command = [python, script, case[0], str(seed), str(threads), *case[1:]]
    return Outcome(**json.loads(subprocess.run(command, capture_output=True, check=True).stdout))


def described(found: list[Outcome]) -> str:
    seconds, peak = median(fit.seconds for fit in found), max(fit.peak_bytes for fit in found)
    passes = sum(fit.passes for fit in found)
    return f"{seconds:.1f} s, {peak / 2**30:.2f} GiB, {passes} of {len(found)} pass"


def whole_fits(threads: int) -> None:
    header(f"A whole fit, threads={threads}", "This release", "Baseline", "Ratio")
    pythons = [sys.executable, *([BASELINE] if BASELINE else [])]
    for name, case, seeds in FITS:
        turns = [
            [outcome(python, case, seed + 1, threads) for python in pythons]
            for seed in range(seeds)
        ]
        cells = ["unavailable", ""]
        if BASELINE:
            ratio = geometric_mean(theirs.seconds / ours.seconds for ours, theirs in turns)
            cells = [described([turn[1] for turn in turns]), f"{ratio:.2f}x"]
        row(name, described([turn[0] for turn in turns]), *cells)


def start_up() -> None:
    fit = "bmmx.fit(bmmx.simulate(seed=1).data, clusters=3, similarity=None, threads=2)"
    cases = [
        ("the paper's simulation", ["-c", f"import bmmx; {fit}"], "polars, numpy", 2),
        ("`bmmx --help`", ["-m", "bmmx", "--help"], "numpy", 1),
    ]
    header("A new process", "Seconds", "Importing only", "Seconds", "Ratio", "Target")
    launch = partial(subprocess.run, capture_output=True, check=True)
    for name, arguments, modules, target in cases:
        commands = [[sys.executable, *words] for words in (arguments, ["-c", f"import {modules}"])]
        turns = [[timed(partial(launch, command))[1] for command in commands] for _ in range(15)]
        ours, bare = (median(times) for times in zip(*turns, strict=True))
        row(
            name, f"{ours:.2f}", modules, f"{bare:.2f}", f"{ours / bare:.2f}x", f"at most {target}x"
        )


if __name__ == "__main__":
    fits = {"two_threads": partial(whole_fits, 2), "one_thread": partial(whole_fits, 1)}
    run(fits | {f.__name__: f for f in (start_up, sweeps, effective_samples)})
