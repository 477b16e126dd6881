from dataclasses import replace
from itertools import combinations

import bmmx
import numpy as np
import polars as pl
import pytest
from bmmx.errors import DataError
from bmmx.posterior import Posterior
from bmmx.results.partitions import adjusted_rand
from generated import mixture, preferences, quiet_fit
from hypothesis import given
from hypothesis import strategies as st
from synthetic_fits import make_record, with_data


def fit_with(first_cluster_shares):
    shares = np.array(first_cluster_shares, dtype=float)
    record = make_record(clusters=2, assessors=len(shares), draws=4)
    return Posterior(replace(record, memberships=np.column_stack([shares, 1 - shares])))


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=1, max_size=12))
def test_adjusted_rand_equals_its_definition_by_pairs(rows):
    kinds = [(x[0] == y[0], x[1] == y[1]) for x, y in combinations(rows, 2)]
    both, first, second, neither = (
        kinds.count(kind) for kind in [(True, True), (True, False), (False, True), (False, False)]
    )
    room = (both + first) * (first + neither) + (both + second) * (second + neither)
    expected = 2 * (both * neither - first * second) / room if room else 1
    assert adjusted_rand(*zip(*rows, strict=True)) == pytest.approx(expected)


def test_adjusted_rand_does_not_overflow():
    index = np.arange(400_000)
    assert adjusted_rand(index % 2, index % 4) == pytest.approx(0.5, abs=1e-4)


def test_accuracy_matches_one_to_one_and_skips_unknown_labels():
    # "x" is the commonest label in both clusters, but only one can have it.
    result = fit_with([0.9, 0.8, 0.7, 0.4, 0.3, 0.2, 0.9]).accuracy([*"xxxxxy", None])
    assert result.matching == {1: "x", 2: "y"}
    assert result.n_labelled == 6
    assert result.share_correct == pytest.approx(4 / 6)
    assert result.true_cluster_probability == pytest.approx((0.9 + 0.8 + 0.7 + 0.4 + 0.3 + 0.8) / 6)
    assert result.adjusted_rand == adjusted_rand([0, 0, 0, 1, 1, 1], list("xxxxxy"))


def test_a_label_with_no_cluster_counts_as_wrong():
    result = fit_with([1, 1, 0, 0, 0]).accuracy([7, 7, 5, 5, 9])
    assert (result.share_correct, result.true_cluster_probability) == (0.8, 0.8)


def test_tied_matchings_are_settled_by_probability():
    assert fit_with([0.6, 0.9]).accuracy(["a", "b"]).matching == {1: "b", 2: "a"}


def as_pandas(values, dtype):
    return pytest.importorskip("pandas").Series(values, dtype=dtype)


@pytest.mark.parametrize(
    ("make", "low", "high"),
    [
        (lambda: ["null", "a", None, "a"], "a", "null"),
        (lambda: np.array([2, 1, np.nan, 1]), 1, 2),
        (lambda: np.array(["b", "a", np.nan, "a"], dtype=object), "a", "b"),
        (lambda: [True, False, None, False], False, True),
        (lambda: pl.Series(["b", "a", None, "a"], dtype=pl.Categorical), "a", "b"),
        (lambda: pl.Series(["a", "b", None, "b"], dtype=pl.Enum(["b", "a"])), "b", "a"),
        (lambda: pl.DataFrame({"truth": [2, 1, None, 1]}), 1, 2),
        (lambda: as_pandas([2, 1, None, 1], "Int64"), 1, 2),
    ],
)
def test_contingency_keeps_missing_labels(make, low, high):
    assert fit_with([1, 1, 0, 1]).contingency(make()).rows() == [
        (1, low, 2),
        (1, high, 1),
        (1, None, 0),
        (2, low, 0),
        (2, high, 0),
        (2, None, 1),
    ]


def test_two_fits_are_matched_by_assessor():
    rotated = Posterior(with_data(fit_with([0, 1, 0]).record, assessors=np.array([1, 2, 0])))
    assert fit_with([1, 1, 0]).contingency(rotated)["count"].to_list() == [0, 2, 1, 0]


def test_unusable_labels_are_refused():
    posterior = fit_with([1, 1, 0])
    with pytest.raises(DataError, match="2 labels for 3 assessors"):
        posterior.accuracy([1, 2])
    with pytest.raises(DataError, match="Every label is missing"):
        posterior.accuracy([None] * 3)
    for labels in (b"abc", {0: 1, 1: 1, 2: 2}, np.ones((3, 2)), 3):
        with pytest.raises(TypeError, match="one column"):
            posterior.contingency(labels)
    with pytest.raises(DataError, match=r"different assessors.*'3' is in only one"):
        posterior.contingency(fit_with([1, 1, 0, 0]))


def test_labels_by_a_columns_name_stay_out_of_the_fit_and_outlast_a_file(tmp_path):
    ranks, labels, _ = mixture([60, 40], [12, 12], 7)
    ranks = np.where(np.arange(100)[:, None] == 0, np.nan, ranks)
    about = {"type": [None if row == 1 else 7 + label for row, label in enumerate(labels.tolist())]}
    data = preferences(ranks, about, unranked="below")
    with pytest.raises(ValueError, match="Did you mean 'type'"):
        data.with_labels("Type")
    fit = quiet_fit(data.with_labels("type"), clusters=2, warmup=100, draws=100)
    assert (fit.settings.similarity, fit.data.covariates) == (None, ())
    fit.save(tmp_path / "fit.bmmx")
    loaded = bmmx.load(tmp_path / "fit.bmmx")
    assert loaded.accuracy() == fit.accuracy("type")
    assert (loaded.accuracy().n_labelled, loaded.accuracy().matching) == (98, {1: "7", 2: "8"})
    assert loaded.contingency().drop_nulls()["count"].to_list() == [58, 0, 0, 40]
    assert "100% of the 98 assessors with a label" in " ".join(repr(loaded).split())
    more = preferences(ranks[2:12], {"type": ["9"] * 10}).with_labels("type")
    grown = loaded.update(more).update(preferences(ranks[2:5]))
    assert grown.data.labels.categories == ("7", "8", "9")
    assert grown.data.labels.values[-4:].tolist() == [2, -1, -1, -1]


def test_measurements_are_no_labels():
    with pytest.raises(DataError, match="not classes"):
        preferences([[1, 2], [2, 1]], {"dose": [0.5, 1.5]}).with_labels("dose")
    with pytest.raises(ValueError, match="has no labels"):
        fit_with([1, 1, 0]).accuracy()
