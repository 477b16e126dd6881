"""Checking a matrix of ranks as people write them, NaN where missing."""

import numpy as np
from numpy.typing import NDArray

from bmmx.checks import one_of
from bmmx.data.arrays import first_cell, row_blocks
from bmmx.data.checks.faults import RowFault
from bmmx.data.checks.levels import (
    RANK_CHOICES,
    Ranking,
    SortedRows,
    Unranked,
    first_gap,
    from_levels,
    missing_error,
)
from bmmx.data.kinds import simplest_form
from bmmx.data.messages import CellNamer, listing, shown

MOST_CODES = 3


def check_flag(name: str, value: object) -> None:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}.")


def check_skipped(skipped: object, unranked: Unranked | None) -> None:
    one_of("skipped", skipped, ("close", None))
    if skipped and unranked in ("gaps", "unseen"):
        raise ValueError(f'With unranked="{unranked}" ranks may skip, so leave out skipped=.')


def close_up(values: NDArray[np.float64], n_blanks: int = 0) -> NDArray[np.bool_]:
    """Renumber the rows that skip a rank, and say which. What is no rank is left to be refused.

    Ranks may run past the items by `n_blanks`, as empty positions took some up.
    """
    most = values.shape[1] + n_blanks
    skips = np.zeros(len(values), dtype=bool)
    for rows in row_blocks(values):
        block = SortedRows(values[rows])
        first, last = block.run_bounds()
        is_stray = (block.values < 1) | (block.values > most) | (block.values % 1 > 0)
        skips[rows] = (block.values > last).any(axis=1) & ~is_stray.any(axis=1)
        closed = skips[rows, None] & ~np.isnan(values[rows])
        np.copyto(values[rows], block.by_item(first), where=closed)
    return skips


def ranking_of_ranks(
    values: NDArray[np.float64],
    unranked: Unranked | None,
    cell_name: CellNamer,
    *,
    ties: bool,
    hint: str = "",
) -> Ranking:
    """Check `values` and encode them. `hint` is added where they may not be ranks at all."""
    _check_range(values, cell_name, hint)
    ranks = np.empty(values.shape, dtype=np.uint16)
    absent = first_cell(np.isnan(values))
    if absent and unranked is None and (gap := first_gap(values)):
        problem = f"{cell_name(*gap)}: the item has no rank"
        raise missing_error(problem, RANK_CHOICES, hint if _gaps_trail(values) else "")
    absolute = unranked == "gaps" and absent is not None
    permutation = np.arange(1, values.shape[1] + 1)
    faults = []
    for rows in row_blocks(values):
        if not absent and (np.sort(values[rows]) == permutation).all():
            ranks[rows] = values[rows]
            continue
        block = _RankRows(values[rows], cell_name, rows.start)
        try:
            if not ties:
                block.refuse_ties()
            block.refuse_fractions()
            if unranked in (None, "below"):
                block.refuse_skips(hint)
            ranks[rows] = block.by_item(block.absolute_ranks() if absolute else block.level)
        except RowFault as fault:
            faults.append(fault.with_traceback(None))  # Which would keep the block alive.
    if faults:
        raise faults[0].in_rows(np.concatenate([fault.rows for fault in faults]))
    return simplest_form("gaps", ranks) if absolute else from_levels(ranks, unranked)


def _gaps_trail(values: NDArray[np.float64]) -> bool:
    """Whether rows fill up from the left but skip ranks, as top-k lists of item numbers do."""
    absent = np.isnan(values)
    skips = np.fmax.reduce(values, axis=1) > (~absent).sum(axis=1)
    return bool(skips.any() and not (absent[:, :-1] & ~absent[:, 1:]).any())


def _check_range(values: NDArray[np.float64], cell_name: CellNamer, hint: str) -> None:
    n_items = values.shape[1]
    outside = (values < 1) | (values > n_items)
    if not (cell := first_cell(outside)):
        return
    value, rows = shown(values[cell]), np.flatnonzero(outside.any(axis=1))
    problem = f"{cell_name(*cell)}: {value} is not a rank from 1 to {n_items}."
    strays = np.unique(values[outside]).tolist()
    as_code = f'If {value} means "not ranked", pass missing={value}.'
    is_code = len(strays) <= MOST_CODES and could_be_code(values, values[cell])
    if strays == [0] and _counted_from_zero(values):
        raise RowFault(
            f"{problem} The ranks seem to be counted from 0: add 1 to them, so that the best is 1."
            + f" {as_code}" * bool(np.isin(values, 0).sum(axis=1).max() > 1 or len(values) < 3)
        ).in_rows(rows)
    if len(strays) > 1:
        problem += f" The values outside that range are {listing(strays)}."
    cure = f"{as_code} Otherwise correct" if is_code else "Correct"
    raise RowFault(f"{problem} {cure} it, or check that items= has every item.{hint}").in_rows(rows)


