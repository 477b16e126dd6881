"""Columns by cluster, where the clusters overlap so that a crosstab would shrink every gap."""

import bmmx
import numpy as np
import polars as pl
import pytest
from bmmx.bridge.matching import best_matching
from bmmx.cli import main
from generated import quiet_fit

SHORT = {"chains": 2, "warmup": 200, "draws": 100}
ITEMS = list("abcdefg")
CENTRES = ([1, 2, 3, 4, 5, 6, 7], [5, 7, 1, 6, 2, 3, 4])


def survey(size, seed):
    """Spending is 0 or 1 on average, and relapse 20% or 70%. Spending also goes with age."""
    rng = np.random.default_rng(seed)
    kind = 1 * (rng.random(size) < 0.4)
    drawn = [
        bmmx.sample_mallows(centre, 1.7, size, seed=seed + sum(centre[:1])) for centre in CENTRES
    ]
    age = rng.normal(size=size)
    return pl.DataFrame(np.where(kind[:, None], *drawn[::-1]), ITEMS, orient="row").with_columns(
        id=rng.permutation(size) + 100,
        kind=kind,
        age=age + kind,
        spent=age + kind + 0.3 * rng.normal(size=size),
        relapse=np.where(rng.random(size) < 0.2 + 0.5 * kind, "yes", "no"),
        noise=rng.normal(size=size),
    )


def fitted(frame, similarity=None, **options):
    data = bmmx.from_ranks(frame, items=ITEMS, assessor="id", covariates=["age"], **options)
    fit = quiet_fit(data, clusters=2, similarity=similarity, **SHORT)
    return fit, best_matching(fit.record.memberships.T @ np.eye(2)[frame["kind"]])[1]


@pytest.fixture(scope="module")
def small():
    frame = survey(400, 1)
    return frame, fitted(frame)[0]


@pytest.mark.parametrize("similarity", [None, bmmx.Logistic()])
def test_the_gap_is_neither_shrunk_by_overlap_nor_widened_by_the_prior(similarity):
    frame = survey(8000, 2)
    fit, kinds = fitted(frame, similarity)
    table = fit.profile(frame, ["age", "spent", "relapse"]).filter(pl.col("level").ne_missing("no"))
    assert table["estimate"].to_numpy() == pytest.approx(
        np.r_[kinds, kinds, 0.2 + 0.5 * kinds], abs=0.07
    )
    assert table["differs_from"].to_list() == [[2], [1]] * 3
    assert table["formed_clusters"].to_list() == [bool(similarity)] * 2 + [False] * 4
    crosstab = fit.segments(frame).group_by("cluster").agg(pl.col("relapse").eq("yes").mean())
    assert np.ptp(crosstab["relapse"].to_numpy()) < 0.4


def test_intervals_cover_and_noise_seldom_differs():
    covered, false = [], 0
    for seed in range(10, 30):
        fit, kinds = fitted(frame := survey(700, seed))
        table = fit.profile(frame, ["spent", "noise"])
        truth = np.r_[kinds, 0, 0]
        covered += list((table["lower"].to_numpy() < truth) & (truth < table["upper"].to_numpy()))
        false += len(table["differs_from"][2])
        assert (table["upper"] - table["lower"]).max() < 1.2
    assert np.mean(covered) >= 0.9
    assert false <= 2


def test_weights_undo_an_uneven_sample():
    frame = survey(12_000, 3)
    frame = frame.filter((pl.col("relapse") == "yes") | (pl.col("id") % 3 == 0))
    frame = frame.with_columns(w=pl.when(relapse="yes").then(1).otherwise(3))
    fit, kinds = fitted(frame, weight="w")
    table = fit.profile(frame, "relapse").filter(level="yes")
    assert table["estimate"].to_numpy() == pytest.approx(0.2 + 0.5 * kinds, abs=0.05)


def test_people_are_matched_by_id_in_any_table(small):
    frame, fit = small
    expected = fit.profile(frame, "spent")
    other = frame.select("spent", key="id").sort("key")
    assert fit.profile(other, "spent", on="key").equals(expected)
    assert fit.profile(pl.concat([other, other]), "spent", on="key").equals(expected)
    with pytest.warns(bmmx.DataWarning, match="no row for the assessor 100"):
        assert fit.profile(other[1:], "spent", on="key")["known"][0] == 399
    with pytest.raises(bmmx.DataError, match="no row for 400 of the 400"):
        fit.profile(other.with_columns(pl.col("key") + 1000), "spent", on="key")
    with pytest.raises(bmmx.DataError, match="same value in all"):
        fit.profile(pl.concat([other, other.with_columns(spent=0.0)]), "spent", on="key")


def test_a_column_of_the_answers_is_not_corrected(small):
    frame, fit = small
    table = fit.profile(frame, "a")
    assert table["formed_clusters"].all()
    ranks = fit.item_profile().filter(item="a")["mean_rank"]
    assert table["estimate"].to_list() == pytest.approx(ranks.to_list())


def test_the_item_profile_takes_such_columns(small):
    frame, fit = small
    table = fit.item_profile(by="relapse", frame=frame.reverse())
    assert table.equals(fit.item_profile(by=frame["relapse"]))
    expected = frame.filter(relapse="yes")["a"].mean()
    assert table.filter(group="yes", item="a")["mean_rank"].item() == pytest.approx(expected)


def test_the_command_profiles_without_fitting(small, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    small[0].drop("kind", "noise", "spent").write_csv("s.csv")
    small[0].select("id", "spent", "noise").write_csv("more.csv")
    line = "fit s.csv --assessor id --covariate-file more.csv --profile relapse age spent"
    assert main(f"{line} --clusters 2 --thin 1 --save f.bmmx --tables t".split()) == 0
    assert "relapse (400 people)" in capsys.readouterr().out
    fit = bmmx.load("f.bmmx")
    assert ([each.name for each in fit.data.covariates], fit.items) == (["noise"], tuple(ITEMS))
    expected = fit.profile(small[0], ["relapse", "age", "spent"])["estimate"].to_list()
    assert pl.read_csv("t/profile.csv")["estimate"].to_list() == pytest.approx(expected)
