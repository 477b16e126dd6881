"""Groups are reported where there are some, with how well they come back and fit."""

import warnings

import bmmx
import numpy as np
import polars as pl
import pytest
from generated import mixture, preferences, quiet_fit
from populations import one_population

SHORT = {"chains": 2, "warmup": 200, "draws": 200}


def compare(data, **options):
    with warnings.catch_warnings(action="ignore", category=bmmx.ConvergenceWarning):
        return bmmx.compare(
            data, **{"clusters": [1, 2, 3], "seed": 1, "thin": 1, **SHORT, **options}
        )


@pytest.mark.parametrize(("noise", "top"), [("normal", 7), ("gumbel", 3), ("mallows", 7)])
def test_one_population_has_no_groups(noise, top):
    comparison = compare(one_population(noise, 1500, top, 7, seed=1))
    assert comparison.has_groups is False
    assert comparison.best.n_clusters == 1
    assert "no sign of groups" in repr(comparison)
    assert comparison.table()["clusters"].to_list() == [p.n_clusters for p in comparison.posteriors]


def test_two_groups_are_found_and_a_third_is_not_stable(tmp_path):
    comparison = compare(preferences(mixture([150, 100], [6, 6], 8)[0]))
    assert (comparison.has_groups, comparison.best.n_clusters) == (True, 2)
    table = comparison.table()
    assert table["stability"][1] > 0.9 > 0.7 > table["stability"][2]
    assert table["folds_converged"][:2].all()
    comparison.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    for words in ("calculation settle?", "groups at all?", "another sample?"):
        assert words in page
    assert "The best model has 2 clusters" in page


def test_stability_tells_a_real_cluster_from_the_halves_of_another():
    ranks, _, _ = mixture([400, 150], [3, 9], 8, seed=1)
    posterior = quiet_fit(preferences(ranks), clusters=3, **SHORT)
    stability = posterior.stability()["stability"].to_numpy()
    is_sharp = posterior.clusters()["alpha"].to_numpy() > 7.5
    assert stability[is_sharp].min() > 0.85 > 0.7 > stability[~is_sharp].min()


def test_an_elbow_alone_has_no_best():
    comparison = compare(preferences(mixture([30, 30], [6, 6], 6)[0]), folds=None)
    assert comparison.has_groups is None
    assert comparison.table()["within_distance"].is_sorted(descending=True)
    with pytest.raises(ValueError, match="no model is the best"):
        _ = comparison.best


def test_data_that_cannot_be_tested_is_said_to_be():
    frame = pl.DataFrame({"who": np.arange(60) // 2, "w": ["a", "b"] * 30, "l": ["b", "c"] * 30})
    data = bmmx.from_pairs(frame, assessor="who", winner="w", loser="l")
    comparison = compare(data, clusters=[1, 2], error_model="bernoulli")
    assert comparison.has_groups is None
    assert "was not tested" in repr(comparison)


@pytest.mark.parametrize("unranked", [None, "below", "unseen", "gaps"])
def test_check_passes_the_true_model_and_flags_too_few_clusters(unranked):
    ranks, _, _ = mixture([300, 300], [6, 6], 6, seed=4)
    is_given = np.random.default_rng(1).random(ranks.shape) < 0.7
    is_given = {None: True, "below": ranks <= 3}.get(unranked, is_given)
    data = preferences(np.where(is_given, ranks, np.nan), unranked=unranked)
    right, wrong = (quiet_fit(data, clusters=count, **SHORT).check() for count in (2, 1))
    assert not right["flagged"].any()
    assert right["observed"].is_between(right["lower"], right["upper"]).mean() > 0.85
    assert wrong["flagged"].any()
    if unranked is None:
        assert right["observed"][:6].to_list() == pytest.approx((ranks == 1).mean(axis=0))
