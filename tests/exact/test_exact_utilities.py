"""The sampler of the utilities against numerical integration, which shares no code with it.

One person under a known population is integrated on a grid. A whole tiny model is integrated by
drawing from its prior, and weighing each draw by whether it gives the answers.
"""

from dataclasses import replace
from functools import cache

import bmmx
import numpy as np
import polars as pl
import pytest
from bmmx.record import UtilityDraws, UtilityMixing, UtilityRecord
from bmmx.utility.market import Market
from generated import preferences
from scipy.special import ndtr
from scipy.stats import multivariate_normal
from utility_calibration import KINDS, covariates, least_p_values, sampled, with_covariates
from utility_prior import from_prior, measures

_ = np.nan
TERMS = np.array([[0.6, 1.0, 0.2], [0.1, -0.8, 0.7], [-0.2, 0.1, -1.1], [-0.5, -0.3, 0.2]])
CENTRES = np.array([[1.5, 0], [-1, 1], [0, -1.5]])
SLOPES, PROBITS, PROBIT_SLOPES = np.array([0.7, -0.4]), np.array([-0.3, 0.2]), np.array([0.9, -0.6])
PERSONAL, OF_TASKS, X = 0.4, 0.8, 0.5**0.5


def padded(rows, first):
    return np.pad(rows, ((0, 0), (first, 16 - first - np.shape(rows)[1])))


@cache
def grid():
    """The centred utilities of four items, and their density for someone whose covariate is X."""
    steps, offsets = np.linspace(-9, 9, 101), np.array([0.09, 0.03, -0.03])
    points = np.stack(np.meshgrid(steps, steps, steps), axis=-1).reshape(-1, 3)
    # The offsets keep the points off the borders between orders, and lean equally to either side.
    gaps = np.vstack([points + offsets, points - offsets])
    joins = ndtr(PROBITS + X * PROBIT_SLOPES)
    shares = [joins[0], (1 - joins[0]) * joins[1], np.prod(1 - joins)]
    contrasts = np.column_stack([np.eye(3), -np.ones(3)])
    covariance = contrasts @ (TERMS[:, 1:] @ TERMS[:, 1:].T + PERSONAL * np.eye(4)) @ contrasts.T
    density = sum(
        share * multivariate_normal(contrasts @ TERMS @ [1, *centre], covariance).pdf(gaps)
        for share, centre in zip(shares, CENTRES + X * SLOPES, strict=True)
    )
    utilities = np.column_stack([gaps, np.zeros(len(gaps))])
    return utilities - utilities.mean(axis=1, keepdims=True), density


def assert_follows(data, likelihoods, noisy=False, seeds=1):
    """The second of the two people has the covariate X."""
    tables = {
        "items": padded(TERMS, 0),
        "classes": padded(CENTRES, 1),
        "shifts": padded([0 * SLOPES, SLOPES], 1),
        "probits": padded([PROBITS, PROBIT_SLOPES], 0),
        "moments": np.eye(16),
        "variances": [PERSONAL, OF_TASKS * noisy],
    }
    draws = UtilityDraws(**{k: np.float32([table] * 60_000) for k, table in tables.items()})
    data = data.with_covariates(pl.DataFrame({"who": data.assessors, "x": [0.0, 1]}), on="who")
    records = [UtilityRecord(data, draws, seed, 1, 1, UtilityMixing()) for seed in range(seeds)]
    fits = [bmmx.Utilities(Market(record)) for record in records]
    found = pl.concat(fit.scores()[4:] for fit in fits).group_by("item", maintain_order=True).mean()
    points, weights = grid()[0], grid()[1] * likelihoods
    means = np.average(points, 0, weights)
    deviations = np.sqrt(np.average((points - means) ** 2, 0, weights))
    assert found["utility"].to_numpy() == pytest.approx(means, abs=0.025)
    assert (found["upper"] - found["lower"]).to_numpy() / 3.92 == pytest.approx(
        deviations, rel=0.025
    )
    best = (
        pl.concat(fit.recommend(2, include_named=True)[2:] for fit in fits).group_by("item").mean()
    )
    among = np.average((-points).argsort().argsort() < 2, 0, weights)
    places = [data.items.index(item) for item in best["item"]]
    assert best["probability"].to_numpy() == pytest.approx(among[places], abs=0.015)


