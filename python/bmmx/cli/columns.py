"""Columns as they are listed on the command line."""

import re
from collections.abc import Container, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import get_args

from bmmx.data.covariates.columns import Kinds
from bmmx.data.covariates.covariate import CovariateKind
from bmmx.data.messages import folded, listing, shown, suggestion
from bmmx.errors import DataError

BY_NUMBER = "col:"

Aliases = Mapping[str, str]
"""Each column by every name that it answers to, with its own among them in the table's order."""


def find_column(word: str, aliases: Aliases, option: str) -> str:
    """The column called `word`, or the only one that is but for case and spacing; or col:3."""
    if word in aliases:
        return aliases[word]
    columns = _columns(aliases)
    matches = {name for alias, name in aliases.items() if folded(alias) == folded(word)}
    if number := re.fullmatch(BY_NUMBER + "([1-9][0-9]{0,8})", word):
        matches = set(columns[int(number[1]) - 1 :][:1])
    if len(matches) != 1:
        raise DataError(
            f"{option}= names the column {shown(word)}, which is not in the table."
            f"{suggestion(word, aliases)} The columns are {listing(columns, 20)}."
        )
    return matches.pop()


def find_columns(words: Sequence[str], aliases: Aliases, option: str) -> list[str]:
    """The columns for names, lists such as a,b, ranges such as a..d and patterns such as Q1_*."""
    return [name for word in _split(words, aliases) for name in _expand(word, aliases, option)]


def find_covariates(words: Sequence[str], aliases: Aliases) -> Kinds:
    """The columns for `words`, each of which may end in a kind, as in zip:categorical."""
    kinds: Kinds = {}
    for word in _split(words, aliases):
        stem, kind = _without_kind(word, aliases)
        kinds |= dict.fromkeys(_expand(stem, aliases, "covariates"), kind)
    return kinds


def split_lists(words: Sequence[str]) -> list[str]:
    """The parts of a lone "a,b,c". Among several words, a comma belongs to the name."""
    return _split(words, ()) if len(words) == 1 else list(words)


def _without_kind(word: str, columns: Container[str]) -> tuple[str, CovariateKind | None]:
    for kind in get_args(CovariateKind):
        if word not in columns and word.endswith(f":{kind}"):
            return word.removesuffix(f":{kind}"), kind
    return word, None


def _split(words: Sequence[str], columns: Container[str]) -> list[str]:
    parts = []
    for word in words:
        if _without_kind(word, columns)[0] in columns or "," not in word:
            parts.append(word)
        else:
            parts += filter(None, map(str.strip, word.split(",")))
    return parts


def _columns(aliases: Aliases) -> list[str]:
    return [name for alias, name in aliases.items() if alias == name]


def _expand(word: str, aliases: Aliases, option: str) -> list[str]:
    if word in aliases:
        return [aliases[word]]
    columns, (first, dots, last) = _columns(aliases), word.partition("..")
    if dots:
        start, stop = (columns.index(find_column(end, aliases, option)) for end in (first, last))
        span = columns[min(start, stop) : max(start, stop) + 1]
        return span if start <= stop else span[::-1]
    matches = {aliases[own] for own in aliases if fnmatchcase(own, word.replace("[", "[[]"))}
    return [name for name in columns if name in matches] or [find_column(word, aliases, option)]
