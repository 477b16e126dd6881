import numpy as np
import polars as pl
import polars.selectors as cs
import pytest
from bmmx import from_ranks, from_scores, limits, memory
from bmmx.errors import DataError, DataWarning
from hypothesis import given, settings
from hypothesis import strategies as st


def table(*rows, **others):
    columns = {"abcdefg"[i]: [row[i] for row in rows] for i in range(len(rows[0]))}
    return pl.DataFrame(columns | others, strict=False)


def read(*rows, **options):
    data = from_ranks(table(*rows), **options)
    return data.kind, data.ranks.tolist()


def test_complete_rankings_are_plain_read_only_arrays():
    data = from_ranks(table([1, 2, 3], [3, 1, 2], age=[30, 40]), covariates=["age"])
    assert (data.items, data.kind, len(data)) == (("a", "b", "c"), "complete", 2)
    assert data.ranks.tolist() == [[1, 2, 3], [3, 1, 2]]
    assert data.assessors.tolist() == [1, 2]
    assert data.pairs.shape == data.drawn.shape == (0, 3)
    arrays = [data.ranks, data.assessors, data.pairs, data.covariates[0].values]
    assert [array.dtype for array in arrays] == [np.uint16, np.int64, np.uint32, np.float64]
    assert all(array.flags.c_contiguous and not array.flags.writeable for array in arrays)


@pytest.mark.parametrize("items", [["b", "a"], (pl.col("b"), "a"), pl.col("b", "a")])
def test_items_come_in_the_order_named(items):
    data = from_ranks(table([1, 2], other=["x"]).lazy(), items=items)
    assert (data.items, data.ranks.tolist()) == (("b", "a"), [[2, 1]])


def test_selectors_choose_columns():
    frame = table([1, 2], who=["x"], town=["Oslo"])
    data = from_ranks(frame, items=cs.numeric(), assessor=cs.starts_with("w"), covariates=cs.last())
    assert (data.items, data.assessors.tolist()) == (("a", "b"), ["x"])
    assert data.covariates[0].categories == ("Oslo",)


def test_column_names_are_never_patterns():
    frame = pl.DataFrame({"*": ["1"], "^a$": ["2"], "^.*$": ["x"]})
    assert from_ranks(frame, covariates="^.*$").items == ("*", "^a$")


@pytest.mark.parametrize(
    "row",
    [
        [2.0, float("nan"), 1.0, None],
        ["2", "", " 1.0 ", "NA"],
        [2, -1, 1, 99],
        ["2", "-", "1", "99"],
    ],
)
def test_ranks_as_floats_text_and_codes(row):
    assert read(row, unranked="unseen", missing=[-1, 99, "-"]) == ("tiers", [[2, 0, 1, 0]])


@pytest.mark.parametrize(
    ("unranked", "expected"),
    [
        ("below", ("tiers", [[2, 3, 1, 3], [1, 1, 1, 1]])),
        ("unseen", ("tiers", [[2, 0, 1, 0], [0, 0, 0, 0]])),
        ("gaps", ("gaps", [[2, 0, 1, 0], [0, 0, 0, 0]])),
    ],
)
def test_the_three_meanings_keep_an_assessor_and_an_item_without_ranks(unranked, expected):
    assert read([2, None, 1, None], [None] * 4, unranked=unranked) == expected


def test_skipped_ranks_are_absolute_only_as_gaps():
    assert read([4, None, 2, None], unranked="gaps") == ("gaps", [[4, 0, 2, 0]])
    assert read([4, None, 2, None], unranked="unseen") == ("tiers", [[2, 0, 1, 0]])


def test_determined_rows_are_complete():
    assert read([2, None, 1], unranked="below") == ("complete", [[2, 3, 1]])
    assert read([3, None, 1], [1, 2, 3], unranked="gaps") == ("complete", [[3, 2, 1], [1, 2, 3]])
    assert read([2, None, 1], unranked="unseen")[0] == "tiers"


