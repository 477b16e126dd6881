"""`clusters="auto"`, and the model that a comparison recommends."""

from concurrent.futures import ThreadPoolExecutor

import bmmx
import pytest
import worlds
from generated import assert_same_draws, mixture, preferences, quiet_fit
from worlds import World

SHORT = {"warmup": 400, "draws": 200}


@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_it_finds_the_number_of_equal_groups(count):
    """Fewer clusters than groups do not come back, and must not end the search."""
    data = World(worlds.mallows((1 / count,) * count, 6, 10), "groups", count).sample(2, 500, 0)
    fit = quiet_fit(data, clusters="auto", similarity=None, **SHORT)
    choice = fit.settings.cluster_choice
    assert fit.n_clusters == choice.clusters == count
    assert [trial.clusters for trial in choice.trials] == list(range(2, count + 2))
    assert fit.stability()["stability"].min() > 0.8
    if count == 5:
        assert not all(trial.comes_back for trial in choice.trials[:3])


def test_one_taste_gets_one_cluster_even_where_two_would_predict_better():
    data = World(worlds.uneven_care, "uniform", 1).sample(1, 3000, 0)
    fit = quiet_fit(data, clusters="auto", **SHORT)
    first = fit.settings.cluster_choice.trials[0]
    assert (first.adds, first.comes_back, fit.n_clusters) == (True, True, 1)
    assert "not shown to differ" in " ".join(repr(fit).split())


def test_the_result_is_the_fit_of_that_number_and_keeps_its_reasons(tmp_path):
    data = worlds.WORLDS["3 groups"].sample(0, 300, 0)
    fit = quiet_fit(data, clusters="auto", **SHORT)
    assert_same_draws(fit, quiet_fit(data, clusters=3, **SHORT))
    with ThreadPoolExecutor(2) as executor:
        again = quiet_fit(data, clusters="auto", executor=executor, **SHORT)
    fit.save(tmp_path / "fit.bmmx")
    loaded = bmmx.load(tmp_path / "fit.bmmx")
    assert loaded.settings.cluster_choice == again.settings.cluster_choice
    assert loaded.stability().equals(fit.stability())
    assert loaded.findings.structure == fit.findings.structure
    assert "Numbers of clusters tried" in repr(loaded)


@pytest.mark.parametrize("size", [1, 2, 3, 4, 9])
def test_a_handful_of_people_get_one_cluster(size):
    fit = quiet_fit(preferences(mixture([size], [1], 4)[0]), clusters="auto", **SHORT)
    assert "One cluster was taken" in " ".join(repr(fit).split())


def test_a_prior_that_one_cluster_cannot_use_is_named():
    data = worlds.WORLDS["Augmented"].sample(0, 200, 0)
    with pytest.warns(bmmx.DataWarning, match="no labels for Augmented"):
        quiet_fit(data, clusters="auto", similarity=bmmx.Augmented(), **SHORT)
    with pytest.raises(ValueError, match='"auto" or a whole number'):
        bmmx.fit(data, clusters="best")


@pytest.mark.filterwarnings("ignore::bmmx.ConvergenceWarning")
def test_a_comparison_recommends_fewer_cuts_of_a_spectrum_than_predict_best():
    data = World(worlds.factors(3), "spectrum", 3).sample(1, 1000, 0)
    options = {"similarities": None, "seed": 2, "thin": 1, **SHORT}
    comparison = bmmx.compare(data, clusters=range(1, 7), **options)
    assert comparison.recommended.n_clusters < comparison.best.n_clusters == 6
    assert comparison.recommended.stability()["stability"].min() >= 0.8
    assert comparison.table().filter("recommended")["clusters"].to_list() == [
        comparison.recommended.n_clusters
    ]
    text = " ".join(repr(comparison).split())
    assert "the end of the range" in text
    assert f"The recommended model has {comparison.recommended.n_clusters} cluster" in text


@pytest.mark.filterwarnings("ignore::bmmx.ConvergenceWarning")
def test_a_comparison_says_if_the_number_to_take_was_not_in_it():
    data = preferences(mixture([200], [4], 6)[0])
    comparison = bmmx.compare(data, clusters=[2, 3], seed=1, thin=1, **SHORT)
    assert comparison.recommended.n_clusters == 2
    assert "One cluster is recommended, but was not" in " ".join(repr(comparison).split())
