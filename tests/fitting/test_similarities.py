"""The paper's criteria for a similarity, and goodness of fit against its formulas."""

import itertools
from dataclasses import replace

import bmmx
import numpy as np
import pytest
from bmmx.bridge.design import Design
from bmmx.fitting.similarities import log_similarities
from generated import preferences, quiet_fit, survey
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import softmax

KINDS = {"x": "continuous", "visits": "count", "kind": "categorical"}
ROWS = st.lists(
    st.tuples(
        st.one_of(st.just(np.nan), st.integers(-50, 50).map(lambda value: value / 7)),
        st.integers(0, 9),
        st.sampled_from("abc"),
        st.integers(1, 3),
    ),
    min_size=2,
    max_size=15,
)
STRENGTH = st.floats(0.2, 5)
pytestmark = pytest.mark.filterwarnings("ignore::bmmx.DataWarning")


def read(rows, extra=None):
    *columns, labels = (list(column) for column in zip(*rows, strict=True))
    covariates = dict(zip(KINDS, columns, strict=True))
    kinds = KINDS | {"extra": extra[0]} if extra else KINDS
    covariates |= {"extra": [extra[1]] * len(rows)} if extra else {}
    return preferences([[1, 2]] * len(rows), covariates, kinds), labels


@given(rows=ROWS, strength=STRENGTH, data=st.data())
def test_both_similarities_are_symmetric(rows, strength, data):
    shuffled = data.draw(st.permutations(rows))
    for similarity in (bmmx.GoodnessOfFit(theta=strength), bmmx.Augmented(c1=strength)):
        first, second = (bmmx.log_similarity(*read(r), similarity) for r in (rows, shuffled))
        np.testing.assert_allclose(first, second, rtol=1e-9, atol=1e-9)


@given(rows=ROWS, c1=STRENGTH, c2=STRENGTH, phi=STRENGTH)
def test_the_augmented_similarity_is_consistent_across_sample_sizes(rows, c1, c2, phi):
    """Summing out one more member's covariate gives back the similarity without that member."""
    data, labels = read(rows)
    design, labels = Design.of(data.covariates), np.array(labels, dtype=np.uint8) - 1
    similarity = bmmx.Augmented(c1=c1, c2=c2, phi=phi)

    def log_g(column, *more):
        # The design is made here so that the newcomer leaves the covariate's scale as it is.
        if hasattr(column, "codes"):
            one = Design((), (replace(column, codes=np.append(column.codes, np.uint16(more))),))
        else:
            one = Design((replace(column, values=np.append(column.values, more)),))
        grown = np.append(labels, np.zeros(len(more), np.uint8))
        return log_similarities(one, similarity, grown == np.arange(3)[:, None])[0]

    for column in (*design.numeric, *design.categorical):
        if hasattr(column, "codes"):
            values, step = range(len(column.shares)), 1
        elif column.is_count:
            values, step = range(250), 1
        else:
            step = c1 / 2
            values = column.mean + column.deviation * np.arange(
                -4 - 8 * (c1 + c2), 4 + 8 * (c1 + c2), step
            )
        total = step * sum(np.exp(log_g(column, value) - log_g(column)) for value in values)
        assert total == pytest.approx(1, abs=1e-6)


@given(
    rows=ROWS,
    strength=STRENGTH,
    clusters=st.integers(3, 6),
    constant=st.sampled_from([("continuous", -2.5), ("count", 7), ("categorical", "same")]),
)
def test_a_constant_covariate_divides_goodness_of_fit_by_c(rows, strength, clusters, constant):
    similarity = bmmx.GoodnessOfFit(theta=strength, gamma=strength)
    without, with_constant = (
        bmmx.log_similarity(*read(rows, extra), similarity, clusters=clusters)
        for extra in (None, constant)
    )
    np.testing.assert_allclose(with_constant - without, -np.log(clusters))


X = np.array([0.0, 0.4, 2.0, np.nan, 3.5])
CODES = np.array([0, 0, 1, 1, 0])
THETA, GAMMA = 4.0, 3.0


def closeness(x, codes, labels, clusters, present=True):
    """delta as [covariate, assessor, cluster], to the centroids of the assessors `present`."""
    x = (x - np.nanmean(x)) / np.nanstd(x, ddof=1)
    overall = np.bincount(codes) / len(codes)
    deltas = np.empty((2, len(x), clusters))
    for cluster in range(clusters):
        members = (labels == cluster) & present
        known = x[members & ~np.isnan(x)]
        mode = np.argmax(np.bincount(codes[members], minlength=len(overall)) + overall / 2)
        deltas[0, :, cluster] = 1 / (1 + THETA * np.abs(x - (known.mean() if len(known) else 0)))
        deltas[1, :, cluster] = 1 + GAMMA * (codes == mode)
    return deltas


