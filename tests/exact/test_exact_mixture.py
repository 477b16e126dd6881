"""Complete rankings, with and without the similarities, under both kernels."""

from dataclasses import replace

import bmmx
import numpy as np
import oracle
import pytest
from tiny_models import (
    COMPLETE,
    DISTANCES,
    DRAWS,
    PRIORS,
    THREE_ITEMS,
    assert_differs,
    assert_matches,
    fit,
    plain_prior,
)

KERNELS = {
    "default": {},
    "leap 1": {"kernel": bmmx.PaperKernel(leap_size=1, alpha_step=1.0), "thin": 5},
    "leap 2": {"kernel": bmmx.PaperKernel(leap_size=2, alpha_step=1.5, alpha_jump=2), "thin": 5},
}
# Covariates move the posterior of so few assessors only a little, so these runs are longer.
LONGER = {name: {"draws": 3 * DRAWS, **options} for name, options in KERNELS.items()}
every_kernel = pytest.mark.parametrize("kernel", KERNELS)

CONTINUOUS = ("continuous", [10.0, 14.0, 31.0, 12.0, 27.0])
CATEGORICAL = ("categorical", ["u", "u", "v", "w", "w"])
COUNT = ("count", [0, 1, 6, 2, 5])
WITH_MISSING = [
    ("continuous", [10.0, None, 31.0, 12.0, 27.0]),
    ("categorical", ["u", "u", None, "w", "w"]),
    ("count", [None, 1, 6, 2, 4]),
]
CONSTANT = [("continuous", [2.0] * 5), ("categorical", ["u"] * 5), ("count", [3, 3, None, 3, 3])]
AUGMENTED = {
    "continuous": ([CONTINUOUS], bmmx.Augmented(c1=0.8, c2=2)),
    "continuous, defaults": ([CONTINUOUS], bmmx.Augmented()),
    "categorical": ([CATEGORICAL], bmmx.Augmented(phi=0.4)),
    "count": ([COUNT], bmmx.Augmented()),
    "missing": (WITH_MISSING, bmmx.Augmented(c1=1, c2=1.5)),
    "light": (WITH_MISSING, bmmx.Augmented(c2=2, phi=0.5, weight=0.4)),
    "heavy": ([CONTINUOUS, CATEGORICAL, COUNT], bmmx.Augmented(c1=1.5, c2=1, weight=1.7)),
    "constant": ([CATEGORICAL, *CONSTANT], bmmx.Augmented()),
}


def augmented_prior(covariates, clusters, similarity):
    options = {name: getattr(similarity, name) for name in ("c1", "c2", "phi", "weight")}
    return oracle.augmented_prior(covariates, clusters, PRIORS.psi, **options)


@every_kernel
@pytest.mark.parametrize("clusters", [1, 2, 3])
@pytest.mark.parametrize("case", [THREE_ITEMS, COMPLETE], ids=["3 items", "4 items"])
def test_mixture_without_covariates(case, clusters, kernel):
    exact = case.exact("footrule", plain_prior(case, clusters))
    assert_matches(exact, case.data(), clusters=clusters, **KERNELS[kernel])


@pytest.mark.parametrize("kernel", ["leap 1", "leap 2"])
@pytest.mark.parametrize("distance", DISTANCES[1:])
def test_paper_kernel_with_the_other_distances(distance, kernel):
    exact = COMPLETE.exact(distance, plain_prior(COMPLETE, 2))
    assert_matches(exact, COMPLETE.data(), clusters=2, distance=distance, **KERNELS[kernel])


@every_kernel
@pytest.mark.parametrize(
    "priors",
    [bmmx.Priors(alpha_rate=0.05, alpha_max=4, psi=10), bmmx.Priors(alpha_rate=1, psi=0.4)],
    ids=["alpha cut off", "sparse weights"],
)
def test_other_priors(priors, kernel):
    exact = COMPLETE.exact("footrule", plain_prior(COMPLETE, 2, priors), priors)
    assert_matches(exact, COMPLETE.data(), clusters=2, priors=priors, **KERNELS[kernel])


@pytest.mark.parametrize(
    ("name", "kernel"),
    [(name, "default") for name in AUGMENTED]
    + [(name, "leap 1") for name in ("continuous", "count", "light")]
    + [(name, "leap 2") for name in ("categorical", "missing", "heavy")],
)
def test_augmented(name, kernel):
    covariates, similarity = AUGMENTED[name]
    prior = augmented_prior(covariates, 2, similarity)
    exact = COMPLETE.exact("footrule", prior)
    assert_matches(
        exact, COMPLETE.data(covariates), clusters=2, similarity=similarity, **LONGER[kernel]
    )


def test_augmented_with_three_clusters():
    covariates, similarity = AUGMENTED["missing"]
    prior = augmented_prior(covariates, 3, similarity)
    exact = COMPLETE.exact("footrule", prior)
    assert_matches(exact, COMPLETE.data(covariates), clusters=3, similarity=similarity)


