import datetime as dt
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from bmmx import from_orderings, from_ranks
from bmmx.data.covariates.matching import covariates_from_frame, recode_covariates
from bmmx.errors import DataError, DataWarning

NAN = float("nan")


def covariate(values, kind=None):
    frame = pl.DataFrame({"x": values}).with_columns(a=1, b=2)
    return from_ranks(frame, covariates={"x": kind} if kind else ["x"]).covariates[0]


@pytest.mark.parametrize(
    ("values", "kind", "expected"),
    [
        ([1, None], None, [1, NAN]),
        ([None, None], None, [NAN, NAN]),
        ([Decimal("1.5")], None, [1.5]),
        ([dt.date(1970, 1, 11), None], None, [10, NAN]),
        ([dt.datetime(1970, 1, 2, 12)], None, [1.5]),
        ([dt.timedelta(hours=6)], None, [0.25]),
        ([dt.time(18)], None, [0.75]),
        (["1.5", "NA"], "continuous", [1.5, NAN]),
        ([0, 3, None], "count", [0, 3, NAN]),
    ],
)
def test_measured_covariates(values, kind, expected):
    found = covariate(values, kind)
    assert found.kind == (kind or "continuous")
    np.testing.assert_array_equal(found.values, expected)


@pytest.mark.parametrize(
    ("values", "kind", "categories", "codes"),
    [
        (["None", "NA", None, "", "b "], None, ("NA", "None", "b"), [1, 0, -1, -1, 2]),
        ([True, False], None, ("false", "true"), [1, 0]),
        ([10.0, -2.0, NAN, 2.5], "categorical", ("-2", "2.5", "10"), [2, 0, -1, 1]),
        (pl.Series(["z", "a"], dtype=pl.Categorical), None, ("a", "z"), [1, 0]),
        (pl.Series(["hi", "lo"], dtype=pl.Enum(["lo", "mid", "hi"])), None, ("lo", "hi"), [1, 0]),
        (pl.Series([None], dtype=pl.String), None, (), [-1]),
    ],
)
def test_categorical_covariates(values, kind, categories, codes):
    found = covariate(values, kind)
    assert (found.kind, found.categories) == ("categorical", categories)
    assert (found.values.dtype, found.values.tolist()) == (np.int32, codes)


@pytest.mark.parametrize(
    ("values", "kind", "message"),
    [
        ([1.0, float("-inf")], None, r"Row 2, column 'x'.*infinite"),
        ([1, -1], "count", r"Row 2, column 'x': -1 is not a count"),
        ([0.5], "count", r"0\.5 is not a count"),
        (["1", "old"], "continuous", r"Row 2, column 'x': 'old' is not a number"),
        ([[1], [2]], None, r"'x' holds List"),
        ([1], "ordinal", r"must be one of 'continuous'"),
    ],
)
def test_bad_covariates(values, kind, message):
    with pytest.raises(ValueError, match=message):
        covariate(values, kind)


def test_ids_and_numbers_as_text_are_warned_of_at_the_callers_line():
    with pytest.warns(DataWarning, match="looks like an id") as caught:
        covariate([f"p{i}" for i in range(30)])
    assert caught[0].filename == __file__
    with pytest.warns(DataWarning, match=r"numbers apart from 'NA'.*continuous"):
        covariate([*map(str, range(20)), "NA"] * 3)


@pytest.fixture
def people():
    return from_ranks(pl.DataFrame({"id": [3, 1], "a": 1, "b": 2}), assessor="id")


@pytest.mark.parametrize("ids", [[1, 2, 3], ["1", "2", "3"], [1.0, None, 3.0]])
def test_a_second_table_is_matched_by_id(people, ids):
    table = pl.DataFrame({"key": ids, "town": ["A", "B", "C"], "kids": [0, 1, 2]})
    town, kids = people.with_covariates(table, on="key").covariates
    assert (town.categories, town.values.tolist()) == (("A", "C"), [1, 0])
    assert kids.values.tolist() == [2, 0]
    counted = people.with_covariates(table, on="key", covariates={"kids": "count"})
    assert [each.kind for each in counted.covariates] == ["count"]
    with pytest.raises(DataError, match="already has the covariate 'kids'"):
        counted.with_covariates(table, on="key")


