"""Columns as they are listed on the command line."""

from collections.abc import Container, Sequence
from fnmatch import fnmatchcase
from typing import get_args

from bmmx.data.covariates.columns import Kinds
from bmmx.data.covariates.covariate import CovariateKind
from bmmx.data.formats.naming import Aliases, columns_of, find_column


def find_columns(words: Sequence[str], aliases: Aliases, option: str) -> list[str]:
    """The columns for names, lists such as a,b, ranges such as a..d and patterns such as Q1_*."""
    return [name for word in _split(words, aliases) for name in _expand(word, aliases, option)]


def find_covariates(words: Sequence[str], aliases: Aliases, option: str = "covariates") -> Kinds:
    """The columns for `words`, each of which may end in a kind, as in zip:categorical."""
    kinds: Kinds = {}
    for word in _split(words, aliases):
        stem, kind = _without_kind(word, aliases)
        kinds |= dict.fromkeys(_expand(stem, aliases, option), kind)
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


def _expand(word: str, aliases: Aliases, option: str) -> list[str]:
    if word in aliases:
        return [aliases[word]]
    columns, (first, dots, last) = columns_of(aliases), word.partition("..")
    if dots:
        start, stop = (columns.index(find_column(end, aliases, option)) for end in (first, last))
        span = columns[min(start, stop) : max(start, stop) + 1]
        return span if start <= stop else span[::-1]
    matches = {aliases[alias] for alias in aliases if fnmatchcase(alias, word.replace("[", "[[]"))}
    return [name for name in columns if name in matches] or [find_column(word, aliases, option)]