GOODNESS = {
    "continuous": ([CONTINUOUS], 3, 1),
    "categorical": ([CATEGORICAL], 3, 4),
    "missing": (WITH_MISSING, 2, 2),
    "constant": ([COUNT, *CONSTANT], 5, 1),
}
both_sweeps = pytest.mark.parametrize("way", ["collapsed", "summed"], indirect=True)


@both_sweeps
@pytest.mark.filterwarnings("ignore::bmmx.DataWarning")
@pytest.mark.parametrize(("name", "clusters"), [*((name, 2) for name in GOODNESS), ("missing", 3)])
def test_goodness_of_fit(name, clusters, way):
    covariates, theta, gamma = GOODNESS[name]
    prior = oracle.goodness_prior(covariates, clusters, PRIORS.psi, theta, gamma)
    assert_matches(
        COMPLETE.exact("footrule", prior),
        COMPLETE.data(covariates),
        clusters=clusters,
        similarity=bmmx.GoodnessOfFit(theta=theta, gamma=gamma),
        draws=2 * DRAWS,
        moves=["centroid without labels"],
    )


@both_sweeps
def test_a_centroid_that_hardly_matters_follows_its_prior(way):
    data = COMPLETE.data([("categorical", list("uuuuv"))])
    posterior = fit(data, clusters=2, similarity=bmmx.GoodnessOfFit(gamma=1e-4))
    assert posterior.record.label_weights[..., 1].mean() == pytest.approx(0.2, abs=0.015)


def test_the_comparison_detects_a_weaker_goodness_of_fit():
    exact = COMPLETE.exact("footrule", oracle.goodness_prior(WITH_MISSING, 2, PRIORS.psi, 1.2, 1.2))
    options = {"similarity": bmmx.GoodnessOfFit(theta=2, gamma=2), "draws": 2 * DRAWS}
    assert_differs(exact, COMPLETE.data(WITH_MISSING), clusters=2, **options)


@both_sweeps
@pytest.mark.parametrize("clusters", [1, 3])
def test_log_posterior_is_that_of_each_draw(clusters, way):
    """As a density of the log scales and the log weights."""
    draws = fit(COMPLETE.data(), clusters=clusters, draws=100).draws
    prior = np.log(draws.alpha) - PRIORS.alpha_rate * draws.alpha + PRIORS.psi * np.log(draws.tau)
    likelihood = np.log(joint_with_labels(COMPLETE, draws, "footrule").sum(axis=2)).sum(axis=2)
    assert np.ptp(draws.log_posterior - likelihood - prior.sum(axis=2)) < 1e-3


def joint_with_labels(case, draws, distance):
    """tau_c P(R_j | c) as [chain, draw, cluster, assessor]."""
    model = oracle.mallows(oracle.index_of(draws.rho), draws.alpha, case.n, distance)
    return draws.tau[..., None] * (model @ np.transpose(case.evidence()))


@every_kernel
def test_memberships_follow_the_relabelled_draws(kernel):
    posterior = fit(COMPLETE.data(), clusters=2, **KERNELS[kernel])
    joint = joint_with_labels(COMPLETE, posterior.draws, "footrule")
    expected = (joint / joint.sum(axis=2, keepdims=True)).mean(axis=(0, 1)).T
    found = posterior.memberships().sort("assessor", "cluster")["probability"].to_numpy()
    np.testing.assert_allclose(found.reshape(expected.shape), expected, atol=0.015)


@every_kernel
@pytest.mark.parametrize("distance", DISTANCES)
def test_log_likelihood_is_that_of_each_draw(distance, kernel):
    draws = fit(COMPLETE.data(), clusters=2, distance=distance, draws=100, **KERNELS[kernel]).draws
    expected = np.log(joint_with_labels(COMPLETE, draws, distance).sum(axis=2)).sum(axis=2)
    np.testing.assert_allclose(draws.log_likelihood, expected, atol=1e-4)


@pytest.mark.parametrize("wrong", [{"alpha_rate": 0.33}, {"psi": 2.4}], ids=str)
def test_the_comparison_detects_slightly_wrong_priors(wrong):
    priors = replace(PRIORS, **wrong)
    exact = COMPLETE.exact("footrule", plain_prior(COMPLETE, 2, priors), priors)
    assert_differs(exact, COMPLETE.data(), clusters=2)


def test_the_comparison_detects_a_slightly_wrong_similarity():
    covariates, similarity = AUGMENTED["light"]
    exact = COMPLETE.exact(
        "footrule", augmented_prior(covariates, 2, replace(similarity, weight=0.55))
    )
    assert_differs(
        exact, COMPLETE.data(covariates), clusters=2, similarity=similarity, **LONGER["default"]
    )
