"""The speeds in docs/benchmarks.md. Run `python benches/speed.py [section ...]`.

Set BMMX_BASELINE to the Python of an environment that has another release, for ratios to it. The
targets are ratios to commit 2ed5814, or in units of its time for sushi with six clusters. Each fit
runs in a process of its own, and the two releases take turns, so that a slow spell of the machine
falls on both.
"""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median

from common import header, row, run, timed
from peer_ratios import effective_samples, sweeps

BASELINE = os.environ.get("BMMX_BASELINE")
MILLION = "1000000"
# The name, the case with its numbers, how many seeds, and the target.
FITS = [
    ("sushi, C = 6", ["plain_sushi"], 3, "the unit"),
    ("apa, C = 4", ["apa"], 3, ""),
    ("beans, C = 2", ["beans"], 3, ""),
    ("MaxDiff, C = 3", ["maxdiff"], 3, "2x"),
    ("simulated MaxDiff, C = 4", ["simulated_maxdiff"], 1, "6 units"),
    ("`Logistic`: sushi, C = 6", ["logistic_sushi"], 3, "3x"),
    ("`Logistic`, `thin=1`: 650 people, 30 covariates, C = 3", ["logistic_wide"], 3, ""),
    ("`compare` of 1 to 6 clusters on sushi", ["compare_sushi"], 1, ""),
    ("1,000 items, 500 people, C = 3", ["many_items"], 1, ""),
    ("10 of 100 sushi each, C = 3", ["subsets"], 1, "6 units"),
    ("60,000 sweeps of sushi", ["sweeps", "0"], 3, "1.7x"),
    ("the same with seven covariates", ["sweeps", "1"], 3, "1.5x"),
]
# The baseline would take minutes.
OWN_FITS = [
    ("ratings of 10 of 100 sushi each, C = 3", ["ratings"], 1, "6 units"),
    ("2,000 items, 128 people, a tie, C = 2", ["genes"], 1, "3 units"),
    ("sushi with covariates, C = 6", ["default_sushi"], 10, "9 pass"),
]


@dataclass(frozen=True)
class Outcome:
    seconds: float
    core_seconds: float
    peak_bytes: int
    passes: bool


def outcome(python: str, case: list[str], seed: int = 1, threads: int = 2) -> Outcome:
    script = str(Path(__file__).with_name("cases.py"))
    command = [python, script, case[0], str(seed), str(threads), *case[1:]]
    return Outcome(**json.loads(subprocess.run(command, capture_output=True, check=True).stdout))


def described(found: list[Outcome]) -> str:
    seconds = median(own.seconds for own in found)
    return f"{seconds:.1f} s, {sum(own.passes for own in found)} of {len(found)} pass"


def compared(name: str, case: list[str], seeds: int, target: str) -> list[Outcome]:
    """Prints a row, and returns this release's outcomes."""
    pythons = [sys.executable, *([BASELINE] if BASELINE else [])]
    turns = [[outcome(python, case, seed + 1) for python in pythons] for seed in range(seeds)]
    ours = [turn[0] for turn in turns]
    cells = ["unavailable", ""]
    if BASELINE:
        ratio = median(theirs.seconds / own.seconds for own, theirs in turns)
        cells = [described([turn[1] for turn in turns]), f"{ratio:.1f}x"]
    row(name, described(ours), *cells, target)
    return ours


def whole_fits() -> None:
    header("A whole fit on two threads", "This release", "Baseline", "Ratio", "Target")
    for fit in FITS:
        compared(*fit)
    for name, case, seeds, target in OWN_FITS:
        found = [outcome(sys.executable, case, seed + 1) for seed in range(seeds)]
        row(name, described(found), "", "", target)


def scale() -> None:
    header("Many assessors", "This release", "Baseline", "Ratio", "Target")
    case = ["many_assessors", MILLION]
    (two,) = compared("a million, seven covariates, one chain, `thin=1`", case, 1, "1.5x")
    row("its peak memory", f"{two.peak_bytes / 2**30:.2f} GiB", "", "", "1 GiB")
    one = outcome(sys.executable, case, threads=1)
    row("on one thread", described([one]), "", f"{one.seconds / two.seconds:.2f}x", "1.7x")
    sizes = ("100000", MILLION)
    turns = [[outcome(sys.executable, ["ballots", n], seed) for n in sizes] for seed in (1, 2, 3)]
    ratio = median(more.seconds / fewer.seconds for fewer, more in turns)
    row("100,000 top-3 ballots, C = 4", described([turn[0] for turn in turns]), "", "", "")
    row("a million", described([turn[1] for turn in turns]), "", f"{ratio:.2f}x", "at most 2x")


def start_up() -> None:
    fit = "bmmx.fit(bmmx.simulate(seed=1).data, clusters=3, similarity=None, seed=1, threads=2)"
    cases = [
        ("the paper's simulation", ["-c", f"import bmmx; {fit}"], "polars, numpy", 2),
        ("`bmmx --help`", ["-m", "bmmx", "--help"], "numpy", 1),
    ]
    header("A new process", "Seconds", "Importing only", "Seconds", "Ratio", "Target")
    launch = partial(subprocess.run, capture_output=True, check=True)
    for name, arguments, modules, target in cases:
        commands = [[sys.executable, *own] for own in (arguments, ["-c", f"import {modules}"])]
        turns = [[timed(partial(launch, command))[1] for command in commands] for _ in range(15)]
        ours, bare = (median(times) for times in zip(*turns, strict=True))
        row(
            name, f"{ours:.2f}", modules, f"{bare:.2f}", f"{ours / bare:.2f}x", f"at most {target}x"
        )


if __name__ == "__main__":
    run({f.__name__: f for f in (whole_fits, scale, start_up, sweeps, effective_samples)})
