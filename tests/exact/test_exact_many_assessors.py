"""Moves with the labels summed out, which run only when many assessors hold the parameters back.

Their labellings are too many to list. With three items and two clusters the parameters are not.
"""

import itertools

import bmmx
import numpy as np
import oracle
import pytest
from scipy.special import logsumexp, softmax
from tiny_models import Ranks, fit, mean_and_error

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
CASES = {
    "overlapping": (OVERLAPPING, 0.3, 20_000, "scales and weights without labels"),
    "top one": (TOP_ONE, 0.3, 8_000, "scales and weights without labels"),
    "copies": (COPIES, 0.02, 8_000, "sharp scale without labels"),
}
PSI = 3


def functionals(rho, log_alpha, tau):
    """Each argument has the clusters first. The results do not depend on their order."""
    shares = [(tau * (rho == ranking)).sum(axis=0) for ranking in range(6)]
    moments = [log_alpha.sum(axis=0), (log_alpha**2).sum(axis=0), (tau * log_alpha).sum(axis=0)]
    return np.stack(np.broadcast_arrays(*shares, *moments, tau.prod(axis=0)), axis=-1)


def expectations(counts, alpha_rate):
    """By the midpoint rule in both log scales and the first weight."""
    grid, share = np.arange(-13, np.log(15 / alpha_rate), 0.15), np.arange(0.0125, 1, 0.025)
    *log_alpha, share = (axis.ravel() for axis in np.meshgrid(grid, grid, share))
    log_alpha, tau = np.array(log_alpha), np.array([share, 1 - share])
    prior = (log_alpha - alpha_rate * np.exp(log_alpha) + (PSI - 1) * np.log(tau)).sum(axis=0)
    evidence = np.transpose(Ranks(list(counts), "below").evidence())
    at = np.searchsorted(grid, log_alpha)
    chances = [oracle.mallows(rho, np.exp(grid), 3, "footrule") @ evidence for rho in range(6)]
    masses, means = [], []
    for pair in itertools.combinations_with_replacement(range(6), 2):
        mixed = sum(tau[c, :, None] * chances[pair[c]][at[c]] for c in range(2))
        heights = prior + np.log(mixed + 1e-300) @ list(counts.values())
        high = heights > heights.max() - 18
        masses.append(logsumexp(heights[high]) + np.log(len(set(pair))))
        values = functionals(np.array(pair)[:, None], log_alpha[:, high], tau[:, high])
        means.append(softmax(heights[high]) @ values)
    return softmax(masses) @ means


@pytest.mark.parametrize("name", CASES)
def test_two_clusters_match_quadrature(name):
    counts, alpha_rate, draws, move = CASES[name]
    data = Ranks([row for row in counts for _ in range(counts[row])], "below").data()
    priors = bmmx.Priors(alpha_rate=alpha_rate, psi=PSI)
    posterior = fit(data, clusters=2, priors=priors, warmup=1000, draws=draws)
    rates = posterior.acceptance_rates().filter(move=move)["acceptance_rate"]
    assert len(rates) == 4
    assert rates.min() > 0.01
    found = posterior.draws
    values = (oracle.index_of(found.rho), np.log(found.alpha), found.tau)
    mean, error = mean_and_error(functionals(*(np.moveaxis(x, -1, 0) for x in values)))
    exact = expectations(counts, alpha_rate)
    assert (error < 0.02 * np.maximum(1, np.abs(exact))).all()
    assert (np.abs(mean - exact) < 4.5 * error + 2e-4).all()
