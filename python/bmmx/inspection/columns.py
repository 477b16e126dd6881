"""What each column of a table holds, as far as that tells its role."""

import re
import warnings
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx import limits
from bmmx.data.checks.cells import NO_NUMBER, as_floats, as_number, labels
from bmmx.data.checks.misreadings import split_list
from bmmx.data.covariates.columns import read_covariate
from bmmx.data.formats import Table
from bmmx.data.formats.headings import Heading
from bmmx.data.formats.naming import as_written
from bmmx.data.vocabulary import (
    NOT_PLACED,
    OVERVOTES,
    TICKS,
    UNTICKED,
    means_no_answer,
    rank_in,
    words_match,
)
from bmmx.data.wording import DISPLAY_ORDER, SELECT_ALL, level_of, says
from bmmx.errors import DataError

_MOST_TEXTS = 200
_NUMBERED_LABEL = re.compile(r"\(?([0-9]{1,2})\b\D*|\D*[\s(=]([0-9]{1,2})\)?")


@dataclass(frozen=True, eq=False)
class Column:
    table: Table
    heading: Heading
    name: str
    place: int
    known_values: pl.Series | None = None

    @staticmethod
    def all_of(table: Table) -> list["Column"]:
        headings = {heading.name: heading for heading in table.headings}
        known = table.numbers_in_bulk(table.columns)
        return [
            Column(table, headings.get(name, Heading(name, None)), name, place, known.get(name))
            for place, name in enumerate(table.columns)
        ]

    @property
    def question(self) -> str | None:
        return self.heading.question

    @property
    def field(self) -> str:
        """What the file itself calls it."""
        return self.heading.field or as_written(self.name)

    @cached_property
    def header(self) -> str:
        """All that stands above it."""
        parts = [self.heading.text] if self.heading.text else [self.question, as_written(self.name)]
        return " ".join(dict.fromkeys(filter(None, [*parts, self.heading.field])))

    def is_called(self, pattern: str) -> bool:
        return words_match(self.name, pattern)

    @cached_property
    def is_display_order(self) -> bool:
        """Or Qualtrics' list of a group's items, which only repeats the columns of their ranks."""
        is_coded = re.search(r"_DO(_|$)|_[0-9]+_GROUP$", self.field)
        return bool(is_coded) or says(self.header, DISPLAY_ORDER)

    @cached_property
    def problem(self) -> str | None:
        """Why it cannot be read as a covariate."""
        try:
            with warnings.catch_warnings(action="ignore"):
                values = self.table.covariate(self.name)
                read_covariate(values, self.name, None, self.table.place)
        except DataError as error:
            return str(error)
        return None

    @cached_property
    def values(self) -> pl.Series:
        """As text where the type is ambiguous."""
        if self.known_values is not None:
            return self.known_values
        try:
            return self.table.values(self.name)
        except DataError:
            return self.text

    @cached_property
    def text(self) -> pl.Series:
        """With the labels of any labelled codes."""
        try:
            cells = self.table.names(self.name)
        except DataError:
            cells = self.table.cells.get_column(self.name).alias("")
        if cells.dtype.is_nested() or cells.dtype in (pl.Object, pl.Binary):
            return pl.Series([None] * len(cells), dtype=pl.String)
        return labels(cells, self.name)

    @property
    def has_gaps(self) -> bool:
        return self.values.has_nulls()

    @cached_property
    def n_distinct(self) -> int:
        return self.text.drop_nulls().n_unique()

    @property
    def is_unique(self) -> bool:
        return self.n_distinct == len(self.text)

    @cached_property
    def texts(self) -> list[str]:
        """Its values. None, if they are too many to be items."""
        is_few = self.n_distinct <= limits.MAX_ITEMS
        return self.text.drop_nulls().unique(maintain_order=True).to_list() if is_few else []

    @cached_property
    def vocabulary(self) -> frozenset[str]:
        """Its values, but for those that may mark no answer."""
        return frozenset(text for text in self.texts if not may_be_mark(text))

    @cached_property
    def is_yes_no(self) -> bool:
        return self.n_distinct <= 6 and all(
            text.lower() in (*TICKS, *UNTICKED) or means_no_answer(text) for text in self.texts
        )

    @property
    def is_flag(self) -> bool:
        """Of yes and no, or of one text and empty cells."""
        return self.n_distinct <= 1 or self.is_yes_no

    @cached_property
    def codes(self) -> dict[str, str]:
        """By its label, each code of an SPSS or Stata variable."""
        return {text: code for code, text in self.table.value_labels.get(self.name, {}).items()}

    @cached_property
    def meanings(self) -> dict[str, float]:
        """The number that each of its texts stands for, such as "2", "2nd" or "1 (best)"."""
        if self.n_distinct > _MOST_TEXTS:
            return {}
        has_bare = any(as_number(text) is not None for text in self.texts)
        found = {}
        for text in self.texts:
            number = as_number(text)
            if number is None and text in self.codes:
                is_scale = has_bare or rank_in(text) or level_of(text) is not None
                number = as_number(self.codes[text]) if is_scale and not may_be_mark(text) else None
            elif number is None and (number := rank_in(text)) is None:
                label = _NUMBERED_LABEL.fullmatch(text)
                if label and (has_bare or level_of(text) is not None):
                    number = int(label[1] or label[2])
            if number is not None:
                found[text] = float(number)
        return found

    @cached_property
    def words(self) -> list[str]:
        """The texts that stand for no number."""
        if self.is_plain_number:
            return []
        return [t for t in self.texts if t not in self.meanings and t.lower() not in NO_NUMBER]

    @cached_property
    def is_plain_number(self) -> bool:
        return self.values.dtype.is_numeric() and not self.codes

    @cached_property
    def numbers(self) -> NDArray[np.float64] | None:
        """NaN where empty or a stray word. `None` if it is not a column of numbers or ranks."""
        if self.is_plain_number or not self.n_distinct:
            return as_floats(self.values)
        if self.n_distinct > _MOST_TEXTS:
            return None
        strays = [word for word in self.words if not (means_no_answer(word) or word in NOT_PLACED)]
        is_few = len(strays) == 1 or self.text.is_in(strays).sum() <= 0.2 * self.text.count()
        if strays and not (is_few and self.meanings):
            return None
        if not self.meanings:
            return np.full(len(self.text), np.nan)
        found = self.text.replace_strict(self.meanings, default=None, return_dtype=pl.Float64)
        return found.to_numpy()

    @cached_property
    def lists_ticks(self) -> bool:
        """Whether its cells list the boxes that were ticked."""
        cells = self.texts[:200] if not self.is_plain_number else []
        if says(self.header, SELECT_ALL) or (cells and all(cell.endswith(";") for cell in cells)):
            return True
        for sign in ";,|":
            lists = [split_list(cell, sign) for cell in cells]
            times = Counter(part for parts in lists for part in parts)
            if sum(len(parts) > 1 and all(times[p] > 1 for p in parts) for parts in lists) > 1:
                return True
        return False

    @cached_property
    def holds_moments(self) -> bool:
        """Times of the day, in any language's header, say when the form was sent."""
        text = self.text.drop_nulls()
        has_times = text.str.contains(r"[0-9]{2}.*[ T][0-9]{1,2}:[0-9]{2}").all()
        return has_times and not text.str.contains("[ T]0?0:00").all()

    @property
    def has_rank_labels(self) -> bool:
        labels = (text for text in self.meanings if as_number(text) is None)
        return self.numbers is not None and any(map(rank_in, labels))


def may_be_mark(text: str) -> bool:
    """Of no answer, among names. A letter or a digit may well be an item."""
    return text.lower() in OVERVOTES or (means_no_answer(text) and text.lower() not in ("x", "0"))


def kin(columns: Iterable[Column], key: Callable[[Column], Hashable]) -> list[list[Column]]:
    """Groups of two or more that share a key that is true."""
    groups: dict[Hashable, list[Column]] = {}
    for column in columns:
        groups.setdefault(key(column), []).append(column)
    return [group for shared, group in groups.items() if shared and len(group) > 1]


def share_names(one: Sequence[Column], other: Column, least: float = 0.3) -> bool:
    known = frozenset().union(*(column.vocabulary for column in one))
    smaller = min(len(known), len(other.vocabulary))
    return smaller > 0 and len(known & other.vocabulary) >= least * smaller


def are_rivals(one: Column, other: Column, least: float = 0.3, most_alike: float = 0.02) -> bool:
    """They draw on one set of names, but hardly ever hold the same one."""
    most = max(len(one.text) // 10 > 0, most_alike * len(one.text))
    return share_names([one], other, least) and (one.text == other.text).sum() <= most


def names_of(columns: Iterable[Column]) -> list[str]:
    return [column.name for column in columns]
