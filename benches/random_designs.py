"""Small random designs, and their exact posteriors. The enumeration shares no code with bmmx.

Everything is under the footrule and the default priors.
"""

import itertools
from collections import Counter
from dataclasses import dataclass
from functools import cache

import bmmx
import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.special import gammaln, logsumexp, softmax

Floats = NDArray[np.float64]
Answer = tuple[tuple[int, ...], ...]
"""Orders of items, best first: one for a subset or a top-k list, and one for each pair."""

KINDS = ("subsets", "pairs", "top-k")
LINKS = ("linked", "weakly linked", "unlinked", "items unranked")
_RATE, _PSI = 0.001, 10
# With two clusters, the labellings are listed if they are no more than this.
_MOST_SPLITS = 1500


@dataclass(frozen=True)
class Design:
    kind: str
    links: str
    n_items: int
    clusters: int
    answers: list[Answer]

    def data(self) -> bmmx.Preferences:
        items = [f"i{item}" for item in range(self.n_items)]
        rows = [
            (who, [items[item] for item in order])
            for who, answer in enumerate(self.answers)
            for order in answer
        ]
        frame = pl.DataFrame(rows, schema=["who", "order"], orient="row")
        if self.kind == "pairs":
            frame = frame.select("who", won=pl.col("order").list[0], lost=pl.col("order").list[1])
            return bmmx.from_pairs(frame, assessor="who", winner="won", loser="lost", items=items)
        if self.kind == "top-k":
            return bmmx.from_orderings(frame, positions="order", items=items, unranked="below")
        return bmmx.from_orderings(frame, positions="order", items=items, unranked="unseen")


@cache
def _rankings(n: int) -> NDArray[np.int8]:
    return np.array(list(itertools.permutations(range(n))), dtype=np.int8)


@cache
def _distances(n: int) -> NDArray[np.int8]:
    every = _rankings(n)
    return sum((np.abs(column[:, None] - column) for column in every.T), np.zeros((1, 1), np.int8))


