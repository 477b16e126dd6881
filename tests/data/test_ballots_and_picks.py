"""Ballot rules, outcomes of pairs, best and worst, and the guards against a mistaken layout."""

import bmmx
import polars as pl
import pytest
from bmmx import DataError

ITEMS = ["a", "b", "c", "d", "e"]
MARKS = {"-": "undervote", "*": "overvote"}


def ballots(*rows):
    cells = [[MARKS.get(mark, mark) for mark in row] for row in rows]
    return pl.DataFrame(cells, schema=["1st", "2nd", "3rd", "4th"], orient="row")


@pytest.mark.parametrize(
    ("ballot", "rule", "counted"),
    [
        ("a-bc", {"skipped": "close"}, "abc"),
        ("a-bc", {"skipped": "end"}, "a"),
        ("a-bc", {"skipped": "end_at_two"}, "abc"),
        ("a--c", {"skipped": "end_at_two"}, "a"),
        ("abac", {"repeated": "first"}, "abc"),
        ("abac", {"repeated": "end"}, "ab"),
        ("a*bc", {"overvote": "end"}, "a"),
        ("a*bc", {"overvote": "skip"}, "abc"),
    ],
)
def test_each_rule_changes_only_the_ballots_that_need_it(ballot, rule, counted):
    frame = ballots(ballot, "cb--").with_columns(n=pl.Series([3, 2]))
    data = bmmx.from_orderings(frame, items=ITEMS, count="n", unranked="below", **rule)
    levels = [counted.index(item) + 1 if item in counted else len(counted) + 1 for item in ITEMS]
    assert data.ranks.tolist() == [levels] * 3 + [[3, 2, 1, 3, 3]] * 2
    assert [note[:15] for note in data.notes] == ["3 ballots were "]
    with pytest.raises(DataError, match=next(iter(rule))):
        bmmx.from_orderings(frame, items=ITEMS, count="n", unranked="below")


def test_a_repeated_candidate_is_not_offered_as_a_missing_code():
    with pytest.raises(DataError) as error:
        bmmx.from_orderings(ballots("aaaa", "bacd"), unranked="below")
    assert "missing=" not in str(error.value)


@pytest.mark.parametrize(
    ("outcome", "options"),
    [
        (["tea", "tea", "tie"], {}),
        (["left", "right", "tie (bothbad)"], {}),
        (["A", "B", "draw"], {}),
        ([1, 0, 0.5], {"outcomes": [1, 0, 0.5]}),
    ],
)
def test_two_items_and_an_outcome(outcome, options):
    frame = pl.DataFrame(
        {"left": ["tea", "gin", "gin"], "right": ["rum", "tea", "rum"], "won": outcome},
        strict=False,
    )
    data = bmmx.from_pairs(frame, first="left", second="right", outcome="won", **options)
    assert data.items == ("gin", "rum", "tea")
    assert (data.pairs.tolist(), data.drawn.tolist()) == ([[0, 2, 1], [1, 2, 0]], [[2, 0, 1]])


def test_a_count_of_pairs_makes_assessors_only_where_none_are_named():
    frame = pl.DataFrame({"who": ["x", "x"], "w": ["a", "b"], "l": ["b", "a"], "n": [2, 1]})
    options = {"winner": "w", "loser": "l", "count": "n"}
    assert bmmx.from_pairs(frame, **options).pairs.tolist() == [[0, 0, 1], [1, 0, 1], [2, 1, 0]]
    named = bmmx.from_pairs(frame, assessor="who", **options)
    assert named.pairs.tolist() == [[0, 0, 1], [0, 0, 1], [0, 1, 0]]


@pytest.mark.parametrize(
    ("best", "worst", "message"),
    [("tea", "tea", "both the best and the worst"), ("tea", "ale", "none of the items on offer")],
)
def test_impossible_picks_are_refused(best, worst, message):
    frame = pl.DataFrame({"o1": ["tea"], "o2": ["gin"], "o3": ["rum"], "b": [best], "w": [worst]})
    with pytest.raises(DataError, match=message):
        bmmx.from_best_worst(frame, best="b", worst="w", shown=["o1", "o2", "o3"])


@pytest.mark.parametrize(
    ("columns", "positions", "message"),
    [
        ({"tea": ["1st", "2nd"], "gin": ["2nd", "1st"]}, None, "look like ranks"),
        ({"order": ["a;b;c", "c;a;b", "b;c;a"]}, None, "whole rankings"),
        ({"best": ["a", "b"], "worst": ["c", "a"]}, None, "from_best_worst"),
        (
            {"x_a": ["tea", "gin"], "x_b": ["gin", "rum"], "top": ["A", "B"], "next": ["B", "A"]},
            ["top", "next"],
            "point at the columns",
        ),
    ],
)
def test_false_items_are_refused(columns, positions, message):
    with pytest.raises(DataError, match=message):
        bmmx.from_orderings(pl.DataFrame(columns), positions=positions, unranked="below")


def test_names_that_share_words_are_no_lists():
    frame = pl.DataFrame(
        {"1st": ["green tea", "iced green tea"], "2nd": ["iced green tea", "green tea"]}
    )
    assert bmmx.from_orderings(frame).items == ("green tea", "iced green tea")


def test_column_names_and_ballot_marks_are_no_items():
    frame = pl.DataFrame({"m_a": ["x", "y"], "m_b": ["y", "z"], "winner": ["m_a", "m_b"]})
    with pytest.raises(DataError, match="names of columns"):
        bmmx.from_pairs(frame, winner="winner", loser="m_b")
    long = pl.DataFrame({"who": [1, 1], "name": ["Ames", "undervote"], "rank": [1, 2]})
    with pytest.raises(DataError, match="use as marks"):
        bmmx.from_long(long, assessor="who", item="name", rank="rank")


def test_labels_of_ranks():
    frame = pl.DataFrame({"tea": ["top", "low"], "gin": ["low", "top"]})
    assert bmmx.from_ranks(frame, rank_labels=["top", "low"]).ranks.tolist() == [[1, 2], [2, 1]]
    with pytest.raises(DataError, match="higher number is better"):
        bmmx.from_ranks(pl.DataFrame({"tea": ["1 (worst)"], "gin": ["2 (best)"]}))


def test_an_infinite_score_is_refused():
    with pytest.raises(DataError, match="Row 2, column 'tea'"):
        bmmx.from_scores(pl.DataFrame({"tea": [1.0, float("inf")], "gin": [2.0, 1]}))
