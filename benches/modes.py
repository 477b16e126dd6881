"""Whether every seed gives the same answer. Run `python benches/modes.py [section ...]`."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations

import bmmx
import numpy as np
import peer
import polars as pl
from bmmx.options import Similarity
from bmmx.results.partitions import adjusted_rand
from common import brca, header, mixture, row, run, sushi, timed

SEEDS = range(1, 11)
COLUMNS = (
    "Best chain's log-likelihood",
    "Chains within 5 of it",
    "Worst chain",
    "Least adjusted Rand",
    "Fits that warn",
    "Seconds a fit",
)


def least_agreement(fits: Sequence[bmmx.Posterior]) -> float:
    partitions = [fit.record.memberships.argmax(axis=1) for fit in fits]
    return min(adjusted_rand(a, b) for a, b in combinations(partitions, 2))


def seeds_row(
    name: str, data: bmmx.Preferences, clusters: int, similarity: Similarity | None = None
) -> list[bmmx.Posterior]:
    fit = partial(bmmx.fit, data, clusters=clusters, similarity=similarity)
    fits, seconds = timed(lambda: [fit(seed=seed) for seed in SEEDS])
    means = np.concatenate([fit.draws.log_likelihood.mean(axis=1) for fit in fits])
    near = f"{np.mean(means > means.max() - 5):.0%}"
    warned = sum(bool(fit.convergence_problems()) for fit in fits)
    row(
        name,
        f"{means.max():,.0f}",
        near,
        f"{means.min():,.0f}",
        f"{least_agreement(fits):.3f}",
        warned,
        f"{seconds / len(SEEDS):.1f}",
    )
    return fits


def sushi_six() -> None:
    header("sushi", *COLUMNS)
    seeds_row("C = 6", sushi(), 6)
    theirs = (
        f"{peer.chain(pl.DataFrame(sushi().ranks), 2000, clusters=6)[0]:.1f} s"
        if peer.is_installed()
        else peer.UNAVAILABLE
    )
    print(f"\n2,000 iterations of one BayesMallows chain: {theirs}")


def sushi_clusters() -> None:
    header("sushi", *COLUMNS)
    for clusters in (2, 3, 4, 5, 7, 8, 9, 10):
        seeds_row(f"C = {clusters}", sushi(), clusters)


def sushi_covariates() -> None:
    header("sushi, C = 6", *COLUMNS)
    for similarity in (bmmx.GoodnessOfFit(), bmmx.Augmented(), bmmx.Logistic()):
        seeds_row(type(similarity).__name__, sushi(), 6, similarity)


def tumours() -> None:
    header("brca", *COLUMNS)
    fits = seeds_row("C = 4", brca(), 4)
    worst = max(fit.draws.within_distance.mean(axis=1).max() for fit in fits)
    print(f"\nThe largest mean within-cluster distance of a chain: {worst:,.0f}")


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
    ranks, rng = mixture([200], [5], 70, seed=1)[0].to_numpy(), np.random.default_rng(1)
    rows = [
        (assessor, *sorted(rng.choice(70, 2, replace=False).tolist(), key=own.__getitem__))
        for assessor, own in enumerate(ranks)
        for _ in range(60)
    ]
    frame = pl.DataFrame(rows, schema=["assessor", "winner", "loser"], orient="row")
    data = bmmx.from_pairs(frame, assessor="assessor", winner="winner", loser="loser")
    rho = np.array([bmmx.fit(data, seed=seed).draws.rho.reshape(-1, 70) for seed in range(1, 5)])
    gaps, deviations = np.ptp(rho.mean(axis=1), axis=0), rho.reshape(-1, 70).std(axis=0)
    print(
        f"\nPairs on 70 items, four seeds: a mean rank differs by at most {gaps.max():.2f}, "
        f"and by at most {(gaps / deviations).max():.2f} of its posterior standard deviation."
    )


def number_of_clusters() -> None:
    truths = [1, 1, 2, 2, 3, 3, 4, 4, 5, 5]
    picked = [
        bmmx.compare(
            bmmx.from_ranks(mixture([60] * c, [5] * c, 10, seed)[0]), seed=seed
        ).best.n_clusters
        for seed, c in enumerate(truths)
    ]
    print(f"\ncompare on mixtures of {truths} clusters picked {picked}")


if __name__ == "__main__":
    sections = (
        sushi_six,
        sushi_clusters,
        sushi_covariates,
        tumours,
        simulated,
        pairs,
        number_of_clusters,
    )
    run({section.__name__: section for section in sections})
