"""Hundreds of assessors, who hold the parameters back and make the modes distinct.

Their labellings are too many to list. With three items and two clusters the parameters are not.
"""

import itertools

import bmmx
import numpy as np
import oracle
import pytest
from bmmx.bridge.problem import Problem
from scipy.special import logsumexp, softmax
from tiny_models import Ranks, assert_ran, fit, mean_and_error

_ = None
OVERLAPPING = {
    (2, 3, 1): 190,
    (2, 1, 3): 90,
    (1, 3, 2): 120,
    (3, 2, 1): 110,
    (3, 1, 2): 50,
    (1, 2, 3): 70,
}
TOP_ONE = {(1, _, _): 120, (_, 1, _): 70, (_, _, 1): 200, (2, 3, 1): 90, (2, 1, 3): 40}
COPIES = {(2, 3, 1): 150, (2, 1, 3): 60, (1, 3, 2): 14, (3, 2, 1): 9, (3, 1, 2): 34, (1, 2, 3): 33}
NEWTON, SHARP = "scales and weights without labels", "sharp scale without labels"
# The counts, the rate of the scales' prior, the draws, and the moves that each sweep must make.
CASES = {
    "overlapping": (OVERLAPPING, 0.3, 16_000, [NEWTON], [NEWTON]),
    "top one": (TOP_ONE, 0.3, 8_000, [NEWTON], [NEWTON]),
    "copies": (COPIES, 0.02, 8_000, [SHARP], [SHARP]),
}
PSI = 3


def functionals(rho, log_alpha, tau):
    """Each argument has the clusters first. The results do not depend on their order."""
    shares = [(tau * (rho == ranking)).sum(axis=0) for ranking in range(6)]
    moments = [log_alpha.sum(axis=0), (log_alpha**2).sum(axis=0), (tau * log_alpha).sum(axis=0)]
    return np.stack(np.broadcast_arrays(*shares, *moments, tau.prod(axis=0)), axis=-1)


def expectations(counts, alpha_rate, closeness=None, lowest=-13):
    """By the midpoint rule in both log scales and the first weight.

    `closeness` is [answer, centroid] and each centroid's chance, under goodness of fit.
    """
    grid, share = np.arange(lowest, np.log(15 / alpha_rate), 0.15), np.arange(0.0125, 1, 0.025)
    *log_alpha, share = (axis.ravel() for axis in np.meshgrid(grid, grid, share))
    log_alpha, tau = np.array(log_alpha), np.array([share, 1 - share])
    prior = (log_alpha - alpha_rate * np.exp(log_alpha) + (PSI - 1) * np.log(tau)).sum(axis=0)
    evidence = np.transpose(Ranks([answer[:3] for answer in counts], "below").evidence())
    at = np.searchsorted(grid, log_alpha)
    deltas, shares = closeness or (np.ones((len(counts), 1)), [1])
    clusters = [
        (rho, share, oracle.mallows(rho, np.exp(grid), 3, "footrule") @ evidence * delta)
        for rho in range(6)
        for delta, share in zip(deltas.T, shares, strict=True)
    ]
    masses, means = [], []
    for pair in itertools.combinations_with_replacement(clusters, 2):
        rho, chances, likelihoods = zip(*pair, strict=True)
        mixed = sum(tau[c, :, None] * likelihoods[c][at[c]] for c in range(2))
        heights = prior + np.log(mixed + 1e-300) @ list(counts.values())
        high = heights > heights.max() - 18
        orders = 1 if pair[0] is pair[1] else 2
        masses.append(logsumexp(heights[high]) + np.log(orders * np.prod(chances)))
        values = functionals(np.array(rho)[:, None], log_alpha[:, high], tau[:, high])
        means.append(softmax(heights[high]) @ values)
    return softmax(masses) @ means


def assert_close(draws, exact):
    values = (oracle.index_of(draws.rho), np.log(draws.alpha), draws.tau)
    mean, error = mean_and_error(functionals(*(np.moveaxis(x, -1, 0) for x in values)))
    assert (error < 0.02 * np.maximum(1, np.abs(exact))).all()
    assert (np.abs(mean - exact) < 4.5 * error + 2e-4).all()


def fit_both_ways(monkeypatch, data, **options):
    for without in ([], ["collapsed_sampler"]):
        monkeypatch.setattr(Problem, "without", without)
        yield fit(data, clusters=2, warmup=1000, **options)


@pytest.mark.parametrize("name", CASES)
def test_two_clusters_match_quadrature(name, monkeypatch):
    counts, alpha_rate, draws, *moves = CASES[name]
    data = Ranks([row for row in counts for _ in range(counts[row])], "below").data()
    priors, exact = bmmx.Priors(alpha_rate=alpha_rate, psi=PSI), expectations(counts, alpha_rate)
    fits = fit_both_ways(monkeypatch, data, priors=priors, draws=draws)
    for posterior, expected in zip(fits, moves, strict=True):
        assert_ran(posterior, expected)
        assert_close(posterior.draws, exact)


# Three ranks, then the covariate.
SURVEY = {
    (2, 3, 1, 0): 70,
    (2, 3, 1, 1): 25,
    (2, 1, 3, 0): 15,
    (2, 1, 3, 1): 30,
    (1, 3, 2, 0): 35,
    (3, 2, 1, 1): 30,
    (3, 1, 2, 0): 15,
    (1, _, _, 1): 30,
}


@pytest.mark.parametrize("kind", ["categorical", "continuous"])
def test_goodness_of_fit_matches_quadrature(kind, monkeypatch):
    rows = [row for row in SURVEY for _ in range(SURVEY[row])]
    x = [str(row[3]) if kind == "categorical" else float(row[3]) for row in rows]
    theta, gamma = 0.4, 0.8
    answers, centroids = [rows.index(row) for row in SURVEY], [x.index(value) for value in set(x)]
    deltas = oracle.closeness(kind, x, theta, gamma)[answers][:, centroids]
    exact = expectations(
        SURVEY, 0.3, (deltas, [x.count(x[centroid]) for centroid in centroids]), lowest=-9
    )
    strength = {"gamma": gamma} if kind == "categorical" else {"theta": theta}
    options = {"priors": bmmx.Priors(alpha_rate=0.3, psi=PSI), "draws": 10_000}
    data = Ranks([row[:3] for row in rows], "below").data([(kind, x)])
    for posterior in fit_both_ways(
        monkeypatch, data, similarity=bmmx.GoodnessOfFit(**strength), **options
    ):
        assert_close(posterior.draws, exact)
