"""Made-up people whose truth is known: one population, and covariates that mean nothing."""

from dataclasses import replace

import bmmx
import numpy as np
import polars as pl

NOISES = ("normal", "logistic", "gumbel", "mallows")


def one_population(noise: str, size: int, top: int, n_items: int, seed: int) -> bmmx.Preferences:
    """Each item has a mean, to which everyone adds noise. They name their `top` items."""
    rng = np.random.default_rng([seed, size])
    if noise == "mallows":
        ranks = bmmx.sample_mallows(
            rng.permutation(n_items) + 1, rng.uniform(1, 4), size, seed=seed
        )
    else:
        liking = rng.normal(0, 0.8, n_items) + getattr(rng, noise)(size=(size, n_items))
        ranks = (-liking).argsort(axis=1).argsort(axis=1) + 1
    frame = pl.DataFrame(np.where(ranks <= top, ranks, np.nan), orient="row")
    return bmmx.from_ranks(frame, unranked="below")


def shuffled(data: bmmx.Preferences, seed: int) -> bmmx.Preferences:
    """Everyone gets someone else's covariates."""
    rows = np.random.default_rng(seed).permutation(len(data))
    return replace(data, covariates=tuple(covariate.take(rows) for covariate in data.covariates))


def with_noise(data: bmmx.Preferences, count: int, seed: int) -> bmmx.Preferences:
    """With more covariates, which are correlated with each other and with nothing else."""
    rng = np.random.default_rng(seed)
    noise = rng.normal(size=(len(data), count)) + rng.normal(size=(len(data), 1))
    frame = pl.DataFrame(noise, orient="row").with_columns(id=data.assessors)
    return data.with_covariates(frame, on="id")
