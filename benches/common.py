"""What the benchmarks share: the real data, timing, and printing tables."""

import os
import platform
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import bmmx
import numpy as np
import polars as pl
from bmmx import _core
from numpy.typing import NDArray

Result = TypeVar("Result")

# Where the rates of errors are counted. Raise it for samples that no rule was ever tried on.
FIRST_SEED = int(os.environ.get("BMMX_FIRST_SEED", 0))

# Disagreement is measured here, and printed in the tables.
warnings.simplefilter("ignore", bmmx.ConvergenceWarning)


def read(name: str) -> pl.DataFrame:
    folder = os.environ.get("BMMX_DATA")
    if not folder:
        sys.exit("Set BMMX_DATA to the folder of real data sets; see docs/contributing.md.")
    return pl.read_csv(Path(folder) / name)


def sushi(top: int = 10) -> bmmx.Preferences:
    frame = read("sushi/sushi.csv")
    cut = frame.with_columns(
        pl.when(pl.col(name) <= top).then(pl.col(name)) for name in frame.columns[1:11]
    )
    return bmmx.from_ranks(
        cut, assessor="respondent", covariates=frame.columns[11:], unranked="below"
    )


def brca() -> bmmx.Preferences:
    """The tumours that have a subtype, on 49 genes. A few have ties."""
    typed = read("brca/clinical.csv").drop_nulls("subtype")
    frame = read("brca/expression.csv").join(typed, on="patient", how="semi", maintain_order="left")
    return bmmx.from_scores(frame.drop("ESR1"), assessor="patient")


def mixture(
    sizes: list[int], alphas: list[float], n_items: int, seed: int
) -> tuple[pl.DataFrame, NDArray[np.int64], NDArray[np.int64]]:
    """Ranks around random consensus rankings, their labels, and those rankings."""
    rng = np.random.default_rng(seed)
    centres = np.array([rng.permutation(n_items) + 1 for _ in sizes])
    ranks = [
        bmmx.sample_mallows(centre, alpha, size, seed=int(rng.integers(2**32))).astype(np.int16)
        for centre, alpha, size in zip(centres, alphas, sizes, strict=True)
    ]
    frame = pl.DataFrame(np.vstack(ranks), orient="row")
    return frame, np.repeat(np.arange(len(sizes)), sizes), centres


def top_lists(sizes: list[int], n_items: int, length: int) -> bmmx.Preferences:
    frame = mixture(sizes, [4] * len(sizes), n_items, seed=1)[0]
    top = frame.select(pl.when(pl.col(name) <= length).then(pl.col(name)) for name in frame.columns)
    return bmmx.from_ranks(top, unranked="below")


def rating_grid(sizes: list[int], n_items: int) -> bmmx.Preferences:
    """Six grades of normal utilities, around a mean for each group. One cell in 150 is skipped."""
    rng = np.random.default_rng(1)
    means = rng.normal(0, 0.6, n_items) + rng.normal(0, 0.6, (len(sizes), n_items))
    grades = np.digitize(rng.normal(means.repeat(sizes, axis=0)), [-1.5, -0.8, -0.2, 0.4, 1.2])
    seen = np.where(rng.random(grades.shape) < 1 / 150, np.nan, grades)
    return bmmx.from_scores(pl.DataFrame(seen, orient="row"), unranked="unseen")


def sparse_pairs(sizes: list[int], n_items: int, pairs: int, alpha: float = 4) -> bmmx.Preferences:
    ranks = mixture(sizes, [alpha] * len(sizes), n_items, seed=1)[0].to_numpy()
    rng, people = np.random.default_rng(1), np.repeat(np.arange(sum(sizes)), pairs).tolist()
    shown = [(who, rng.choice(n_items, 2, replace=False)) for who in people]
    rows = [(who, *map(str, pair[np.argsort(ranks[who, pair])])) for who, pair in shown]
    frame = pl.DataFrame(rows, schema=["who", "won", "lost"], orient="row")
    return bmmx.from_pairs(frame, assessor="who", winner="won", loser="lost")


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    start = time.perf_counter()
    result = work()
    return result, time.perf_counter() - start


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*names: str) -> None:
    print()
    row(*names)
    row(*["---"] * len(names))


def run(sections: dict[str, Callable[[], None]]) -> None:
    """Run the sections named on the command line, or all."""
    if unknown := [name for name in sys.argv[1:] if name not in sections]:
        sys.exit(f"No section is called {unknown[0]}. Choose from: {', '.join(sections)}.")
    path = os.environ.get("BMMX_SIMD") or _core.vector_paths()[-1]
    print(f"bmmx {bmmx.__version__}, {platform.machine()}, {os.cpu_count()} cores, {path}")
    for name in sys.argv[1:] or sections:
        sections[name]()
