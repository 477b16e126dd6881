"""What each assessor said of each item, as a rank and without any model."""

import numpy as np
from numpy.typing import NDArray

from bmmx.data.preferences import Preferences
from bmmx.data.silence import is_silent

_Floats = NDArray[np.float64]


def mid_ranks(data: Preferences) -> _Floats:
    """[assessor, item], where tied items share their mean rank. NaN where an item was not seen."""
    ranks = data.ranks.astype(np.float64)
    if data.kind == "complete":
        return ranks
    before, tied = before_and_tied(data.ranks)
    if data.kind == "tiers":
        return np.where(ranks > 0, before + (tied + 1) / 2, np.nan)
    given = np.where(ranks > 0, ranks + (tied - 1) / 2, 0)
    left_over = data.n_items * (data.n_items + 1) / 2 - given.sum(axis=1, keepdims=True)
    return np.where(ranks > 0, given, left_over / tied)


def before_and_tied(levels: NDArray[np.uint16]) -> tuple[_Floats, _Floats]:
    """For each cell, how many of its row have a better level than it, and how many the same."""
    rows, width = np.arange(len(levels))[:, None], levels.shape[1] + 1
    counts = np.bincount((rows * width + levels).ravel(), minlength=len(levels) * width)
    sizes = counts.reshape(-1, width).astype(np.float64)
    before = sizes.cumsum(axis=1) - sizes - sizes[:, :1]
    return before[rows, levels], sizes[rows, levels]


def wins_and_losses(data: Preferences) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """[assessor, item], for pairs."""
    n, (assessor, winner, loser) = data.n_items, data.pairs.T.astype(np.intp)
    wins, losses = (
        np.bincount(assessor * n + side, None, len(data) * n) for side in (winner, loser)
    )
    return wins.reshape(-1, n), losses.reshape(-1, n)


def first_choices(data: Preferences) -> NDArray[np.bool_]:
    """[assessor, item]. Among pairs, they are the items with the most wins less losses."""
    if data.kind != "pairs":
        return np.asarray(data.ranks == 1)
    net = np.subtract(*wins_and_losses(data))
    return np.asarray((net == net.max(axis=1, keepdims=True)) & (net > 0))


def ranks_among_all(data: Preferences) -> _Floats:
    """[assessor, item] from 1 to the number of items, and NaN where nothing was said.

    The ranks of a subset are stretched to that range. Among pairs, the share of its comparisons
    that an item lost places it.
    """
    n = data.n_items
    with np.errstate(invalid="ignore", divide="ignore"):
        if data.kind == "pairs":
            wins, losses = wins_and_losses(data)
            return np.asarray(1 + (n - 1) * losses / (wins + losses))
        ranks = mid_ranks(data)
        seen = (~np.isnan(ranks)).sum(axis=1, keepdims=True)
        return np.where(is_silent(data)[:, None], np.nan, ranks * ((n + 1) / (seen + 1)))


def first_shares(data: Preferences) -> _Floats:
    """[assessor, item]: items tied for first share that place. NaN for one with no first choice."""
    is_first = first_choices(data) & ~is_silent(data)[:, None]
    with np.errstate(invalid="ignore"):
        return np.asarray(is_first / is_first.sum(axis=1, keepdims=True))


def comes_before(data: Preferences, item: int) -> _Floats:
    """[assessor, other]: 1 if `item` was put before the other, 0 if after, and NaN if neither.

    Of repeated comparisons it is the share won. Against an item that fills one of the gaps between
    absolute ranks, it is the share of those gaps that are on the right side.
    """
    n = data.n_items
    with np.errstate(invalid="ignore", divide="ignore"):
        if data.kind == "pairs":
            won, lost = (data.pairs[data.pairs[:, side] == item].astype(np.intp) for side in (1, 2))
            wins = np.bincount(won[:, 0] * n + won[:, 2], minlength=len(data) * n)
            losses = np.bincount(lost[:, 0] * n + lost[:, 1], minlength=len(data) * n)
            return np.asarray(wins / (wins + losses)).reshape(-1, n)
        ranks, of_item = data.ranks, data.ranks[:, item, None]
        found = np.where((of_item > 0) & (ranks > 0) & (of_item != ranks), of_item < ranks, np.nan)
        if data.kind != "gaps":
            return found
        ahead = (ranks - 1.0 - before_and_tied(ranks)[0]) / (ranks == 0).sum(axis=1, keepdims=True)
        found = np.where((of_item == 0) & (ranks > 0), ahead, found)
        return np.where((of_item > 0) & (ranks == 0), 1 - ahead[:, item, None], found)
