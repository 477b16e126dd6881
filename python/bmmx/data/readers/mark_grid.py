"""Ballots with a column for each candidate and rank, which is marked or not."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import polars as pl

from bmmx.data.checks.cells import emptied, labels
from bmmx.data.checks.faults import refuse_rows
from bmmx.data.checks.frames import values_of
from bmmx.data.checks.items import UNDER
from bmmx.data.messages import RowNamer, listing, shown
from bmmx.data.vocabulary import OVERVOTES, TICKS, UNTICKED
from bmmx.errors import DataError

_WORD = r"(?:rank|choice|preference|pref|place)"
_RANK = rf"(?:{_WORD}[\W_]*)?(?P<rank>[0-9]{{1,3}})(?:st|nd|rd|th)?(?:[\W_]*{_WORD})?"
_ITEM = r"(?P<item>.*?[^\W\d_].*?)"
_HEADERS = [
    re.compile(pattern, re.IGNORECASE | re.DOTALL)
    for pattern in (
        # Clear Ballot's: a serial number, the contest, the rank, a rule, the candidate, the party.
        rf"Choice_[0-9_]+:(?P<contest>.*):{_RANK}:[^:]*:(?P<item>[^:]+):[^:]*",
        rf"(?:(?P<contest>.*){UNDER})?{_ITEM}[\s_.:(\[-]+{_RANK}[)\]]?",
        rf"(?:(?P<contest>.*){UNDER})?{_RANK}[\s_.:(\[-]+{_ITEM}[)\]]?",
    )
]


def mark_in(name: str) -> tuple[str, str, int] | None:
    """The contest, the candidate and the rank in a header such as "Ames(2)" or "rank2_Ames"."""
    name = unicodedata.normalize("NFKC", name)
    found = next(filter(None, (header.fullmatch(name) for header in _HEADERS)), None)
    return found and (found["contest"] or "", found["item"].strip(), int(found["rank"]))


def positions_of_marks(
    frame: pl.DataFrame, columns: Sequence[str], row_name: RowNamer
) -> tuple[list[str], list[tuple[str, pl.Series]]]:
    """The candidates, and for each rank the one who is marked. Several marks are an overvote."""
    found = [mark for name in columns if (mark := mark_in(name))]
    items = list(dict.fromkeys(item for _, item, _ in found))
    ranks = sorted({rank for *_, rank in found})
    is_grid = len({mark[1:] for mark in found}) == len(columns) == len(items) * len(ranks)
    if not is_grid or ranks != list(range(1, len(ranks) + 1)):
        raise DataError(
            "marks= needs one column for each candidate and each rank from 1, named like "
            f"'Ames(1)' or 'rank1_Ames', but it has {listing(columns, 4)}."
        )
    marked = np.zeros((frame.height, len(ranks), len(items)), dtype=bool)
    for name, (_, item, rank) in zip(columns, found, strict=True):
        marked[:, rank - 1, items.index(item)] = _is_marked(frame, name, row_name)
    names, positions = pl.Series([*items, OVERVOTES[0]]), []
    for rank in ranks:
        n_marks, first = marked[:, rank - 1].sum(axis=1), marked[:, rank - 1].argmax(axis=1)
        text = names.gather(np.where(n_marks > 1, len(items), first))
        positions.append((f"rank {rank}", emptied(text, where=pl.Series(n_marks == 0))))
    return items, positions


def _is_marked(frame: pl.DataFrame, name: str, row_name: RowNamer) -> pl.Series:
    text = labels(values_of(frame, name), name).str.to_lowercase().fill_null("0")
    refuse_rows(
        ~text.is_in([*TICKS, *UNTICKED]).to_numpy(),
        lambda row: (
            f"{row_name(row)}, column {shown(name)}: {shown(text[row])} is no mark. Write 1 for a "
            "mark, and 0 or nothing for none."
        ),
    )
    return text.is_in(TICKS)