def cluster_means(labels, cluster):
    """The paper's g of one cluster, for each covariate."""
    deltas = closeness(X, CODES, labels, 2)
    return [
        np.nanmean(row[labels == cluster, cluster] / row[labels == cluster].sum(axis=1))
        for row in deltas
    ]


def test_the_public_goodness_of_fit_is_the_papers():
    labels = np.array([0, 0, 1, 1, 1])
    data = preferences([[1, 2]] * 5, {"x": X, "kind": CODES.astype(str)})
    found = bmmx.log_similarity(data, labels + 1, bmmx.GoodnessOfFit(theta=THETA, gamma=GAMMA))
    np.testing.assert_allclose(np.exp(found), [np.prod(cluster_means(labels, c)) for c in (0, 1)])


def test_the_assessor_form_weighs_labels_by_its_formula():
    """With one draw kept, the memberships are that sweep's label probabilities."""
    ranks, _, covariates, kinds = survey(90)
    similarity = bmmx.GoodnessOfFit(theta={"age": 2, "visits": 0.5}, gamma=GAMMA)
    options = {"clusters": 3, "chains": 1, "warmup": 20, "draws": 1, "similarity": similarity}
    posterior = quiet_fit(preferences(ranks, covariates, kinds), **options)
    alpha, tau, rho = (getattr(posterior.draws, name)[0, 0] for name in ("alpha", "tau", "rho"))
    _, ages, visits, regions = posterior.record.label_weights[0, 0].T
    prior = tau * (
        1 + GAMMA * (np.array(covariates["region"])[:, None] == [f"r{r:.0f}" for r in regions])
    )
    for name, theta, means in (("age", 2, ages), ("visits", 0.5, visits)):
        x = (covariates[name] - np.nanmean(covariates[name])) / np.nanstd(covariates[name], ddof=1)
        prior = prior * np.nan_to_num(1 / (1 + theta * np.abs(x[:, None] - means)), nan=1)
    logs = -alpha / 8 * np.abs(ranks[:, None] - rho).sum(axis=2) - bmmx.log_normalizer(alpha, 8)
    np.testing.assert_allclose(
        posterior.record.memberships, softmax(np.log(prior) + logs, axis=1), atol=1e-5
    )
    mixed = (prior * np.exp(logs)).sum(axis=1) / prior.sum(axis=1)
    assert posterior.draws.log_likelihood[0, 0] == pytest.approx(np.log(mixed).sum(), abs=1e-3)


STATES = np.array(list(itertools.product((0, 1), repeat=len(X))))


def label_probabilities(labels, assessor, tau):
    used = ~np.isnan([X[assessor], 0])
    joined = [np.where(np.arange(len(X)) == assessor, cluster, labels) for cluster in (0, 1)]
    weights = tau * [np.prod(cluster_means(joined[c], c), where=used) for c in (0, 1)]
    return weights / weights.sum(axis=-1, keepdims=True)


def transition_matrix():
    """One sweep of the labels where the rankings say nothing, with tau integrated out."""
    nodes, node_weights = np.polynomial.legendre.leggauss(24)
    tau = np.column_stack([1 - nodes, 1 + nodes]) / 2
    matrix = np.empty((len(STATES), len(STATES)))
    for (row, old), (column, new) in itertools.product(enumerate(STATES), repeat=2):
        density = node_weights * np.prod(tau ** (1 + np.bincount(old, minlength=2)), axis=1)
        chance, current = density / density.sum(), old.copy()
        for assessor in range(len(X)):
            chance = chance * label_probabilities(current, assessor, tau)[:, new[assessor]]
            current[assessor] = new[assessor]
        matrix[row, column] = chance.sum()
    return matrix


@pytest.mark.filterwarnings("ignore:Mean of empty slice")
def test_the_cluster_mean_form_is_the_transcribed_chain():
    """The split of the labels shows in tau, whose conditional is Beta(2 + size, 2 + the rest)."""
    data = preferences([[1, 2]] * 5, {"x": X, "kind": CODES.astype(str)})
    similarity = bmmx.GoodnessOfFit(theta=THETA, gamma=GAMMA, form="cluster_mean")
    priors = bmmx.Priors(alpha_max=1e-6, psi=2)
    posterior = quiet_fit(data, clusters=2, similarity=similarity, priors=priors, draws=60_000)
    stationary = np.linalg.matrix_power(transition_matrix(), 256)[0]
    sizes = STATES.sum(axis=1)
    expected = stationary @ ((2 + sizes) * (7 - sizes)) / (9 * 10)
    found = posterior.draws.tau.prod(axis=2).mean()
    # Without covariates this is 0.2.
    assert found == pytest.approx(expected, abs=6e-4)
    assert abs(expected - 0.2) > 0.005