@pytest.mark.parametrize("row", [[1, 2, 2, 4], [1, 2.5, 2.5, 4], [1, 2, 2, 3], [1, 3, 3, 4]])
def test_each_way_to_write_a_tie(row):
    assert read(row, ties=True) == ("tiers", [[1, 2, 2, 3]])
    with pytest.raises(DataError, match=r"Row 1, column 'c'.*ties=True"):
        read(row)


@pytest.mark.parametrize("row", [[1, 2, 2, 4], [1, 2.5, 2.5, 4], [1, 2, 2, 3]])
def test_ties_among_gaps(row):
    assert read([*row, None, None], ties=True, unranked="gaps") == ("gaps", [[1, 2, 2, 4, 0, 0]])


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([[1, 2, 3], [1, None, 2]], {}, r"(?s)Row 2, column 'b'.*below.*unseen.*gaps"),
        ([[1, 2, 3], [1, None, 3]], {"unranked": "below"}, r"Row 2, column 'c'.*skip rank 2"),
        ([[1, 7, 7]], {"unranked": "below"}, r"column 'b': 7 is not a rank.*missing=7"),
        ([[1, -1, 2]], {}, r"missing=-1"),
        ([[1, 0, 0], [1, 2, 0]], {}, r"1 to 3\. If 0 means.*missing=0"),
        ([[0, 1, 2], [2, 0, 1]], {}, r"counted from 0"),
        ([[1, 2, float("inf")]], {}, r"inf is not a rank"),
        ([[1, 2.5, 3]], {"ties": True}, r"2\.5 is neither.*from_scores"),
        ([[1, 1, 4, 4, 4, 7, 7]], {}, r"repeated"),
        ([[2, 3, 3]], {"ties": True}, r"skip rank 1"),
        ([["tea", "milk"]], {}, r"'tea' is not a number.*from_orderings"),
        ([[7, 2], [9, 4]], {}, r"7, 9.*from_orderings"),
        ([[3, None, None], [2, 3, None]], {}, r"from_orderings"),
        ([[True, False]], {}, r"from_scores"),
        ([[4, 4, 4, None]], {"ties": True, "unranked": "gaps"}, r"do not fit"),
        ([[1]], {}, r"At least two items"),
        ([[1, 2]], {"items": ["a", "B"]}, r"'B', which is not in the table\. Did you mean 'b'"),
        ([[1, 2]], {"items": ["a", "a"]}, r"'a' twice"),
        ([[1, 2]], {"items": cs.string()}, r"does not match"),
        ([[1, 2]], {"items": ["a", "b"], "covariates": ["a"]}, r"both items= and covariates="),
    ],
)
def test_bad_ranks_name_the_place_and_the_cure(rows, options, message):
    with pytest.raises(DataError, match=message):
        read(*rows, **options)


def test_an_error_far_down_names_its_row_and_assessor():
    ranks = np.tile([1, 2, 3], (50_000, 1))
    ranks[43_210, 2] = 2
    frame = pl.DataFrame(ranks, schema=list("abc")).with_columns(id=pl.int_range(7, 50_007))
    with pytest.raises(DataError, match=r"Row 43211 \(assessor 43217\), column 'c'"):
        from_ranks(frame, assessor="id")


def test_columns_named_like_positions():
    with pytest.raises(DataError, match="from_orderings"):
        from_ranks(pl.DataFrame({"First choice": [2], "2nd": [1]}))
    with pytest.warns(DataWarning, match="from_orderings"):
        from_ranks(pl.DataFrame({"rank_1": [2], "rank_2": [1]}))


def test_bad_arguments():
    with pytest.raises(DataError, match="empty"):
        from_ranks(table([1, 2]).clear())
    with pytest.raises(ValueError, match="unranked must be one of"):
        read([1, 2], unranked="bottom")
    with pytest.raises(TypeError, match="ties must be"):
        read([1, 2], ties="no")
    with pytest.raises(TypeError, match="Polars or pandas"):
        from_ranks([[1, 2]])
    with pytest.raises(TypeError, match="computation"):
        read([1, 2], items=pl.all() + 1)


