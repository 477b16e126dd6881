"""The cost of placing new people, against the default fit. Run `python benches/prediction.py`."""

from collections.abc import Callable
from functools import partial
from statistics import median

import bmmx
import surveys
from common import header, row, run, timed


def costs() -> None:
    data = surveys.subsets()
    posterior, of_mixture = timed(partial(bmmx.fit, data, clusters=3, seed=1))
    utilities, of_utilities = timed(partial(bmmx.fit_utilities, data, seed=1))
    methods: dict[str, tuple[Callable[[bmmx.Preferences], object], float]] = {
        "posterior.predict": (posterior.predict, of_mixture),
        "posterior.predict_ranks": (posterior.predict_ranks, of_mixture),
        "utilities.scores": (utilities.scores, of_utilities),
    }
    header("Method", "Fit, s", "One, ms", "Fit over one", "Ten, ms", "1,000, s", "Everyone, s")
    for name, (method, fit) in methods.items():
        one = median(timed(partial(method, data.take([person])))[1] for person in range(9))
        ten, many, everyone = (
            timed(partial(method, data.take(range(size))))[1] for size in (10, 1000, len(data))
        )
        times = f"{1e3 * one:.0f}", f"{fit / one:,.0f}", f"{1e3 * ten:.0f}", f"{many:.1f}"
        row(name, f"{fit:.1f}", *times, f"{everyone:.1f}")


if __name__ == "__main__":
    run({"costs": costs})
