"""Default fits of designs whose modes are far apart, and which a chain could miss in silence."""

import bmmx
import numpy as np
import polars as pl
import pytest
from generated import mixture, preferences
from random_designs import Design, exact_rank_probabilities, random_design, rank_probabilities
from scipy.optimize import linear_sum_assignment

pytestmark = pytest.mark.filterwarnings("ignore::bmmx.DataWarning")


def orders(consensus, alpha, shown):
    ranks = bmmx.sample_mallows(consensus, alpha, len(shown), seed=1)
    return [
        (tuple(sorted(items, key=ranking.__getitem__)),)
        for ranking, items in zip(ranks, shown, strict=True)
    ]


SIX = [1, 2, 3, 4, 5, 6]
ANSWERS = {
    "two versions share an item": orders(SIX, 4, [(0, 1, 3), (2, 3, 4, 5)] * 100),
    "two panels share none": [((0, 1, 2),), ((3, 4, 5),)] * 50,
    "an item that nobody saw": orders(SIX[:5], 3, [range(5)] * 300),
}
DESIGNS = {name: Design("subsets", name, 6, 1, answers) for name, answers in ANSWERS.items()}
DESIGNS |= {f"seed {seed}": random_design(seed) for seed in (3, 4, 7, 11, 21, 64, 65, 69)}


@pytest.mark.parametrize("name", DESIGNS)
def test_rank_probabilities_match_enumeration(name):
    design = DESIGNS[name]
    posterior = bmmx.fit(design.data(), clusters=design.clusters, seed=1)
    assert np.abs(rank_probabilities(posterior) - exact_rank_probabilities(design)).max() < 0.06


def test_two_seasons_that_share_one_variety_are_joined_rightly():
    rng, seasons = np.random.default_rng(1), ([0, 1, 2, 3, 6], [4, 5, 6, 7, 8, 9])
    shown = [rng.choice(seasons[who % 2], 3, replace=False).tolist() for who in range(400)]
    answers, truth = orders(range(1, 11), 4, shown), np.arange(1, 11)
    ranks = bmmx.sample_mallows(truth, 4, 40_000, seed=2).astype(int)
    of_truth = sum(
        np.log((np.diff(ranks[:, list(order)]) > 0).all(axis=1).mean()) for (order,) in answers
    )
    posterior = bmmx.fit(Design("subsets", "", 10, 1, answers).data(), seed=1)
    assert posterior.draws.log_likelihood.mean(axis=1).min() > of_truth - 6


def test_chains_agree_where_many_answers_leave_many_orders_open():
    """The modes are too many to list and too far apart for any one move."""
    answers = orders(range(1, 11), 4, [(0, 4, 7), (2, 5, 9)] * 5000)
    assert (
        bmmx.fit(Design("subsets", "", 10, 1, answers).data(), seed=1).convergence_problems() == []
    )


@pytest.mark.parametrize("seed", range(3))
def test_one_cluster_reaches_the_best_assignment(seed):
    ranks, _, _ = mixture([1000] * 3, [6] * 3, 20, seed)
    cost = (ranks[:, :, None] != np.arange(1, 21)).sum(axis=0)
    draws = bmmx.fit(preferences(ranks), distance="hamming", seed=1).draws
    assert (draws.within_distance.min(axis=1) == cost[linear_sum_assignment(cost)].sum()).all()


def test_a_surplus_cluster_is_left_empty_and_named():
    """By quadrature an empty cluster is e^13 times likelier here than two twins."""
    ranks = bmmx.sample_mallows(np.arange(1, 21), 8, 500, seed=3)
    with pytest.warns(bmmx.ConvergenceWarning, match="Cluster 2 is empty"):
        posterior = bmmx.fit(bmmx.from_ranks(pl.DataFrame(ranks, orient="row")), clusters=2, seed=3)
    assert posterior.clusters()["weight"][0] > 0.95
    assert "(empty)" in repr(posterior)


def test_sums_over_many_assessors_are_exact():
    """Rounding that grew with the assessors would decide the Metropolis tests."""
    ranks, _, _ = mixture([120_000, 80_000], [3, 2], 60)
    with pytest.warns(bmmx.ConvergenceWarning):
        draws = bmmx.fit(preferences(ranks), clusters=2, chains=1, warmup=2, draws=3, seed=1).draws
    for alpha, tau, rho, found in zip(
        draws.alpha[0], draws.tau[0], draws.rho[0], draws.log_likelihood[0], strict=True
    ):
        distances = np.array([np.abs(ranks - centre).sum(axis=1) for centre in rho]).T
        logs = np.log(tau) - alpha / 60 * distances - bmmx.log_normalizer(alpha, 60)
        assert found == pytest.approx(np.logaddexp.reduce(logs, axis=1).sum(), abs=0.05)