def random_design(seed: int) -> Design:
    """The seed also steps through the kinds, the links and the number of clusters."""
    rng = np.random.default_rng(seed)
    kind, links, clusters = KINDS[seed % 3], LINKS[seed // 3 % 4], 1 + seed // 12 % 2
    n = int(rng.integers(4, 8))
    items, cut = rng.permutation(n), int(rng.integers(2, n - 1))
    panels = {
        "linked": [items],
        "weakly linked": [items[: cut + 1], items[cut:]],
        "unlinked": [items[:cut], items[cut:]],
        "items unranked": [items[: max(3, n - int(rng.integers(1, 3)))]],
    }[links]
    truths = rng.integers(len(_rankings(n)), size=rng.integers(1, clusters + 1))
    chances = softmax(-rng.uniform(1, 8, (len(truths), 1)) / n * _distances(n)[truths], axis=1)
    size, n_pairs = int(rng.integers(2, 5)), int(rng.integers(1, 4))
    answers: list[Answer] = []
    for who in range(int(np.exp(rng.uniform(np.log(10), np.log(400))))):
        ranks = _rankings(n)[rng.choice(chances.shape[1], p=chances[rng.integers(len(truths))])]
        panel = panels[who % len(panels)]
        if kind == "pairs":
            shown = [rng.choice(panel, 2, replace=False) for _ in range(n_pairs)]
        else:
            shown = [panel if kind == "top-k" else rng.permutation(panel)[:size]]
        orders = (sorted(some.tolist(), key=ranks.__getitem__)[:size] for some in shown)
        answers.append(tuple(sorted(map(tuple, orders))))
    while clusters == 2 and n > 4 and _n_splits(answers) > _MOST_SPLITS:
        answers.pop()
    return Design(kind, links, n, clusters, answers)


def _n_splits(answers: list[Answer]) -> float:
    return float(np.prod([count + 1.0 for count in Counter(answers).values()]))


def _log_likelihoods(design: Design, answers: list[Answer], alphas: Floats) -> Floats:
    """[consensus, alpha, answer]"""
    n, every = design.n_items, _rankings(design.n_items)
    obeys = np.ones((len(every), len(answers)), np.float32)
    for column, answer in zip(obeys.T, answers, strict=True):
        for order in answer:
            ranks = every[:, list(order)]
            is_met = ranks == range(len(order)) if design.kind == "top-k" else np.diff(ranks) > 0
            column *= is_met.all(axis=1)
    values, totals = np.unique(_distances(n)[0], return_counts=True)
    counts = np.stack([(_distances(n) == d).astype(np.float32) @ obeys for d in values], axis=1)
    weights = np.exp(-np.outer(alphas, values) / n)
    logs: Floats = np.log(weights / (weights @ totals)[:, None] @ counts + 1e-300)
    return logs


def _grid(fine: float) -> tuple[Floats, Floats]:
    """Scales, closest where the data can pin one down, and their log prior probabilities."""
    runs = (np.arange(-7, -1, 0.6), np.arange(-1, 3.6, fine), np.arange(3.6, 10, 0.5))
    edges = np.exp(np.concatenate(runs))
    return np.sqrt(edges[1:] * edges[:-1]), np.log(-np.diff(np.exp(-_RATE * edges)))


def exact_rank_probabilities(design: Design) -> Floats:
    """[item, rank], for a cluster picked at random."""
    tally = Counter(design.answers)
    counts = np.array(list(tally.values()))
    alphas, log_prior = _grid(0.04 if design.clusters == 1 else 0.1)
    logs = _log_likelihoods(design, list(tally), alphas)
    if design.clusters == 1:
        chances = softmax(logsumexp(logs @ counts + log_prior, axis=1))
    elif _n_splits(design.answers) <= _MOST_SPLITS:
        chances = _by_labellings(logs, log_prior, counts)
    else:
        chances = _by_quadrature(np.exp(logs), log_prior, counts)
    return np.array([np.bincount(ranks, chances) for ranks in _rankings(design.n_items).T])


def _by_labellings(logs: Floats, log_prior: Floats, counts: NDArray[np.int64]) -> Floats:
    """Given how many of each answer's assessors are in the first, the clusters are independent."""
    splits = np.array(list(itertools.product(*(range(count + 1) for count in counts))))
    masses = np.empty((len(splits), len(logs)))
    for mass, split in zip(masses, splits, strict=True):
        heights = logs @ split + log_prior
        top = heights.max()
        mass[:] = top + np.log(np.exp((heights - top).astype(np.float32)).sum(axis=1) + 1e-38)
    totals, sizes = logsumexp(masses, axis=1), splits.sum(axis=1)
    ways = -(gammaln(splits + 1) + gammaln(counts - splits + 1)).sum(axis=1)
    # The list read backwards holds the other cluster's members.
    weights = ways + gammaln(_PSI + sizes) + gammaln(_PSI + sizes[::-1]) + totals + totals[::-1]
    chances: Floats = softmax(weights) @ softmax(masses, axis=1)
    return chances


def _by_quadrature(chances: Floats, log_prior: Floats, counts: NDArray[np.int64]) -> Floats:
    """Over both scales and the log odds of the weights, for every pair of consensus rankings."""
    tau = 1 / (1 + np.exp(-np.arange(-5, 5.01, 0.2)))[:, None, None]
    prior = _PSI * np.log(tau * (1 - tau)) + log_prior[:, None] + log_prior
    share, chances = (
        tau[..., None].astype(np.float32),
        np.maximum(chances, 1e-30).astype(np.float32),
    )
    masses = np.empty((len(chances), len(chances)))
    for a, b in itertools.combinations_with_replacement(range(len(chances)), 2):
        mixed = share * chances[a][:, None] + (1 - share) * chances[b]
        heights = np.log(mixed) @ counts.astype(np.float32) + prior
        masses[a, b] = masses[b, a] = heights.max() + np.log(np.exp(heights - heights.max()).sum())
    weights: Floats = softmax(logsumexp(masses, axis=1))
    return weights


def rank_probabilities(posterior: bmmx.Posterior) -> Floats:
    """The same table from a fit."""
    table = posterior.rank_probabilities()["probability"].to_numpy()
    mean: Floats = table.reshape(posterior.n_clusters, len(posterior.items), -1).mean(axis=0)
    return mean
