"""Whether every seed gives the same answer. Run `python benches/modes.py [section ...]`."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import combinations

import bmmx
import numpy as np
from bmmx.options import Similarity
from bmmx.results.partitions import adjusted_rand
from common import brca, header, mixture, row, run, sparse_pairs, sushi, timed
from scipy.optimize import linear_sum_assignment
from surveys import SURVEYS

SEEDS = range(1, 6)
COLUMNS = ("Fits that pass", "With rivals", "Largest gap", "Least adjusted Rand", "Longest, s")


def least_agreement(fits: Sequence[bmmx.Posterior]) -> float:
    partitions = [fit.record.memberships.argmax(axis=1) for fit in fits]
    return min(adjusted_rand(a, b) for a, b in combinations(partitions, 2))


def gap(one: bmmx.Posterior, other: bmmx.Posterior) -> float:
    """The mean total variation between two fits' memberships, with their clusters matched."""
    ours, theirs = one.record.memberships, other.record.memberships
    costs = np.abs(ours[:, :, None] - theirs[:, None]).mean(axis=0) / 2
    return float(costs[linear_sum_assignment(costs)].sum())


def seeds_row(
    name: str, data: bmmx.Preferences, clusters: int, similarity: Similarity | None = None
) -> list[bmmx.Posterior]:
    fit = partial(bmmx.fit, data, clusters=clusters, similarity=similarity)
    runs = [timed(partial(fit, seed=seed)) for seed in SEEDS]
    fits = [fit for fit, _ in runs]
    row(
        name,
        sum(not fit.convergence_problems() for fit in fits),
        sum(fit.rivals().height > 0 for fit in fits),
        f"{max(gap(a, b) for a, b in combinations(fits, 2)):.3f}",
        f"{least_agreement(fits):.3f}",
        f"{max(seconds for _, seconds in runs):.1f}",
    )
    return fits


def survey(name: str) -> None:
    header(name, *COLUMNS)
    data = SURVEYS[name]()
    for clusters in range(1, 6):
        seeds_row(f"C = {clusters}", data, clusters)
        if clusters > 1 and data.covariates:
            seeds_row(f"C = {clusters}, covariates", data, clusters, bmmx.GoodnessOfFit())


def sushi_clusters() -> None:
    header("sushi", *COLUMNS)
    for clusters in range(6, 11):
        seeds_row(f"C = {clusters}", sushi(), clusters)


def sushi_augmented() -> None:
    header("sushi, C = 6", *COLUMNS)
    fits = seeds_row("Augmented", sushi(), 6, bmmx.Augmented())
    for fit in fits:
        print(fit.rivals().row(0))


def tumours() -> None:
    header("brca", *COLUMNS)
    seeds_row("C = 4", brca(), 4)


def simulated() -> None:
    header("Simulated, N = 1,000", *COLUMNS)
    recovered = []
    for n_items in (5, 10, 30, 100):
        frame, labels, _ = mixture([450, 300, 200, 50], [3, 8, 5, 6], n_items, seed=n_items)
        fits = seeds_row(f"n = {n_items}", bmmx.from_ranks(frame), 4)
        recovered.append(f"{min(fit.accuracy(labels).share_correct for fit in fits):.3f}")
    print("\nThe least share placed correctly:", ", ".join(recovered))


def pairs() -> None:
    """200 assessors each compare 60 random pairs of 70 items."""
    data = sparse_pairs([200], 70, 60, alpha=5)
    rho = np.array([bmmx.fit(data, seed=seed).draws.rho.reshape(-1, 70) for seed in range(1, 5)])
    gaps, deviations = np.ptp(rho.mean(axis=1), axis=0), rho.reshape(-1, 70).std(axis=0)
    print(
        f"\nPairs on 70 items, four seeds: a mean rank differs by at most {gaps.max():.2f}, "
        f"and by at most {(gaps / deviations).max():.2f} of its posterior standard deviation."
    )


if __name__ == "__main__":
    sections = (sushi_clusters, sushi_augmented, tumours, simulated, pairs)
    surveys: dict[str, Callable[[], None]] = {name: partial(survey, name) for name in SURVEYS}
    run(surveys | {section.__name__: section for section in sections})