@pytest.mark.parametrize(
    ("ids", "ages", "message"),
    [
        ([1, 2], [5, 6], r"no row for the assessor 3"),
        ([1, 3, 1], [5, 6, 7], r"Rows 1 and 3.*assessor 1 is repeated"),
        ([1, 3], [5.0, float("inf")], r"Row 2 of the covariate table \(assessor 3\)"),
    ],
)
def test_bad_second_tables(people, ids, ages, message):
    with pytest.raises(DataError, match=message):
        people.with_covariates(pl.DataFrame({"id": ids, "age": ages}), on="id")


def test_counted_rows_are_matched_by_their_own_id():
    frame = pl.DataFrame({"id": [8, 9], "n": [2, 1], "a": 1, "b": 2})
    data = from_ranks(frame, assessor="id", count="n")
    joined = data.with_covariates(pl.DataFrame({"id": [9, 8], "age": [90, 80]}), on="id")
    assert joined.covariates[0].values.tolist() == [80, 80, 90]


def test_new_covariates_are_coded_like_the_fitted_ones():
    old = pl.DataFrame({"a": 1, "b": 2, "zone": [1, 2, 10], "age": [1, 2, 3]})
    fitted = from_ranks(old, covariates={"zone": "categorical", "age": "count"}).covariates
    new = pl.DataFrame({"age": None, "a": 1, "b": 2, "zone": ["10", "7", None]})
    as_data = from_ranks(new, covariates=["age", "zone"]).covariates
    for match, source in [(covariates_from_frame, new), (recode_covariates, as_data)]:
        with pytest.warns(DataWarning, match=r"'zone'.*never saw: '7'.*1 of 3"):
            zone, age = match(source, fitted)
        assert (zone.categories, zone.values.tolist()) == (("1", "2", "10"), [2, -1, -1])
        assert age.kind == "count"
        assert np.isnan(age.values).all()
    with pytest.raises(DataError, match=r"'zone'.*column of nulls"):
        covariates_from_frame(new.drop("zone"), fitted)
    with pytest.raises(DataError, match=r"'age'.*column of nulls"):
        recode_covariates(as_data[1:], fitted)


def test_pandas_frames_need_no_pyarrow(monkeypatch):
    with pd.option_context("mode.string_storage", "python"):
        frame = pd.DataFrame(
            {
                0: pd.array([1, None], dtype="Int64"),
                1: [2, "1"],
                "town": ["Oslo", None],
                "size": pd.Categorical(["S", "L"], categories=["S", "L"], ordered=True),
                "seen": pd.to_datetime(["1970-01-03T01:00+01:00", None]),
                "member": pd.array([None, True], dtype="boolean"),
                "unused": [object(), {"a": 1}],
            }
        )
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    monkeypatch.delattr(pl, "from_pandas")
    names = ["town", "size", "seen", "member"]
    data = from_ranks(frame, items=[0, 1], covariates=names, unranked="below")
    assert (data.items, data.ranks.tolist()) == (("0", "1"), [[1, 2], [2, 1]])
    town, size, seen, member = data.covariates
    assert (town.values.tolist(), member.values.tolist()) == ([0, -1], [-1, 0])
    assert size.categories == ("S", "L")
    np.testing.assert_array_equal(seen.values, [2, NAN])


def test_pandas_lists_and_repeated_names():
    frame = pd.DataFrame({"order": [["b", "a"], np.array(["a"]), None]})
    assert from_orderings(frame, unranked="unseen").ranks.tolist() == [[2, 1], [1, 0], [0, 0]]
    with pytest.raises(DataError, match="More than one column is called 'a'"):
        from_ranks(pd.DataFrame([[1, 2]], columns=["a", "a"]))
