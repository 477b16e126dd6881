import pickle

import polars as pl
import pytest
from bmmx import from_pairs, from_ranks
from bmmx.errors import DataError


@pytest.fixture
def ranked():
    frame = pl.DataFrame({"id": list("xyz"), "a": [1, 2, 1], "b": [2, 1, 1], "town": list("PQR")})
    return from_ranks(frame, assessor="id", covariates="town", ties=True)


@pytest.fixture
def paired():
    columns = {"who": [1, 2, 3, 3], "w": list("abab"), "l": list("bcca"), "d": [0, 0, 1, 0]}
    return from_pairs(pl.DataFrame(columns), assessor="who", winner="w", loser="l", drawn="d")


def test_repr(ranked, paired):
    assert repr(ranked).splitlines() == [
        "Preferences: 3 assessors, 2 items, rankings with ties or unranked items",
        "  items: 'a', 'b'",
        "  categorical covariates: 'town'",
    ]
    assert "3 pairs and 1 drawn" in repr(paired)


def test_no_polars_object_is_inside(ranked):
    assert b"polars" not in pickle.dumps(ranked)


def test_take_keeps_the_order_given_and_the_category_codes(ranked):
    part = ranked.take([1, 0])
    assert (part.kind, part.ranks.tolist()) == ("complete", [[2, 1], [1, 2]])
    assert part.assessors.tolist() == ["y", "x"]
    assert part.covariates[0].categories == ("P", "Q", "R")
    assert part.covariates[0].values.tolist() == [1, 0]
    assert ranked.take([False, False, True]).assessors.tolist() == ["z"]


def test_take_renumbers_pairs(paired):
    part = paired.take([2, 0])
    assert part.pairs.tolist() == [[0, 1, 0], [1, 0, 1]]
    assert part.drawn.tolist() == [[0, 0, 2]]
    assert paired.take([1]).drawn.shape == (0, 3)


@pytest.mark.parametrize(
    ("indices", "error"),
    [([], ValueError), ([0, 0], ValueError), ([True], ValueError), ([3], IndexError)],
)
def test_bad_indices(ranked, indices, error):
    with pytest.raises(error, match=r"indices|mask"):
        ranked.take(indices)


def test_over_items_reorders_and_frees_absent_items():
    data = from_ranks(pl.DataFrame({"a": [1], "b": [2]}))
    same, more = data.over_items(["b", "a"]), data.over_items(["b", "c", "a"])
    assert (same.kind, same.ranks.tolist()) == ("complete", [[2, 1]])
    assert (more.items, more.kind, more.ranks.tolist()) == (("b", "c", "a"), "tiers", [[2, 0, 1]])
    with pytest.raises(DataError, match="does not know the item 'b'"):
        data.over_items(["a", "c"])


def test_over_items_keeps_absolute_ranks():
    data = from_ranks(pl.DataFrame({"a": [3], "b": None, "c": None}), unranked="gaps")
    more = data.over_items(list("dcba"))
    assert (more.kind, more.ranks.tolist()) == ("gaps", [[0, 0, 0, 3]])


def test_over_items_renumbers_pairs(paired):
    more = paired.over_items(list("dcba"))
    assert more.pairs.tolist() == [[0, 3, 2], [1, 2, 1], [2, 2, 3]]
    assert (more.drawn.tolist(), more.drawn.dtype) == ([[2, 3, 1]], paired.drawn.dtype)
