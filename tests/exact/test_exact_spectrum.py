"""The population with normal utilities gives each answer its probability.

The oracle draws many utilities at once and counts those that obey the answer.
"""

import bmmx
import numpy as np
import polars as pl
import pytest
from bmmx.bridge import core
from bmmx.bridge.design import Design
from bmmx.bridge.problem import Problem
from bmmx.validation.spectrum import Spectrum
from generated import preferences, quiet_fit
from scipy.special import gammaln

NONE = np.nan
MEANS = np.array([0.8, -0.3, 0.1, 0.5, -1.0, 0.0])
LOADINGS = np.array([[1.2, -0.9, 0.3, 0.0, 0.8, -0.5], [0.2, 0.5, -1.0, 0.7, 0.0, 0.3]])
COVARIANCE = LOADINGS.T @ LOADINGS + np.diag([1, 0.5, 1.5, 1, 0.7, 1])
ERROR_RATE = 0.15


@pytest.fixture(scope="module")
def utilities():
    return np.random.default_rng(1).multivariate_normal(MEANS, COVARIANCE, 2_000_000)


def estimates(data, population, particles, repeats, error_model=None):
    fit = quiet_fit(data, error_model=error_model, chains=1, warmup=0, draws=1)
    problem, rows = Problem.of(data, fit.settings, Design()), np.zeros(repeats, np.uint32)
    pool = core.Pool(1)
    logs, errors, drawn = core.spectrum_scores(problem, rows, population, particles, 1, pool)
    return logs, errors, drawn.reshape(repeats, -1)


def assert_matches(data, likelihoods, utilities, error_model=None):
    """In the answer's probability, and in the mean of the utilities given it."""
    population = Spectrum(MEANS, COVARIANCE, ERROR_RATE)
    logs, _, drawn = estimates(data, population, 2, 40_000, error_model)
    weights = np.exp(logs)
    errors = [values.std() / len(values) ** 0.5 for values in (weights, likelihoods)]
    assert weights.mean() == pytest.approx(likelihoods.mean(), abs=4 * np.hypot(*errors))
    assert np.hypot(*errors) < 0.02 * likelihoods.mean()
    seen = ~np.isnan(drawn[0])
    expected = np.average(utilities, 0, likelihoods)[seen]
    assert np.average(drawn[:, seen], 0, weights) == pytest.approx(expected, abs=0.08)


@pytest.mark.parametrize(
    ("said", "unranked"),
    [
        ([1, 5, 3, 2, 6, 4], None),
        ([2, NONE, NONE, 1, NONE, NONE], "below"),
        ([3, 1, 3, 1, 6, 3], None),
        ([NONE, 1, 3, NONE, 2, NONE], "unseen"),
        ([1, NONE, NONE, NONE, 6, NONE], "gaps"),
        ([NONE, 5, 2, NONE, NONE, NONE], "gaps"),
        ([2, 2, NONE, NONE, 6, NONE], "gaps"),
    ],
)
def test_ranks(said, unranked, utilities):
    ranks, given = (-utilities).argsort(axis=1).argsort(axis=1) + 1, np.array(said)
    if unranked == "unseen":
        obeys = (np.diff(ranks[:, np.argsort(given)[:3]], axis=1) > 0).all(axis=1)
    else:
        sharing = (given[:, None] == given).sum(axis=1)
        obeys = (np.isnan(given) | ((ranks >= given) & (ranks < given + sharing))).all(axis=1)
    assert_matches(preferences([said] * 2, unranked=unranked, ties=True), obeys * 1.0, utilities)


@pytest.mark.parametrize(
    ("pairs", "error_model"),
    [
        (["41", "13", "03", "25", "43"], None),
        (["01", "12", "20", "34", "34", "53", "35", "45"], "bernoulli"),
    ],
)
def test_pairs(pairs, error_model, utilities):
    frame = pl.DataFrame([(1, *pair) for pair in pairs], schema=["who", "w", "l"], orient="row")
    data = bmmx.from_pairs(frame, assessor="who", winner="w", loser="l", items=list("012345"))
    right = np.array([utilities[:, int(w)] > utilities[:, int(lost)] for w, lost in pairs])
    rate = ERROR_RATE if error_model else 0
    assert_matches(data, np.where(right, 1 - rate, rate).prod(axis=0), utilities, error_model)


def test_a_long_ranking_needs_few_particles_and_knows_its_error():
    """Among like items every order is as probable as any other."""
    population = Spectrum(np.zeros(40), np.eye(40) + 0.3, 0)
    logs, errors, _ = estimates(preferences([np.arange(1, 41)]), population, 16, 300)
    assert logs.mean() == pytest.approx(-gammaln(41), abs=0.05)
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(logs.std(), rel=0.3)
