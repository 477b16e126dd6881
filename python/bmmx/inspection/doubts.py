"""Reasons to distrust a reading that worked, whatever its layout."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import comb, factorial

import numpy as np

from bmmx.data.checks.items import item_of
from bmmx.data.glance import answer_columns
from bmmx.data.links import linked_sets
from bmmx.data.messages import folded, listing, shown
from bmmx.data.preferences import Preferences
from bmmx.data.vocabulary import OF_A_PERSON, words_match
from bmmx.data.wording import says
from bmmx.inspection.columns import Column, are_rivals, kin, names_of
from bmmx.inspection.evidence import are_shuffles
from bmmx.inspection.question import Reading

RESHAPE = (
    "The manual's page docs/reshaping.md has recipes that turn other layouts into a long table."
)

_OF_ITEMS = ("first", "second", "winner", "loser", "item", "positions", "shown")
_NUMBERING = "(.* )?(row|number|num|no|nr|index|id)|"
_AGAINST = r"(?i) vs?\.? |[\W_]+"
_OF_OUTCOMES = ("outcome", "winner", "best", "choice")
_MOST_POINTS = 20


def misreadings(data: Preferences, columns: Sequence[Column]) -> Iterator[str]:
    """Each says why the items cannot be what they seem."""
    used = set(answer_columns(data.reading))
    unused = [column for column in columns if column.name not in used]

    def under(options: Sequence[str]) -> list[Column]:
        names = {name for option in options for name in data.reading.get(option, ())}
        return [column for column in columns if column.name in names]

    for column in filter(counts_rows, under(_OF_ITEMS)):
        yield f"The items would be the numbers in {shown(column.name)}, which only counts the rows."
    if "transpose" in data.reading and data.kind == "complete":
        counting = data.assessors[(np.diff(data.ranks) == 1).all(axis=1)].tolist()
        is_said = any(words_match(str(name), _NUMBERING) for name in counting)
        if is_said or len(counting) == len(data):
            yield f"{listing(counting)} would be a person's ranking, but only counts the rows."
    for column in under(_OF_OUTCOMES):
        values = set(map(folded, column.vocabulary))
        named = [other.name for other in unused if folded(other.name) in values]
        if len(named) > 1 and not set(named) <= set(data.items):
            yield f"{shown(column.name)} names the columns {listing(named)}, which were not used."
    if data.reading.get("layout") in (("ranks",), ("scores",)):
        items = [column for column in columns if column.name in used]
        yield from _false_items(data, items, unused)
    elif "positions" in data.reading:
        for beside in _numbered_alike(under(["positions"]), unused):
            if all(column.numbers is not None for column in beside) and _are_rivals(beside):
                yield f"The names seem to be in slots, ranked in {listing(names_of(beside))}."


def _false_items(data: Preferences, items: list[Column], unused: list[Column]) -> Iterator[str]:
    names = dict.fromkeys(map(item_of, data.items))
    if 1.5 * len(names) <= data.n_items:
        yield f"The items would be the same few names many times over: {listing(list(names))}."
    parts = [frozenset(re.split(_AGAINST, column.name)) for column in (*items, *unused)]
    sides = frozenset().union(*parts[: len(items)])
    if (
        len({pair for pair in parts if len(pair) == 2 and pair <= sides})
        >= 0.8 * comb(len(sides), 2)
        > 1
    ):
        yield f"Each of {listing(list(names), 3)} seems to compare two items, and to be none."
    for beside in _numbered_alike(items, unused):
        if all(column.numbers is None for column in beside) and _are_rivals(beside):
            yield f"The columns seem to be slots for the items in {listing(names_of(beside))}."


def _numbered_alike(columns: list[Column], others: list[Column]) -> Iterator[list[Column]]:
    """As name1, name2 are to rank1, rank2."""

    def stem(column: Column) -> str:
        return re.sub(r"\d+|(?<=[\W_])[A-Za-z]$", "#", column.name)

    if len({stem(column) for column in columns}) == 1:
        yield from (group for group in kin(others, stem) if len(group) == len(columns))


def _are_rivals(columns: list[Column]) -> bool:
    """Ranks may tie, so it is enough that the columns draw on one set and are mostly filled."""
    is_filled = 2 * columns[-1].text.count() > len(columns[-1].text)
    return is_filled and all(are_rivals(*pair, most_alike=0.5) for pair in pairwise(columns))


def weakness(reading: Reading, n_rows: int) -> str | None:
    """What makes a reading unlikely, though it may be right."""
    if len(data := reading.data) == n_rows == 1:
        return "This would be one row of a single person, which is more often a misreading."
    if "transpose" in reading.file_options and data.covariates:
        return "Some rows of the file would be items, and others would describe the people."
    if reading.layout == "scores" and _may_be_people(data):
        return (
            "The columns are numbered and outnumber the rows, so each may be a person, and each "
            f"row an item. {RESHAPE}"
        )
    sizes = [len(items) for items in linked_sets(data) if len(items) > 1]
    if max(sizes, default=0) >= 0.8 * sum(sizes):
        return None
    return (
        f"The items fall into {len(sizes)} sets that never meet in one answer. They may be several "
        "questions, or no items at all."
    )


def _may_be_people(data: Preferences) -> bool:
    """Ratings on a short scale look alike both ways round, unless each row is a forced sort."""
    if data.n_items <= max(len(data), _MOST_POINTS) or "transpose" in data.reading:
        return False
    is_short = np.median((np.diff(np.sort(data.ranks)) != 0).sum(axis=1)) < _MOST_POINTS
    is_numbered = len({re.sub(r"\d+", "#", name) for name in data.items}) == 1
    return bool(is_short and is_numbered and not are_shuffles(data.ranks))


def possible_counts(reading: Reading, columns: Sequence[Column]) -> list[str]:
    """Covariates that may say how many gave each answer: a tally has no id, and no answer twice."""
    data, names = reading.data, reading.options.get("covariates", [])
    if {"assessor", "count"} & set(reading.options) or len(data.pairs):
        return []
    # Among people, this many pairs would give the same order even by chance.
    is_striking = comb(len(data), 2) > 3 * factorial(data.n_items)
    if not (len(names) == 1 or is_striking):
        return []
    counts = [
        column.name
        for column in columns
        if column.name in names and not says(column.name, OF_A_PERSON)
        if column.values.dtype.is_integer() and (column.values.fill_null(-1) >= 0).all()
    ]
    return counts if counts and len(np.unique(data.ranks, axis=0)) == len(data) else []


def counts_rows(column: Column) -> bool:
    values = column.values
    is_whole = values.dtype.is_integer() and len(values) > 5 and not values.has_nulls()
    return is_whole and bool((np.diff(values.to_numpy()) == 1).all())
