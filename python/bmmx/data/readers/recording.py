"""Noting how a table was read, so that another like it can be read without being told again."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import wraps
from typing import Any, TypeVar, cast

import polars as pl

from bmmx.data.checks.frames import Frame, as_polars, column_names
from bmmx.data.covariates.columns import covariate_kinds
from bmmx.data.preferences import Preferences

Reader = TypeVar("Reader", bound=Callable[..., Preferences])

ANSWER_COLUMNS = (
    *("positions", "item", "rank", "score", "winner", "loser", "first", "second", "outcome"),
    *("best", "worst", "shown", "task", "choice", "drawn"),
)
"""The options that name columns of answers. So does `items`, for ranks and scores."""

_OTHER_COLUMNS = ("assessor", "count", "weight")


def recorded(layout: str, wide: str | None = None) -> Callable[[Reader], Reader]:
    """`wide` is the option whose columns are by default all that no other names."""

    def decorate(reader: Reader) -> Reader:
        @wraps(reader)
        def read(frame: Frame, **given: Any) -> Preferences:
            table = as_polars(frame)
            options = {k: list(v) if isinstance(v, Iterator) else v for k, v in given.items()}
            data = reader(table, **options)
            return replace(data, reading={"layout": (layout,)} | _in_words(table, options, wide))

        return cast(Reader, read)

    return decorate


def _in_words(
    table: pl.DataFrame, options: Mapping[str, Any], wide: str | None
) -> dict[str, tuple[str, ...]]:
    words: dict[str, tuple[str, ...]] = {}
    taken = set(covariate_kinds(table, options.get("covariates")))
    for name, value in options.items():
        if value is None or value is False or name == "covariates":
            continue
        if name in (*ANSWER_COLUMNS, *_OTHER_COLUMNS, wide):
            words[name] = tuple(column_names(table, value, name))
            taken.update(words[name])
        elif name != "items":  # Their names are kept as it is.
            words[name] = as_words(value)
    if wide is not None and wide not in words:
        words[wide] = tuple(name for name in table.columns if name not in taken)
    return words


def as_words(value: object) -> tuple[str, ...]:
    """An option's value as the command line takes it."""
    if isinstance(value, Mapping):
        return tuple(f"{code}={name}" for code, name in value.items())
    if isinstance(value, Iterable) and not isinstance(value, str):
        return tuple(map(str, value))
    return () if value is True else (str(value),)
