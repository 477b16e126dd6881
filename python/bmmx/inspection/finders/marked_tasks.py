"""Qualtrics' MaxDiff: each task is a question, in which one item gets each of two marks."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from bmmx.data.checks.items import item_of
from bmmx.data.readers.showings import marks_the_shown
from bmmx.data.vocabulary import UNTICKED, end_of, numbers_in, speaks_of_best, speaks_of_worst
from bmmx.data.wording import RANKING, says
from bmmx.inspection.blocks import Block
from bmmx.inspection.columns import Column, names_of
from bmmx.inspection.proposal import Options, Proposal, Way

_DESCRIPTION = "a column per item of each task, marked as the best or the worst (MaxDiff)"
_NO_ORDER = (
    "The file does not say which items each task showed. Export it again with the viewing order of "
    "randomised questions."
)
_NO_DIRECTION = "The file does not say which mark is for the best."


def find_marked_tasks(columns: Sequence[Column], blocks: Sequence[Block]) -> Iterator[Proposal]:
    series: dict[tuple[tuple[str, str], int, str], list[Block]] = {}
    seen: set[Column] = set()
    for block in blocks:
        if seen.isdisjoint(block.columns) and (marks := _two_marks(block)):
            seen.update(block.columns)
            question = re.sub(r"\d+", "", block.title) * block.is_declared
            series.setdefault((marks, len(block.columns), question), []).append(block)
    for (marks, _, _), tasks in series.items():
        shown, title = (
            [column for task in tasks for column in _display_order(task, columns)],
            tasks[0].title,
        )
        is_told = end_of(marks[0]) * end_of(marks[1]) < 0 or marks == ("-1", "1")
        is_asked = speaks_of_best(title) and speaks_of_worst(title) and not says(title, RANKING)
        # Otherwise 1 and 2 are a first and a second choice.
        if is_told or is_asked or any("MAXDIFF" in column.field for column in shown):
            yield _proposal(tasks, shown, None if is_told else marks)


def _two_marks(block: Block) -> tuple[str, str] | None:
    marks = {
        text
        for column in block.columns
        for text in column.texts[:4]
        if text.lower() not in UNTICKED
    }
    if len(marks) != 2 or len(block.columns) < 3:
        return None
    cells = np.column_stack([column.text.fill_null("").to_numpy() for column in block.columns])
    most = np.max([(cells == mark).sum(axis=1) for mark in marks], axis=0)
    return (min(marks), max(marks)) if (most == 1).sum() >= 0.8 * (most > 0).sum() else None


def _display_order(task: Block, columns: Sequence[Column]) -> list[Column]:
    stem = re.sub(r"_?[0-9]+$", "", task.columns[0].field)
    number = (numbers_in(stem) or [0])[-1]
    pattern = rf"DO-Q-{re.escape(stem)}|{re.escape(stem)}_DO(_[0-9]+)?|{number}\.[0-9]+_MAXDIFF"
    return [column for column in columns if re.fullmatch(pattern, column.field)]


def _proposal(tasks: list[Block], shown: list[Column], codes: tuple[str, str] | None) -> Proposal:
    """`codes` are the marks, unless they say themselves which is for the best."""
    names = names_of(column for task in tasks for column in task.columns)
    options: Options = {"marks": names}
    if len(shown) in (len(tasks), len(names)):
        options["shown"] = names_of(shown)
    if len(shown) == len(tasks):  # It lists the numbers that the fields end in.
        items = {
            str((numbers_in(column.field) or [0])[-1]): item_of(column.name)
            for column in tasks[0].columns
        }
        if list(items) != [str(at + 1) for at in range(len(items))]:
            options["codes"] = items
    elif len(tasks) > 1:
        options["tasks"] = len(tasks)
    ways = [Way("best-worst", options)]
    if codes:
        both = (list(codes[::-1]), list(codes))
        ways = [
            Way("best-worst", options | {"outcomes": outcomes}, f"{outcomes[0]} marks the best")
            for outcomes in both
        ]
    found = Proposal(
        _DESCRIPTION, names, ways, 3 * len(names), tasks[0].title, shared=names_of(shown)
    )
    lists = {tuple(item_of(column.name) for column in task.columns) for task in tasks}
    has_own_items = len(tasks) == 1 or (len(lists) > 1 and tasks[0].is_declared)
    has_own_items |= marks_the_shown([column.text for task in tasks for column in task.columns])
    if "shown" not in options and not has_own_items:
        found.ways, found.doubt = [], _NO_ORDER
    elif codes == ("1", "2") and shown and not any("MAXDIFF" in column.field for column in shown):
        found.assumptions.append(
            f"{_NO_DIRECTION} It is taken to be the higher. Check that against the survey, or "
            "against the most liked items."
        )
    elif codes:
        found.doubt = _NO_DIRECTION
    return found
