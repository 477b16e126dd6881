"""A column that picks one of several others, by its item, its name, its letter or its number."""

import re
from collections.abc import Sequence
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.data.messages import folded

Picks = Literal["items", "positions"]

NONE, UNREAD = -1, -2
"""What a row has instead of a column's place: an empty cell, or one that picks nothing."""

_OF_TWO = (("left", "right"), ("first", "second"), ("home", "away"))


def picked_places(
    pick: pl.Series, columns: Sequence[tuple[str, pl.Series]], way: Picks | None = None
) -> NDArray[np.intp]:
    """For each row, the place among the named `columns` of the one that is picked. All is text.

    A whole column is read in one way, so that an item called "B" or "2" is never taken for a
    pointer in some rows only.
    """
    by_item = np.where(pick.is_null().to_numpy(), NONE, UNREAD)
    for place, (_, items) in reversed(list(enumerate(columns))):
        by_item[(pick == items).fill_null(False).to_numpy()] = place
    if way == "items" or not (way or (by_item == UNREAD).any()):
        return by_item
    names = [name for name, _ in columns]
    places = {text: _place_of(text, names) for text in pick.drop_nulls().unique()}
    by_pointer = pick.replace_strict(places, default=NONE, return_dtype=pl.Int64).to_numpy()
    ways = [by_item] * (way is None) + [by_pointer.astype(np.intp)]
    return min(ways, key=lambda codes: int((codes == UNREAD).sum()))


def _place_of(text: str, names: Sequence[str]) -> int:
    word = folded(text)
    if word in (named := [folded(name) for name in names]):
        return named.index(word)
    if len(names) == 2 and (pair := next((pair for pair in _OF_TWO if word in pair), None)):
        matches = [place for place, name in enumerate(named) if word in name]
        return matches[0] if len(matches) == 1 else pair.index(word)
    if not (
        found := re.fullmatch(r"(?:(?:option|item|choice|model)[\W_]*)?([a-z]|[0-9]{1,3})", word)
    ):
        return UNREAD
    # The columns' own endings decide, in case they were listed in another order.
    endings = [(re.findall(r"[0-9]+$|[a-z]$", name) or [""])[0] for name in named]
    if found[1] in endings and len(set(endings)) == len(names) and _are_in_a_run(endings):
        return endings.index(found[1])
    place = int(found[1]) - 1 if found[1].isdigit() else ord(found[1]) - ord("a")
    return place if 0 <= place < len(names) else UNREAD


def _are_in_a_run(endings: Sequence[str]) -> bool:
    count = len(endings)
    runs = (
        "abcdefghijklmnopqrstuvwxyz"[:count],
        map(str, range(count)),
        map(str, range(1, count + 1)),
    )
    return any(set(endings) == set(run) for run in runs)
