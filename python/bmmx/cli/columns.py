"""Columns as they are listed on the command line."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import get_args

from bmmx.data.covariates.columns import Kinds
from bmmx.data.covariates.covariate import CovariateKind
from bmmx.data.messages import folded, listing, shown, suggestion
from bmmx.errors import DataError


def find_column(word: str, columns: Sequence[str], option: str) -> str:
    """The column called `word`, or else the only one that is, but for case and spacing."""
    matches = [word] if word in columns else [c for c in columns if folded(c) == folded(word)]
    if len(matches) != 1:
        raise DataError(
            f"{option}= names the column {shown(word)}, which is not in the table."
            f"{suggestion(word, columns)} The columns are {listing(columns, 20)}."
        )
    return matches[0]


def find_columns(words: Sequence[str], columns: Sequence[str], option: str) -> list[str]:
    """The columns for names, lists such as a,b, ranges such as a..d and patterns such as Q1_*."""
    return [name for word in _split(words, columns) for name in _expand(word, columns, option)]


def find_covariates(words: Sequence[str], columns: Sequence[str]) -> Kinds:
    """The columns for `words`, each of which may end in a kind, as in zip:categorical."""
    kinds: Kinds = {}
    for word in _split(words, columns):
        stem, kind = _without_kind(word, columns)
        kinds |= dict.fromkeys(_expand(stem, columns, "covariates"), kind)
    return kinds


def split_lists(words: Sequence[str]) -> list[str]:
    """The parts of a lone "a,b,c". Among several words, a comma belongs to the name."""
    return _split(words, ()) if len(words) == 1 else list(words)


def _without_kind(word: str, columns: Sequence[str]) -> tuple[str, CovariateKind | None]:
    for kind in get_args(CovariateKind):
        if word not in columns and word.endswith(f":{kind}"):
            return word.removesuffix(f":{kind}"), kind
    return word, None


def _split(words: Sequence[str], columns: Sequence[str]) -> list[str]:
    parts = []
    for word in words:
        if _without_kind(word, columns)[0] in columns or "," not in word:
            parts.append(word)
        else:
            parts += filter(None, map(str.strip, word.split(",")))
    return parts


def _expand(word: str, columns: Sequence[str], option: str) -> list[str]:
    if word in columns:
        return [word]
    first, dots, last = word.partition("..")
    if dots:
        start, stop = (columns.index(find_column(end, columns, option)) for end in (first, last))
        span = list(columns[min(start, stop) : max(start, stop) + 1])
        return span if start <= stop else span[::-1]
    matches = [name for name in columns if fnmatchcase(name, word.replace("[", "[[]"))]
    return matches or [find_column(word, columns, option)]
