"""What each assessor's answer says of their tastes, as numbers and without any model.

The numbers are wins less losses, less what the same comparisons gave on average. So they say
nothing of which items someone was shown, or of how many they ranked.
"""

import numpy as np
from numpy.typing import NDArray

from bmmx.data.preferences import Preferences
from bmmx.results.said import before_and_tied, mid_ranks, ranks_among_all

_Floats = NDArray[np.float64]

# Answers of a rarer form than this share a stratum.
_SMALLEST_STRATUM = 20
# In comparisons: how far a pair's mean outcome leans to what the two items' strengths imply.
_LEANING = 5
# The positions at which a form is read.
_POSITIONS = 40
# Of the assessors: with so many scattered blanks, the data's blanks are skipped items.
_SCATTERED = 0.1


def strata_of(data: Preferences) -> NDArray[np.intp]:
    """A number from 0 for each assessor, shared by those whose answers have a like form."""
    if data.kind == "pairs":
        forms = np.log2(1 + np.bincount(data.pairs[:, 0], minlength=len(data))).astype(np.int64)
    else:
        levels = (np.diff(np.sort(data.ranks), axis=1, prepend=0) > 0).sum(axis=1)
        forms = (data.ranks > 0).sum(axis=1) * (data.n_items + 1) + levels
    _, codes, sizes = np.unique(forms, return_inverse=True, return_counts=True)
    return np.unique(np.where(sizes[codes] < _SMALLEST_STRATUM, -1, codes), return_inverse=True)[1]


def forms_of(data: Preferences) -> _Floats:
    """[assessor, feature]: the form of each answer, in terms that its mean tastes are linear in.

    Whatever the ranking behind it, a form gives each position the mean rank of its tie. Which items
    were seen is the other part.
    """
    if data.kind == "complete":
        return np.zeros((len(data), 0))
    ranks = ranks_among_all(data)
    is_seen = ~np.isnan(ranks)
    if data.kind == "pairs":
        size = np.log1p(np.bincount(data.pairs[:, 0], minlength=len(data)))
        return np.column_stack([is_seen, 2 * size, size**2 / 4])
    ordered, count = np.sort(ranks, axis=1), is_seen.sum(axis=1, keepdims=True)
    quantiles = ((np.arange(_POSITIONS) + 0.5) / _POSITIONS * count).astype(np.intp)
    profile = np.take_along_axis(np.nan_to_num(ordered), quantiles, axis=1) / data.n_items
    if data.kind == "gaps":
        # Blanks in one run, as after a top few, are a tie. Others say which items were skipped.
        given = np.sort(data.ranks, axis=1).astype(np.int32)
        runs = ((np.diff(given, axis=1) > 1) & (given[:, 1:] > 1)).sum(axis=1)
        runs += (given[:, -1] < data.n_items) & (given[:, 0] == 0)
        is_seen = (data.ranks > 0) | (np.mean(runs > 1) < _SCATTERED)
    return np.column_stack([is_seen, 2 * profile])


def centred(
    values: _Floats, strata: NDArray[np.intp], known: NDArray[np.bool_], weights: _Floats
) -> _Floats:
    """[assessor, column] less the mean of the `known` in the same stratum, and 0 for the others."""
    sums = np.zeros((strata.max() + 1, values.shape[1]))
    np.add.at(sums, strata[known], values[known] * weights[known, None])
    sizes = np.maximum(np.bincount(strata, known * weights), 1e-300)
    return np.where(known[:, None], values - (sums / sizes[:, None])[strata], 0)


def tastes(data: Preferences) -> _Floats:
    """[assessor, item]."""
    if data.kind == "pairs":
        return _of_pairs(data)
    return _of_tiers(data.ranks) if data.kind == "tiers" else -mid_ranks(data) / data.n_items


def _of_tiers(levels: NDArray[np.uint16]) -> _Floats:
    seen = (levels > 0).astype(np.float64)
    before, tied = before_and_tied(levels)
    count = seen.sum(axis=1, keepdims=True)
    net = seen * (count - tied - 2 * before)
    if seen.all():
        return np.asarray(net / levels.shape[1])
    wins = np.zeros((levels.shape[1],) * 2)
    for item, of_item in enumerate(levels.T):
        wins[item] = (levels[of_item > 0] > of_item[of_item > 0, None]).sum(axis=0)
    expected = seen * (seen @ _mean_outcomes(wins, seen.T @ seen).T)
    return np.asarray((net - expected) / np.maximum(count, 1))


def _of_pairs(data: Preferences) -> _Floats:
    n, (assessor, winner, loser) = data.n_items, data.pairs.T.astype(np.intp)
    wins = np.bincount(winner * n + loser, minlength=n * n).reshape(n, n).astype(np.float64)
    surprise = 1 - _mean_outcomes(wins, wins + wins.T)[winner, loser]
    won, lost = (np.bincount(assessor * n + i, surprise, len(data) * n) for i in (winner, loser))
    stated = np.maximum(np.bincount(assessor, minlength=len(data)), 1)
    return np.asarray((won - lost).reshape(-1, n) / np.sqrt(stated)[:, None])


def _mean_outcomes(wins: _Floats, meetings: _Floats) -> _Floats:
    """[item, other]: 1 for a sure win and -1 for a sure loss."""
    net = wins - wins.T
    strengths = np.linalg.solve(np.diag(meetings.sum(axis=1) + 1) - meetings, net.sum(axis=1))
    implied = np.clip(strengths[:, None] - strengths, -1, 1)
    return np.asarray((net + _LEANING * implied) / (meetings + _LEANING))
