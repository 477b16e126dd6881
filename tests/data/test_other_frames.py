"""The readers take arrays, nested columns, Arrow streams and pandas' own types."""

from datetime import date

import bmmx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from bmmx.data.checks.frames import as_polars

RANKS = [[1, 2, 3], [3, 1, 2]]


@pytest.mark.parametrize("dtype", [np.uint8, ">i4", np.float16, np.float64, object, str])
def test_an_array_of_ranks(dtype):
    data = bmmx.from_ranks(np.array(RANKS).astype(dtype))
    assert (data.items, data.ranks.tolist()) == (("0", "1", "2"), RANKS)


def test_an_arrays_columns_are_named_by_items_or_picked_by_position():
    assert bmmx.from_scores(np.array(RANKS), items=list("abc")).items == ("a", "b", "c")
    data = bmmx.from_ranks(np.column_stack([RANKS, [40, 50]]), covariates=[3])
    assert (data.n_items, data.covariates[0].values.tolist()) == (3, [40, 50])
    assert bmmx.from_orderings(np.array([["b", "a"], ["a", "b"]])).ranks.tolist() == [
        [2, 1],
        [1, 2],
    ]


def test_a_masked_cell_is_empty_and_one_axis_is_refused():
    data = bmmx.from_scores(np.ma.masked_equal(RANKS, 3), unranked="unseen")
    assert data.ranks.tolist() == [[2, 1, 0], [0, 2, 1]]
    with pytest.raises(bmmx.DataError, match=r"reshape\(1, -1\)"):
        bmmx.from_ranks(np.array([1, 2, 3]))


@pytest.mark.parametrize("dtype", [pl.Array(pl.Int8, 3), pl.List(pl.Float32)])
def test_ranks_in_one_column(dtype):
    frame = pl.DataFrame({"id": [7, 9], "answer": pl.Series(RANKS).cast(dtype)})
    for options in ({}, {"items": "answer"}):
        assert bmmx.from_ranks(frame, assessor="id", **options).ranks.tolist() == RANKS


def test_lists_of_unequal_length_are_no_ranks():
    with pytest.raises(bmmx.DataError, match=r"Row 2, column 'answer'.*from_orderings"):
        bmmx.from_ranks(pl.DataFrame({"answer": [[1, 2, 3], [1, 2]]}))


def paired(items, scores, **options):
    frame = pl.DataFrame({"id": range(len(items)), "item": items, "score": scores})
    roles = {"assessor": "id", "item": "item", "score": "score"}
    return bmmx.from_long(frame, unranked="unseen", **roles, **options)


def test_paired_lists_keep_those_who_answered_nothing():
    data = paired([["a", "b"], [], None, ["c", "a"]], [[1, 5], [], None, [2, 1]])
    assert data.ranks.tolist() == [[2, 1, 0], [0, 0, 0], [0, 0, 0], [2, 0, 1]]


def test_a_fault_in_paired_lists_names_the_frames_own_row():
    with pytest.raises(bmmx.DataError, match="Row 2: 'item' lists 2 and 'score' 1"):
        paired([["a", "b"], ["a", "b"]], [[1, 2], [1]])
    items, scores = [["a", "b"]] * 3 + [["a", "a"]], [[1, 2]] * 4
    with pytest.raises(bmmx.DataError, match=r"Row 4 \(assessor 3\).*from row 4\."):
        paired(items, scores)
    assert paired(items, scores, faulty="unanswered").ranks.tolist() == [[2, 1]] * 3 + [[0, 0]]


def test_anything_with_an_arrow_stream():
    class Stream:
        def __arrow_c_stream__(self, requested_schema=None):
            return pl.DataFrame(RANKS, schema=list("abc"), orient="row").__arrow_c_stream__()

    assert bmmx.from_ranks(Stream()).ranks.tolist() == RANKS


def test_a_zoned_time_keeps_its_zone():
    times = pd.to_datetime(["2024-01-01 00:30", None]).tz_localize("Asia/Tokyo")
    column = as_polars(pd.DataFrame({"when": times}))["when"]
    assert column.dtype.time_zone == "Asia/Tokyo"
    assert column.dt.hour().to_list() == [0, None]


def test_an_arrow_date_may_be_null():
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame(RANKS, columns=list("abc"))
    frame["born"] = pd.array([date(1990, 1, 2), None], dtype="date32[pyarrow]")
    assert bmmx.from_ranks(frame, items=list("abc")).ranks.tolist() == RANKS
    assert as_polars(frame)["born"].to_list() == [date(1990, 1, 2), None]
