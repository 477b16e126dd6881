"""Uniform people, a spectrum and groups are told apart, for every kind of answer."""

import warnings

import bmmx
import numpy as np
import polars as pl
import pytest
import worlds
from generated import mixture, preferences, quiet_fit
from worlds import WORLDS, World

BRIEF = {"chains": 1, "warmup": 20, "draws": 20}
TASTES = {
    "uniform": worlds.independent("gumbel"),
    "spectrum": worlds.factors(1, strength=2),
    "groups": worlds.mallows((0.4, 0.3, 0.3), 7),
}


def top_four(utilities, about, _):
    ranks = worlds.ranks_of(utilities)
    return preferences(np.where(ranks <= 4, ranks, np.nan), unranked="below")


def ratings(utilities, about, _):
    return bmmx.from_scores(pl.DataFrame((worlds.ranks_of(-utilities) + 1) // 2, orient="row"))


def with_gaps(utilities, about, rng):
    ranks = np.where(rng.random(utilities.shape) < 0.7, worlds.ranks_of(utilities), np.nan)
    return preferences(ranks, unranked="gaps")


@pytest.mark.parametrize("form", [worlds.complete, top_four, ratings, with_gaps, worlds.best_worst])
@pytest.mark.parametrize("truth", TASTES)
def test_the_verdict_is_the_truth(truth, form):
    data = World(TASTES[truth], truth, 1, form).sample(variant=1, size=700, seed=1)
    assert quiet_fit(data, **BRIEF).structure() == truth


@pytest.mark.parametrize(
    ("world", "allowed"),
    [
        ("normal groups", {"groups"}),
        ("uneven care", {"uniform"}),
        ("ideal points", {"spectrum", "unclear"}),
        ("Mallows spectrum", {"spectrum", "unclear"}),
    ],
)
def test_noise_of_another_shape_makes_no_groups_and_hides_none(world, allowed):
    assert quiet_fit(WORLDS[world].sample(1, 2000, 1), **BRIEF).structure() in allowed


@pytest.mark.parametrize("form", [worlds.complete, worlds.subsets, top_four, ratings])
@pytest.mark.parametrize("size", [60, 1000])
def test_two_opposed_camps_are_groups_though_some_stray(form, size):
    data = World(worlds.camps(), "groups", 2, form).sample(variant=2, size=size, seed=1)
    assert quiet_fit(data, **BRIEF).structure() == "groups"


def test_two_favourites_alone_make_no_camps():
    """Any single choice falls on one side or the other."""
    firsts = np.random.default_rng(1).choice(6, 800, p=[0.48, 0.48, *[0.01] * 4])
    data = preferences(np.where(np.eye(6)[firsts], 1, np.nan), unranked="below")
    assert quiet_fit(data, **BRIEF).structure() != "groups"


def test_a_fit_and_a_comparison_agree_and_the_report_says_what_follows(tmp_path):
    data = World(TASTES["spectrum"], "spectrum", 2).sample(1, 800, 1)
    options = {"chains": 2, "warmup": 100, "draws": 100, "thin": 1, "seed": 1}
    with warnings.catch_warnings(action="ignore", category=bmmx.ConvergenceWarning):
        comparison = bmmx.compare(data, clusters=[1, 3], similarities=[None], folds=2, **options)
    assert (comparison.has_groups, comparison.structure) == (True, "spectrum")
    assert "There are groups" not in repr(comparison)
    fit = quiet_fit(data, clusters=2, **options)
    assert fit.structure() == "spectrum"
    fit.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Are there groups at all? No, there is a spectrum." in page
    assert "between the clusters are a convenience" in page


def test_long_answers_are_judged_on_some_of_their_items():
    assert quiet_fit(preferences(mixture([40, 40], [8, 8], 70)[0]), **BRIEF).structure() == "groups"


@pytest.mark.parametrize(
    "ranks", [mixture([30], [4], 6)[0], [[1, 2], [2, 1]] * 50, np.full((60, 4), np.nan)]
)
def test_too_little_is_unclear(ranks):
    data = preferences(np.vstack([ranks, np.arange(len(ranks[0])) + 1]), unranked="below")
    assert quiet_fit(data, **BRIEF).structure() == "unclear"


def test_the_map_sets_groups_apart():
    ranks, _, _ = mixture([100, 100], [8, 8], 8)
    chart = quiet_fit(preferences(ranks), clusters=2, warmup=50, draws=50).plot.map()
    (rows,) = chart.to_dict()["datasets"].values()
    one, other = (cluster["x"] for cluster in pl.DataFrame(rows).partition_by("cluster"))
    assert len(rows) == 200
    assert abs(one.mean() - other.mean()) > 4 * max(one.std(), other.std())


@pytest.mark.parametrize(("survey", "truth"), [("sushi", "spectrum"), ("star_wars", "groups")])
def test_real_surveys(survey, truth, data_dir):
    assert quiet_fit(worlds.SURVEYS[survey](), **BRIEF).structure() == truth
