"""People who gave no order, or the form's own, are not taken for a taste."""

import warnings
from itertools import product

import bmmx
import numpy as np
import pytest
from bmmx.results.form_order import form_order_sentences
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
    """With three clusters they get one to themselves."""
    ranks = np.vstack([mixture([200, 160], [4, 4], 7)[0], np.tile(LISTED[::way], (40, 1))])
    data = preferences(np.where(ranks <= top, ranks, np.nan), unranked="below")
    count = (ranks[:, ::way][:, :top] == LISTED[:top]).all(axis=1).sum()
    with pytest.warns(bmmx.DataWarning, match=f"{count} assessors gave the items in just {words}"):
        fit = quiet_fit(data, clusters=clusters, **SHORT)
    assert "a way of answering" in " ".join(repr(fit).split())
    if clusters == 3:
        assert f" members, {count} gave the items in just {words}" in page_of(fit, tmp_path)


@pytest.mark.parametrize("clusters", [1, 2])
def test_a_real_taste_for_the_forms_order_is_counted_but_not_warned_of(clusters, tmp_path):
    centres = (LISTED, np.roll(LISTED, 3))[:clusters]
    ranks = np.vstack([bmmx.sample_mallows(centre, 6, 300, seed=1) for centre in centres])
    with warnings.catch_warnings(action="error", category=bmmx.DataWarning):
        fit = quiet_fit(preferences(ranks), clusters=clusters, **SHORT)
    page, count = page_of(fit, tmp_path), (ranks == LISTED).all(axis=1).sum()
    assert f" members, {count} gave the items in just the order" in page
    assert "a way of answering" not in page


@pytest.mark.parametrize("distance", ["footrule", "kendall", "spearman"])
def test_no_sample_of_a_real_taste_is_warned_of(distance):
    for n, alpha, size in product((4, 6, 9), (1, 4, 8, 14), (30, 300, 3000)):
        ranks = bmmx.sample_mallows(np.arange(1, n + 1), alpha, size, distance=distance, seed=n)
        # Where nearly all give one answer, nothing can tell a taste from a way of answering.
        if (ranks == np.arange(1, n + 1)).all(axis=1).mean() < 0.75:
            assert not form_order_sentences(preferences(ranks)), (n, alpha, size)
