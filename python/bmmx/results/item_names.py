"""Short names of the items, for summaries, charts and reports."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import takewhile

from bmmx.data.messages import listing, suggestion
from bmmx.results.words import shortened

ItemLabels = Iterable[str] | Mapping[str, str]

_SHORT = 24
_BREAK = r"[\s_:\-\u2013/(\[]"


def without_shared_words(names: Sequence[str]) -> tuple[str, ...]:
    """If any name is long, all lose the words that they all begin or end with."""
    if max(map(len, names)) <= _SHORT:
        return tuple(names)
    start = re.match(rf"(?s).*{_BREAK}", _shared_start(names))
    rest = [name[start.end() if start else 0 :] for name in names]
    end = re.search(
        rf"(?s)({_BREAK}|[\])]$).*", _shared_start([words[::-1] for words in rest])[::-1]
    )
    # A closing bracket goes only with its opening one.
    if end and end[0] in ")]" and not (start and start[0][-1] in "(["):
        end = None
    rest = [name[: len(name) - len(end[0]) if end else None].strip() for name in rest]
    # Bare numbers or letters would say less than the long names do.
    is_usable = len(set(rest)) == len(names) and all(rest) and max(map(len, rest)) > 3
    return tuple(rest if is_usable else names)


def _shared_start(names: Sequence[str]) -> str:
    columns = takewhile(lambda parts: len(set(parts)) == 1, zip(*names, strict=False))
    return "".join(parts[0] for parts in columns)


def cut_to(names: Sequence[str], length: int) -> tuple[str, ...]:
    """Each on one line. Those that would then look alike are cut in the middle, or not at all."""
    names = without_shared_words(names)
    whole = [shortened(name, len(name)) for name in names]
    half = (length - 1) // 2
    cut = [shortened(name, length) for name in names]
    for other in (
        [name if len(name) <= length else f"{name[:half]}…{name[-half:]}" for name in whole],
        whole,
    ):
        counts = Counter(cut)
        cut = [
            name if counts[name] == 1 else better for name, better in zip(cut, other, strict=True)
        ]
    return tuple(cut)


def labelled(items: Sequence[str], given: ItemLabels | None) -> tuple[str, ...]:
    """The user's labels: one for each item in order, or a mapping from some of them."""
    if given is None:
        return without_shared_words(items)
    if isinstance(given, Mapping):
        if unknown := [name for name in given if name not in items]:
            raise ValueError(
                f"item_labels= names {listing(unknown, 3)}, which is no item."
                f"{suggestion(str(unknown[0]), items)} The items are {listing(items, 20)}."
            )
        short = without_shared_words(items)
        labels = [given.get(item, brief) for item, brief in zip(items, short, strict=True)]
    elif isinstance(given, str) or not isinstance(given, Iterable):
        raise TypeError(f"item_labels must be a list, or a mapping from items, not {given!r}.")
    elif len(labels := list(given)) != len(items):
        raise ValueError(
            f"There are {len(items)} items but {len(labels)} labels. Give one for each of "
            f"{listing(items, 20)}, in that order."
        )
    is_text = all(isinstance(label, str) and label.strip() for label in labels)
    if not is_text or len(set(labels)) < len(labels):
        raise ValueError(f"The items' labels must be different texts, not {listing(labels, 20)}.")
    return tuple(labels)
