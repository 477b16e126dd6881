"""All the questions of a table: finders propose them, and the evidence decides."""

from collections.abc import Iterable
from contextlib import suppress

from bmmx import limits
from bmmx.data.formats import Table
from bmmx.data.formats.opening import transposed
from bmmx.errors import DataError
from bmmx.inspection.blocks import blocks_of
from bmmx.inspection.columns import Column
from bmmx.inspection.finders import (
    best_worst,
    long,
    marked_tasks,
    measures,
    orderings,
    pairs,
    positions,
    ranks,
    ratings,
)
from bmmx.inspection.proposal import Proposal
from bmmx.inspection.roles import Roles, sub_answers

_FINDERS = (
    best_worst.find_picks,
    long.find_long,
    marked_tasks.find_marked_tasks,
    orderings.find_lists,
    orderings.find_marks,
    positions.find_positions,
    pairs.find_pairs,
    ranks.find_ranks,
    ratings.find_ratings,
)
_MOST_TRANSPOSED = 500


def find_questions(
    table: Table, *, may_turn: bool = True
) -> tuple[Table, list[tuple[Proposal, Roles]]]:
    """The table, transposed if its rankings run down the columns, and its questions.

    Rankings come first, then ratings, each in the order of the file.
    """
    columns, may_turn = Column.all_of(table), may_turn and not table.options.transpose
    if may_turn and measures.has_items_as_rows(columns):
        with suppress(DataError):
            turned = transposed(table)
            return turned, _questions(Column.all_of(turned))
    found = _questions(columns)
    has_ranking = any(not (proposal.is_rating or proposal.doubt) for proposal, _ in found)
    is_small = table.cells.height <= _MOST_TRANSPOSED and table.cells.width <= limits.MAX_ITEMS
    if may_turn and not has_ranking and is_small:
        with suppress(DataError):
            turned = transposed(table)
            rankings = [pair for pair in _questions(Column.all_of(turned)) if not pair[0].is_rating]
            if rankings and 2 * len(rankings[0][0].columns) > table.cells.height:
                return turned, rankings
    return table, found


def _questions(columns: list[Column]) -> list[tuple[Proposal, Roles]]:
    places = {column.name: column.place for column in columns}
    proposals = list(filter(None, [measures.find_many_measures(columns)]))
    measured = {name for proposal in proposals for name in proposal.columns}
    columns = [column for column in columns if column.name not in measured]
    blocks = blocks_of(columns)
    proposals += [proposal for find in _FINDERS if columns for proposal in find(columns, blocks)]
    chosen = _best_supported(proposals or measures.find_measures(columns))
    chosen.sort(key=lambda proposal: (proposal.is_rating, places[proposal.columns[0]]))
    taken = {
        name for proposal in chosen for name in (*proposal.columns, *proposal.shared)
    } | sub_answers(blocks)
    return [(proposal, Roles.beside(proposal, columns, taken)) for proposal in chosen]


def _best_supported(proposals: Iterable[Proposal]) -> list[Proposal]:
    """No column is in two, unless both only share it."""
    chosen: list[Proposal] = []
    for proposal in sorted(proposals, key=lambda proposal: -proposal.evidence):
        if not any(_clash(proposal, other) or _clash(other, proposal) for other in chosen):
            chosen.append(proposal)
    return chosen


def _clash(one: Proposal, other: Proposal) -> bool:
    return not set(one.columns).isdisjoint([*other.columns, *other.shared])
