"""The modelled work of a sweep beside its time. Run `python benches/work_model.py`.

`thin="auto"` spends a budget of modelled work, so the two should stay within a factor of two.
"""

import time
from dataclasses import replace

import bmmx
import surveys
from bmmx.bridge import core
from bmmx.bridge.problem import Problem, design_for
from bmmx.bridge.threads import pool_of
from bmmx.options import Settings, Similarity
from common import header, row, run

CASES: list[tuple[str, int, Similarity | None]] = [
    *((name, 4, None) for name in surveys.SURVEYS),
    *((name, 4, bmmx.GoodnessOfFit()) for name in ("sushi", "irish", "values", "beans")),
    *((name, 4, bmmx.Augmented()) for name in ("sushi", "irish")),
    *((name, 4, bmmx.Logistic()) for name in ("sushi", "irish", "values", "beans")),
    ("beaches", 2, None),
    ("subsets", 3, None),
    ("ratings", 3, None),
    *(
        (file, 3, None)
        for file in ("00026-00000005.cat", "00034-00000001.soi", "00038-00000007.soi")
    ),
]


class Stopwatch:
    """Has the chains go on, and notes when each stage ends."""

    may_go_on = True

    def __init__(self) -> None:
        self.times: list[float] = []
        self.work = 0.0

    def planned(self, chain_work: float, chain_span: float) -> None:
        pass

    def next_goal(self, reached: list[float | None]) -> None:
        return None

    def next_thin(self, traces: "list[core._Trace]", plan: object) -> int | None:
        self.times.append(time.perf_counter())
        self.work = traces[0]["sweep_work"]
        return 8 if len(self.times) == 1 else None


def microseconds(data: bmmx.Preferences, settings: Settings) -> tuple[float, float]:
    """Modelled and measured, from a second stage of two chains at once."""
    problem, watch = Problem.of(data, settings, design_for(data, settings)), Stopwatch()
    with pool_of(2) as pool:
        core.run_chains(problem, settings, [0, 1], pool, None, watch, None, None)
    return watch.work / 1e3, (watch.times[1] - watch.times[0]) * 1e6 / (7 * settings.draws)


def sweeps() -> None:
    header("Data", "Prior", "Modelled, µs", "Measured, µs", "Ratio")
    for name, clusters, prior in CASES:
        data = surveys.corpus(name) if "." in name else getattr(surveys, name)()
        fit = bmmx.fit(data, clusters=clusters, similarity=prior, chains=1, warmup=0, draws=1)
        modelled, measured = microseconds(data, replace(fit.settings, warmup=100, draws=64, seed=1))
        label = type(prior).__name__ if prior else "none"
        row(name, label, f"{modelled:.0f}", f"{measured:.0f}", f"{measured / modelled:.1f}")


if __name__ == "__main__":
    run({"sweeps": sweeps})
