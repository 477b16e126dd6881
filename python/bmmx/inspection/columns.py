"""What each column of a table holds, as far as that tells its role."""

import re
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx import limits
from bmmx.data.checks.cells import NO_NUMBER, as_number, is_text, labels
from bmmx.data.covariates.columns import read_covariate
from bmmx.data.formats import Table
from bmmx.data.vocabulary import OVERVOTES, means_no_answer, rank_in, words_of
from bmmx.errors import DataError

_MOST_STRAY_WORDS = 2


@dataclass(frozen=True, eq=False)
class Column:
    table: Table
    name: str

    @property
    def question(self) -> str | None:
        return self.table.questions.get(self.name)

    @cached_property
    def field(self) -> str:
        """What the file itself calls it."""
        return next(key for key, name in self.table.aliases.items() if name == self.name)

    def is_called(self, pattern: str) -> bool:
        """Whether the whole name matches, written as words in lower case with spaces between."""
        return bool(re.fullmatch(pattern, " ".join(words_of(self.name))))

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
        try:
            return self.table.values(self.name)
        except DataError:
            return self.text

    @cached_property
    def text(self) -> pl.Series:
        try:
            cells = self.table.names(self.name)
        except DataError:
            cells = self.table.cells.get_column(self.name).alias("")
        if cells.dtype.is_nested() or cells.dtype in (pl.Object, pl.Binary):
            return pl.Series([None] * len(cells), dtype=pl.String)
        return labels(cells, self.name)

    @cached_property
    def n_distinct(self) -> int:
        return self.text.drop_nulls().n_unique()

    @property
    def is_unique(self) -> bool:
        return self.n_distinct == len(self.text)

    @cached_property
    def vocabulary(self) -> frozenset[str]:
        """Its values, but for marks of no answer. Empty if they are too many to be items."""
        if self.n_distinct > limits.MAX_ITEMS:
            return frozenset()
        return frozenset(text for text in self.text.drop_nulls().unique() if not is_mark(text))

    @cached_property
    def words(self) -> list[str]:
        """The texts that are neither numbers nor the labels of ranks."""
        if not is_text(self.values):
            return []
        texts = self.values.drop_nulls().cast(pl.String).unique(maintain_order=True)
        others = texts.filter(texts.cast(pl.Float64, strict=False).is_null()).head(200)
        return [text for text in others if _number(text) is None and text.lower() not in NO_NUMBER]

    @cached_property
    def numbers(self) -> NDArray[np.float64] | None:
        """NaN where empty or a stray word. `None` if it is not a column of numbers or ranks."""
        if self.values.dtype.is_numeric() or self.values.null_count() == len(self.values):
            return self.values.cast(pl.Float64).to_numpy()
        if (
            not is_text(self.values)
            or len(self.words) > _MOST_STRAY_WORDS
            or self.n_distinct > 5000
        ):
            return None
        text = self.values.cast(pl.String)
        meanings = {
            own: float(number)
            for own in text.drop_nulls().unique()
            if (number := _number(own)) is not None
        }
        if not meanings:
            return np.full(len(text), np.nan) if all(map(means_no_answer, self.words)) else None
        return text.replace_strict(meanings, default=None, return_dtype=pl.Float64).to_numpy()

    @property
    def has_rank_labels(self) -> bool:
        return is_text(self.values) and any(
            as_number(t) is None and rank_in(t) for t in self.vocabulary
        )


def is_mark(text: str) -> bool:
    """Of no answer, among names. A letter or a digit may well be an item."""
    return text.lower() in OVERVOTES or (means_no_answer(text) and text.lower() not in ("x", "0"))


def runs(columns: Iterable[Column], key: Callable[[Column], Hashable]) -> Iterator[list[Column]]:
    """Of two or more neighbours that share a key that is true."""
    for shared, group in groupby(columns, key):
        if shared and len(run := list(group)) > 1:
            yield run


def kin(columns: Iterable[Column], key: Callable[[Column], Hashable]) -> list[list[Column]]:
    """As `runs`, but they need not be neighbours."""
    groups: dict[Hashable, list[Column]] = {}
    for column in columns:
        groups.setdefault(key(column), []).append(column)
    return [group for shared, group in groups.items() if shared and len(group) > 1]


def names_of(columns: Iterable[Column]) -> list[str]:
    return [column.name for column in columns]


def _number(text: str) -> float | None:
    number = as_number(text)
    return rank_in(text) if number is None else number