def could_be_code(values: NDArray[np.float64], value: float) -> bool:
    """Whether a `value` that is no rank may stand for none. With a column left out it is one."""
    times = (values == value).sum(axis=1)
    if not 1 <= value <= values.shape[1] + 3 or times.max() > 1:
        return True
    others = np.where(values == value, np.nan, values)[times > 0]
    return bool((np.fmax.reduce(others, axis=1) <= (~np.isnan(others)).sum(axis=1)).all())


def _counted_from_zero(values: NDArray[np.float64]) -> bool:
    zeros = (values == 0).sum(axis=1)[~np.isnan(values).all(axis=1)]
    return bool(zeros.min() > 0 and np.median(zeros) == 1 and np.nanmax(values) < values.shape[1])


class _RankRows(SortedRows):
    """A block of rows of ranks, which begins at row `start` of the whole."""

    def __init__(self, block: NDArray[np.float64], cell_name: CellNamer, start: int) -> None:
        super().__init__(block)
        self.first, self.last = self.run_bounds()
        self._cell_name = cell_name
        self._start = start

    def _error(self, where: NDArray[np.bool_], problem: str) -> RowFault:
        rows = np.flatnonzero(where.any(axis=1))
        item = int(self.order[rows[0], where[rows[0]].argmax()])
        place = self._cell_name(self._start + int(rows[0]), item)
        return RowFault(f"{place}: {problem}").in_rows(self._start + rows)

    def _row(self, row: int) -> str:
        return listing(self.values[row][self.present[row]].tolist(), 12)

    def refuse_ties(self) -> None:
        if cell := first_cell(~self.opens_run):
            value, repeats = shown(self.values[cell]), self.values[~self.opens_run]
            cures = "If that is a tie, pass ties=True."
            # A code for "not ranked" is the only value that repeats, and no rank lies past it.
            if (repeats == np.nanmax(self.values)).all() and self.values[cell] > 1:
                cures += f' If {value} means "not ranked", pass missing={value}.'
            elif (~self.opens_run).any(axis=1).mean() > 0.5:
                cures = (
                    "If these are ratings, where higher is better, use from_scores. If they are "
                    "ranks with ties, pass ties=True."
                )
            problem = (
                f"the rank {value} is repeated (this assessor's ranks are {self._row(cell[0])})"
            )
            raise self._error(~self.opens_run, f"{problem}. {cures} Otherwise correct it.")

    def refuse_fractions(self) -> None:
        fraction = self.values - np.floor(self.values)
        mean_of_tie = (fraction == 0.5) & ((self.last - self.first) % 2 == 1)
        if cell := first_cell(is_odd := (fraction > 0) & ~mean_of_tie):
            raise self._error(
                is_odd,
                f"{shown(self.values[cell])} is neither a whole rank nor the mean rank of a tie. "
                "Correct it, or read ratings and measurements with from_scores.",
            )

    def refuse_skips(self, hint: str) -> None:
        # However a tie is written, its rank is at most the last position that it fills.
        if cell := first_cell(self.values > self.last):
            problem = f"this assessor's ranks ({self._row(cell[0])}) skip rank {self.first[cell]}."
            if self.present[cell[0]].all():
                cure = 'Correct them, pass skipped="close", or read ratings with from_scores.'
            else:
                cure = (
                    'With unranked="below" they must run from 1 without a gap. Correct them, or '
                    'pass unranked="gaps" if they are absolute, or unranked="unseen" if only '
                    f'their order counts, or skipped="close" if a rank was passed over.{hint}'
                )
            raise self._error(self.values > self.last, f"{problem} {cure}")

    def absolute_ranks(self) -> NDArray[np.int32]:
        """The first rank that each run fills, by the first way of writing ties that fits a row."""
        extra = self.last - self.first
        as_mean = self.values - extra / 2
        as_first = np.where(self.values % 1 == 0, self.values, as_mean)
        as_dense = self.values + self.first - self.level
        result = self.first.astype(np.float64)
        unsolved = ~self.present[:, -1]
        for starts in (as_first, as_mean, as_dense):
            if not unsolved.any():
                break
            wrong = (starts < 1) | (starts + extra > starts.shape[1]) | (starts % 1 > 0)
            wrong[:, 1:] |= self.opens_run[:, 1:] & (starts[:, 1:] <= (starts + extra)[:, :-1])
            fits = unsolved & ~wrong.any(axis=1)
            result[fits] = starts[fits]
            unsolved &= ~fits
        if cell := first_cell(is_misfit := unsolved[:, None] & ~self.opens_run):
            raise self._error(
                is_misfit,
                f"this assessor's tied ranks ({self._row(cell[0])}) do not fit into ranks 1 to "
                f'{result.shape[1]}. With unranked="gaps", give tied items the first rank that '
                "they fill, as in 1, 2, 2, 4, or pass "
                'unranked="unseen" if only their order counts.',
            )
        return np.nan_to_num(result).astype(np.int32)
