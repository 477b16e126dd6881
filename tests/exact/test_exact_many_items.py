"""A consensus so long that its stretches move apart, against sums that need no enumeration."""

import bmmx
import numpy as np
import oracle
from bmmx import _core
from generated import preferences
from scipy.special import softmax
from tiny_models import fit, mean_and_error

N_ITEMS, ALPHA_MAX = 300, 40


def log_normalizer(theta):
    """By the number of items that have yet to cross each border between two ranks."""
    crossing, sums, log_unit = np.arange(N_ITEMS // 2 + 1), np.eye(N_ITEMS // 2 + 1)[0], 0
    for _ in range(N_ITEMS):
        opened, closed = np.r_[0, sums[:-1]], np.r_[(crossing**2 * sums)[1:], 0]
        sums = ((2 * crossing + 1) * sums + opened + closed) * np.exp(-2 * theta * crossing)
        sums, log_unit = sums / sums.sum(), log_unit + np.log(sums.sum())
    return np.log(sums[0]) + log_unit


def test_two_equal_rankings_leave_a_mallows_consensus_of_twice_the_scale():
    ranks, priors = (
        np.random.default_rng(0).permutation(N_ITEMS) + 1,
        bmmx.Priors(alpha_max=ALPHA_MAX),
    )
    alpha, weights = oracle.quadrature([ALPHA_MAX - 4, ALPHA_MAX - 1, ALPHA_MAX], 12)
    log_z, twice = np.vectorize(log_normalizer), 2 * alpha / N_ITEMS
    chances = softmax(
        np.log(weights) - priors.alpha_rate * alpha + log_z(twice) - 2 * log_z(twice / 2)
    )
    distance = (log_z(twice - 1e-5) - log_z(twice + 1e-5)) / 2e-5

    data, fits = preferences([ranks, ranks]), []
    split, _ = _core.timeline_of(lambda: fits.append(fit(data, clusters=1, priors=priors)))
    assert "stretches in lanes" in split
    draws = fits[0].draws
    found = np.dstack([draws.alpha, abs(draws.rho - ranks).sum(axis=3)])
    mean, error = mean_and_error(found)
    assert (abs(mean - [chances @ alpha, chances @ distance]) < 4 * error).all()
    assert error[1] < 0.002 * mean[1]
