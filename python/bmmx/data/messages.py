"""Wording that the readers' errors and warnings share."""

import difflib
import inspect
import unicodedata
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice

from bmmx.errors import DataWarning

RowNamer = Callable[[int], str]
"""Names a row, given its index from 0, as the start of a sentence."""

CellNamer = Callable[[int, int], str]
"""Names the place of an assessor's value for an item, given both indices from 0."""

_IS_SETTLED = ContextVar("is_settled", default=False)


def shown(value: object) -> str:
    """A value as the user wrote it: 7 for 7.0, text in quotes, and never very long."""
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, str):
        return repr(str(value) if len(value) <= 60 else value[:57] + "...")
    return str(value)


def listing(values: Collection[object], most: int = 8) -> str:
    """The first few `values`, and how many more there are."""
    text = ", ".join(shown(value) for value in islice(values, most))
    return text if len(values) <= most else f"{text} and {len(values) - most:,} more"


def suggestion(name: str, known: Collection[str]) -> str:
    """A sentence that offers the nearest of the `known` names, if one is near."""
    spelling = {folded(other): other for other in known}
    near = difflib.get_close_matches(folded(name), spelling, n=1)
    return f" Did you mean {shown(spelling[near[0]])}?" if near else ""


def folded(name: str) -> str:
    """`name` without the differences that a reader would overlook."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


def warn_of_lookalikes(names: Iterable[str], what: str) -> None:
    """Warn of two `names` that are probably one, typed in two ways."""
    seen: dict[str, str] = {}
    for name in names:
        if (other := seen.setdefault(folded(name), name)) != name:
            doubt(
                f"{shown(other)} and {shown(name)} are read as two {what}. "
                "If they are the same, spell them alike."
            )
            return


@contextmanager
def without_doubts() -> Iterator[None]:
    """For a reading that a fit has settled, and that a few new rows would put in doubt."""
    token = _IS_SETTLED.set(True)
    try:
        yield
    finally:
        _IS_SETTLED.reset(token)


def is_settled() -> bool:
    return _IS_SETTLED.get()


def doubt(message: str) -> None:
    """Warn that the options may not be those that the table needs."""
    if not is_settled():
        warn(message)


def warn(message: str) -> None:
    """Issue a `DataWarning` that points at the user's own line."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("bmmx."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, DataWarning, stacklevel=level)
