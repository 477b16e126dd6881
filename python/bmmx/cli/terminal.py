"""What the command prints: results on standard output, and all else on standard error."""

import errno
import os
import re
import sys
from typing import TextIO

_CLOSED_PIPE = (errno.EPIPE, errno.EINVAL) if sys.platform == "win32" else (errno.EPIPE,)
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_KEYWORDS = (
    "assessor|chains|clusters|count|covariates|dates|decimal|distance|drawn|draws|encoding|"
    "error_model|folds|header_line|items?|likelihood|loser|missing|na|on|positions|rank|score|seed|separator|"
    "sheet|similarity|similarities|thin|threads|ties|unranked|warmup|winner|"
    "best|choice|codes|delimiter|first|outcomes?|overvote|rank_labels|repeated|second|shown|"
    "names|skipped|tasks?|transpose|weight|worst|"
    "adjective|profile|item_labels|noun|design|faulty|marks|most_variable|overvote_marks|picks|reverse|version|where|without|"
    "unknown_items"
)
_QUOTED = r"'[^'\n]*'"
# Text in quotes is the user's own, and is matched only so that it is left alone.
_PYTHON_TERM = re.compile(
    rf"(?<!\w){_QUOTED}"
    r"|\bfrom_(?P<layout>ranks|orderings|scores|long|pairs|best_worst)\b"
    rf"|\b(?P<keyword>{_KEYWORDS})=(?P<value>\"[^\"\n]*\"|{_QUOTED}|-?\w+(?:\.\d+)?)?"
)


def show(text: str) -> None:
    """Print a result."""
    _write(text, sys.stdout)


def tell(text: str) -> None:
    """Print a remark, a warning or an error."""
    _write(text, sys.stderr)


def _write(text: str, stream: TextIO) -> None:
    # Names come from files: they must not steer the terminal, nor fail on its encoding.
    safe = _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)
    encoding = stream.encoding or "utf-8"
    try:
        print(safe.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
    except OSError as error:
        # The reader has left, as `head` does, but files remain to be written.
        if error.errno not in _CLOSED_PIPE:
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def as_flags(message: str) -> str:
    """A message of the library, with its keywords spelled as the command's options."""
    return _PYTHON_TERM.sub(_flag, message)


def _flag(match: re.Match[str]) -> str:
    if match["layout"]:
        return f"--layout {match['layout'].replace('_', '-')}"
    if not match["keyword"]:
        return match[0]
    flag, value = "--" + match["keyword"].replace("_", "-"), match["value"]
    if value in (None, "True"):
        return flag
    if value == "None":
        return f"{flag} none"
    word = re.fullmatch(r'"(\w+)"', value)
    return f"{flag} {word[1] if word else value}"


def describe(error: BaseException) -> str:
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename}: {error.strerror}."
    if isinstance(error, ValueError | OSError | ImportError | MemoryError):
        return as_flags(str(error)) or "The machine ran out of memory."
    return (
        f"{type(error).__name__}: {error}\n"
        "This is a fault in bmmx. Please report it, with what --traceback prints."
    )


class WarningPrinter:
    """A stand-in for `warnings.showwarning` that prints each message once, without its source."""

    def __init__(self) -> None:
        self._seen: set[str] = set()

    def __call__(self, message: Warning | str, *_where: object, **_stream: object) -> None:
        if str(message) not in self._seen:
            self._seen.add(str(message))
            tell(f"Warning: {as_flags(str(message))}")
