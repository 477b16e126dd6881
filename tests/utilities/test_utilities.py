"""What the utilities say of people, in worlds that their model does not describe."""

import pickle
import warnings
from dataclasses import replace

import bmmx
import hidden
import numpy as np
import polars as pl
import pytest
from bmmx.utility import fitting
from generated import mixture, preferences, quiet_fit
from worlds_of_tastes import best_worst_tasks, tastes


def table_of(frame, column, width):
    return frame[column].to_numpy().reshape(-1, width)


@pytest.fixture(scope="module")
def maxdiff():
    data, truth = best_worst_tasks(300, 12, 12, 4, seed=1, at_random=30)
    return bmmx.fit_utilities(data, seed=1), truth


@pytest.fixture(scope="module")
def ratings():
    rng = np.random.default_rng(1)
    truth = tastes(400, 20, rng)
    grades = np.where(rng.random(truth.shape) < 0.5, np.digitize(truth, [-2, -0.6, 0.6, 2]), np.nan)
    return bmmx.fit_utilities(hidden.as_data(-grades), seed=1), truth, grades


def test_maxdiff_utilities_are_on_the_logit_scale_and_their_intervals_cover(maxdiff):
    utilities, truth = maxdiff
    found, lower, upper = (
        table_of(utilities.scores(), k, 12)[30:] for k in ("utility", "lower", "upper")
    )
    assert np.polyfit(found.ravel(), truth[30:].ravel(), 1)[0] == pytest.approx(1, abs=0.15)
    assert 0.91 < np.mean((lower < truth[30:]) & (truth[30:] < upper)) < 0.98
    assert np.abs(found.mean(axis=1)).max() < 1e-4
    assert "The chains agree." in repr(utilities)
    assert 2 <= utilities.n_factors <= 5


def test_a_score_is_the_trades_probability_score(maxdiff):
    table = maxdiff[0].scores()
    assert table.columns == ["assessor", "item", "utility", "lower", "upper", "score"]
    odds = np.exp(table_of(table, "utility", 12))
    chances = odds / (odds + 4 - 1)
    assert table_of(table, "score", 12) == pytest.approx(100 * chances / chances.sum(1)[:, None])
    means = maxdiff[0].mean_scores()
    by_item = dict(table.group_by("item").agg(pl.mean("score")).rows())
    assert means["score"].to_list() == pytest.approx([by_item[k] for k in means["item"]], rel=1e-4)
    assert means["score"].is_between(means["lower"], means["upper"]).all()


def test_those_who_answer_at_random_are_marked(maxdiff):
    table = maxdiff[0].consistency()
    assert table["as_if_random"][:30].mean() >= 0.85
    assert table["as_if_random"][30:].mean() <= 0.1
    assert 0.25 < table["fit"][:30].median() < 0.4 < table["fit"][30:].median()


def test_answers_too_short_to_judge_are_said_to_be():
    ranks = np.vstack([mixture([200], [2], 4)[0], [[np.nan] * 4]])
    utilities = bmmx.fit_utilities(preferences(ranks, unranked="unseen"), seed=1)
    with pytest.warns(bmmx.DataWarning, match="do not drop people"):
        assert utilities.consistency().row(-1) == (201, None, None)


def test_unseen_items_are_predicted_better_than_by_popularity(ratings):
    utilities, truth, grades = ratings
    found, unseen = hidden.liking_of(utilities), np.isnan(grades)
    ours, theirs = (
        np.corrcoef(liking[unseen], truth[unseen])[0, 1]
        for liking in (found, hidden.popularity(-grades))
    )
    assert ours > theirs + 0.08
    is_higher = grades[:, :, None] > grades[:, None]
    assert (found[:, :, None] > found[:, None])[is_higher].all()


def test_recommendations_are_unnamed_and_as_often_right_as_they_say(ratings):
    utilities, truth, grades = ratings
    table = utilities.recommend(3)
    person = table["assessor"].to_numpy() - 1
    item = table["item"].replace_strict(utilities.items, range(20)).to_numpy()
    assert np.isnan(grades[person, item]).all()
    assert (table["rank"] == pl.select(pl.int_range(1200) % 3 + 1).to_series()).all()
    is_best = np.where(np.isnan(grades), -truth, np.inf).argsort().argsort()[person, item] < 3
    for rows in np.array_split(table["probability"].arg_sort().to_numpy(), 3):
        assert is_best[rows].mean() == pytest.approx(table["probability"][rows].mean(), abs=0.07)


@pytest.mark.parametrize("layout", ["top", "clicks", "pairs"])
def test_what_counts_as_named(layout):
    ranks = mixture([60], [4], 6)[0]
    if layout == "top":
        data = preferences(np.where(ranks <= 2, ranks, np.nan), unranked="below")
    elif layout == "clicks":
        data = bmmx.from_scores(pl.DataFrame(ranks <= 2, orient="row"))
    else:
        won, lost = ranks.argsort()[:, :2].T
        frame = pl.DataFrame({"who": range(1, 61), "w": won, "l": lost})
        data = bmmx.from_pairs(frame, assessor="who", winner="w", loser="l", items=range(6))
    with warnings.catch_warnings(action="ignore"):
        table = bmmx.fit_utilities(data, seed=1).recommend(10)
    item = table["item"].replace_strict(data.items, range(6)).to_numpy()
    assert (ranks[table["assessor"].to_numpy() - 1, item] > 2).all()
    assert (table.height, table["probability"].min()) == (240, pytest.approx(1))


def test_complete_rankings_leave_nothing_to_recommend():
    utilities = bmmx.fit_utilities(preferences(ranks := mixture([40], [3], 5)[0]), seed=1)
    with pytest.warns(bmmx.DataWarning, match="include_named"):
        assert utilities.recommend(2).is_empty()
    firsts = utilities.recommend(1, include_named=True)["item"].to_list()
    assert firsts == [f"i{item}" for item in ranks.argmin(axis=1)]


