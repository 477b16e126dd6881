"""People who gave no order, or the form's own, are not taken for a taste."""

import warnings

import bmmx
import numpy as np
import pytest
from generated import mixture, preferences, quiet_fit

SHORT = {"chains": 2, "warmup": 200, "draws": 200}
LISTED = np.arange(1, 8)


def page_of(fit, folder):
    fit.report(folder / "report.html")
    return (folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize("nothing", [np.nan, 1])
@pytest.mark.parametrize("unranked", ["below", "gaps"])
def test_those_who_gave_no_order_are_counted_apart(unranked, nothing, tmp_path):
    ranks = np.vstack([mixture([90, 60], [20, 20], 7)[0], np.full((50, 7), nothing)])
    fit = quiet_fit(preferences(ranks, unranked=unranked, ties=True), clusters=2, **SHORT)
    assert fit.assignments()["answered"].to_list() == [True] * 150 + [False] * 50
    assert fit.clusters()["answered"].to_list() == [90, 60]
    assert [line.split()[1] for line in repr(fit).splitlines()[3:5]] == ["90", "60"]
    page = page_of(fit, tmp_path)
    assert "2 clusters of 150 assessors" in repr(fit)
    assert "Another 50 assessors gave no order" in repr(fit)
    for part in ("ranked by 150 people", "Another 50 people gave no order", "90 people (60%)"):
        assert part in page
    assert "100% of the 150 people" in page


@pytest.mark.parametrize("clusters", [2, 3])
@pytest.mark.parametrize(("way", "words"), [(1, "the order in which"), (-1, "the reverse")])
@pytest.mark.parametrize("top", [7, 3])
def test_too_many_in_the_forms_order_are_warned_of(top, way, words, clusters, tmp_path):
    """With three clusters they get one to themselves, and the fit expects them."""
    ranks = np.vstack([mixture([200, 160], [4, 4], 7)[0], np.tile(LISTED[::way], (40, 1))])
    data = preferences(np.where(ranks <= top, ranks, np.nan), unranked="below")
    count = (ranks[:, ::way][:, :top] == LISTED[:top]).all(axis=1).sum()
    with pytest.warns(bmmx.DataWarning, match=f"{count} assessors gave the items in just {words}"):
        fit = quiet_fit(data, clusters=clusters, **SHORT)
    assert "a way of answering" in " ".join(repr(fit).split())
    if clusters == 3:
        assert "They keep to the form&#x27;s own order" in page_of(fit, tmp_path)


@pytest.mark.parametrize("clusters", [1, 2])
def test_a_real_taste_for_the_forms_order_is_no_cause(clusters):
    ranks = [bmmx.sample_mallows(centre, 6, 300, seed=1) for centre in (LISTED, np.roll(LISTED, 3))]
    with warnings.catch_warnings(action="error", category=bmmx.DataWarning):
        assert not quiet_fit(
            preferences(np.vstack(ranks)), clusters=clusters, **SHORT
        ).findings.form_order
