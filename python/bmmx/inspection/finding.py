"""All the questions of a table: finders propose them, and the evidence decides."""

from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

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
from bmmx.sampling.progress import one_by_one

_FINDERS = (
    best_worst.find_picks,
    long.find_long,
    marked_tasks.find_marked_tasks,
    orderings.find_lists,
    orderings.find_marks,
    positions.find_positions,
    pairs.find_pairs,
    pairs.find_winners,
    ranks.find_ranks,
    ratings.find_ratings,
)
_MOST_TRANSPOSED, _NEARLY = 500, 0.75
# How firm a reading is, above one that is in doubt.
_SETTLED, _RANKING = 1, 2


class Found(NamedTuple):
    """A question, with all the `columns` of its table, which may have been transposed, and
    the names that its questions have `taken`.
    """

    columns: list[Column]
    proposal: Proposal
    roles: Roles
    taken: set[str]


def find_questions(table: Table, *, may_turn: bool = True) -> list[Found]:
    """Rankings come first, then ratings, each in the order of the file.

    A table is weighed both ways round. Where its cells favour neither way, both are given.
    """
    columns, may_turn = Column.all_of(table), may_turn and not table.options.transpose
    is_small = table.cells.height <= _MOST_TRANSPOSED and table.cells.width <= limits.MAX_ITEMS
    if may_turn and measures.has_items_as_rows(columns) and (turned := _turned(table)):
        return turned
    found = _questions(columns)
    if not (may_turn and is_small) or _firmness(found) == _RANKING:
        return found
    turned = _turned(table)
    if not turned or 2 * len(turned[0].proposal.columns) <= table.cells.height:
        return found
    if not turned[0].proposal.is_rating:
        return [each for each in turned if not each.proposal.is_rating]
    if _firmness(found) == _SETTLED or not measures.is_one_block(columns):
        return found
    return turned if measures.is_forced(turned[0].columns[1:]) else [*found, _in_doubt(turned[0])]


def _firmness(found: list[Found]) -> int:
    settled = (each.proposal for each in found if not each.proposal.doubt)
    return max((_SETTLED if proposal.is_rating else _RANKING for proposal in settled), default=0)


def _in_doubt(found: Found) -> Found:
    found.proposal.doubt = f"Each column may be a person instead. {found.proposal.doubt or ''}"
    return found


def _turned(table: Table) -> list[Found]:
    with suppress(DataError):
        return _questions(Column.all_of(transposed(table)))
    return []


def _questions(whole: list[Column]) -> list[Found]:
    places = {column.name: column.place for column in whole}
    proposals = list(filter(None, [measures.find_many_measures(whole)]))
    measured = {name for proposal in proposals for name in proposal.columns}
    columns = [column for column in whole if column.name not in measured]
    blocks = blocks_of(columns)
    for find in one_by_one(_FINDERS if columns else (), "Inspecting"):
        proposals += find(columns, blocks)
    chosen = _best_supported(proposals or measures.find_measures(columns))
    chosen.sort(key=lambda proposal: (proposal.is_rating, places[proposal.columns[0]]))
    taken = {
        name for proposal in chosen for name in (*proposal.columns, *proposal.shared)
    } | sub_answers(blocks)
    return [
        Found(whole, proposal, Roles.beside(proposal, columns, taken), taken) for proposal in chosen
    ]


def _best_supported(proposals: Iterable[Proposal]) -> list[Proposal]:
    """No column is in two, unless both only share it."""
    chosen: list[Proposal] = []
    for proposal in sorted(proposals, key=lambda proposal: -proposal.evidence):
        clashes = [other for other in chosen if _clash(proposal, other) or _clash(other, proposal)]
        if not clashes:
            chosen.append(proposal)
        elif proposal.ways and proposal.evidence >= _NEARLY * clashes[0].evidence:
            clashes[0].rivals.append(proposal)
    return chosen


def _clash(one: Proposal, other: Proposal) -> bool:
    return not set(one.columns).isdisjoint([*other.columns, *other.shared])
