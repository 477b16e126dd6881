"""From file to report. Run `python benches/commands.py [file ...]`.

Each survey gets the line that `bmmx inspect` prints, in a new process. BMMX_BASELINE adds another
release, as in speed.py. A time is the median of three seeds, and the releases take turns.
"""

import os
import shlex
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median

import bmmx
from common import header, row, timed
from speed import BASELINE

SEEDS = (1, 2, 3)


def command(python: str, *words: object) -> tuple[str, float]:
    """What it printed, and the seconds."""
    line = [python, "-m", "bmmx", *map(str, words)]
    launch = partial(subprocess.run, line, capture_output=True, encoding="utf-8", check=True)
    done, seconds = timed(launch)
    return done.stdout, seconds


def printed_line(file: Path) -> list[str]:
    lines = command(sys.executable, "inspect", file)[0].splitlines()
    return shlex.split(next(line for line in lines if line.startswith("bmmx fit")))[1:]


def returned_fit(words: list[str], seed: int) -> tuple[int, float]:
    """The number of clusters that was taken, and the seconds of just that fit."""
    command(sys.executable, *words[: words.index("--report")], "--seed", seed, "--save", "fit.bmmx")
    fit = bmmx.load("fit.bmmx")
    options = {"clusters": fit.n_clusters, "similarity": fit.settings.similarity, "seed": seed}
    return fit.n_clusters, timed(partial(bmmx.fit, fit.data, **options))[1]


def main(files: list[Path]) -> None:
    pythons, ratios = [sys.executable, *filter(None, [BASELINE])], []
    command(sys.executable, "example", "example.csv")
    plain = "fit example.csv --assessor respondent --covariates age home sporty --clusters 1"
    unit = median(command(sys.executable, *plain.split())[1] for _ in range(7))
    print(f"A unit, one cluster of the example with no report, takes {unit:.2f} s.")
    header(
        "File", "Clusters", "Seconds", "The fit", "Twice that and two units", "Baseline", "Ratio"
    )
    for file in files:
        words = printed_line(file)
        turns = [[command(each, *words, "--seed", seed)[1] for each in pythons] for seed in SEEDS]
        seconds, *others = map(median, zip(*turns, strict=True))
        clusters, times = zip(*(returned_fit(words, seed) for seed in SEEDS), strict=True)
        ratios += [other / seconds for other in others]
        figures = (seconds, median(times), 2 * (median(times) + unit), *others, *ratios[-1:])
        row(file.name, " ".join(map(str, clusters)), *(f"{figure:.2f}" for figure in figures))
    if ratios:
        print(f"The geometric mean of the ratios is {geometric_mean(ratios):.2f}.")


if __name__ == "__main__":
    data = Path(os.environ["BMMX_DATA"])
    chosen = [Path(name).resolve() for name in sys.argv[1:]]
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        main(chosen or [*sorted(data.glob("surveys/*")), *sorted(data.glob("exports/*"))])
