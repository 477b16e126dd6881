"""Planted structure is found, and found alike from every seed."""

import bmmx
import numpy as np
import polars as pl
import pytest
from bmmx.options import DISTANCES
from generated import mixture, preferences, quiet_fit


def test_a_90_10_mixture_is_recovered_as_90_10():
    ranks, _, _ = mixture([1800, 200], [4, 4], 10)
    weights = bmmx.fit(preferences(ranks), clusters=2, seed=1).clusters()["weight"]
    np.testing.assert_allclose(weights, [0.9, 0.1], atol=0.015)


@pytest.mark.parametrize("n_items", [6, 20, 100])
def test_every_chain_finds_a_small_cluster_among_unequal_ones(n_items):
    ranks, _, centres = mixture([500, 300, 150, 50], [4, 7, 5, 9], n_items)
    posterior = bmmx.fit(preferences(ranks), clusters=4, seed=1, draws=400)
    errors = np.abs(posterior.draws.rho.mean(axis=1) - centres).mean(axis=2)
    assert errors.max() < 0.03 * n_items
    assert posterior.convergence_problems() == []


def test_a_search_that_begins_on_a_sample_ends_on_all_assessors():
    ranks, _, centres = mixture([20_000, 9_000, 1_000], [3, 3, 5], 10)
    posterior = quiet_fit(preferences(ranks), clusters=3, chains=2, warmup=100, draws=50)
    assert (posterior.draws.rho == centres).all()


@pytest.mark.parametrize("distance", DISTANCES)
@pytest.mark.parametrize("top", [8, 4])
def test_the_search_serves_every_distance_and_incomplete_data(distance, top):
    alpha = {"footrule": 6, "spearman": 2, "kendall": 9}.get(distance, 20)
    ranks, labels, _ = mixture([90, 40, 20], [alpha] * 3, 8, seed=1, distance=distance)
    data = preferences(np.where(ranks <= top, ranks, np.nan), unranked="below")
    # Ulam leaves several assessors evenly split, and short chains place them by chance.
    draws = 4000 if (distance, top) == ("ulam", 4) else 400
    posterior = quiet_fit(data, clusters=3, distance=distance, chains=2, warmup=200, draws=draws)
    assert posterior.accuracy(labels).share_correct > 0.85
    assert posterior.agreement()["adjusted_rand"].min() > 0.9


def test_chains_cross_between_modes_a_swap_apart():
    """Two orders of a pair are equally good by symmetry, yet drawn labels pin either one."""
    first = bmmx.sample_mallows([1, 2, 3, 4, 5, 6], 3, 5000, seed=1)
    second = bmmx.sample_mallows([3, 6, 1, 5, 2, 4], 3, 5000, seed=2)
    ranks = np.vstack([first, second])
    mirrored = np.vstack([ranks, ranks[:, [1, 0, 2, 3, 4, 5]]])
    posterior = quiet_fit(preferences(mirrored), clusters=2, warmup=200, draws=3000)
    ahead = posterior.draws.rho[..., 0] < posterior.draws.rho[..., 1]
    np.testing.assert_allclose(ahead.mean(axis=1), 0.5, atol=0.15)


def test_labels_mix_where_latent_rankings_differ_in_their_spread():
    """Someone who ranked nothing belongs to each cluster by its weight, in every chain."""
    ranks, _, _ = mixture([40, 20], [3, 25], 40)
    blank = np.full((20, 40), np.nan)
    posterior = quiet_fit(
        preferences(np.vstack([ranks, blank]), unranked="unseen"), clusters=2, chains=1, draws=3000
    )
    weight = posterior.clusters()["weight"][0]
    np.testing.assert_allclose(posterior.record.memberships[60:, 0], weight, atol=0.06)


def test_compare_picks_the_true_number_of_clusters():
    for sizes in ([120], [60, 60], [50, 40, 30]):
        data = preferences(mixture(sizes, [6] * len(sizes), 10)[0])
        comparison = bmmx.compare(data, clusters=range(1, 5), seed=1, warmup=300, draws=300)
        assert comparison.best.n_clusters == len(sizes)
        assert comparison.table().filter("best")["clusters"].to_list() == [len(sizes)]


@pytest.mark.filterwarnings("ignore::bmmx.ConvergenceWarning")
def test_compare_prefers_covariates_that_share_the_clusters():
    data = bmmx.simulate(d_rho=10, d_x=3, seed=1).data
    similarities = [None, bmmx.GoodnessOfFit(), bmmx.Augmented()]
    comparison = bmmx.compare(data, clusters=[1, 3], similarities=similarities, seed=1)
    table = comparison.table()
    assert table["similarity"].to_list() == ["None", "None", "GoodnessOfFit", "Augmented"]
    assert comparison.best.settings.similarity in similarities[1:]
    paired = comparison.scores[1] - comparison.scores[table["log_score"].arg_max()]
    assert table.row(1, named=True)["difference_se"] == pytest.approx(paired.std(ddof=1) / 90**0.5)
    refitted = bmmx.fit(data, clusters=3, similarity=None, seed=1)
    assert comparison.posteriors[1].clusters().equals(refitted.clusters())
    assert "best model has 3 clusters" in repr(comparison)
    assert comparison.plot.elbow().to_dict()["layer"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"clusters": []}, "clusters is empty"),
        ({"folds": 1}, "folds must be"),
        ({"clusters": 9}, "leaves 8 assessors"),
    ],
)
def test_compare_refuses_a_grid_that_it_cannot_score(options, message):
    with pytest.raises(ValueError, match=message):
        bmmx.compare(preferences(mixture([10], [3], 4)[0]), **options)


def test_the_papers_generator():
    simulation = bmmx.simulate(n_assessors=3000, d_rho=6, d_x=2, seed=1)
    shifts = np.abs(simulation.consensus - np.arange(1, 21))
    assert [sorted(row[row > 0]) for row in shifts] == [[], [6] * 6, [6] * 6]
    by_cluster = simulation.frame.group_by(pl.Series("c", simulation.labels), maintain_order=True)
    np.testing.assert_allclose(by_cluster.agg(pl.mean("x_2"))["x_2"], [0, 2, 4], atol=0.12)
    distances = bmmx.distance(simulation.data.ranks, simulation.consensus[simulation.labels - 1])
    assert distances.mean() == pytest.approx(bmmx.expected_distance(5, 20), rel=0.02)
    with pytest.raises(ValueError, match="no room"):
        bmmx.simulate(d_rho=19)
