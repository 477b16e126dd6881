"""`score` and `individual_ranks` against enumeration."""

from dataclasses import replace
from functools import cache

import bmmx
import numpy as np
import oracle
import pytest
from bmmx.bridge.problem import Problem
from tiny_models import DISTANCES, KINDS, PRIORS, fit, item_names, plain_prior, ways

CASES = [
    *((kind, "footrule") for kind in KINDS),
    *zip(["below", "pairs", "gaps", "unseen", "ties with unseen"], DISTANCES[1:], strict=True),
]
every_case = pytest.mark.parametrize(
    ("kind", "distance", "way"),
    [(*case, way) for case in CASES for way in ways(*case)[-2:]],
    indirect=["way"],
)
COVARIATES = [("continuous", [1.0, 2.0, None, 5.0, 4.0]), ("categorical", list("uuuvv"))]


@cache
def fitted(kind, distance):
    case = KINDS[kind]
    posterior = fit(case.data(), clusters=2, distance=distance, error_model=case.error_model)
    return case, posterior, case.exact(distance, plain_prior(case, 2))


@every_case
def test_score_is_the_posterior_predictive(kind, distance, way):
    case, posterior, exact = fitted(kind, distance)
    expected = []
    for row in case.rows:
        # A new assessor who says the same multiplies the marginal likelihood by the predictive.
        larger = replace(case, rows=[*case.rows, row])
        expected.append(larger.exact(distance, plain_prior(larger, 2)).marginal / exact.marginal)
    check_score(posterior, expected)


@every_case
def test_individual_ranks_are_the_posterior_of_the_latent_rankings(kind, distance, way):
    check_individual_ranks(*fitted(kind, distance))


@pytest.mark.parametrize("method", ["subsets", "lattice"])
@pytest.mark.parametrize("kind", ["unseen", "ties with unseen"])
def test_individual_ranks_by_each_likelihood_alone(kind, method, monkeypatch):
    found = fitted(kind, "footrule")
    monkeypatch.setattr(
        Problem, "without", list({"tiers", "tables", "lattice", "subsets"} - {method})
    )
    check_individual_ranks(*found)


def test_individual_ranks_with_augmented_covariates():
    case, options = KINDS["below"], {"c1": 0.5, "c2": 2, "phi": 1, "weight": 1}
    posterior = fit(case.data(COVARIATES), clusters=2, similarity=bmmx.Augmented(**options))
    prior = oracle.augmented_prior(COVARIATES, 2, PRIORS.psi, **options)
    check_individual_ranks(case, posterior, case.exact("footrule", prior))


@pytest.mark.parametrize("kind", ["complete", "below"])
def test_predictions_with_logistic_covariates(kind):
    case, data = KINDS[kind], KINDS[kind].data(COVARIATES)
    posterior = fit(data, clusters=2, similarity=bmmx.Logistic())

    def exact_with(*twins):
        prior = oracle.logistic_prior(COVARIATES, 2, PRIORS.psi, size=2**14, twins=twins)
        larger = replace(case, rows=case.rows + [case.rows[j] for j in twins])
        return larger.exact("footrule", prior)

    exact = exact_with()
    expected = [exact_with(j).marginal / exact.marginal for j in range(len(case.rows))]
    check_score(posterior, expected)
    check_individual_ranks(case, posterior, exact)


def check_score(posterior, expected):
    """One fit's scores have standard errors up to 0.025, so the mean of 16 settles a doubt."""

    def errors(fitted):
        return fitted.score(fitted.data)["log_probability"].to_numpy() - np.log(expected)

    if not np.abs(errors(posterior)).max() < 0.035:
        model = ("clusters", "distance", "similarity", "error_model")
        options = {name: getattr(posterior.settings, name) for name in model}
        repeats = [errors(fit(posterior.data, seed=seed, **options)) for seed in range(2, 18)]
        np.testing.assert_allclose(np.mean(repeats, axis=0), 0, atol=0.03)


def check_individual_ranks(case, posterior, exact):
    table = posterior.individual_ranks(k=2).sort("assessor", "item")
    assert table["item"].to_list() == item_names(case.n) * len(case.rows)
    rank, mean_rank, top = (
        table[column].to_numpy().reshape(-1, case.n)
        for column in ("rank", "mean_rank", "top_k_probability")
    )
    every = oracle.rankings(case.n)
    np.testing.assert_allclose(mean_rank, exact.latent @ every, atol=0.05)
    np.testing.assert_allclose(top, exact.latent @ (every <= 2), atol=0.025)
    assert (np.sort(rank) == np.arange(1, case.n + 1)).all()
    assert (exact.latent[np.arange(len(rank)), oracle.index_of(rank)] > 0).all()
