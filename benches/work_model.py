"""The modelled work of a sweep beside its time. Run `python benches/work_model.py`.

`thin="auto"` spends a budget of modelled work, so the two should stay within a factor of two.
"""

import time
from dataclasses import replace

import bmmx
from bmmx.bridge import core
from bmmx.bridge.problem import Problem, design_for
from bmmx.options import Settings, Similarity
from common import header, row, run
from surveys import SURVEYS

CASES: list[tuple[str, int, Similarity | None]] = [
    *((name, 4, None) for name in SURVEYS),
    *((name, 4, bmmx.GoodnessOfFit()) for name in ("sushi", "irish", "values", "beans")),
    *((name, 4, bmmx.Augmented()) for name in ("sushi", "irish")),
    *((name, 4, bmmx.Logistic()) for name in ("sushi", "irish", "beans")),
]


def microseconds(data: bmmx.Preferences, settings: Settings) -> tuple[float, float]:
    """Modelled and measured, from a second run of two chains at once."""
    times, work = [], []

    def review(traces: "list[core._Trace]") -> int | None:
        times.append(time.perf_counter())
        work.append(traces[0]["sweep_work"])
        return 8 if len(times) == 1 else None

    problem = Problem.of(data, settings, design_for(data, settings))
    core.run_chains(problem, settings, [0, 1], 2, None, review, True)
    return work[0] / 1e3, (times[1] - times[0]) * 1e6 / (8 * settings.draws)


def sweeps() -> None:
    header("Data", "Prior", "Modelled, µs", "Measured, µs", "Ratio")
    for name, clusters, prior in CASES:
        data = SURVEYS[name]()
        fit = bmmx.fit(data, clusters=clusters, similarity=prior, chains=1, warmup=0, draws=1)
        modelled, measured = microseconds(data, replace(fit.settings, warmup=100, draws=64, seed=1))
        label = type(prior).__name__ if prior else "none"
        row(name, label, f"{modelled:.0f}", f"{measured:.0f}", f"{measured / modelled:.1f}")


if __name__ == "__main__":
    run({"sweeps": sweeps})
