"""Simulation-based calibration (Talts et al. 2018). Run `python benches/calibration.py`.

With the truth drawn from the prior, its rank among the posterior draws is uniform.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any
from unittest.mock import patch

import bmmx
import numpy as np
import polars as pl
from bmmx.bridge.problem import Problem
from bmmx.data.checks.levels import Unranked
from bmmx.options import Similarity
from common import header, row, run
from numpy.typing import NDArray
from scipy.special import softmax
from scipy.stats import kstest

Floats = NDArray[np.float64]

REPEATS, ASSESSORS, CLUSTERS, DRAWS, THIN = 200, 300, 2, 49, 10
PRIORS = bmmx.Priors(alpha_rate=0.25, psi=3)
SIMILARITIES: dict[str, Similarity | None] = {
    "none": None,
    "Augmented": bmmx.Augmented(),
    "Logistic": bmmx.Logistic(),
}
PLANTED_BIAS = 1.05


def assessors(
    prior: str, rng: np.random.Generator
) -> tuple[NDArray[np.int64], pl.DataFrame, Floats, Floats]:
    """Labels, covariates, the clusters' weights and the shrinkage, from this prior."""
    tau = rng.dirichlet([PRIORS.psi] * CLUSTERS)
    if prior == "Logistic":
        x = rng.normal(size=(ASSESSORS, 2))
        overall = abs(rng.normal(0, 0.5))
        shrinkage = overall * np.tan(rng.random(2) * np.arctan(5 / overall))
        effects = shrinkage[:, None] * rng.normal(size=(2, CLUSTERS))
        chances = softmax(np.log(tau) + (x - x.mean(0)) / x.std(0, ddof=1) @ effects, axis=1)
        labels = rng.multinomial(1, chances).argmax(axis=1)
        return labels, pl.DataFrame(x, schema=["u", "v"]), chances.mean(axis=0), shrinkage
    labels = rng.choice(CLUSTERS, ASSESSORS, p=tau)
    # Only categories: the standardising of a number is no part of a model that can be drawn from.
    codes = rng.multinomial(1, rng.dirichlet([1] * 3, (CLUSTERS, 2))[labels]).argmax(axis=2)
    if any(len(set(column)) < 3 for column in codes.T):
        return assessors(prior, rng)
    return labels, pl.DataFrame(codes, schema=["u", "v"]).cast(pl.String), tau, np.empty(0)


def quantities(
    alpha: Floats, tau: Floats, rho: Floats, shrinkage: Floats, mean_ranks: Floats
) -> Floats:
    """[draw, quantity]. None depends on the order of the clusters."""
    misfit = np.abs(rho - mean_ranks).sum(axis=2)
    by_cluster = [tau * alpha, np.log(alpha), tau**2, tau * misfit, rho[..., 0], alpha * misfit]
    return np.column_stack([*(values.sum(axis=1) for values in by_cluster), shrinkage])


def answers(
    kind: str, ranks: NDArray[np.int64], rng: np.random.Generator
) -> tuple[Floats, Unranked]:
    """What is seen of the `ranks`, and what an empty cell means. No choice depends on the ranks."""
    n_items = ranks.shape[1]
    word, count = kind.split()[0], int(kind.split()[1])
    if word == "top":
        return np.where(ranks <= count, ranks, np.nan), "below"
    if word == "grades":
        cuts = np.sort(rng.integers(n_items, size=(len(ranks), count - 1)), axis=1)
        return 1.0 + np.max(cuts[:, None] * (cuts[:, None] < ranks[..., None]), axis=2), "below"
    is_seen = rng.random(ranks.shape).argsort(axis=1) < count
    if word == "gaps":
        return np.where(is_seen, ranks, np.nan), "gaps"
    order = np.where(is_seen, ranks, n_items + 1).argsort(axis=1).argsort(axis=1) + 1
    return np.where(is_seen, order, np.nan), "unseen"


