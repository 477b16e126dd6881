"""From a matrix of ranks or scores, NaN where missing, to the ranks that `Preferences` holds."""

from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from bmmx.checks import one_of
from bmmx.data.arrays import first_cell, row_blocks
from bmmx.data.checks.faults import RowFault
from bmmx.data.kinds import PreferenceKind, simplest_form
from bmmx.data.messages import CellNamer, is_settled
from bmmx.errors import DataError
from bmmx.memory import require_memory

Unranked = Literal["below", "unseen", "gaps"]
Ranking = tuple[PreferenceKind, NDArray[np.uint16]]

_BELOW = 'unranked="below" if unranked items come after all ranked ones (top-k)'
_UNSEEN = 'unranked="unseen" if only the order among the ranked items is known'
_GAPS = 'unranked="gaps" if the given ranks are absolute and the other items fill the free ranks'
RANK_CHOICES = (_BELOW, _UNSEEN, _GAPS)
SCORE_CHOICES = (_BELOW, _UNSEEN)


def check_unranked(unranked: Unranked | None, *, scores: bool = False) -> None:
    one_of("unranked", unranked, (*get_args(Unranked), None))
    if scores and unranked == "gaps":
        raise ValueError(
            f'unranked="gaps" needs absolute ranks, which scores do not give. Use {_BELOW}, '
            f"or {_UNSEEN}."
        )


def missing_error(problem: str, choices: tuple[str, ...], hint: str = "") -> DataError:
    options = "".join(f"\n  {choice}" for choice in choices)
    return DataError(f"{problem}.{hint} The data cannot tell what that means, so pass{options}")


def first_gap(values: NDArray[np.float64]) -> tuple[int, int] | None:
    """The first missing value beside a given one. An empty row says nothing, whatever gaps mean."""
    absent = np.isnan(values)
    if absent.all() and not is_settled():  # Probably the wrong columns.
        return first_cell(absent)
    return first_cell(absent & ~absent.all(axis=1, keepdims=True))


def empty_matrix(n_assessors: int, n_items: int) -> NDArray[np.float64]:
    """A matrix of missing values, if there is memory for it and for what is made from it."""
    require_memory(
        13 * n_assessors * n_items,
        f"Reading {n_assessors:,} assessors and {n_items:,} items",
        "Use fewer assessors or items.",
    )
    return np.full((n_assessors, n_items), np.nan)


class SortedRows:
    """Rows sorted with missing values last, and the runs of equal values in them."""

    def __init__(self, block: NDArray[np.float64]) -> None:
        self.order = np.argsort(block, axis=1, kind="stable")
        self.values = np.take_along_axis(block, self.order, axis=1)
        self.present = ~np.isnan(self.values)
        self.opens_run = np.ones(block.shape, dtype=np.bool_)
        self.opens_run[:, 1:] = self.values[:, 1:] != self.values[:, :-1]
        self.level = np.cumsum(self.opens_run, axis=1, dtype=np.int32)

    def run_bounds(self) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """The first and last position, from 1, of the run that each value is in."""
        n_items = self.values.shape[1]
        position = np.arange(1, n_items + 1, dtype=np.int32)
        if self.opens_run.all():
            alone = np.broadcast_to(position, self.values.shape)
            return alone, alone
        first = np.maximum.accumulate(np.where(self.opens_run, position, 0), axis=1)
        ends = np.where(np.roll(self.opens_run, -1, axis=1), position, n_items)
        return first, np.minimum.accumulate(ends[:, ::-1], axis=1)[:, ::-1]

    def by_item(self, ranks: NDArray[np.int32]) -> NDArray[np.uint16]:
        """Sorted `ranks` back in the items' order, with 0 for the missing."""
        result = np.empty(ranks.shape, dtype=np.uint16)
        np.put_along_axis(result, self.order, ranks * self.present, axis=1)
        return result


def from_levels(levels: NDArray[np.uint16], unranked: Unranked | None) -> Ranking:
    """The ranking for dense `levels` with 0 for unranked. It may overwrite `levels`."""
    if unranked != "unseen":
        for rows in row_blocks(levels):
            block = levels[rows]
            np.copyto(block, block.max(axis=1, keepdims=True) + 1, where=block == 0)
    return simplest_form("tiers", levels)


def check_scores(
    scores: NDArray[np.float64], unranked: Unranked | None, cell_name: CellNamer
) -> None:
    if cell := first_cell(np.isinf(scores)):
        raise RowFault(
            f"{cell_name(*cell)}: the score is infinite. Replace it with a finite number, or empty "
            "the cell if it is unknown."
        ).in_rows(np.flatnonzero(np.isinf(scores).any(axis=1)))
    if unranked is None and (cell := first_gap(scores)):
        raise missing_error(f"{cell_name(*cell)}: the score is missing", SCORE_CHOICES)


def ranking_of_scores(
    scores: NDArray[np.float64], unranked: Unranked | None, cell_name: CellNamer
) -> Ranking:
    """Higher scores first, and equal scores tied."""
    check_scores(scores, unranked, cell_name)
    levels = np.empty(scores.shape, dtype=np.uint16)
    for rows in row_blocks(scores):
        block = SortedRows(-scores[rows])
        levels[rows] = block.by_item(block.level)
    return from_levels(levels, unranked)