def test_a_persons_result_does_not_depend_on_who_else_is_asked_about(ratings, maxdiff):
    for utilities in (ratings[0], maxdiff[0]):
        some = utilities.data.take([7, 3])
        whole = utilities.scores().filter(pl.col("assessor").is_in(some.assessors.tolist()))
        assert utilities.scores(some).sort("assessor", maintain_order=True).equals(whole)


@pytest.mark.parametrize("world", ["groups", "spectrum"])
def test_covariates_alone_predict_someone_new_and_noise_does_not(world):
    rng = np.random.default_rng(1)
    if world == "groups":
        ranks, labels, _ = mixture([500, 500], [8, 8], 8, seed=1)
        signal, truth = (labels + (rng.random(1000) < 0.2)) % 2, -ranks.astype(float)
        about = {"signal": signal.astype(str)}
    else:
        signal = rng.normal(size=1000)
        truth = tastes(1000, 8, rng) + signal[:, None] * np.linspace(-1.5, 1.5, 8)
        about = {"signal": signal}
    about |= {f"noise{k}": rng.normal(size=1000) for k in range(3)}
    frame = pl.DataFrame(about | {"town": rng.integers(20, size=1000).astype(str)})
    ranks = (-truth).argsort().argsort() + 1
    utilities = bmmx.fit_utilities(preferences(ranks[::2], frame[::2].to_dict()), seed=1)
    found = table_of(utilities.scores(frame[1::2]), "utility", 8)
    design = np.column_stack([np.ones(1000), signal])
    best = (design @ np.linalg.lstsq(design, truth - truth.mean(1)[:, None])[0])[1::2]
    assert np.corrcoef((found - found.mean(0)).ravel(), (best - best.mean(0)).ravel())[0, 1] > 0.93


def test_real_groups_are_predicted_as_well_as_by_their_mixture():
    left, pairs = hidden.hide_cells(mixture([150] * 4, [6] * 4, 12, seed=1)[0].astype(float), 0.4)
    posterior = quiet_fit(hidden.as_data(left), clusters=4, chains=1, warmup=400, draws=100)
    theirs = hidden.share_right(-table_of(posterior.individual_ranks(), "mean_rank", 12), pairs)
    assert hidden.share_right(hidden.liking_of(posterior.utilities()), pairs) > theirs - 0.02


def test_the_same_seed_gives_the_same_fit_in_every_way(maxdiff, tmp_path, monkeypatch):
    data = maxdiff[0].data.take(range(60))
    utilities = bmmx.fit_utilities(data, seed=5, threads=1)
    utilities.save(tmp_path / "saved.bmmx")
    others = [bmmx.load(tmp_path / "saved.bmmx"), pickle.loads(pickle.dumps(utilities))]
    others += [quiet_fit(data, seed=5, warmup=5, draws=5).utilities()]
    expected = repr(utilities), utilities.scores().rows(), utilities.reach(2).rows()
    for path in bmmx._core.vector_paths():
        monkeypatch.setenv("BMMX_SIMD", path)
        for other in (others.pop(), bmmx.fit_utilities(data, seed=5)):
            assert (repr(other), other.scores().rows(), other.reach(2).rows()) == expected
    assert not bmmx.fit_utilities(data, seed=6).scores().equals(utilities.scores())


def test_chains_that_have_not_met_run_longer_and_then_warn(monkeypatch):
    data, _ = best_worst_tasks(300, 12, 12, 4, seed=1)
    monkeypatch.setattr(fitting, "_BUDGET", 0)
    monkeypatch.setattr(fitting, "Run", lambda run=fitting.Run: run(warmup=0, draws=4, thin=1))
    with pytest.warns(bmmx.ConvergenceWarning, match="do not yet agree"):
        utilities = bmmx.fit_utilities(data, seed=1)
    assert utilities.record.sweeps == 4 + 6 + 12
    assert utilities.convergence_problems()[0] in repr(utilities)


@pytest.mark.parametrize(
    "ranks",
    [[[1, 2]], [[1, 2]] * 50, [[1, 2, 3, 4], [4, 3, 2, 1]] * 30, [list(range(1, 301))] * 3],
    ids=["one person", "all agree", "two camps", "long and alike"],
)
def test_extreme_data_give_finite_utilities_in_the_stated_order(ranks):
    with warnings.catch_warnings(action="ignore"):
        utilities = bmmx.fit_utilities(preferences(ranks), seed=1)
        assert repr(utilities)
        assert utilities.consistency()["fit"].is_finite().all()
    assert ((-hidden.liking_of(utilities)).argsort().argsort() + 1 == ranks).all()
    assert np.isfinite(utilities.shares(["i0", "i1"])[:, 2:].to_numpy()).all()


def test_what_cannot_be_fitted_or_scored_is_refused(ratings, maxdiff, monkeypatch):
    with warnings.catch_warnings(action="ignore"), pytest.raises(bmmx.DataError, match="Nobody"):
        bmmx.fit_utilities(replace(ratings[0].data, ranks=np.minimum(ratings[0].data.ranks, 1)))
    ranked = bmmx.fit_utilities(hidden.as_data(-maxdiff[1][:50]), seed=1)
    with pytest.raises(bmmx.DataError, match="contradict themselves"):
        ranked.scores(replace(maxdiff[0].data, items=ranked.items))
    monkeypatch.setattr("bmmx.memory.available_bytes", lambda: 2**24)
    with pytest.raises(MemoryError, match="Fit a sample"):
        bmmx.fit_utilities(preferences(mixture([20_000], [3], 10)[0]))
