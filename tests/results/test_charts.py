from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import polars as pl
import pytest
from bmmx.data.covariates.covariate import Covariate
from bmmx.plots.charts import models
from bmmx.plots.vega import as_altair
from bmmx.posterior import Posterior
from synthetic_fits import AWKWARD_NAMES, make_record, with_data

pytest.importorskip("altair")
vl_convert = pytest.importorskip("vl_convert")


def tables(chart):
    return [pl.DataFrame(rows) for rows in chart.to_dict()["datasets"].values()]


def texts(chart):
    """The words of the drawn chart, in drawing order."""
    svg = ElementTree.fromstring(vl_convert.vegalite_to_svg(chart.to_dict(), allowed_base_urls=[]))
    return [text for node in svg.iterfind(".//{*}text") for text in node.itertext()]


@pytest.fixture(scope="module")
def posterior():
    return Posterior(make_record())


def test_consensus_lists_each_clusters_items_in_order(posterior):
    drawn = [text for text in texts(posterior.plot.consensus()) if text.startswith("item")]
    assert drawn == posterior.consensus()["item"].to_list()


def test_a_chart_says_what_it_leaves_out(posterior):
    drawn = texts(posterior.plot.top_k(1, max_items=3))
    favourites = posterior.consensus().filter(rank=1)["item"]
    assert [text for text in drawn if text.startswith("item")] == favourites.to_list()
    assert any("Showing 3 of 6 items" in text for text in drawn)
    assert any("Showing 2 of 6 items" in t for t in texts(posterior.plot.consensus(max_items=2)))


def test_long_names_that_differ_at_the_end_stay_apart():
    items = [f"Please rank these drinks from best to worst - {name}" for name in ("tea", "milk")]
    drawn = texts(Posterior(make_record(items=items)).plot.top_k())
    assert {"tea", "milk"} <= set(drawn)
    items = [
        f"{word} of the drinks that we serve in the morning is {word}" for word in ("one", "two")
    ]
    drawn = texts(Posterior(make_record(items=items)).plot.top_k())
    assert {text.split()[-1] for text in drawn if "…" in text} == {"one", "two"}


def test_trace_shows_the_chosen_draws(posterior):
    [table] = tables(posterior.plot.trace("tau[2]"))
    np.testing.assert_array_equal(table.filter(chain=3)["value"], posterior.draws.tau[2, :, 1])
    titles = [text for text in texts(posterior.plot.trace("alpha")) if "[" in text]
    assert titles == ["alpha[1]", "alpha[2]", "alpha[3]"]
    assert len(posterior.plot.trace().concat) == 8


def test_large_fits_are_summarised_before_plotting():
    posterior = Posterior(make_record(assessors=100_000, draws=5000, items=3))
    plot = posterior.plot
    for chart in (plot.trace(), plot.memberships(), plot.covariates()):
        assert max(table.height for table in tables(chart)) <= 1000
    [table] = tables(plot.memberships())
    mass = ((pl.col("end") - pl.col("start")) * pl.col("probability")).sum()
    totals = table.group_by("cluster").agg(mass=mass).sort("cluster")["mass"]
    np.testing.assert_allclose(totals, posterior.record.memberships.sum(axis=0))


def test_covariates_are_weighted_by_membership():
    codes = np.where(np.arange(202) < 101, np.arange(202) % 20, -1).astype(np.int32)
    record = with_data(
        make_record(clusters=2, assessors=202),
        covariates=(
            Covariate("age", "continuous", np.arange(202.0)[::-1]),
            Covariate("town", "categorical", codes, tuple("abcdefghijklmnopqrst")),
        ),
    )
    plot = Posterior(replace(record, memberships=np.eye(2).repeat(101, axis=0))).plot
    [boxes] = tables(plot.covariates("age"))
    assert boxes.row(1) == (2, 5, 25, 50, 75, 95)
    [shares] = tables(plot.covariates(["town"]))
    assert shares.filter(category="(5 more)")["share"].to_list() == pytest.approx([25 / 101, 0])
    assert shares.filter(category="(missing)")["share"].to_list() == [0, 1]


def test_awkward_names_are_drawn_as_text():
    codes = np.arange(60, dtype=np.int32) % len(AWKWARD_NAMES)
    record = with_data(
        make_record(items=AWKWARD_NAMES),
        covariates=(Covariate("a.b[0]'<i>", "categorical", codes, AWKWARD_NAMES),),
    )
    plot = Posterior(record).plot
    labels = np.array(AWKWARD_NAMES)[codes]
    expected = {name.replace("\a", "\\x07") for name in AWKWARD_NAMES}
    for chart in (plot.consensus(), plot.top_k(), plot.covariates(), plot.contingency(labels)):
        assert expected <= set(texts(chart))


def test_the_smallest_fit_can_be_drawn():
    posterior = Posterior(make_record(chains=1, draws=1, clusters=1, items=2, assessors=1))
    plot = posterior.plot
    charts = (plot.trace, plot.memberships, plot.consensus, plot.top_k, plot.covariates)
    for chart in (*(draw() for draw in charts), plot.contingency(posterior)):
        drawn = texts(chart)
        assert drawn
        assert not any("NaN" in text or "undefined" in text for text in drawn)


@pytest.mark.parametrize(("items", "warns"), [(4, True), (10, False)])
def test_the_map_says_when_its_clumps_are_only_equal_answers(items, warns):
    ranks = np.random.default_rng(1).random((400, items)).argsort(axis=1).astype(np.uint16) + 1
    record = with_data(make_record(items=items, assessors=400), ranks=ranks)
    drawn = " ".join(texts(Posterior(record).plot.map()))
    assert ("same answer" in drawn, "Groups would be clumps" in drawn) == (warns, not warns)


def test_bad_requests_are_refused(posterior):
    with pytest.raises(ValueError, match="'alpha', 'tau'"):
        posterior.plot.trace("beta")
    with pytest.raises(ValueError, match=r"\['age', 'region'\]"):
        posterior.plot.covariates("height")
    with pytest.raises(ValueError, match="max_items"):
        posterior.plot.consensus(max_items=0)
    with pytest.raises(ValueError, match="no covariates"):
        Posterior(with_data(posterior.record, covariates=())).plot.covariates()


def test_comparison_charts_show_each_model_and_its_doubts():
    table = pl.DataFrame(
        {
            "clusters": [1, 2, 2],
            "similarity": ["None", "None", "Logistic()"],
            "within_distance": [50.0, 25.0, 5.0],
            "log_score": [-9.0, -8.0, -7.0],
            "log_score_se": 0.5,
            "difference": [-2.0, -1.0, 0.0],
            "difference_se": [0.25, 0.5, 0.0],
            "converged": [True, False, True],
            "best": [False, False, True],
        }
    )
    distances = [np.arange(101.0)[None] / scale for scale in (1, 2, 10)]
    elbow, scores = as_altair(models.elbow(table, distances)), as_altair(models.scores(table))
    # The one-cluster model starts both lines.
    assert tables(elbow)[0]["q3"].to_list() == [75, 75, 37.5, 7.5]
    assert texts(elbow).count("?") == 1
    assert tables(scores)[0]["low"].to_list() == [-2.5, -2.5, -2, 0]
    assert {"None", "Logistic()"} <= set(texts(scores))
