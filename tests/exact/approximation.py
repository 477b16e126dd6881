"""The approximate likelihood under every consensus, from its formulas. It shares no code with bmmx.

Each item falls into one of a row of equal cells, independently of the others.
"""

from math import factorial, prod

import numpy as np
from oracle import rankings


def masses(n, cells, scale):
    """[consensus, item, cell], from a kernel that Sinkhorn's iteration has balanced."""
    scale, middles = min(scale, 80), (np.arange(cells) + 0.5) / cells
    kernel, weights = np.exp(-scale * abs(middles[:, None] - middles)), np.ones(cells)
    for _ in range(12):
        weights = np.sqrt(weights / (kernel @ weights))
    found = weights * np.exp(-scale * abs((rankings(n)[..., None] - 0.5) / n - middles))
    return np.maximum(found / found.sum(axis=2, keepdims=True), 2e-6)


def tiers(row):
    """The items of each rank that is given, best first."""
    ranks = sorted(set(row) - {None})
    return [[item for item, given in enumerate(row) if given == rank] for rank in ranks]


def of_tiers(row, alpha):
    """For a list whose unranked items are below the rest. The number of items divides 64."""
    n = len(row)
    by_rank = masses(n, 64, alpha * (n + 1) / n).reshape(-1, n, n, 64 // n).sum(axis=3)
    groups = tiers([n if rank is None else rank for rank in row])
    chance, first = prod(factorial(len(g)) * (n / len(g)) ** len(g) for g in groups), 0
    for items in groups:
        chance = chance * by_rank[:, items, first : first + len(items)].sum(axis=2).prod(axis=1)
        first += len(items)
    return chance / factorial(n)


def of_order(row, alpha, cells=14):
    """For some items in order, with the rest unseen: a chain over the cell of the latest item."""
    n, groups = len(row), tiers(row)
    mass = masses(n, cells, alpha / n * (1 + n * (1 + min(alpha / n / 4, 1))))
    ends = mass.cumsum(axis=2)
    latest = np.diff(ends[:, groups[0]].prod(axis=1), prepend=0)
    for items in groups[1:]:
        # [consensus, item, from, to]: past the middle of one cell, and not past the other.
        between = ends[:, items, None, :] - (ends - mass / 2)[:, items, :, None]
        step = np.diff(np.triu(between.prod(axis=1)), prepend=0)
        if len(items) == 1 and items is not groups[-1]:
            step += mass[:, items] * (np.eye(cells, k=1) - np.eye(cells)) / 12
        latest = np.einsum("rf,rft->rt", latest, step)
    return latest.sum(axis=1)
