"""Small pieces of sentences."""

import re
from collections.abc import Sequence

_REORDERING = re.compile("[\u202a-\u202e\u2066-\u2069]")
# Hebrew, Arabic and their neighbours.
_FROM_THE_RIGHT = "\u0590-\u08ff\u200f\ufb1d-\ufdff\ufe70-\ufefc"
_QUOTED_FROM_THE_RIGHT = re.compile(f"(“[^“”]*[{_FROM_THE_RIGHT}][^“”]*”)")


def in_plain_order(text: str) -> str:
    """So that no name turns round the figures after it. An override is written as an escape, and a
    quoted name that runs from the right is followed by a left-to-right mark.
    """
    text = _REORDERING.sub(lambda match: match[0].encode("unicode_escape").decode(), text)
    return _QUOTED_FROM_THE_RIGHT.sub("\\1\u200e", text)


def counted(count: int, noun: str) -> str:
    """Such as "1 chain" or "5,000 assessors"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def shortened(name: str, length: int) -> str:
    """`name` on one line of at most `length` characters."""
    name = "".join(character if character.isprintable() else " " for character in name)
    return name if len(name) <= length else name[: length - 1] + "…"


def named_clusters(numbers: Sequence[int]) -> str:
    return f"cluster{'s' if len(numbers) > 1 else ''} {listed([str(n) for n in numbers], 10)}"


def listed(names: Sequence[str], most: int = 4) -> str:
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} more"]
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"
