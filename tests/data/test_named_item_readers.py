"""The readers whose cells hold item names: orderings, long tables and pairs."""

import polars as pl
import pytest
from bmmx import from_long, from_orderings, from_pairs
from bmmx.errors import DataError, DataWarning


def rows(columns, *cells):
    return pl.DataFrame(list(cells), schema=columns.split(), orient="row", strict=False)


def test_orderings_are_inverted_and_items_sorted_naturally():
    data = from_orderings(rows("p q r", ["x10", "x1", "x2 "], ["x1", "x2", "x10"]))
    assert (data.items, data.kind) == (("x1", "x2", "x10"), "complete")
    assert data.ranks.tolist() == [[2, 3, 1], [1, 2, 3]]


def test_item_numbers_are_the_same_as_integers_and_floats():
    data = from_orderings(rows("p q", [10, 2.0], [2, float("nan")]), unranked="unseen")
    assert (data.items, data.ranks.tolist()) == (("2", "10"), [[2, 1], [1, 0]])


def test_a_list_column_with_declared_items():
    frame = pl.DataFrame({"order": [["b", "a"], [], None]})
    data = from_orderings(frame, items=["d", "c", "b", "a"], unranked="below")
    assert data.items == ("d", "c", "b", "a")
    assert data.ranks.tolist() == [[3, 3, 1, 2], [1] * 4, [1] * 4]


def test_an_array_column():
    frame = pl.DataFrame({"order": [[2, 3, 1]]}, schema={"order": pl.Array(pl.Int8, 3)})
    assert from_orderings(frame).ranks.tolist() == [[3, 1, 2]]


def test_an_empty_position_is_a_gap():
    frame = rows("p q r", [2, 0, 1])
    data = from_orderings(frame, items=range(1, 5), missing=0, unranked="gaps")
    assert (data.kind, data.ranks.tolist()) == ("gaps", [[3, 1, 0, 0]])


@pytest.mark.parametrize(
    ("row", "options", "message"),
    [
        (["a", "b", "a"], {}, r"Row 1, column 'r': the item 'a' is repeated, at positions 1 and 3"),
        (["a", "b", "tee"], {"items": ["a", "b", "tea"]}, r"'tee' is not among.*mean 'tea'"),
        (["a", "b", None], {"items": list("abc")}, r"(?s)item 'c'.*below.*unseen.*gaps"),
        (["a", None, "b"], {"items": list("abc"), "unranked": "below"}, r"skip rank 2"),
        (["a", None, "b"], {"unranked": "gaps"}, r"position 3, but there are only 2"),
        (["a", "b", "c"], {"items": list("abca")}, r"lists 'a' twice"),
    ],
)
def test_bad_orderings(row, options, message):
    with pytest.raises(DataError, match=message):
        from_orderings(rows("p q r", row), **options)


def long(*cells, **options):
    frame = rows("who what value age" if len(cells[0]) == 4 else "who what value", *cells)
    return from_long(frame, assessor="who", item="what", **options)


def test_long_tables_keep_assessors_in_order_of_appearance():
    cells = ["z", "b", 1, 30], ["y", "a", 1, None], ["z", "a", 2, 30], ["x", None, None, 50]
    data = long(*cells, rank="value", unranked="unseen", items=list("abc"), covariates="age")
    assert data.assessors.tolist() == ["z", "y", "x"]
    assert data.ranks.tolist() == [[2, 1, 0], [1, 0, 0], [0, 0, 0]]
    assert data.covariates[0].values == pytest.approx([30, float("nan"), 50], nan_ok=True)
    assert long(*cells, score="value", unranked="unseen").ranks.tolist()[0] == [1, 2]


def test_long_ties_and_codes():
    cells = [1, "a", 1], [1, "b", 1], [1, "c", 99]
    data = long(*cells, rank="value", ties=True, missing=99, unranked="below")
    assert data.ranks.tolist() == [[1, 1, 2]]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ([[1, "a", 1], [1, "b", 2], [1, "a", 2]], r"Row 3 \(assessor 1\).*'a'.*from row 1"),
        ([[1, "a", 1], [1, "b", 2], [2, "a", 1]], r"Assessor 2, item 'b'.*no rank"),
        ([[1, "b", 9], [1, "a", 1]], r"Row 1 \(assessor 1\), item 'b', column 'value': 9"),
        ([[1, "a", 1], [1, "b", 2], [1, None, 3]], r"Row 3.*a rank but no item"),
        ([[1, "a", 1], [None, "b", 2]], r"Row 2, column 'who'.*missing"),
    ],
)
def test_bad_long_tables(cells, message):
    with pytest.raises(DataError, match=message):
        long(*cells, rank="value")


@pytest.mark.parametrize(("age", "text"), [(31, "31"), (None, "empty")])
def test_a_covariate_must_be_constant_within_an_assessor(age, text):
    with pytest.raises(DataError, match=rf"Row 2.*'age'.*is {text} here but 30 in row 1"):
        long([1, "a", 1, 30], [1, "b", 2, age], rank="value", covariates=["age"])


@pytest.mark.parametrize("options", [{}, {"rank": "value", "score": "value"}])
def test_long_needs_rank_or_score(options):
    with pytest.raises(ValueError, match="exactly one"):
        long([1, "a", 1], **options)


def pairs(*cells, **options):
    frame = rows("who won lost extra", *cells)
    return from_pairs(frame, assessor="who", winner="won", loser="lost", **options)


def test_pairs_are_sorted_by_assessor_and_keep_repeats_cycles_and_draws():
    data = pairs(
        ["y", 10, 2, False],
        ["x", 2, 10, True],
        ["x", 2, 3, None],
        ["y", 2, 10, False],
        ["y", 10, 2, False],
        ["w", None, None, None],
        drawn="extra",
    )
    assert (data.items, data.kind, data.ranks.shape) == (("2", "3", "10"), "pairs", (3, 0))
    assert data.assessors.tolist() == ["y", "x", "w"]
    assert data.pairs.tolist() == [[0, 2, 0], [0, 0, 2], [0, 2, 0], [1, 0, 1]]
    assert data.drawn.tolist() == [[1, 0, 2]]


def test_pairs_with_declared_items_and_covariates():
    data = pairs([1, "a", "b", "N"], [1, "b", "a", "N"], items=list("cba"), covariates="extra")
    assert data.pairs.tolist() == [[0, 2, 1], [0, 1, 2]]
    assert data.drawn.shape == (0, 3)
    assert data.covariates[0].values.tolist() == [0]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ([2, "b", "b", "no"], r"Row 2 \(assessor 2\).*'b' is paired with itself"),
        ([2, "b", None, "no"], r"Row 2 \(assessor 2\), column 'lost'.*missing"),
        ([2, "b", "a", "maybe"], r"column 'extra': 'maybe' is neither"),
    ],
)
def test_bad_pairs(row, message):
    with pytest.raises(DataError, match=message):
        pairs([1, "a", "b", "yes"], row, drawn="extra")


def test_names_and_positions_that_look_like_slips_are_warned_of():
    with pytest.warns(DataWarning, match="'Tea' and 'tea' are read as two items"):
        from_orderings(rows("p q", ["tea", "Tea"]))
    with pytest.warns(DataWarning, match="not that of their numbers"):
        from_orderings(rows("c1 c10 c2", ["a", "b", "c"]))
