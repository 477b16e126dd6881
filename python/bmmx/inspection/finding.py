"""All the questions of a table."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from bmmx.data.formats import Table
from bmmx.data.formats.opening import transposed
from bmmx.errors import DataError
from bmmx.inspection import choices, orderings, ranks
from bmmx.inspection.columns import Column
from bmmx.inspection.question import Question
from bmmx.inspection.roles import Roles

_Finder = Callable[[Sequence[Column]], Iterable[Question]]

# In this order, as each takes its columns from those after it.
_FINDERS: tuple[_Finder, ...] = (
    choices.find_best_worst,
    choices.find_pairs,
    orderings.find_positions,
    orderings.find_lists,
    ranks.find_ranks,
    orderings.find_runs_of_names,
)
_MOST_ROWS_TRANSPOSED = 500


@dataclass(frozen=True)
class Inspection:
    """`table` is transposed if the questions need that."""

    table: Table
    questions: list[tuple[Question, Roles]]
    is_transposed: bool = False


def inspect(table: Table) -> Inspection:
    """Any numbers could be scores, so those are offered only if there is nothing else."""
    columns = [Column(table, name) for name in table.columns]
    questions = _found(columns, _FINDERS) or _found(columns, [choices.find_long])
    if (
        not questions
        and table.cells.height <= _MOST_ROWS_TRANSPOSED
        and not table.options.transpose
    ):
        with suppress(DataError):
            turned = transposed(table)
            rows = [Column(turned, name) for name in turned.columns]
            if found := _found(rows, [orderings.find_positions, ranks.find_ranks]):
                return Inspection(turned, _with_roles(found, rows), is_transposed=True)
    return Inspection(
        table, _with_roles(questions or _found(columns, [ranks.find_scores]), columns)
    )


def _found(columns: Sequence[Column], finders: Iterable[_Finder]) -> list[Question]:
    questions: list[Question] = []
    for find in finders:
        taken = {name for question in questions for name in question.columns}
        if left := [column for column in columns if column.name not in taken]:
            questions += find(left)
    places = {column.name: place for place, column in enumerate(columns)}
    return sorted(questions, key=lambda question: places[question.columns[0]])


def _with_roles(
    questions: list[Question], columns: Sequence[Column]
) -> list[tuple[Question, Roles]]:
    taken = {name for question in questions for name in question.columns}
    return [(question, Roles.beside(question, columns, taken)) for question in questions]
