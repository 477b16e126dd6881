"""Small surveys of two tastes, in each kind of preference data, and models to fit to them."""

from itertools import combinations

import bmmx
import numpy as np
import polars as pl

ITEMS = ["tea", "coffee", "juice", "milk", "water"]
COVARIATES = {"age": "continuous", "children": "count", "region": "categorical"}
MODELS = {
    "plain": ("gaps", {"similarity": None, "distance": "kendall"}),
    "goodness": ("complete", {"similarity": bmmx.GoodnessOfFit(theta={"age": 2})}),
    "paper": (
        "complete",
        {"similarity": bmmx.GoodnessOfFit(form="cluster_mean"), "kernel": bmmx.PaperKernel()},
    ),
    "augmented": ("tiers", {"similarity": bmmx.Augmented()}),
    "logistic": ("complete", {"similarity": bmmx.Logistic()}),
    "noisy": (
        "pairs",
        {"similarity": None, "error_model": "bernoulli", "priors": bmmx.Priors(alpha_rate=0.1)},
    ),
}


def people(rng, size):
    """Covariates and each item's rank. The assessors alternate between the two tastes."""
    taste = np.arange(size) % 2
    liking = np.array([[5, 4, 3, 2, 1], [1, 3, 5, 2, 4]])[taste] + rng.normal(size=(size, 5))
    ranks = (-liking).argsort(axis=1).argsort(axis=1) + 1
    region = np.where(rng.random(size) < 0.7, taste, rng.integers(0, 3, size))
    return pl.DataFrame(ranks, schema=ITEMS).with_columns(
        id=pl.Series([f"p{index}" for index in range(size)]),
        age=pl.Series(np.round(rng.normal(35 + 15 * taste, 8))).scatter(0, None),
        children=rng.poisson(1 + taste),
        region=pl.Series(["east", "west", "north"]).gather(region).scatter(1, None),
    )


def survey(kind="complete", *, size=40, seed=0):
    rng = np.random.default_rng(seed)
    frame = people(rng, size)
    if kind == "pairs":
        rows = [
            (row["id"], a, b) if (row[a] < row[b]) != (rng.random() < 0.1) else (row["id"], b, a)
            for row in frame.iter_rows(named=True)
            for a, b in combinations(ITEMS, 2)
        ]
        pairs = pl.DataFrame(rows, schema=["id", "winner", "loser"], orient="row")
        data = bmmx.from_pairs(pairs, assessor="id", winner="winner", loser="loser", items=ITEMS)
        return data.with_covariates(frame, on="id", covariates=COVARIATES)
    unranked = {"complete": None, "tiers": "below", "gaps": "gaps"}[kind]
    if unranked:
        frame = frame.with_columns(pl.when(pl.col(item) <= 3).then(item) for item in ITEMS)
    return bmmx.from_ranks(
        frame, items=ITEMS, assessor="id", covariates=COVARIATES, unranked=unranked
    )
