import datetime

import bmmx
import numpy as np
import polars as pl
import pytest
from bmmx.data.covariates.covariate import date_of
from generated import assert_same_draws, quiet_fit
from synthetic_fits import assert_same_record

MOCHA = "Hot chocolate mocha🍫 with whipped cream and marshmallows"


@pytest.fixture(scope="module")
def frame():
    """Sixty people of one taste and forty of the opposite, who count six times as much."""
    ranks = np.vstack([np.tile([1, 2, 3, 4, 5], (60, 1)), np.tile([5, 4, 3, 2, 1], (40, 1))])
    days = [datetime.date(2024, 3, 1 + 10 * (row % 2)) for row in range(100)]
    return pl.DataFrame(ranks, schema=[MOCHA, "b", "c", "d", "e"], orient="row").with_columns(
        weight=np.repeat([1.0, 2, 10], [60, 20, 20]),
        age=np.repeat([30, 40, 70], [60, 20, 20]),
        day=pl.Series(days),
    )


def fitted(frame, **options):
    data = bmmx.from_ranks(frame, items=frame.columns[:5], covariates=["age", "day"], **options)
    return quiet_fit(data, clusters=2, similarity=None, chains=2, warmup=100, draws=100)


def test_weights_change_shares_and_profiles_but_no_draw(frame, tmp_path):
    plain, weighted = fitted(frame), fitted(frame, weight="weight")
    assert_same_draws(plain, weighted)
    assert weighted.clusters()["weight"].to_list() == pytest.approx([0.2, 0.8], abs=1e-3)
    assert weighted.clusters()["unweighted"].to_list() == plain.clusters()["weight"].to_list()
    ages = [fit.covariate_profile().filter(covariate="age")["mean"][1] for fit in (plain, weighted)]
    assert ages == pytest.approx([55, 65], abs=0.01)
    assert "weights" in repr(weighted)
    weighted.save(tmp_path / "fit.bmmx")
    assert_same_record(bmmx.load(tmp_path / "fit.bmmx").record, weighted.record)


@pytest.mark.parametrize("bad", [-1, None, float("inf")])
def test_a_bad_weight_is_refused(bad):
    frame = pl.DataFrame({"a": [1, 2], "b": [2, 1], "w": [1.0, bad]}, strict=False)
    with pytest.raises(bmmx.DataError, match="Row 2, column 'w'"):
        bmmx.from_ranks(frame, weight="w")


def test_a_mean_just_short_of_midnight_is_of_that_day():
    assert date_of(19_788 - 1e-11) == datetime.datetime(2024, 3, 6)


def test_the_report_shows_weights_dates_and_long_names_with_emoji(frame, tmp_path):
    posterior = fitted(frame, weight="weight")
    dates = posterior.covariate_profile().filter(covariate="day")["mean_date"]
    assert [str(date)[:10] for date in dates] == ["2024-03-06"] * 2
    posterior.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert MOCHA in page
    assert "80%" in page
    assert "19,788" not in page
