"""Every distance with every kind of incompleteness."""

from itertools import permutations, product

import bmmx
import numpy as np
import oracle
import pytest
from bmmx.bridge.problem import Problem
from tiny_models import (
    DISTANCES,
    KINDS,
    PRIORS,
    SUMMED_DISTANCES,
    SUMMED_KINDS,
    Pairs,
    Ranks,
    assert_differs,
    assert_matches,
    fit,
    plain_prior,
    ways,
)

_ = None
FIVE_ITEMS = {
    "below": Ranks([[_, _, 1, _, _], [2, _, 1, _, _], [_, 1, _, 3, 2], [_, _, _, _, 1]], "below"),
    "unseen": Ranks([[_, 2, 1, _, _], [2, _, 1, _, 3], [_, 1, _, 2, _], [3, 4, 1, _, 2]], "unseen"),
    "pairs": Pairs(["ca cb ad bd", "cb ae", "ec ba da", "ab bc de"], 5),
}
# Each exact likelihood, with the kinds of answer and the distances that it is tried on.
METHODS = {
    "tiers": (["below", "ties"], ["footrule", "kendall", "hamming"]),
    "subsets": (["below", "unseen", "ties with unseen", "mostly missing"], ["footrule"]),
    "tables": (["unseen", "gaps", "pairs"], ["footrule", "ulam"]),
    "lattice": (SUMMED_KINDS, SUMMED_DISTANCES),
}


def check(case, distance, clusters, **options):
    options |= {"clusters": clusters, "distance": distance, "error_model": case.error_model}
    assert_matches(case.exact(distance, plain_prior(case, clusters)), case.data(), **options)


def moves_of(way, clusters):
    """Those that show that a fit really took this way."""
    if way == "walked":
        return ["swap with latent rankings", "label with latent ranking"][:clusters]
    return ["consensus swap"] if way == "summed" else ["exchange of temperatures"]


@pytest.mark.parametrize("clusters", [1, 2])
@pytest.mark.parametrize(
    ("kind", "distance", "way"),
    [(kind, name, way) for kind in KINDS for name in DISTANCES for way in ways(kind, name)],
    indirect=["way"],
)
def test_default_kernel(kind, distance, way, clusters):
    moves = moves_of("summed" if (kind, clusters) == ("complete", 1) else way, clusters)
    if (way, distance) == ("summed", "footrule") and kind not in ("complete", "pairs"):
        moves = ["swap with latent rankings", "shift with latent rankings"]
    check(KINDS[kind], distance, clusters, moves=moves)


@pytest.mark.parametrize("sweep", ["collapsed", "gibbs"])
@pytest.mark.parametrize(
    ("method", "kind", "distance"),
    [(method, *case) for method, cases in METHODS.items() for case in product(*cases)]
    + [("tiers", "gaps", "footrule"), ("tiers", "gaps", "hamming")],
)
def test_each_likelihood_alone(method, kind, distance, sweep, monkeypatch):
    without = [
        *METHODS.keys() - {method},
        "tempering" if sweep == "collapsed" else "collapsed_sampler",
    ]
    monkeypatch.setattr(Problem, "without", without)
    plan = fit(KINDS[kind].data(), clusters=2, distance=distance, draws=1, warmup=0).plan
    if (method, sweep) == ("tables", "gibbs"):  # They draw no rankings.
        assert plan.likelihood == "latent rankings"
    else:
        assert (plan.likelihood.split(", ")[-1], plan.sweep) == (method, sweep)
        check(KINDS[kind], distance, 2)


@pytest.mark.parametrize("clusters", [1, 2])
@pytest.mark.parametrize("kind", ["below", "ties", "gaps", "ties with unseen"])
def test_rankings_that_walk_between_collapsed_moves(kind, clusters, monkeypatch):
    monkeypatch.setattr(Problem, "without", ["collapsed_sampler", "exact_draws"])
    moves = ["swap with latent rankings", "long move without labels"]
    check(KINDS[kind], "footrule", clusters, moves=moves)


@pytest.mark.parametrize("way", ["summed", "walked"], indirect=True)
@pytest.mark.parametrize("kind", ["below", "unseen", "gaps", "ties with unseen"])
def test_the_footrule_by_tables_of_counts_as_other_distances_have_it(kind, way, monkeypatch):
    monkeypatch.setattr(Problem, "without", [*Problem.without, "lane_swaps"])
    check(KINDS[kind], "footrule", 2, moves=["consensus swap", "consensus shift"])


@pytest.mark.parametrize("way", ["summed"], indirect=True)
def test_swaps_in_lanes_where_next_to_nothing_is_open(way):
    """As for complete rankings of many items, and with more assessors than one register holds."""
    rows = [list(order) for order in permutations(range(1, 5))] * 2 + [[2, 3, 1, 4]] * 6
    case = Ranks([*rows, [1, 1, 3, 4]], ties=True)
    check(case, "footrule", 1, moves=["consensus swap"])


@pytest.mark.parametrize("kind", KINDS)
def test_paper_kernel(kind):
    check(KINDS[kind], "footrule", 2, kernel=bmmx.PaperKernel(leap_size=2, alpha_step=1), thin=5)