def places(n_items: int, kind: str, options: dict[str, Any], prior: str, seed: int) -> Floats:
    """[fair or biased, quantity]: where the truth falls among the draws, from 0 to 1."""
    rng = np.random.default_rng([n_items, *kind.encode(), len(prior), seed])
    labels, covariates, tau, shrinkage = assessors(prior, rng)
    alpha = rng.exponential(1 / PRIORS.alpha_rate, CLUSTERS)
    rho = np.array([rng.permutation(n_items) + 1 for _ in alpha])
    offered = [
        bmmx.sample_mallows(centre, scale, ASSESSORS, seed=int(rng.integers(2**32)))
        for centre, scale in zip(rho, alpha, strict=True)
    ]
    ranks = np.array(offered)[labels, range(ASSESSORS)]
    seen, unranked = answers(kind, ranks, rng)
    frame = pl.DataFrame(seen, orient="row").hstack(covariates)
    draws = bmmx.fit(
        bmmx.from_ranks(frame, covariates=covariates.columns, unranked=unranked, ties=True),
        clusters=CLUSTERS,
        similarity=SIMILARITIES[prior],
        priors=PRIORS,
        chains=1,
        warmup=300,
        draws=DRAWS,
        thin=THIN,
        seed=seed,
        threads=1,
        progress=False,
        **options,
    ).draws
    mean_ranks = np.where(np.isnan(seen), n_items / 2, seen).mean(axis=0)
    truth = quantities(alpha[None], tau[None], 1.0 * rho[None], shrinkage[None], mean_ranks)
    scales = np.empty((DRAWS, 0)) if draws.shrinkage is None else draws.shrinkage[0]

    def place(bias: float) -> Floats:
        found = quantities(
            bias * draws.alpha[0], draws.tau[0], 1.0 * draws.rho[0], scales, mean_ranks
        )
        ties = rng.random(truth.shape[1]) * (1 + (found == truth).sum(axis=0))
        shares: Floats = ((found < truth).sum(axis=0) + ties) / (DRAWS + 1)
        return shares

    return np.array([place(1), place(PLANTED_BIAS)])


def calibration(n_items: int, kind: str, prior: str, **options: Any) -> None:
    """A p-value is the least of the Kolmogorov-Smirnov tests, times their number."""
    with ThreadPoolExecutor(2) as pool:
        found = np.array(
            list(pool.map(partial(places, n_items, kind, options, prior), range(REPEATS)))
        )
    p_values = np.min(kstest(found, "uniform", axis=0).pvalue, axis=1) * found.shape[2]
    row(
        n_items,
        kind,
        options.get("likelihood", "auto"),
        prior,
        *(f"{min(p, 1):.2g}" for p in p_values),
    )


def priors() -> None:
    for n_items, kind in [(10, "top 10"), (10, "top 4"), (25, "top 25"), (25, "top 8")]:
        for prior in SIMILARITIES:
            calibration(n_items, kind, prior)


def likelihoods() -> None:
    for n_items in (15, 40):
        for kind in ("grades 4", "top 5", "gaps 5"):
            calibration(n_items, kind, "none")
    calibration(15, "subset 5", "none", likelihood="exact")
    calibration(15, "subset 5", "none")
    calibration(15, "subset 5", "none", likelihood="approximate")
    calibration(40, "subset 6", "none", likelihood="approximate")
    calibration(40, "top 5", "none", likelihood="approximate")


def walks() -> None:
    """So few people would get exact draws, unless made to walk as in a large grid."""
    with patch.object(Problem, "without", ("collapsed_sampler", "exact_draws")):
        for n_items in (15, 40):
            calibration(n_items, "grades 4", "none")


if __name__ == "__main__":
    header("Items", "Answers", "Likelihood", "Prior", "p", "p with alpha 5% too high")
    run({"priors": priors, "likelihoods": likelihoods, "walks": walks})
