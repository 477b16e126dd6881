"""Items whose order the data leave open, because nobody compared them."""

import numpy as np
from numpy.typing import NDArray

from bmmx.data.arrays import row_blocks
from bmmx.data.messages import listing, warn
from bmmx.data.preferences import Preferences

_SETS_NAMED = 4


def warn_of_missing_links(data: Preferences) -> None:
    for sentence in missing_links(data):
        warn(sentence)


def missing_links(data: Preferences) -> list[str]:
    """What the data cannot say of the consensus, and what to do about it."""
    sets = [[data.items[item] for item in items] for items in linked_sets(data)]
    alone, sets = [items[0] for items in sets if len(items) == 1], [s for s in sets if len(s) > 1]
    sentences = []
    if alone:
        them = "it" if len(alone) == 1 else "them"
        sentences.append(
            f"Nobody ranked {listing(alone)} above or below another item, so the data say next to "
            f"nothing of where a consensus puts {them}. Leave {them} out, or collect answers that "
            f"include {them}."
        )
    if len(sets) > 1:
        named = "; ".join(listing(items, 6) for items in sets[:_SETS_NAMED])
        more = f"; and {len(sets) - _SETS_NAMED} more sets" * (len(sets) > _SETS_NAMED)
        sentences.append(
            f"No answer links these {len(sets)} sets of items: {named}{more}. The data order the "
            "items within a set, but do not compare one set with another. Fit each set alone, or "
            "collect answers that span them."
        )
    return sentences


def linked_sets(data: Preferences) -> list[NDArray[np.intp]]:
    """Complete and absolute ranks place an item against all others."""
    if data.kind not in ("tiers", "pairs"):
        return []
    linked = np.eye(data.n_items, dtype=bool)
    linked[data.pairs[:, 1], data.pairs[:, 2]] = True
    for rows in row_blocks(data.ranks) if data.kind == "tiers" else ():
        # An assessor who tied all that they saw compared nothing.
        levels = data.ranks[rows][data.ranks[rows].max(axis=1) > 1]
        assessors, items = np.nonzero(levels)
        linked[levels.argmax(axis=1)[assessors], items] = True
    linked |= linked.T
    left, sets = np.ones(data.n_items, dtype=bool), []
    while left.any():
        before, reached = left.copy(), np.flatnonzero(left)[:1]
        while len(reached):
            left[reached] = False
            reached = np.flatnonzero(linked[reached].any(axis=0) & left)
        sets.append(np.flatnonzero(before & ~left))
    return sets
