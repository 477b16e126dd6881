"""Measure the approximate normalisers (Spearman past 20 items, Ulam past 60) and their samplers.

Run `python benches/normalizer_error.py`; it takes ten minutes. Every reference is computed here,
by a method that bmmx does not use. The error that matters is that of the expected distance, the
normaliser's derivative, because a fit picks the alpha whose expected distance matches the data.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import bmmx
import numpy as np
import polars as pl
from bmmx.options import Distance

RNG = np.random.default_rng(1)


@dataclass(frozen=True)
class Reference:
    """The true mean distance at theta = alpha / n; `error` is its Monte Carlo standard error."""

    distance: Distance
    n: int
    theta: float
    mean: float
    error: float = 0.0
    log_normalizer: float | None = None


def spearman_exact(n: int, theta: float) -> Reference:
    """Sum over all permutations, by the set of ranks that the first items hold."""
    sets = np.arange(1 << n)
    sizes = np.bitwise_count(sets)
    weight, moment = np.zeros(1 << n), np.zeros(1 << n)
    weight[0] = 1
    for item in range(n):
        layer = sets[sizes == item]
        for rank in range(n):
            source = layer[layer & (1 << rank) == 0]
            cost = (item - rank) ** 2
            factor = math.exp(-theta * cost)
            weight[source | (1 << rank)] += factor * weight[source]
            moment[source | (1 << rank)] += factor * (moment[source] + cost * weight[source])
    return Reference("spearman", n, theta, moment[-1] / weight[-1], 0, math.log(weight[-1]))


def spearman_simulated(n: int, theta: float, sweeps: int = 3000) -> Reference:
    """Metropolis chains that propose a whole layer of disjoint swaps at once."""
    items = np.arange(n)
    ranks = np.tile(items, (100_000 // n, 1))
    reach = min(n - 1, math.ceil(2 / math.sqrt(theta)))
    distances = []
    for _ in range(sweeps):
        lag = int(RNG.integers(1, reach + 1))
        left = items[: n - lag][(items[: n - lag] + RNG.integers(2 * lag)) // lag % 2 == 0]
        gap = ranks[:, left + lag] - ranks[:, left]
        moved = gap * (RNG.logistic(size=gap.shape) > 2 * theta * lag * gap)
        ranks[:, left] += moved
        ranks[:, left + lag] -= moved
        distances.append(((ranks - items) ** 2).sum(axis=1))
    return from_chains("spearman", n, theta, np.mean(distances[sweeps // 5 :], axis=0))


@cache
def permutations_by_longest_run(largest: int) -> list[list[int]]:
    """Entry [l][n] counts the permutations of n with no increasing subsequence longer than l.

    Their generating functions are Toeplitz determinants (Gessel), which obey the Toda recurrence.
    """
    terms = 2 * largest + 1
    choose = [[math.comb(m, k) for k in range(m + 2)] for m in range(terms)]
    table = [[1] + [0] * terms, [1] * terms]
    for _ in range(largest - 1):
        before, now = table[-2:]
        after: list[int] = []
        for m, c in enumerate(choose[: len(now) - 1]):
            total = sum(c[k] * (c[k] - c[k + 1]) * now[k + 1] * now[m - k] for k in range(m + 1))
            after.append(total - sum(c[k] ** 2 * after[k] * before[m - k] for k in range(m)))
        table.append(after)
    return table


def ulam_exact(n: int, theta: float) -> Reference:
    table = permutations_by_longest_run(150)
    counts = [table[n - d][n] - table[n - d - 1][n] for d in range(n)]
    logs = np.array([math.log(count) - theta * d for d, count in enumerate(counts)])
    total = float(np.logaddexp.reduce(logs))
    return Reference("ulam", n, theta, np.exp(logs - total) @ np.arange(n), 0, total)


def ulam_simulated(n: int, theta: float, chains: int = 400, steps: int = 40_000) -> Reference:
    """Metropolis chains on Young diagrams that move one box between rows.

    With h the first column's hook lengths, a shape has n! prod(h_i - h_j) / prod(h_i!) tableaux.
    """
    height = int(2 * math.sqrt(n)) + 12
    rows = np.maximum(int(math.sqrt(2 * n)) - 1 - np.arange(height), 0)
    rows[0] += n - rows.sum()
    hooks = np.tile(rows + np.arange(height)[::-1], (chains, 1)).astype(float)
    chain, longest = np.arange(chains), np.zeros(chains)
    chances = np.r_[0.25, np.full(height - 1, 0.75 / (height - 1))]
    for step in range(steps):
        proposal, ratio = hooks.copy(), np.ones(chains)
        for change, row in zip((-1, 1), RNG.choice(height, (2, chains), p=chances), strict=True):
            hook = proposal[chain, row]
            gaps = hook[:, None] - proposal
            gaps[gaps == 0] = np.inf
            ratio *= (1 + change / gaps).prod(axis=1) ** 2
            ratio *= hook**2 if change < 0 else 1 / np.maximum(hook + 1, 1) ** 2
            proposal[chain, row] += change
        accepted = RNG.random(chains) < ratio * np.exp(theta * (proposal[:, 0] - hooks[:, 0]))
        hooks[accepted] = proposal[accepted]
        if step >= steps // 2:
            longest += hooks[:, 0] - (height - 1)
    return from_chains("ulam", n, theta, n - longest / (steps - steps // 2))


def from_chains(distance: Distance, n: int, theta: float, means: np.ndarray) -> Reference:
    return Reference(distance, n, theta, means.mean(), means.std(ddof=1) / math.sqrt(len(means)))


def references() -> Iterator[Reference]:
    for theta in np.geomspace(1e-3, 4, 13):
        yield spearman_exact(22, theta)
    for n in (50, 200, 1000, 2000):
        for theta in np.geomspace(1 / n**2, 2, 8):
            yield spearman_simulated(n, theta)
    for n in (61, 100, 150):
        for theta in np.geomspace(0.1, 12, 13):
            yield ulam_exact(n, theta)
    for n in (300, 1000, 2000):
        for theta in (0.1, 0.5, 2, 5):
            yield ulam_simulated(n, theta, steps=max(40_000, 40 * n))


def measure(reference: Reference) -> dict[str, object]:
    distance, n, alpha = reference.distance, reference.n, reference.theta * reference.n
    mean, nearby = (bmmx.expected_distance(a, n, distance) for a in (alpha, alpha * 1.0001))
    # Dividing an error in the mean by this gives the relative bias of alpha, to first order.
    sensitivity = (mean - nearby) / 0.0001
    identity = np.arange(1, n + 1)
    draws = bmmx.sample_mallows(identity, alpha, 500_000 // n, distance=distance, seed=1)
    drawn = np.asarray(bmmx.distance(draws, identity, distance))
    drawn_error = math.sqrt(sensitivity / reference.theta / len(drawn))
    exact = reference.log_normalizer
    return {
        "distance": distance,
        "n": n,
        "theta": reference.theta,
        "log Z": None if exact is None else bmmx.log_normalizer(alpha, n, distance) - exact,
        "mean %": 100 * (mean / reference.mean - 1),
        "mean noise %": 100 * reference.error / reference.mean,
        "alpha %": 100 * (mean - reference.mean) / sensitivity,
        "alpha noise %": 100 * reference.error / sensitivity,
        "draws z": (drawn.mean() - reference.mean) / math.hypot(drawn_error, reference.error),
    }


def main() -> None:
    errors = pl.DataFrame([measure(reference) for reference in references()])
    worst = errors.drop("theta").group_by("distance", "n", maintain_order=True)
    with pl.Config(tbl_rows=-1, tbl_cols=-1, tbl_width_chars=160, float_precision=5):
        print("Errors (noise is the reference's standard error)", errors, sep="\n")
        print("Largest absolute value over theta", worst.agg(pl.all().abs().max()), sep="\n")


if __name__ == "__main__":
    main()
