"""`update` with a tenth more people, beside a fresh fit of everyone. Run `python benches/waves.py`.

Both have the prior that the earlier fit chose, so the fresh fit spends no time on choosing one.
"""

from functools import partial
from statistics import median

import bmmx
import numpy as np
import surveys
from common import header, row, run, timed
from modes import gap

CASES = [
    ("plain_sushi", 2),
    ("plain_sushi", 4),
    ("plain_sushi", 6),
    ("sushi", 3),
    ("apa", 4),
    ("irish", 3),
    ("beans", 2),
]


def wave(data: bmmx.Preferences, clusters: int, seed: int) -> tuple[float, float, bool]:
    """The ratio of the times, the gap between the memberships, and whether the update passes."""
    data, first = (
        data.take(np.random.default_rng(seed).permutation(len(data))),
        len(data) * 10 // 11,
    )
    fit = partial(bmmx.fit, clusters=clusters, seed=seed)
    old = fit(data.take(range(first)))
    fresh, whole = timed(partial(fit, data, similarity=old.settings.similarity))
    later, part = timed(partial(old.update, data.take(range(first, len(data)))))
    return part / whole, gap(fresh, later), not later.convergence_problems()


def waves() -> None:
    header("Data", "Time over a fresh fit's", "Range", "Largest gap", "Pass, of 3")
    for name, clusters in CASES:
        found = [wave(getattr(surveys, name)(), clusters, seed) for seed in (1, 2, 3)]
        ratios, gaps, passes = zip(*found, strict=True)
        times = f"{median(ratios):.2f}", f"{min(ratios):.2f} to {max(ratios):.2f}"
        row(f"{name}, C = {clusters}", *times, f"{max(gaps):.3f}", sum(passes))


if __name__ == "__main__":
    run({"waves": waves})
