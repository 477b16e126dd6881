"""The kinds of preferences, and the simplest kind that can hold some ranks."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from bmmx.data.arrays import row_blocks

PreferenceKind = Literal["complete", "tiers", "gaps", "pairs"]


def simplest_form(
    kind: PreferenceKind, ranks: NDArray[np.uint16]
) -> tuple[PreferenceKind, NDArray[np.uint16]]:
    """Complete rankings if every row of `ranks` allows just one ranking, else what was given."""
    n_items = ranks.shape[1]
    if kind == "tiers" and (ranks.max(axis=1) == n_items).all():
        return "complete", ranks
    if kind == "gaps":
        # Two equal entries are a tie or two gaps. A single gap has only one rank left to take.
        if any((np.diff(np.sort(ranks[rows])) == 0).any() for rows in row_blocks(ranks)):
            return kind, ranks
        left_over = n_items * (n_items + 1) // 2 - ranks.sum(axis=1, dtype=np.int64)
        return "complete", np.where(ranks == 0, left_over.astype(np.uint16)[:, None], ranks)
    return kind, ranks


def dense_levels(ranks: NDArray[np.uint16]) -> NDArray[np.uint16]:
    """The same order in levels from 1, with none skipped. 0 stays."""
    order, levels = ranks.argsort(axis=1), np.empty_like(ranks)
    rises = np.diff(np.take_along_axis(ranks, order, axis=1), prepend=0) > 0
    np.put_along_axis(levels, order, rises.cumsum(axis=1), axis=1)
    return levels
