"""Hiding part of each answer, and the simple methods that the utilities are set against.

`values` is always [person, item]. Lower is better, and NaN is unseen.
"""

from itertools import combinations

import bmmx
import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.stats import rankdata

Table = NDArray[np.float64]
Hidden = tuple[Table, NDArray[np.int64]]
"""What is left, and the hidden pairs as rows of person, better item and worse item."""


def hide_cells(values: Table, share: float, seed: int = 1) -> Hidden:
    rng, left, pairs = np.random.default_rng(seed), values.copy(), []
    for person, row in enumerate(values):
        seen = np.flatnonzero(~np.isnan(row))
        gone = rng.choice(seen, round(share * len(seen)), replace=False)
        left[person, gone] = np.nan
        in_order = combinations(gone[np.argsort(row[gone])], 2)
        pairs += [(person, a, b) for a, b in in_order if row[a] != row[b]]
    return left, np.array(pairs)


def hide_tail(ranks: Table, top: int) -> Hidden:
    tails = enumerate(np.argsort(ranks)[:, top:])
    pairs = [(person, *pair) for person, tail in tails for pair in combinations(tail, 2)]
    return np.minimum(ranks, top + 1), np.array(pairs)


def share_right(liking: Table, pairs: NDArray[np.int64]) -> float:
    person, better, worse = pairs.T
    return float(np.mean(np.sign(liking[person, better] - liking[person, worse]) + 1) / 2)


def as_data(values: Table) -> bmmx.Preferences:
    return bmmx.from_scores(pl.DataFrame(-values, orient="row"), unranked="unseen")


def liking_of(utilities: bmmx.Utilities) -> Table:
    return utilities.scores()["utility"].to_numpy().reshape(-1, len(utilities.items))


def popularity(values: Table) -> Table:
    seen = (~np.isnan(values)).sum(axis=1, keepdims=True)
    shares = 0.5 - rankdata(values, axis=1, nan_policy="omit") / (seen + 1)
    means = np.nansum(shares, axis=0) / np.maximum((~np.isnan(shares)).sum(axis=0), 1)
    return np.tile(means, (len(values), 1))


def factorised(values: Table, penalty: float, factors: int = 10) -> Table:
    """Alternating least squares on the values themselves, less each person's and item's mean."""
    seen = ~np.isnan(values)
    scores = np.nan_to_num(np.nanmean(values, axis=1, keepdims=True) - values)
    scores /= scores[seen].std()
    means = scores.sum(axis=0) / (seen.sum(axis=0) + 3)
    scores = (scores - means) * seen

    def ridge(outcomes: Table, is_seen: NDArray[np.bool_], rows: Table) -> Table:
        products = np.einsum("ra,rb->rab", rows, rows).reshape(len(rows), -1)
        grams = (is_seen @ products).reshape(-1, factors, factors) + penalty * np.eye(factors)
        return np.asarray(np.linalg.solve(grams, (outcomes @ rows)[..., None])[..., 0])

    items = np.random.default_rng(1).normal(0, 0.1, (values.shape[1], factors))
    for _ in range(15):
        people = ridge(scores, seen, items)
        items = ridge(scores.T, seen.T, people)
    return np.asarray(means + people @ items.T)


def ease(clicks: Table, penalty: float) -> Table:
    """A ridge regression of each item's clicks on all the others' (Steck 2019)."""
    inverse = np.linalg.inv(clicks.T @ clicks + penalty * np.eye(clicks.shape[1]))
    return np.asarray(clicks @ (np.eye(len(inverse)) - inverse / inverse.diagonal()))
