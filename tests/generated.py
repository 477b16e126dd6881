"""Generated data shared by the tests of fitting."""

import warnings

import bmmx
import numpy as np
import polars as pl


def quiet_fit(data, **options):
    """A fit whose convergence is not what the test is about."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bmmx.ConvergenceWarning)
        return bmmx.fit(data, **{"seed": 1, "thin": 1, **options})


def mixture(sizes, alphas, n_items, seed=0, distance="footrule"):
    """Ranks from clusters with random consensus rankings, their labels and those rankings."""
    rng = np.random.default_rng(seed)
    centres = np.array([rng.permutation(n_items) + 1 for _ in sizes])
    parts = [
        bmmx.sample_mallows(centre, alpha, size, distance=distance, seed=int(rng.integers(2**32)))
        for centre, alpha, size in zip(centres, alphas, sizes, strict=True)
    ]
    return np.vstack(parts), np.repeat(np.arange(len(sizes)), sizes), centres


def preferences(ranks, covariates=None, kinds=None, **options):
    frame = pl.DataFrame({f"i{item}": column for item, column in enumerate(np.asarray(ranks).T)})
    items = frame.columns
    if covariates:
        frame = frame.hstack(pl.DataFrame(covariates))
    names = kinds or list(covariates or []) or None
    return bmmx.from_ranks(frame, items=items, covariates=names, **options)


def survey(n_assessors, seed=0):
    """Three overlapping clusters with a covariate of each kind, some values missing."""
    ranks, labels, _ = mixture([n_assessors // 3] * 3, [3, 3, 3], 8, seed)
    rng = np.random.default_rng(seed)
    gone = rng.random(len(labels)) < 0.1
    covariates = {
        "age": np.where(gone, np.nan, rng.normal(40 + 8 * labels, 10)),
        "visits": rng.poisson(1 + labels),
        "region": [f"r{code}" for code in (labels + rng.integers(3, size=len(labels))) % 5],
    }
    return (
        ranks,
        labels,
        covariates,
        {"age": "continuous", "visits": "count", "region": "categorical"},
    )


def assert_same_draws(first, second):
    for name, values in vars(first.draws).items():
        np.testing.assert_array_equal(values, getattr(second.draws, name), err_msg=name)
    np.testing.assert_array_equal(first.record.memberships, second.record.memberships)
