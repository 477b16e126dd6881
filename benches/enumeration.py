"""Default fits of 200 small designs against enumeration. Run `python benches/enumeration.py`."""

import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import bmmx
import numpy as np
import polars as pl
from common import header, row, run
from random_designs import exact_rank_probabilities, random_design, rank_probabilities

DESIGNS = 200


def trial(seed: int) -> dict[str, object]:
    warnings.simplefilter("ignore", bmmx.DataWarning)
    design = random_design(seed)
    posterior = bmmx.fit(design.data(), clusters=design.clusters, seed=seed, threads=1)
    error = np.abs(rank_probabilities(posterior) - exact_rank_probabilities(design)).max()
    return {
        "seed": seed,
        "kind": design.kind,
        "clusters": design.clusters,
        "error": float(error),
        "warns": bool(posterior.convergence_problems()),
    }


def designs() -> None:
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        trials = pl.DataFrame(list(pool.map(trial, range(DESIGNS))))
    header("Data", "Clusters", "Designs", "Median error", "Largest", "At seed", "Warn")
    error = pl.col("error")
    for cells in (
        trials.group_by("kind", "clusters")
        .agg(
            pl.len(),
            median=error.median().round(3),
            largest=error.max().round(3),
            seed=pl.col("seed").get(error.arg_max()),
            warn=pl.col("warns").sum(),
        )
        .sort("kind", "clusters")
        .iter_rows()
    ):
        row(*cells)


if __name__ == "__main__":
    run({"designs": designs})
