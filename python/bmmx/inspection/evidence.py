"""How far some columns' cells speak for rankings."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bmmx.data.checks.levels import SortedRows
from bmmx.data.checks.rank_values import MOST_CODES

_Floats = NDArray[np.float64]
# Rankings are taken to repeat a value this many times as often as unrelated columns do.
_REPEATS_IN_RANKINGS = 0.15
_TIED_LAST = 0.99
_USUAL_SCALES = (3, 4, 5, 7, 10)


def some_rows(values: _Floats, most: int = 2000) -> _Floats:
    """Evenly spread among those that are not empty."""
    rows = np.flatnonzero(~np.isnan(values).all(axis=1))
    return values[rows[:: len(rows) // most + 1]]


def are_shuffles(values: NDArray[np.number]) -> bool:
    """Whether nearly every row holds the same numbers in another order, as forced sorts do."""
    rows = np.sort(values, axis=1)
    return bool((rows == np.median(rows, axis=0)).all(axis=1).mean() > 0.8)


def odds_of_ranking(values: _Floats) -> float:
    """The log odds that rows avoid repeating a value, against independent columns.

    A ranking repeats neither a rank nor an item, while ratings repeat more often than by chance.
    The number of equal pairs in the rows is taken as Poisson. If it would be near 0 by chance too,
    the odds are even.
    """
    values = some_rows(values)
    values = values[(~np.isnan(values)).sum(axis=1) > 1]
    if not len(values):
        return 0
    rows = SortedRows(values)
    first, last = rows.run_bounds()
    observed = float((last - first).sum()) / 2
    is_given = ~np.isnan(values)
    distinct, codes = np.unique(values[is_given], return_inverse=True)
    shares = np.zeros((values.shape[1], len(distinct)))
    np.add.at(shares, (np.nonzero(is_given)[1], codes), 1)
    shares /= np.maximum(is_given.sum(axis=0), 1)[:, None]
    both_given = is_given.T.astype(np.float64) @ is_given
    expected = float(np.triu(shares @ shares.T * both_given, 1).sum())
    return (1 - _REPEATS_IN_RANKINGS) * expected + observed * float(np.log(_REPEATS_IN_RANKINGS))


@dataclass(frozen=True)
class Ranks:
    """[row, column] of some columns, taken as ranks."""

    given: _Floats

    @cached_property
    def codes(self) -> list[float]:
        """The values outside the ranks that stand for none. Any other makes its row faulty.

        A code comes twice in a row or is a customary one, and is not one column's alone.
        """
        n_items, codes = self.given.shape[1], []
        strays = np.unique(self.given[(self.given < 1) | (self.given > n_items)]).tolist()
        for value in strays if len(strays) <= 3 * MOST_CODES else ():
            is_it = self.given == value
            is_customary = value <= 0 or (value > n_items + 3 and set(f"{value:g}") <= set("789"))
            is_confined = is_it.any(axis=0).sum() == 1 and is_it.sum() > max(2, 0.2 * len(is_it))
            # One 0 in most rows is the first rank or the lowest score.
            is_counted = value == 0 and (is_it.sum(axis=1) == 1).mean() > 0.5
            if (is_customary or is_it.sum(axis=1).max() > 1) and not (is_confined or is_counted):
                codes.append(value)
        # Several values just past the ranks are a longer scale.
        is_scale = sum(n_items < code <= n_items + 3 for code in codes) > 1
        return [] if is_scale or len(codes) > MOST_CODES else codes

    @cached_property
    def values(self) -> _Floats:
        """Without the codes, and without the rows that are then empty."""
        values = np.where(np.isin(self.given, self.codes), np.nan, self.given)
        return np.asarray(values[~np.isnan(values).all(axis=1)])

    @cached_property
    def rows(self) -> SortedRows:
        return SortedRows(self.values)

    @cached_property
    def is_faulty(self) -> NDArray[np.bool_]:
        is_odd = (self.values < 1) | (self.values > self.values.shape[1]) | (self.values % 0.5 > 0)
        return np.asarray(is_odd.any(axis=1))

    @cached_property
    def ties(self) -> NDArray[np.bool_]:
        return np.asarray(~self.rows.opens_run.all(axis=1) & ~self.is_faulty)

    @cached_property
    def skips(self) -> NDArray[np.bool_]:
        is_past = self.rows.values > self.rows.run_bounds()[1]
        return np.asarray(is_past.any(axis=1) & ~self.is_faulty)

    @cached_property
    def fits(self) -> _Floats:
        """For each row, 1 if it is a plain ranking, less with gaps or ties, and 0 if it is none."""
        rows = self.rows
        levels = (rows.level * rows.present).max(axis=1, initial=0)
        is_last = ~rows.present | (rows.level == levels[:, None])
        is_plain = ((rows.values == np.arange(1, rows.values.shape[1] + 1)) | is_last).all(axis=1)
        is_ranking = ~self.is_faulty & ~(self.ties & (levels == 1))
        kinds = [~self.ties & ~self.skips, ~self.ties, is_plain, ~self.skips]
        return np.where(is_ranking, np.select(kinds, [1, 0.6, _TIED_LAST, 0.5], 0), 0)

    @property
    def share(self) -> float:
        return float((self.fits > 0).mean()) if len(self.fits) else 0

    @property
    def cells_explained(self) -> float:
        """Tied items count as one, so that no column gains by joining a tie."""
        return float(self.fits @ (self.rows.opens_run & self.rows.present).sum(axis=1))

    @cached_property
    def are_tied_for_last(self) -> bool:
        """On some ballots every item starts at the last rank, and voters raise a few."""
        n_items, given = self.values.shape[1], self.values[~np.isnan(self.values)]
        if n_items < 3 or not len(given) or given.max() != n_items:
            return False
        has_first = ((self.values == 1).sum(axis=1) == 1).mean()
        is_default = (given == n_items).mean() > 1.5 / n_items
        signs = (has_first >= 0.4, has_first >= 0.7, is_default, n_items not in _USUAL_SCALES)
        return bool(signs[0] and sum(signs) >= 3)

    def are_rankings(self, least_odds: float) -> bool:
        values, n_items = self.values, self.values.shape[1]
        if not ((~np.isnan(values)).sum(axis=1) > 1).any() or np.nanmax(values) < 2:
            return False
        if self.are_tied_for_last:
            return True
        if self.share < 0.6 or (self.rows.values[:, 0] <= 1.5).mean() < 0.3:
            return False
        # Where all agree, chance would repeat nothing either, but would not give 1 to n.
        is_plain = (self.fits == 1) & (self.rows.present.sum(axis=1) > 2)
        if n_items > 2 and is_plain.mean() >= 0.7:
            return True
        is_last = values == np.nanmax(values)
        is_mostly_last = (self.fits == _TIED_LAST).mean() > 0.7
        return odds_of_ranking(np.where(is_last & is_mostly_last, np.nan, values)) >= least_odds
