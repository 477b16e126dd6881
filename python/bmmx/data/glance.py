"""A reading in words, so that it can be checked: two people's cells, and what was assumed."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.data.checks.assessors import Groups, read_counts
from bmmx.data.checks.cells import labels
from bmmx.data.checks.frames import values_of
from bmmx.data.checks.items import item_of
from bmmx.data.messages import listing
from bmmx.data.preferences import Preferences
from bmmx.data.silence import is_silent
from bmmx.data.vocabulary import UNTICKED

Reading = Mapping[str, tuple[str, ...]]

ANSWER_COLUMNS = (
    *("positions", "marks", "task", "item", "rank", "score", "winner", "loser", "first", "second"),
    *("outcome", "shown", "best", "worst", "choice", "drawn"),
)
"""The options that name columns of answers. So does `items`, for ranks and scores."""

_MOST_SHOWN = 15
_PEOPLE_TRIED = 200
_MEANINGS = {
    ("unranked", "below"): (
        'Unranked items come after the ranked ones, as in "name your top three".',
        'If each person was shown only some items, write unranked="unseen" instead.',
    ),
    ("unranked", "unseen"): (
        "Only the order of the items that a person ranked or rated counts.",
        'If the others come after those, write unranked="below" instead.',
    ),
    ("unranked", "gaps"): (
        "The given ranks are absolute, and the other items fill the gaps.",
        'If only their order counts, write unranked="unseen" instead.',
    ),
    ("skipped", "close"): ("A skipped rank is closed up.", ""),
    ("repeated", "first"): (
        "A repeated name keeps its first place.",
        'Rules vary: repeated= also takes "end".',
    ),
    ("overvote", "end"): (
        "An overvote ends the ballot.",
        'Rules vary: overvote= also takes "skip".',
    ),
    ("picks", "items"): ("A pick is an item's own number or name.", ""),
    ("picks", "positions"): ("A pick is a position among the items on offer.", ""),
}
_LISTS = {
    "rank_labels": "From the best to the worst, the labels are {}.",
    "missing": "These mean that there is no answer: {}.",
    "overvote_marks": "These mark an overvote: {}.",
    "where": "Only the rows with {} are read.",
    "without": "The rows with {} are left out.",
    "categories": "From the best to the worst, the categories are {}.",
    "count": "The column {} says how many each row stands for.",
}


class Example(NamedTuple):
    place: str
    cells: str
    order: str


def answer_columns(reading: Reading) -> list[str]:
    is_wide = reading.get("layout") in (("ranks",), ("scores",))
    return [
        name
        for option in (*["items"] * is_wide, *ANSWER_COLUMNS)
        for name in reading.get(option, ())
    ]


def faulty_places(data: Preferences) -> list[int]:
    """The lines of the file, or else the rows of the frame, that were treated as unanswered."""
    return [int(place) for place in data.reading.get("faulty_places", ())]


def examples(data: Preferences) -> list[Example]:
    words = data.reading.get("examples", ())
    return [Example(*words[at : at + 3]) for at in range(0, len(words) - 2, 3)]


def with_examples(
    data: Preferences, frame: pl.DataFrame, lines: NDArray[np.int64] | None = None
) -> Preferences:
    """Noted as text, as the frame is not kept. A row is named by its line in `lines`, if given."""
    ids, counts = data.reading.get("assessor"), data.reading.get("count")
    owners = np.arange(frame.height)
    if ids and (data.kind == "pairs" if counts else len(data) < frame.height):
        owners = Groups.read(frame, ids[0]).of_row
    elif counts:  # Each row is shown by the first of its assessors.
        sizes = read_counts(frame, counts[0], str)
        owners = np.where(sizes > 0, sizes.cumsum() - sizes, -1)
    words: list[str] = []
    for person in unlike(data, owners[owners >= 0] if counts else np.arange(len(data))):
        rows = np.flatnonzero(owners == person)
        place = f"Row {rows[0] + 1}" if lines is None else f"Line {lines[rows[0]]}"
        words += [place, _cells(frame, rows, data.reading), order_of(data, person)]
    return replace(data, reading={**data.reading, "examples": tuple(words)})


def unlike(data: Preferences, among: NDArray[np.intp]) -> list[int]:
    """The first who gave an order, and one who gave another, with ties or gaps if possible."""
    people = list(dict.fromkeys(among[~is_silent(data)[among]][:_PEOPLE_TRIED].tolist()))
    if data.kind == "pairs" or len(people) < 2:
        return people[:2]
    others = [person for person in people if (data.ranks[person] != data.ranks[people[0]]).any()]
    second = min(
        others or people[1:], key=lambda person: len(set(data.ranks[person])) == data.n_items
    )
    return [people[0], second]


def _cells(frame: pl.DataFrame, rows: NDArray[np.intp], reading: Reading) -> str:
    names = answer_columns(reading)
    if "best" in reading:
        names.sort(key=frame.columns.index)
    part = (values_of(frame, name).gather(rows[: _MOST_SHOWN + 1]) for name in names)
    columns = [
        column.to_list() if column.dtype.is_nested() else labels(column, "") for column in part
    ]
    cells = list(zip(*columns, strict=True))
    if len(rows) > 1 or len(names) == 1:
        return _joined([", ".join(str(cell or "") for cell in row) for row in cells], " | ")
    # A grid of marks is nearly all zeros.
    blank = (None, *UNTICKED) if "marks" in reading else (None,)
    filled = [(name, cell) for name, cell in zip(names, cells[0], strict=True) if cell not in blank]
    return _joined([f"{_short(item_of(name))}: {cell}" for name, cell in filled], " | ")


def order_of(data: Preferences, person: int) -> str:
    items = [_short(item) for item in data.items]
    if data.kind == "pairs":
        rows = np.flatnonzero(data.pairs[:, 0] == person)
        tasks = groupby(rows, lambda row: row if data.tasks is None else data.tasks[row])
        return _joined([_of_task(data.pairs[list(rows), 1:], items) for _, rows in tasks], " | ")
    ranked = sorted((rank, i) for i, rank in enumerate(data.ranks[person].tolist()) if rank)
    if data.kind == "gaps":
        return _joined([f"{items[i]} at rank {rank}" for rank, i in ranked], ", ")
    levels = [[items[i] for _, i in tied] for _, tied in groupby(ranked, lambda pair: pair[0])]
    if len(ranked) == data.n_items and len(levels[-1]) > 3:
        levels[-1] = [f"the other {len(levels[-1])}, tied"]
    return _joined([_joined(level, " = ") for level in levels], " > ")


def _of_task(pairs: NDArray[np.uint32], items: Sequence[str]) -> str:
    """The winners that never lost, then the items between, then those that never won."""
    winners, losers = (set(side) for side in pairs.T.tolist())
    levels = (winners - losers, winners & losers, losers - winners)
    return " > ".join(" = ".join(items[i] for i in sorted(level)) for level in levels if level)


def _joined(parts: Sequence[str], sign: str) -> str:
    return sign.join([*parts[:_MOST_SHOWN], *["..."] * (len(parts) > _MOST_SHOWN)])


def _short(name: str) -> str:
    """Long names often differ only at their end."""
    name = " ".join(name.split())
    return name if len(name) <= 50 else f"{name[:24]}...{name[-23:]}"


def assumptions(reading: Reading) -> Iterator[tuple[str, str]]:
    """What the reader's options took the cells to mean, each with the way to say otherwise."""
    layout, is_reversed = "".join(reading.get("layout", ())), "reverse" in reading
    if "rank_labels" in reading:
        pass
    elif layout == "scores" or "score" in reading:
        way, other = ("lower", "leave out") if is_reversed else ("higher", "add")
        yield f"A {way} number is better.", f"If not, {other} reverse=True."
    elif layout == "ranks":
        yield (
            "Each column is an item and holds its rank, and 1 is the best.",
            "If higher is better, use from_scores.",
        )
    elif "rank" in reading:
        yield "Rank 1 is the best.", "If higher is better, name the column in score=."
    elif "positions" in reading:
        yield f"The {'worst' if is_reversed else 'best'} item is listed first.", ""
    if len(outcomes := reading.get("outcomes", ())) > 1:
        one, other = (
            ("a win of the first item", "one of the second")
            if layout == "pairs"
            else ("the best", "the worst")
        )
        yield (
            f"{outcomes[0]} marks {one}, and {outcomes[1]} {other}.",
            "If not, swap the outcomes=.",
        )
    if "ties" in reading:
        yield "Items that share a rank are tied.", ""
    for (option, value), meaning in _MEANINGS.items():
        if reading.get(option) == (value,):
            yield meaning
    for option, sentence in _LISTS.items():
        if option in reading:
            yield sentence.format(listing(reading[option], 12)), ""
