"""PrefLib's ordinal and categorical files: .soc, .soi, .toc, .toi and .cat. BLT is read as one."""

import os
import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bmmx import limits
from bmmx.checks import one_of
from bmmx.data.checks.faults import Faulty, are_few, note_on_faults, too_many, with_cure
from bmmx.data.checks.levels import (
    SCORE_CHOICES,
    Unranked,
    check_unranked,
    from_levels,
    missing_error,
)
from bmmx.data.checks.rank_values import check_flag
from bmmx.data.formats.blt import as_preflib, is_blt
from bmmx.data.formats.text_file import read_text
from bmmx.data.glance import order_of, unlike
from bmmx.data.messages import listing, shown, warn
from bmmx.data.preferences import Preferences, no_pairs
from bmmx.data.wording import direction_of
from bmmx.errors import DataError
from bmmx.memory import require_memory

PREFLIB_TYPES = ("soc", "soi", "toc", "toi", "cat")

_NUMBER = re.compile(r"[0-9]{1,18}")
_GROUP = re.compile(r"\{[^{}]*+\}|[^,{}]++")
_ORDER = re.compile(rf"\s*+(?:(?:{_GROUP.pattern})\s*+(?:,\s*+(?:{_GROUP.pattern})\s*+)*+)?")
_NAME_KEY, _CATEGORY_KEY = "ALTERNATIVE NAME ", "CATEGORY NAME "
_TOTALS = re.compile(r"[0-9]+\s*,\s*[0-9]+\s*,\s*[0-9]+")


def is_preflib(path: Path) -> bool:
    return path.suffix[1:].lower() in PREFLIB_TYPES or is_blt(path)


def read_preflib(
    path: str | os.PathLike[str],
    *,
    unranked: Unranked | None = None,
    encoding: str | None = None,
    faulty: Faulty | None = None,
    reverse: bool = False,
) -> Preferences:
    """Read a PrefLib file, new or old, or a BLT file. Voters become assessors.

    Parameters
    ----------
    path : str or path
        The file.
    unranked : "below" or "unseen", optional
        What it means that an order leaves out an alternative: it comes after all others, or it was
        not shown. For BLT it is "below" by default.
    encoding : str, optional
        The file's code page, if it is not Unicode.
    faulty : "unanswered", optional
        Keep the voters of a few faulty lines as having ranked nothing.
    reverse : bool, default False
        Whether each line begins with the worst. PrefLib's categories may run either way.

    Returns
    -------
    Preferences
        The checked answers, ready to fit.

    Raises
    ------
    DataError
        If the file cannot be read. The message names the line and the cure.
    """
    check_unranked(unranked)
    one_of("faulty", faulty, ("unanswered", None))
    check_flag("reverse", reverse)
    file = _File(Path(path), read_text(path, encoding))
    categories = [name for key, (_, name) in file.fields.items() if key.startswith(_CATEGORY_KEY)]
    if direction_of(categories) == (-1 if reverse else 1):
        cure = "Leave out" if reverse else "Pass"
        warn(f"The categories {listing(categories)} seem upside down. {cure} reverse=True.")
    unranked = unranked or ("below" if file.is_blt else None)
    data_type = file.data_type()
    check_unranked(unranked, scores=data_type == "cat")
    names = file.alternatives()
    counts = file.counts()
    n_voters = sum(counts)
    require_memory(
        (n_voters + len(counts)) * (2 * len(names) + 8),
        f"Reading the {n_voters:,} voters of {file.path.name}",
        "Scale the counts down.",
    )
    n_categories = file.declared("NUMBER CATEGORIES") if data_type == "cat" else None
    rules = _Rules(data_type, {number: i for i, number in enumerate(names)}, n_categories, reverse)
    levels = np.zeros((len(counts), len(names)), dtype=np.uint16)
    faults = {}
    for row, (line, text) in enumerate(file.body):
        try:
            levels[row] = rules.levels(text.partition(":")[2])
        except DataError as error:
            faults[row] = file.error(line, str(error))
    if faults:
        first = faults[min(faults)]
        if not are_few(sum(counts[row] for row in faults), n_voters):
            raise too_many(first) if faulty else first
        if not faulty:
            raise with_cure(first, len(faults))
    used = np.flatnonzero(counts)
    levels = levels[used]
    is_left_out = (levels == 0) & ~np.isin(used, list(faults))[:, None]
    if unranked is None and is_left_out.any():
        row, item = np.argwhere(is_left_out)[0]
        problem = f"the order leaves out {shown(list(names.values())[item])}"
        raise missing_error(str(file.error(file.body[used[row]][0], problem)), SCORE_CHOICES)
    # An order fills the ranks from 1, so the free ranks of "gaps" are those below it.
    kind, ranks = from_levels(levels, "below" if unranked == "gaps" else unranked)
    ranks = np.repeat(ranks, np.array(counts)[used], axis=0)
    ids = np.arange(1, n_voters + 1, dtype=np.int64)
    reading: dict[str, tuple[str, ...]] = {"unranked": (unranked,)} if unranked else {}
    reading |= {"reverse": ()} if reverse else {}
    reading |= {"categories": tuple(categories[:: -1 if reverse else 1])} if categories else {}
    if lines := [file.body[row][0] for row in faults]:
        file.notes.append(note_on_faults(lines, "line"))
        reading["faulty_places"] = tuple(map(str, lines))
    none, notes = no_pairs(), tuple(file.notes)
    data = Preferences(tuple(names.values()), ids, kind, ranks, none, none, notes=notes)
    examples, firsts = [], np.cumsum(counts)[used] - np.array(counts)[used]
    for voter in unlike(data, firsts):
        line = file.body[used[np.searchsorted(firsts, voter)]][0]
        examples += [f"Line {line}", file.lines[line - 1][:200], order_of(data, voter)]
    return replace(data, reading=reading | {"examples": tuple(examples)})


