"""Margins of error, groups by a covariate, and the items that a covariate moves."""

from dataclasses import replace
from datetime import date
from itertools import permutations

import bmmx
import numpy as np
import polars as pl
import pytest
import worlds
from bmmx.results.said import comes_before
from bmmx.validation import splits
from bmmx.validation.margins import _student_quantile
from generated import mixture, preferences, quiet_fit
from scipy import stats
from worlds import World

NAN = np.nan
NO_CHAIN = {"chains": 1, "warmup": 0, "draws": 1}


def inside(table, truth, prefix=""):
    return (table[f"{prefix}lower"] <= truth) & (truth <= table[f"{prefix}upper"])


@pytest.mark.parametrize("level", [0.05, 1e-3, 1e-6])
def test_students_quantile(level):
    assert _student_quantile(level, 39) == pytest.approx(stats.t.isf(level / 2, 39), rel=1e-3)


def test_one_cluster_has_the_textbooks_margins():
    ranks, _, _ = mixture([2000], [2], 5)
    fit = quiet_fit(preferences(ranks), **NO_CHAIN)
    table, pairs = fit.item_profile(), fit.pairwise()
    widths = (table["mean_rank_upper"] - table["mean_rank_lower"]).to_numpy()
    assert widths == pytest.approx(2 * 1.96 * stats.sem(ranks), rel=0.2)
    assert pairs.columns == ["cluster", "item", "other", "share", "lower", "upper"]
    shares = np.array([(ranks[:, a] < ranks[:, b]).mean() for a, b in permutations(range(5), 2)])
    assert pairs["share"].to_numpy() == pytest.approx(shares)
    widths = (pairs["upper"] - pairs["lower"]).to_numpy()
    assert widths == pytest.approx(2 * 1.96 * np.sqrt(shares * (1 - shares) / 2000), rel=0.2)


@pytest.mark.parametrize("clusters", [1, 2])
def test_resampling_a_part_of_very_many_does_not_widen_them(clusters, monkeypatch):
    data = preferences(mixture([2000, 1200], [8, 8], 6)[0])

    def width():
        table = quiet_fit(data, clusters=clusters, warmup=100, draws=50).item_profile()
        return (table["mean_rank_upper"] - table["mean_rank_lower"]).mean()

    whole = width()
    monkeypatch.setattr(splits, "_MOST_RESAMPLED", 400)
    assert width() == pytest.approx(whole, rel=0.2)


def test_what_nobody_chose_or_few_said_is_not_sure():
    table = quiet_fit(preferences([[1, 2, 3]] * 100), **NO_CHAIN).item_profile()
    assert table["first_share_upper"][2] == pytest.approx(0.03, abs=0.001)
    alone = quiet_fit(preferences([[1, 2, 3]]), **NO_CHAIN).item_profile()
    assert alone.select("mean_rank_lower", "mean_rank_upper").unique().rows() == [(1, 3)]


@pytest.mark.parametrize("form", [worlds.complete, worlds.scale_by_age, worlds.best_worst])
def test_they_cover_a_weighted_population(form):
    world = World(worlds.factors(1), "spectrum", 1, form, weighted=True)
    whole = quiet_fit(world.sample(1, 20_000, 0, fair=True), **NO_CHAIN)
    ranks, shares = whole.item_profile()["mean_rank"], whole.pairwise()["share"]
    found, ignored = [], []
    for seed in range(30):
        data = world.sample(1, 300, seed)
        fit = quiet_fit(data, seed=seed, **NO_CHAIN)
        found.append(
            [
                inside(fit.item_profile(), ranks, "mean_rank_").mean(),
                inside(fit.pairwise(), shares).mean(),
            ]
        )
        unweighted = quiet_fit(replace(data, weights=None), **NO_CHAIN).item_profile()
        ignored.append(inside(unweighted, ranks, "mean_rank_").mean())
    assert (np.mean(found, axis=0) > 0.91).all()
    assert np.mean(ignored) < 0.7


def test_a_clusters_margins_allow_for_where_its_border_may_lie():
    """Taking the cuts of a spectrum as given would cover less."""
    world, short = (
        World(worlds.factors(1), "spectrum", 2),
        {"chains": 2, "warmup": 100, "draws": 50},
    )
    options = {"clusters": 2, "similarity": None, **short}
    truth = quiet_fit(world.sample(1, 20_000, 0), **options).item_profile()["mean_rank"].to_numpy()
    found, naive = [], []
    for seed in range(20):
        fit = quiet_fit(world.sample(1, 400, seed), seed=seed, **options)
        table = fit.item_profile()
        means = table["mean_rank"].to_numpy()
        twin = min(truth, np.roll(truth, 8), key=lambda candidate: abs(candidate - means).sum())
        found.append(inside(table, pl.Series(twin), "mean_rank_").mean())
        labels = fit.assignments()["cluster"].to_numpy()
        errors = np.ravel([stats.sem(fit.data.ranks[labels == cluster]) for cluster in (1, 2)])
        naive.append((abs(means - twin) < 1.96 * errors).mean())
    # The items of one run miss together, so 20 runs have a standard error of about 0.02.
    assert np.mean(found) > max(0.89, np.mean(naive) + 0.03)