def test_ids():
    assert from_ranks(table([1, 2], id=[7.0]), assessor="id").assessors.tolist() == [7]
    assert from_ranks(table([1, 2], id=[7.5]), assessor="id").assessors.tolist() == ["7.5"]
    with pytest.raises(DataError, match=r"Rows 1 and 3, column 'id': the assessor 'x' is repeated"):
        from_ranks(table(*[[1, 2]] * 3, id=["x", "y", "x"]), assessor="id")
    with pytest.raises(DataError, match=r"Row 2, column 'id'.*missing"):
        from_ranks(table(*[[1, 2]] * 2, id=["x", " "]), assessor="id")


def test_counts_expand_ranks_ids_and_covariates():
    frame = table([1, 2], [1, 1], [2, 1], id=["x", "y", "z"], n=[2, 0, 1], town=["A", "B", "C"])
    with pytest.warns(DataWarning, match="count of 'y' is 0"):
        data = from_ranks(frame, assessor="id", count="n", covariates="town", ties=True)
    assert (data.kind, data.ranks.tolist()) == ("complete", [[1, 2], [1, 2], [2, 1]])
    assert data.assessors.tolist() == ["x#1", "x#2", "z#1"]
    assert data.covariates[0].categories == ("A", "C")
    assert data.covariates[0].values.tolist() == [0, 0, 1]
    assert from_ranks(table([1, 2], n=[3]), count="n").assessors.tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("count", "message"),
    [
        (-1, "count is -1"),
        (1.5, "count is 1.5"),
        (None, "count is missing"),
        (0, "no assessors"),
        (limits.MAX_ASSESSORS + 1, "past the limit"),
        (float("inf"), "past the limit"),
    ],
)
def test_bad_counts(count, message):
    with pytest.raises(DataError, match=message):
        from_ranks(table([1, 2], n=[count]), count="n")


def test_counts_past_the_memory_are_refused(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 2**25)
    with pytest.raises(MemoryError, match="5,000,000 assessors"):
        from_ranks(table([1, 2], n=[5_000_000]), count="n")


def test_scores():
    assert from_scores(table([0.1, 7, -3])).ranks.tolist() == [[2, 1, 3]]
    assert from_scores(table([True, False, True])).ranks.tolist() == [[1, 2, 1]]
    gappy = table([5, 9, 5, 0])
    assert from_scores(gappy, missing=9, unranked="below").ranks.tolist() == [[1, 3, 1, 2]]
    assert from_scores(gappy, missing=9, unranked="unseen").ranks.tolist() == [[1, 0, 1, 2]]
    with pytest.raises(DataError, match=r"(?s)Row 1, column 'b'.*below.*unseen"):
        from_scores(gappy, missing=9)
    with pytest.raises(ValueError, match="absolute ranks"):
        from_scores(gappy, unranked="gaps")
    with pytest.warns(DataWarning, match="'user_id' is read as an item"):
        from_scores(table([1, 2], user_id=[1001]))


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    st.lists(st.none() | st.integers(0, 4), min_size=2, max_size=7),
    st.sampled_from(["min", "average", "dense", "max"]),
    st.sampled_from(["below", "unseen"]),
)
def test_ranked_scores_read_as_the_scores_do(scores, method, unranked):
    ranks = pl.Series(scores, dtype=pl.Int64).rank(method, descending=True).to_list()
    distinct = sorted({score for score in scores if score is not None}, reverse=True)
    absent = len(distinct) + 1 if unranked == "below" else 0
    expected = [[absent if score is None else distinct.index(score) + 1 for score in scores]]
    assert read(ranks, ties=True, unranked=unranked)[1] == expected
    assert from_scores(table(scores), unranked=unranked).ranks.tolist() == expected
