"""Shares and reach. With complete rankings both can be counted, which gives the right values."""

from dataclasses import replace
from itertools import combinations

import bmmx
import hidden
import numpy as np
import polars as pl
import pytest
from bmmx.utility import market
from generated import preferences
from scipy.special import softmax
from worlds_of_tastes import best_worst_tasks, tastes

RANKS = (-tastes(300, 9, np.random.default_rng(1))).argsort().argsort() + 1
WEIGHTS = np.where(RANKS[:, 0] < 5, 3.0, 1)
SIDES = np.where(RANKS[:, 1] < RANKS[:, 2], "left", "right")


@pytest.fixture(scope="module")
def utilities():
    return bmmx.fit_utilities(replace(preferences(RANKS, {"side": SIDES}), weights=WEIGHTS), seed=1)


def test_shares_are_the_weighted_first_choices_in_each_group(utilities):
    offered = [4, 0, 2]
    table = utilities.shares([f"i{item}" for item in offered], by="side")
    assert table.columns == ["group", "item", "share", "lower", "upper"]
    for side in ("left", "right"):
        counts = np.bincount(RANKS[:, offered].argmin(axis=1), WEIGHTS * (side == SIDES), 3)
        assert table.filter(group=side)["share"].to_list() == pytest.approx(counts / counts.sum())
    assert (table["upper"] > table["lower"] + 0.01).all()


def test_an_interval_of_known_choices_is_a_binomial_one():
    table = bmmx.fit_utilities(preferences([[1, 2, 3]] * 30 + [[2, 1, 3]] * 70), seed=1).shares(
        ["i0", "i1", "i2"]
    )
    assert table["group"].to_list() == ["all"] * 3
    assert table["lower"].to_list() == pytest.approx([0.219, 0.604, 0], abs=0.012)
    assert table["upper"].to_list() == pytest.approx([0.396, 0.781, 0.037], abs=0.012)


def test_intervals_cover_the_populations_shares_when_half_is_hidden():
    population, covered, widths = tastes(100_000, 8, np.random.default_rng(1)), [], []
    for seed in range(12):
        sample = population[200 * seed :][:200]
        found = bmmx.fit_utilities(hidden.as_data(hidden.hide_cells(-sample, 0.5, seed)[0]), seed=1)
        for items in map(list, list(combinations(range(8), 3))[seed % 4 :: 4]):
            truth = np.bincount(population[:, items].argmax(axis=1), minlength=3) / len(population)
            _, lower, upper = found.shares([found.items[k] for k in items])[:, 2:].to_numpy().T
            covered += [*((lower <= truth) & (truth <= upper))]
            widths += [*(upper - lower)]
    assert np.mean(covered) > 0.92
    assert np.mean(widths) < 0.18


def test_shares_from_tasks_are_those_of_the_next_task():
    data, truth = best_worst_tasks(400, 10, 10, 4, seed=2)
    found = bmmx.fit_utilities(data, seed=1).shares(list("1357"))["share"].to_numpy()
    assert found == pytest.approx(softmax(truth[:, [1, 3, 5, 7]], axis=1).mean(axis=0), abs=0.03)


@pytest.mark.parametrize(
    ("size", "likes", "forced", "excluded"),
    [(1, 3, [], []), (3, 2, [], []), (4, 1, [8], [0, 3]), (2, 2, [1, 2], []), (7, 1, [], [5, 6])],
)
def test_reach_finds_the_best_of_all_sets(utilities, size, likes, forced, excluded):
    def reach(items):
        return np.average((RANKS[:, list(items)] <= likes).any(axis=1), weights=WEIGHTS)

    allowed = [
        items
        for items in map(set, combinations(range(9), size))
        if items >= set(forced) and not items & set(excluded)
    ]
    names = {"forced": [f"i{k}" for k in forced], "excluded": [f"i{k}" for k in excluded]}
    table = utilities.reach(size, likes=likes, **names)
    assert table["reach"].to_list() == pytest.approx(sorted(map(reach, allowed))[::-1][:10])
    for items, value, lower, upper in table.rows():
        assert (chosen := {int(item[1:]) for item in items}) in allowed
        assert lower <= value == pytest.approx(reach(chosen))
        assert value <= upper


def test_liking_all_above_average_reaches_more_than_a_favourite_does(utilities):
    wide, narrow = (utilities.reach(2, likes=likes)["reach"][0] for likes in ("above average", 1))
    assert wide > narrow + 0.1


def test_a_search_that_is_cut_short_says_so(utilities, monkeypatch):
    monkeypatch.setattr(market, "_SEARCH_BUDGET", 1)
    with pytest.warns(bmmx.DataWarning, match="too many to search"):
        assert utilities.reach(4, likes=1)["items"].list.len().to_list()[0] == 4


def test_many_people_are_taken_in_parts(utilities, monkeypatch):
    expected = utilities.shares(["i1", "i5"], by="side")["share"], utilities.reach(2)["reach"]
    monkeypatch.setattr(market, "_MOST_KEPT", 0)
    monkeypatch.setattr(market, "_MANY_PEOPLE", 0)
    monkeypatch.setattr("bmmx.utility.people._CELLS_AT_ONCE", 64 * 9 * 70)
    parted = bmmx.Utilities(market.Market(utilities.record))
    found = parted.shares(["i1", "i5"], by="side")["share"], parted.reach(2)["reach"]
    assert pl.concat(found).to_list() == pytest.approx(pl.concat(expected).to_list())


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda fit: fit.shares(["i0", "tea"]), "'tea', which is no item"),
        (lambda fit: fit.shares(["i0", "i0"]), "twice"),
        (lambda fit: fit.shares("i0"), "at least two"),
        (lambda fit: fit.shares(["i0", "i1"], by="age"), "no covariate"),
        (lambda fit: fit.reach(10), "from 1 to 9"),
        (lambda fit: fit.reach(1, forced=["i0", "i1"]), "from 2 to 9"),
        (lambda fit: fit.reach(2, forced="i0", excluded="i0"), "both forced and excluded"),
        (lambda fit: fit.reach(2, likes="top"), "above average"),
        (lambda fit: fit.recommend(0), "at least 1"),
    ],
)
def test_a_bad_question_is_refused(utilities, ask, message):
    with pytest.raises(ValueError, match=message):
        ask(utilities)