@pytest.mark.parametrize(
    ("said", "unranked"),
    [
        ([3, 1, 4, 2], None),
        ([_, _, 1, _], "below"),
        ([3, 1, 1, 3], None),
        ([2, _, _, 1], "unseen"),
        ([_, _, _, 2], "gaps"),
        ([_, _, _, _], "unseen"),
    ],
)
def test_a_person_who_ranked(said, unranked):
    ranks, given = (-grid()[0]).argsort().argsort() + 1, np.array(said)
    if unranked == "unseen":
        obeys = (np.diff(ranks[:, np.argsort(given)[: np.sum(given > 0)]]) > 0).all(axis=1)
    else:
        sharing = (given[:, None] == given).sum(axis=1)
        obeys = (np.isnan(given) | ((ranks >= given) & (ranks < given + sharing))).all(axis=1)
    data = preferences([[1, 2, 3, 4], said], unranked=unranked, ties=True)
    # Unranked items seldom change gaps, so that case needs more draws.
    assert_follows(data, obeys, seeds=10 if unranked == "gaps" else 1)


def paired(people):
    rows = [(who, *pair) for who, pairs in enumerate(people) for pair in pairs]
    frame = pl.DataFrame(rows, schema=["who", "w", "l"], orient="row")
    items = sorted({*frame["w"], *frame["l"]})
    return bmmx.from_pairs(frame, assessor="who", winner="w", loser="l", items=items)


def leads(utilities, pairs):
    return np.array([utilities[..., int(w)] - utilities[..., int(lost)] for w, lost in pairs])


@pytest.mark.parametrize("noisy", [False, True])
def test_a_person_who_compared(noisy):
    pairs = ["30", "31", "20"] + ["03", "30"] * noisy
    margins = leads(grid()[0], pairs)
    chances = ndtr(margins / np.sqrt(2 * OF_TASKS)) if noisy else margins > 0
    assert_follows(paired([["01"], pairs]), chances.prod(axis=0), noisy)


def test_a_person_who_picked_the_best_and_the_worst():
    """Item 3 is the best and 0 the worst of all but 2, and then 1 is the best of all but 3."""
    rows = [(0, 0, 0, 1), (0, 0, 1, -1), (1, 0, 3, 1), (1, 0, 1, 0), (1, 0, 0, -1)]
    rows += [(1, 1, 1, 1), (1, 1, 0, 0), (1, 1, 2, 0)]
    frame = pl.DataFrame(rows, schema=["who", "task", "item", "pick"], orient="row")
    data = bmmx.from_best_worst(frame, assessor="who", task="task", item="item", choice="pick")
    # Given the noise of item 1, the others are independent.
    nodes, weights = np.polynomial.hermite_e.hermegauss(12)
    above = (grid()[0] - grid()[0][:, 1:2]).T / np.sqrt(OF_TASKS)
    first, second = (
        sum(weight * task(node) for node, weight in zip(nodes, weights, strict=True))
        for task in (
            lambda node: ndtr(above[3] - node) * ndtr(node - above[0]),
            lambda node: ndtr(node - above[0]) * ndtr(node - above[2]),
        )
    )
    assert_follows(data, first * second, noisy=True)


@pytest.mark.parametrize("classes", [1, 3])
@pytest.mark.parametrize("kind", ["ranks", "noisy pairs"])
def test_the_whole_model(kind, classes):
    people, noisy = [["01", "12"], ["02", "21"], ["10"], ["10", "12"]], kind != "ranks"
    worlds = from_prior(1_500_000, 3, classes, *covariates(4), seed=1)
    if noisy:
        people[2] += ["01", "10"]
        data = paired(people)
        data = replace(data, tasks=np.arange(len(data.pairs), dtype=np.uint32))
    else:
        data = preferences(
            [[1, 2, 3], [1, 3, 2], [2, 1, _], [2, 1, 2]], unranked="unseen", ties=True
        )
    margins = np.vstack([leads(worlds.utilities[:, k], pairs) for k, pairs in enumerate(people)])
    weights = (ndtr(margins / np.sqrt(2 * worlds.task_variance)) if noisy else margins > 0).prod(0)
    drawn = sampled(with_covariates(data), classes, 40_000, 5, seed=1)

    def table(these):
        probits = [np.tanh(np.log(these.first_probit**2) / 6)] if classes > 1 else []
        return np.column_stack([measures(these, noisy=noisy), *probits])

    exact, weights = table(worlds), weights / weights.sum()
    batches = table(drawn).reshape(40, 1000, -1).mean(axis=1)
    means = weights @ exact
    errors = np.sqrt(weights**2 @ (exact - means) ** 2 + batches.var(axis=0, ddof=1) / 40)
    assert errors.max() < 0.02
    assert np.abs((batches.mean(axis=0) - means) / errors).max() < 4


@pytest.mark.parametrize("kind", KINDS)
def test_the_truth_has_a_uniform_rank_among_the_draws(kind):
    assert min(least_p_values(kind, people=8, n_items=5, repeats=150, thin=12)) > 0.003