def _is_old_format(text: str) -> bool:
    return bool(re.match(r"\s*[0-9]+[ \t]*\n\s*[0-9]+\s*,", text))


class _File:
    """A file split into header fields and lines of orders, each with its line number."""

    def __init__(self, path: Path, text: str) -> None:
        self.path = path
        self.fields: dict[str, tuple[int, str]] = {}
        self.body: list[tuple[int, str]] = []
        self.notes: list[str] = []
        self.lines, self.is_blt = [line.strip() for line in text.split("\n")], is_blt(path)
        lines = [entry for entry in enumerate(self.lines, start=1) if entry[1]]
        if self.is_blt:
            lines, self.notes = as_preflib(lines, path.name)
        elif _is_old_format(text):
            lines = self._modernised(lines)
        for line, content in lines:
            if content.startswith("#"):
                self._add_field(line, content)
            else:
                self.body.append((line, content))

    def _modernised(self, lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
        """Before 2022 a file had the number of alternatives, their names, three totals and the
        orders.
        """
        count = int(lines[0][1][:18])
        if len(lines) < count + 2 or not _TOTALS.fullmatch(lines[count + 1][1]):
            raise self.error(
                lines[min(count + 1, len(lines) - 1)][0],
                f"after the names of {count} alternatives, the totals 'voters,votes,orders' are "
                "missing. Correct the first line, or fetch the file again.",
            )
        at, totals = lines[count + 1]
        _, votes, orders = totals.split(",")
        return [
            (lines[0][0], f"# NUMBER ALTERNATIVES: {count}"),
            *(
                (line, f"# {_NAME_KEY}{text.replace(',', ':', 1)}")
                for line, text in lines[1 : count + 1]
            ),
            (at, f"# NUMBER VOTERS: {votes}"),
            (at, f"# NUMBER UNIQUE ORDERS: {orders}"),
            *((line, ":".join(text.partition(",")[::2])) for line, text in lines[count + 2 :]),
        ]

    def _add_field(self, line: int, content: str) -> None:
        key, colon, value = content[1:].partition(":")
        key = " ".join(key.upper().split())
        if not colon or not key.startswith(("NUMBER ", "DATA TYPE", _NAME_KEY, _CATEGORY_KEY)):
            return
        if key in self.fields:
            raise self.error(line, f"{key} repeats line {self.fields[key][0]}. Remove one of them.")
        self.fields[key] = line, value.strip()

    def error(self, line: int, problem: str) -> DataError:
        return DataError(f"{self.path.name}, line {line}: {problem}")

    def declared(self, key: str) -> int | None:
        if key not in self.fields:
            return None
        line, value = self.fields[key]
        if not _NUMBER.fullmatch(value):
            raise self.error(line, f"{key} is {shown(value)}, which is not a usable whole number.")
        return int(value)

    def _check_total(self, key: str, found: int, what: str) -> None:
        if (declared := self.declared(key)) not in (None, found):
            raise self.error(
                self.fields[key][0],
                f"the header gives {key} as {declared}, but the file has {found} {what}. "
                "Correct the header, or fetch the file again if it was cut short.",
            )

    def data_type(self) -> str:
        line, name = self.fields.get("DATA TYPE", (1, self.path.suffix[1:]))
        if name.lower() not in PREFLIB_TYPES:
            raise self.error(
                line, f"the data type is {shown(name)}. Use a file of {', '.join(PREFLIB_TYPES)}."
            )
        return name.lower()

    def alternatives(self) -> dict[int, str]:
        """The name of each alternative, by its number."""
        key = "NUMBER ALTERNATIVES"
        if (n_items := self.declared(key)) is None:
            raise self.error(
                1, f"the header lacks '# {key}: ...'. Add it, or fetch the file again."
            )
        if not 2 <= n_items <= limits.MAX_ITEMS:
            problem = f"{key} is {n_items}, but must be from 2 to the limit, {limits.MAX_ITEMS:,}."
            raise self.error(self.fields[key][0], problem)
        names = {}
        for field, (line, name) in self.fields.items():
            if field.startswith(_NAME_KEY):
                number = field.removeprefix(_NAME_KEY)
                if not _NUMBER.fullmatch(number) or int(number) in names:
                    raise self.error(line, "give each alternative its own whole number.")
                names[int(number)] = name or number
        if not names:
            return {number: str(number) for number in range(1, n_items + 1)}
        self._check_total(key, len(names), "named alternatives")
        # Candidates may share a name, but items may not.
        while len(times := Counter(names.values())) < len(names):
            names = {i: name if times[name] == 1 else f"{name} ({i})" for i, name in names.items()}
        return dict(sorted(names.items()))

    def counts(self) -> list[int]:
        """The number of voters on each line, checked against the header and the limit."""
        limit = f"the limit of {limits.MAX_ASSESSORS:,} assessors. Scale the counts down."
        if (self.declared("NUMBER VOTERS") or 0) > limits.MAX_ASSESSORS:
            raise self.error(self.fields["NUMBER VOTERS"][0], f"NUMBER VOTERS is past {limit}")
        counts, total = [], 0
        for line, text in self.body:
            count, colon, _ = text.partition(":")
            count = count.strip()
            if not (colon and count.isascii() and count.isdigit()):
                raise self.error(line, f"{shown(text)} is not of the form 'count: 1,2,3'.")
            if not _NUMBER.fullmatch(count) or total + int(count) > limits.MAX_ASSESSORS:
                raise self.error(line, f"the count {shown(count)} takes the total past {limit}")
            counts.append(int(count))
            total += int(count)
        self._check_total("NUMBER VOTERS", total, "voters")
        self._check_total("NUMBER UNIQUE ORDERS", len(counts), "orders")
        self._check_total("NUMBER UNIQUE PREFERENCES", len(counts), "preferences")
        if total == 0:
            last = max((line for line, _ in (*self.fields.values(), *self.body)), default=1)
            raise self.error(last, "the file ends without any voter. Fetch it again.")
        return counts


@dataclass(frozen=True)
class _Rules:
    """What the header says that each order must be like."""

    data_type: str
    column_of: dict[int, int]
    n_categories: int | None
    reverse: bool

    def levels(self, order: str) -> list[int]:
        """The dense level of each alternative in `order`, or 0."""
        groups = _groups(order)[:: -1 if self.reverse else 1]
        if self.n_categories not in (None, len(groups)):
            raise DataError(
                f"there are {len(groups)} categories, but the header gives NUMBER CATEGORIES as "
                f"{self.n_categories}. Write {{}} for an empty one."
            )
        levels = [0] * len(self.column_of)
        for level, group in enumerate(filter(None, groups), start=1):
            if len(group) > 1 and self.data_type in ("soc", "soi"):
                raise self._mismatch("has a tie", "to" + self.data_type[2])
            for number in group:
                if number not in self.column_of:
                    raise DataError(f"alternative {number} is not in the header. Correct either.")
                if levels[self.column_of[number]]:
                    raise DataError(f"alternative {number} is repeated. Remove one.")
                levels[self.column_of[number]] = level
        if self.data_type in ("soc", "toc") and not all(levels):
            raise self._mismatch("is incomplete", self.data_type[:2] + "i")
        return levels

    def _mismatch(self, problem: str, fitting_type: str) -> DataError:
        return DataError(
            f"the order {problem}, which the data type {self.data_type} does not allow. "
            f"Correct it, or change DATA TYPE in the header to {fitting_type}."
        )


def _groups(order: str) -> list[list[int]]:
    """The alternatives in each place of an order such as "1,{2,3},4"."""
    if _ORDER.fullmatch(order):
        places = [text.strip() for text in _GROUP.findall(order) if not text.isspace()]
        inside = [place.strip("{}").strip() for place in places]
        groups = [[part.strip() for part in text.split(",")] if text else [] for text in inside]
        if all(_NUMBER.fullmatch(part) for group in groups for part in group):
            return [[int(part) for part in group] for group in groups]
    raise DataError(f"{shown(order.strip())} is not an order such as 1,{{2,3}},4. Correct it.")
