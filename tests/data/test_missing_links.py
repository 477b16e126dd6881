"""Items that no answer compares."""

import warnings
from itertools import pairwise

import bmmx
import polars as pl
import pytest
from generated import quiet_fit

ITEMS = list("abcdef")
SHORT = {"warmup": 5, "draws": 5, "chains": 1}


def read(kind, answers):
    """Each of the `answers` is an order of items, such as "cab"."""
    if kind == "pairs":
        rows = [(who, a, b) for who, order in enumerate(answers) for a, b in pairwise(order)]
        frame = pl.DataFrame(rows, schema=["who", "won", "lost"], orient="row")
        return bmmx.from_pairs(frame, assessor="who", winner="won", loser="lost", items=ITEMS)
    frame = pl.DataFrame({"order": [list(order) for order in answers]})
    return bmmx.from_orderings(frame, positions="order", items=ITEMS, unranked=kind)


@pytest.mark.parametrize("kind", ["unseen", "pairs"])
@pytest.mark.parametrize(
    ("answers", "message"),
    [
        (["abc", "cde"], "Nobody ranked 'f' above"),
        (["abc", "fed"], "2 sets of items: 'a', 'b', 'c'; 'd', 'e', 'f'"),
        (["ab", "dc", "ef", "ba"], "3 sets of items"),
    ],
)
def test_they_are_named_in_a_warning_and_in_the_summary(kind, answers, message):
    with pytest.warns(bmmx.DataWarning, match=message):
        posterior = quiet_fit(read(kind, answers), **SHORT)
    assert message in " ".join(repr(posterior).split())


def test_an_item_that_was_only_ever_ranked_alone_is_not_linked():
    with pytest.warns(bmmx.DataWarning, match="Nobody ranked 'f' above"):
        quiet_fit(read("unseen", ["abcde", "f"]), **SHORT)


@pytest.mark.parametrize(
    ("kind", "answers"),
    [("unseen", ["abc", "fed", "dc"]), ("pairs", ["abc", "fed", "dc"]), ("below", ["ab", "ba"])],
)
def test_linked_items_raise_no_warning(kind, answers):
    with warnings.catch_warnings():
        warnings.simplefilter("error", bmmx.DataWarning)
        assert "link" not in repr(quiet_fit(read(kind, answers), **SHORT))