@pytest.mark.parametrize(
    "said", [[2, NAN, 4, NAN, NAN], [NAN, 1, NAN, NAN, 3], [NAN, 2, 2, NAN, 5]]
)
def test_an_item_in_a_gap_counts_as_in_the_rankings_that_fill_it(said):
    data = preferences([said], unranked="gaps", ties=True)
    span = [(1, 5) if np.isnan(rank) else (rank, rank + said.count(rank) - 1) for rank in said]
    filled = np.array(
        [
            ranking
            for ranking in permutations(range(1, 6))
            if all(a <= r <= b for r, (a, b) in zip(ranking, span, strict=True))
        ]
    )
    for item, other in permutations(range(5), 2):
        is_open = said[item] == said[other] or np.isnan([said[item], said[other]]).all()
        expected = NAN if is_open else (filled[:, item] < filled[:, other]).mean()
        assert comes_before(data, item)[0, other] == pytest.approx(expected, nan_ok=True)


def test_each_person_counts_once_in_a_pair_and_ties_not_at_all():
    frame = pl.DataFrame({"who": [1, 1, 1, 1, 2, 2], "w": list("aaabbb"), "l": list("bbbaac")})
    data = bmmx.from_pairs(frame, assessor="who", winner="w", loser="l")
    table = quiet_fit(data, error_model="bernoulli", **NO_CHAIN).pairwise()
    assert table["share"].to_list() == [0.375, None, 0.625, 1, None, 0]
    rated = bmmx.from_scores(pl.DataFrame({"a": [5, 3, 3, 1], "b": [1, 3, 2, 2]}))
    assert quiet_fit(rated, **NO_CHAIN).pairwise()["share"].to_list() == pytest.approx(
        [2 / 3, 1 / 3]
    )


@pytest.mark.parametrize(
    ("values", "groups"),
    [
        ([9, 8, 7, 6, 5, 4, 3, 2, 1], ["1 to 3", "4 to 6", "7 to 9"]),
        ([0, 0, 0, 0, 0, 0, 0, 1, 2, 3, 4, None], ["0", "1 to 2", "3 to 4"]),
        ([1, 2, 3, 4, *[5] * 9], ["1 to 2", "3 to 4", "5"]),
        ([0, 1, 1, 1], ["0", "1"]),
        ([1995.5, 1995.6, 12000.0], ["1995.5", "1995.6", "12000"]),
        ([date(2020, 1, day) for day in (3, 1, 2)], ["2020-01-01", "2020-01-02", "2020-01-03"]),
        (["x", "y", None, "x"], ["x", "y"]),
    ],
)
def test_groups_are_categories_or_thirds(values, groups):
    fit = quiet_fit(preferences([[1, 2]] * len(values), {"v": values}), **NO_CHAIN)
    table = fit.item_profile(by="v")
    assert table["group"].unique(maintain_order=True).to_list() == groups
    assert table.columns == ["group", *fit.item_profile().columns[1:]]
    with pytest.raises(ValueError, match="no covariate"):
        fit.item_profile(by="w")


def test_only_the_items_that_a_covariate_moves_are_named():
    """Age swaps two neighbours, which leaves the other items where they were."""
    wrong = 0
    for seed in range(10):
        rng = np.random.default_rng(seed)
        age, ranks = rng.uniform(20, 80, 900), worlds.ranks_of(rng.normal(size=(900, 12)))
        pair = np.sort(ranks[:, :2], axis=1)
        ranks[:, :2] = np.where(rng.uniform(20, 80, (900, 1)) < age[:, None], pair, pair[:, ::-1])
        fit = quiet_fit(preferences(ranks, {"age": age}), seed=seed, **NO_CHAIN)
        young, _, old = fit.findings.of_data.crosstab("age").sizes
        moves = fit.findings.moves["age"]
        assert set(moves[:2]) == {(0, old, young), (1, young, old)}
        wrong += len(moves) > 2
    assert wrong <= 1


def test_rochs_first_preferences_fall_with_age(data_dir):
    table = (
        quiet_fit(worlds.SURVEYS["irish"](), **NO_CHAIN).item_profile(by="age").filter(item="Roch")
    )
    assert table["first_share"][::2].to_list() == pytest.approx([107 / 361, 46 / 377])
    assert table["first_share_lower"][0] > table["first_share_upper"][2]
