"""The column that a user's word stands for."""

import re
from collections.abc import Mapping

from bmmx.data.messages import folded, listing, shown, suggestion
from bmmx.errors import DataError

BY_NUMBER = "col:"

Aliases = Mapping[str, str]
"""Each column by every name that it answers to, with its own among them in the table's order."""


def find_column(word: str, aliases: Aliases, option: str) -> str:
    """The column called `word`, or the only one that is but for case and spacing; or col:3."""
    if word in aliases:
        return aliases[word]
    columns = columns_of(aliases)
    if f"#1: {word}" in aliases:
        raise twins_error(word, columns)
    matches = {name for alias, name in aliases.items() if folded(alias) == folded(word)}
    if number := re.fullmatch(BY_NUMBER + "([1-9][0-9]{0,8})", word):
        matches = set(columns[int(number[1]) - 1 :][:1])
    if len(matches) != 1:
        raise DataError(
            f"{option}= names the column {shown(word)}, which is not in the table."
            f"{suggestion(word, aliases)} The columns are {listing(columns, 20)}."
        )
    return matches.pop()


def columns_of(aliases: Aliases) -> list[str]:
    return [name for alias, name in aliases.items() if alias == name]


def as_written(name: str) -> str:
    """Columns that share a name are numbered, as in "#1: age" and "#2: age"."""
    return re.sub(r"^#[0-9]+: ", "", name)


def twins_error(name: str, columns: list[str]) -> DataError:
    twins = (
        at for at, column in enumerate(columns, start=1) if as_written(column) == as_written(name)
    )
    return DataError(
        f"More than one column is called {shown(as_written(name))}. Name the one that you mean by "
        f"its number: {' or '.join(f'{BY_NUMBER}{at}' for at in twins)}."
    )
