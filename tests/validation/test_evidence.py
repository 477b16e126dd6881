"""Covariates are said to matter only where they are related to the answers."""

import re
from itertools import permutations

import bmmx
import numpy as np
import polars as pl
import pytest
from bmmx.validation import evidence
from generated import mixture, preferences, quiet_fit
from populations import shuffled, with_noise
from surveys import SURVEYS
from worlds import WORLDS, lists_by_age

SHORT = {"chains": 2, "warmup": 200, "draws": 200}
SIZE = 240


def covariate_evidence(data, seed):
    return evidence.covariate_evidence(data, evidence.p_values(data, seed))


def survey(kind="complete"):
    """Age follows the tastes, and zone does not. Under "shown", zone decides what people saw."""
    rng = np.random.default_rng(3)
    ranks, labels, _ = mixture([SIZE // 2] * 2, [4, 4], 6, seed=2)
    age = np.where(rng.random(SIZE) < 0.15, np.nan, rng.normal(40 + 10 * labels, 10))
    zone = rng.choice(["north", "south"], SIZE)
    about = {"age": age, "zone": zone}
    if kind == "complete":
        return preferences(ranks, about)
    if kind == "top":
        depth = np.where(zone == "north", 2, 4)[:, None]
        return preferences(np.where(ranks <= depth, ranks, np.nan), about, unranked="below")
    is_seen = rng.random(ranks.shape) < np.where(
        zone[:, None] == "north", [0.9] * 3 + [0.4] * 3, 0.7
    )
    if kind != "pairs":
        return preferences(np.where(is_seen, ranks, np.nan), about, unranked=kind)
    rows = [
        (who, a, b, age[who], str(zone[who]))
        for who in range(SIZE)
        for a, b in permutations(np.flatnonzero(is_seen[who]).tolist(), 2)
        if ranks[who, a] < ranks[who, b]
    ]
    frame = pl.DataFrame(rows, schema=["who", "w", "l", "age", "zone"], orient="row")
    return bmmx.from_pairs(frame, assessor="who", winner="w", loser="l", covariates=list(about))


@pytest.mark.parametrize("kind", ["complete", "top", "unseen", "gaps", "pairs"])
def test_a_real_effect_is_found_and_the_form_of_the_answers_is_none(kind):
    assert covariate_evidence(survey(kind), 1)["supported"].to_list() == [True, False]


@pytest.mark.parametrize(
    ("world", "size"),
    [("list length", 180), ("skipped", 600), ("scale use", 3000), ("2 factors, weighted", 600)],
)
def test_a_covariate_that_sets_how_people_answer_or_are_sampled_is_not_supported(world, size):
    tables = [covariate_evidence(WORLDS[world].sample(seed, size, 1), seed) for seed in range(30)]
    assert sum(table["supported"][:2].any() for table in tables) <= 2


def test_an_effect_is_found_though_the_covariate_also_sets_the_lists_length():
    rng = np.random.default_rng(1)
    age = rng.normal(size=400)
    utilities = np.outer(age, np.linspace(-0.8, 0.8, 12)) + rng.normal(size=(400, 12))
    data = lists_by_age(utilities, pl.DataFrame({"age": age}), rng)
    assert covariate_evidence(data, 1)["supported"].all()


def test_p_values_are_uniform_for_many_covariates_of_no_effect():
    data = with_noise(survey().take(range(0, SIZE, 3)), 8, seed=1)
    least = np.array([covariate_evidence(shuffled(data, s), s)["p_value"].min() for s in range(60)])
    assert np.abs(np.sort(least) - np.linspace(0, 1, 60)).max() < 0.2


@pytest.mark.parametrize("similarity", [None, bmmx.GoodnessOfFit(gamma=30), bmmx.Logistic()])
def test_no_prior_makes_an_effect_of_shuffled_covariates(similarity, tmp_path):
    posterior = quiet_fit(shuffled(survey(), 1), clusters=2, similarity=similarity, **SHORT)
    effects = posterior.covariate_effects()
    assert not effects["supported"].any()
    assert effects["importance"].max() < 0.25
    posterior.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "No effect was found." in page
    assert not re.search(r", against \S+ overall", page)
    assert ("the model itself sorted people" in page) == isinstance(similarity, bmmx.GoodnessOfFit)


def test_the_size_of_an_effect_is_not_inflated_by_the_prior():
    def effect(similarity):
        posterior = quiet_fit(survey(), clusters=2, similarity=similarity, **SHORT)
        return posterior.covariate_effects().filter(covariate="age")["importance"][0]

    assert effect(bmmx.Augmented(c1=0.3)) < effect(None) + 0.03


def test_auto_leaves_goodness_of_fit_where_it_does_harm_and_obeys_an_explicit_prior(tmp_path):
    data = with_noise(survey(), 30, seed=1)
    chosen = quiet_fit(data, clusters=2, **SHORT)
    assert chosen.settings.similarity == bmmx.Logistic()
    assert chosen.settings.prior_choice.goodness_does_harm
    chosen.save(tmp_path / "fit.bmmx")
    assert bmmx.load(tmp_path / "fit.bmmx").settings == chosen.settings
    told = quiet_fit(data, clusters=2, similarity=bmmx.GoodnessOfFit(), **SHORT).settings
    assert (told.similarity, told.prior_choice) == (bmmx.GoodnessOfFit(), None)


def test_auto_keeps_goodness_of_fit_where_rankings_are_faint():
    simulated = bmmx.simulate(d_rho=2, d_x=3, seed=1)
    posterior = quiet_fit(simulated.data, clusters=3, **SHORT)
    assert posterior.settings.similarity == bmmx.GoodnessOfFit()


def test_auto_takes_logistic_where_the_two_predict_alike(data_dir):
    settings = quiet_fit(SURVEYS["irish"](), clusters=2, **SHORT).settings
    assert settings.similarity == bmmx.Logistic()
    assert abs(settings.prior_choice.logistic_over_goodness) < 0.03