@pytest.mark.parametrize(
    ("distance", "way"),
    [(name, way) for name in ("footrule", "kendall", "ulam") for way in ways("below", name)],
    indirect=["way"],
)
@pytest.mark.parametrize("kind", FIVE_ITEMS)
def test_five_items(kind, distance, way):
    check(FIVE_ITEMS[kind], distance, 2)


@pytest.mark.parametrize("distance", SUMMED_DISTANCES)
@pytest.mark.parametrize("kind", ["pairs", "bernoulli"])
def test_pairs_as_if_they_were_sparse(kind, distance, monkeypatch):
    monkeypatch.setattr(Problem, "without", ["collapsed_sampler", "summing_out", "neighbour_swaps"])
    check(KINDS[kind], distance, 2, moves=moves_of("walked", 2))


@pytest.mark.parametrize("distance", SUMMED_DISTANCES)
def test_pairs_that_are_repeated_and_reversed(distance):
    case = Pairs(["ca ca ac bd bd bd cb", "ab ab ab ab ab ba dc", "ca cb ad ad"], 4, "bernoulli")
    check(case, distance, 1, moves=["latent swap of neighbours"])


COVARIATES = [("continuous", [1.0, 2.0, None, 5.0, 4.0]), ("categorical", list("uuvvv"))]
SIMILARITIES = {
    "augmented": (
        bmmx.Augmented,
        oracle.augmented_prior,
        {"c1": 1, "c2": 1.5, "phi": 1, "weight": 1},
    ),
    "goodness": (bmmx.GoodnessOfFit, oracle.goodness_prior, {"theta": 3, "gamma": 2}),
}


@pytest.mark.parametrize("name", SIMILARITIES)
@pytest.mark.parametrize("kind", ["below", "gaps", "ties with unseen", "mostly missing"])
def test_with_covariates(kind, name, way):
    similarity, prior, options = SIMILARITIES[name]
    exact = KINDS[kind].exact("footrule", prior(COVARIATES, 2, PRIORS.psi, **options))
    data, moves = KINDS[kind].data(COVARIATES), moves_of(way, 2) if way == "walked" else []
    assert_matches(exact, data, clusters=2, similarity=similarity(**options), moves=moves)


@pytest.mark.parametrize("name", SIMILARITIES)
def test_covariates_with_a_distance_that_has_no_lattice(name):
    similarity, prior, options = SIMILARITIES[name]
    exact = KINDS["below"].exact("cayley", prior(COVARIATES, 2, PRIORS.psi, **options))
    options = {"similarity": similarity(**options), "moves": ["long move without labels"]}
    assert_matches(exact, KINDS["below"].data(COVARIATES), clusters=2, distance="cayley", **options)


@pytest.mark.parametrize("way", ["collapsed", "summed"], indirect=True)
@pytest.mark.parametrize("clusters", [1, 2])
@pytest.mark.parametrize("distance", SUMMED_DISTANCES)
@pytest.mark.parametrize("kind", SUMMED_KINDS)
def test_log_likelihood_is_that_of_the_data_when_summed(kind, distance, clusters, way):
    case = KINDS[kind]
    draws = fit(case.data(), clusters=clusters, distance=distance, draws=25).draws
    distances = oracle.distance_table(case.n, distance)[oracle.index_of(draws.rho)]
    weights = np.exp(-draws.alpha[..., None] / case.n * distances)
    weights *= draws.tau[..., None] / weights.sum(axis=-1, keepdims=True)
    expected = np.log(weights.sum(axis=2) @ np.transpose(case.evidence())).sum(axis=-1)
    np.testing.assert_allclose(draws.log_likelihood, expected, atol=1e-4)


@pytest.mark.parametrize("distance", DISTANCES)
def test_log_likelihood_from_tables_that_the_answers_fill(distance, monkeypatch):
    monkeypatch.setattr(Problem, "without", [*METHODS.keys() - {"tables"}])
    orders = list(permutations(range(5), 3))[::2]
    rows = [
        [order.index(item) + 1 if item in order else None for item in range(5)] for order in orders
    ]
    case = Ranks(rows, "unseen")
    draws = fit(case.data(), distance=distance, draws=25).draws
    chances = oracle.mallows(oracle.index_of(draws.rho), draws.alpha, 5, distance)[:, :, 0]
    expected = np.log(chances @ np.transpose(case.evidence())).sum(axis=-1)
    np.testing.assert_allclose(draws.log_likelihood, expected, atol=1e-4)


@pytest.mark.parametrize("way", ["walked"], indirect=True)
@pytest.mark.parametrize("kind", KINDS)
def test_log_likelihood_is_that_of_the_latent_rankings_otherwise(kind, way):
    case = KINDS[kind]
    draws = fit(case.data(), draws=100, error_model=case.error_model).draws
    alpha = draws.alpha[..., 0]
    normaliser = len(case.rows) * oracle.log_normalizer(alpha, case.n, "footrule")
    expected = -alpha / case.n * draws.within_distance - normaliser
    np.testing.assert_allclose(draws.log_likelihood, expected, atol=1e-4)


@pytest.mark.parametrize(("meant", "read"), [("below", "unseen"), ("unseen", "gaps")])
def test_the_comparison_tells_the_meanings_of_unranked_apart(meant, read):
    case = KINDS[meant]
    misread = Ranks(case.rows, read).exact("footrule", plain_prior(case, 2))
    assert_differs(misread, case.data(), clusters=2)
