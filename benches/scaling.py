"""How fits gain from more cores. Run `python benches/scaling.py measured|modelled [case ...]`.

A fit on one thread records when each task forks and joins. `rust/core/examples/replay.rs` replays
that on more cores, with the cost of handing over a task as it measures it here. All time outside
the tasks, Python's included, stays serial. It needs cargo, two idle cores and a few gigabytes.
"""

import json
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import mean

import cases
import numpy as np
from bmmx import _core
from common import header, row, timed

LARGE: dict[str, Callable[[], cases.Job]] = {
    "logistic_sushi": cases.logistic_sushi,
    "top_eight": cases.top_eight,
    "subsets": cases.subsets,
    "grid": cases.grid,
    "many_items": partial(cases.many_items, 300),
    "million": partial(cases.many_assessors, 1_000_000),
}
SMALL: dict[str, Callable[[], cases.Job]] = {
    "plain_sushi": cases.plain_sushi,
    "maxdiff": cases.maxdiff,
    "apa": cases.apa,
}
CASES = LARGE | SMALL | {"sushi_to_report": cases.sushi_to_report}
CORES = (2, 4, 8, 16, 32, 64)
REPLAY = ["cargo", "run", "--quiet", "--release", "--package", "bmmx-core", "--example", "replay"]


@dataclass(frozen=True)
class Replay:
    """`seconds` is by the number of cores, and `span` has each part's share of the longest path."""

    handover: float
    seconds: dict[int, float]
    span_seconds: float
    span: dict[str, float]

    def profile(self, parts: int = 6) -> str:
        longest = sorted(self.span, key=self.span.__getitem__, reverse=True)[:parts]
        return "; ".join(f"{name} {self.span[name]:.0%}" for name in longest)


def replayed(fit: Callable[..., object]) -> Replay:
    seconds: list[float] = []
    names, events = _core.timeline_of(lambda: seconds.append(timed(partial(fit, threads=1))[1]))
    end = np.array([max(1e9 * seconds[0], events[-2:-1].sum()), 0], np.uint64)
    done = subprocess.run(
        [*REPLAY, "1", *map(str, CORES)],
        input=events.tobytes() + end.tobytes(),
        stdout=subprocess.PIPE,
        cwd=Path(__file__).parents[1],
        check=True,
    )
    found, names = json.loads(done.stdout), ["outside the chains", "handing over", *names]
    total, span = sum(time for *_, time in found["span"]), {}
    for task, following, time in found["span"]:
        name = names[int(task)] + (f", before {names[int(following)]}" if following else "")
        span[name] = time / total
    times = dict(zip((1, *CORES), (1e-9 * time for time in found["times"]), strict=True))
    return Replay(1e-9 * found["handover"], times, 1e-9 * total, span)


def measured(names: list[str]) -> None:
    """One chain of a fixed length. The threads take turns, and the quicker of two runs counts."""
    header("One chain", "One thread", "Two", "Gain", "Two, modelled", "Error", "Handover")
    gains = []
    for name in names or LARGE:
        fit = partial(CASES[name](), chains=1, thin=1, seed=1, progress=False)
        turns = [[timed(partial(fit, threads=count))[1] for count in (1, 2)] for _ in range(2)]
        (one, two), replay = map(min, zip(*turns, strict=True)), replayed(fit)
        gains.append(one / two)
        row(
            name,
            *(f"{one:.2f} s", f"{two:.2f} s", f"{one / two:.2f}x", f"{replay.seconds[2]:.2f} s"),
            *(f"{replay.seconds[2] / two - 1:+.0%}", f"{1e9 * replay.handover:.0f} ns"),
        )
    row("mean", "", "", f"{mean(gains):.2f}x", "", "", "")


def modelled(names: list[str]) -> None:
    header("A default fit", "One core", *(f"{count} cores" for count in CORES), "Span", "Its parts")
    for name in names or CASES:
        job = CASES[name]()
        replay = replayed(partial(job, chains=4, thin="auto", seed=1, progress=False))
        gains = (f"{replay.seconds[1] / replay.seconds[count]:.1f}x" for count in CORES)
        span = f"{replay.span_seconds:.2f} s"
        row(name, f"{replay.seconds[1]:.1f} s", *gains, span, replay.profile())


if __name__ == "__main__":
    sections = {"measured": measured, "modelled": modelled}
    if not sys.argv[1:] or sys.argv[1] not in sections or set(sys.argv[2:]) - set(CASES):
        sys.exit(f"{__doc__}\nThe cases are {', '.join(CASES)}.")
    sections[sys.argv[1]](sys.argv[2:])
