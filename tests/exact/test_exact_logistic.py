"""`Logistic` against importance sampling from its prior, and by simulation-based calibration."""

import bmmx
import numpy as np
import oracle
import pytest
from scipy.stats import kstest
from tiny_models import KINDS, PRIORS, Ranks, assert_differs, assert_matches, fit

TWO_CAMPS = Ranks([[2, 3, 1, 4]] * 3 + [[2, 4, 1, 3]] + [[3, 1, 4, 2]] * 3)
SEPARATING = ("continuous", [1.0, 2.0, 1.5, 2.5, 7.0, 8.0, 6.5])
MIXED = [
    ("continuous", [1.0, None, 1.5, 6.0, 7.0]),
    ("categorical", ["u", "u", None, "v", "w"]),
    ("count", [3, 0, 1, None, 2]),
]
CASES = {
    "perfect separation": (TWO_CAMPS, [SEPARATING], 2),
    "correlated": (TWO_CAMPS, [SEPARATING, ("count", [0, 1, 1, 1, 4, 5, 4])], 2),
    "categorical": (TWO_CAMPS, [("categorical", ["u", "u", "u", None, "v", "v", "w"])], 2),
    "three clusters": (KINDS["complete"], MIXED[:2], 3),
    "latent rankings": (KINDS["below"], MIXED, 2),
}


@pytest.mark.parametrize("name", CASES)
def test_against_importance_sampling(name):
    case, covariates, clusters = CASES[name]
    exact = case.exact("footrule", oracle.logistic_prior(covariates, clusters, PRIORS.psi))
    assert_matches(exact, case.data(covariates), clusters=clusters, similarity=bmmx.Logistic())


def test_in_the_collapsed_sweep():
    case, moves = KINDS["below"], ["long move without labels", "coefficients", "shrinkage"]
    exact = case.exact("cayley", oracle.logistic_prior(MIXED, 2, PRIORS.psi))
    options = {"distance": "cayley", "similarity": bmmx.Logistic(), "moves": moves}
    assert_matches(exact, case.data(MIXED), clusters=2, **options)


def test_the_comparison_detects_a_covariate_that_is_not_used():
    shuffled = ("continuous", [1.0, 8.0, 1.5, 7.0, 2.5, 2.0, 6.5])
    prior = oracle.logistic_prior([SEPARATING], 2, PRIORS.psi, size=2**16)
    exact = TWO_CAMPS.exact("footrule", prior)
    assert_differs(exact, TWO_CAMPS.data([shuffled]), clusters=2, similarity=bmmx.Logistic())


def calibrated_quantities(shrinkage, tau, alpha, log_likelihood):
    by_weight = (tau * alpha).sum(axis=-1)
    return np.column_stack([shrinkage, (tau**2).sum(axis=-1), by_weight, log_likelihood])


def test_simulation_based_calibration():
    """The truth's rank among posterior draws is uniform when the truth comes from the prior."""
    rng, assessors, n, repeats, draws = np.random.default_rng(1), 60, 4, 1024, 39
    priors = bmmx.Priors(alpha_rate=0.15, psi=2)
    covariates = [
        ("continuous", [None, *rng.normal(size=assessors - 1).tolist()]),
        ("categorical", [*rng.choice(list("uuvw"), assessors - 1).tolist(), None]),
    ]
    scales, chances = oracle.logistic_draws(covariates, 2, priors.psi, repeats, seed=2)
    places, estimates = [], []
    for seed, (shrinkage, chance) in enumerate(zip(scales, chances, strict=True)):
        alpha = rng.exponential(1 / priors.alpha_rate, 2)
        consensus = rng.integers(len(oracle.rankings(n)), size=2)
        mixture = chance @ oracle.mallows(consensus, alpha, n, "footrule")
        said = [rng.choice(len(row), p=row) for row in mixture]
        data = Ranks(oracle.rankings(n)[said].tolist()).data(covariates)
        options = {"chains": 1, "warmup": 200, "draws": draws, "thin": 10, "seed": seed}
        found = fit(data, clusters=2, similarity=bmmx.Logistic(), priors=priors, **options).draws

        log_likelihood = np.log(mixture[range(assessors), said]).sum()
        truth = (shrinkage, chance.mean(axis=0), alpha, log_likelihood)
        truth = calibrated_quantities(*(np.array([value]) for value in truth))
        sampled = (found.shrinkage, found.tau, found.alpha, found.log_likelihood)
        sampled = calibrated_quantities(*(value[0] for value in sampled))
        places.append((sampled < truth).sum(axis=0))
        estimates.append(found.shrinkage[0].mean(axis=0))

    uniform = (np.array(places) + rng.random(np.shape(places))) / (draws + 1)
    p_values = [kstest(column, "uniform").pvalue for column in uniform.T]
    assert min(p_values) > 0.001, p_values
    # A sampler that returned the prior would be calibrated too, but would learn nothing.
    assert np.corrcoef(np.ravel(estimates), scales.ravel())[0, 1] > 0.4
