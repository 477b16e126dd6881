"""A column of the best and one of the worst, for each task or trait."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from itertools import pairwise
from string import ascii_lowercase

import numpy as np
import polars as pl

from bmmx.data.checks.misreadings import lettered_columns
from bmmx.data.messages import listing
from bmmx.data.readers.pointers import UNREAD, picked_places
from bmmx.data.vocabulary import VERSION, end_of, numbers_in, position_in, words_of
from bmmx.data.wording import says
from bmmx.inspection.blocks import Block
from bmmx.inspection.columns import Column, are_rivals, kin, names_of, share_names
from bmmx.inspection.proposal import Options, Proposal, Way
from bmmx.inspection.roles import likely_ids, name_the_assessor

_BEST, _WORST = {"best", "most", "pos", "b"}, {"worst", "least", "neg", "w"}
_ON_OFFER = r"items?|options?|opt|o|alt\w*|shown|concept|choice|variety|sample|product|stim\w*"
_MAXDIFF = ", in several tasks each (MaxDiff)"


@dataclass(frozen=True)
class _Task:
    best: Column
    worst: Column
    shown: Sequence[Column] = ()

    def follows(self, tasks: Sequence["_Task"]) -> bool:
        """Tasks differ in a number and in the items on offer. Traits differ in a word."""
        numbers = [numbers_in(task.best.name) for task in (*tasks, self)]
        is_other_set = not self.shown or self.shown != tasks[0].shown
        is_alike = _are_worded_alike(self.best, tasks[0].best)
        return all(numbers) and numbers[-1] not in numbers[:-1] and is_other_set and is_alike

    @property
    def is_among_all(self) -> bool:
        """Unlike free text, or the most and the least of some amount."""
        best, worst = self.best, self.worst
        if (end_of(best.name), end_of(worst.name)) != (1, -1):
            return False
        if best.is_plain_number and worst.is_plain_number:
            is_crossed = (best.values > worst.values).drop_nulls().n_unique() > 1
            return is_crossed and best.values.dtype.is_integer() and share_names([best], worst, 0.5)
        is_few = len(best.vocabulary | worst.vocabulary) <= max(6, best.text.count() / 2)
        return is_few and (len(best.text) < 30 or share_names([best], worst, 0.01))


def find_picks(columns: Sequence[Column], _: Sequence[Block]) -> Iterator[Proposal]:
    tasks, unpaired = _paired(columns)
    others = [
        column for column in columns if not any(column in (task.best, task.worst) for task in tasks)
    ]
    groups = groups_on_offer(others) if tasks else []
    series: list[list[_Task]] = []
    for task in (replace(task, shown=_on_offer(task, groups, others)) for task in tasks):
        if earlier := next(filter(task.follows, series), None):
            earlier.append(task)
        else:
            series.append([task])
    for run in series:
        if len(run) > 1:
            found = _of_tasks(run, others)
            alike = (end.name for end in unpaired if _are_worded_alike(end, run[0].best))
            if lone := [name for name in alike if name not in found.shared]:
                found.ways = []
                found.doubt = f"No partner was found for {listing(lone)}. Name the columns of all "
                found.doubt += "tasks in best= and worst=, with from_best_worst."
            yield found
        elif run[0].shown or run[0].is_among_all:
            yield _of_one_task(run[0], others)


def _paired(columns: Sequence[Column]) -> tuple[list[_Task], list[Column]]:
    """Each best with the worst whose header is most like its own, and those that are left."""
    ends = [column for column in columns if column.vocabulary and not column.is_yes_no]
    best = [column for column in ends if _end(column) == 1 and not position_in(column.name)]
    worst = [column for column in ends if _end(column) == -1]

    def distance(pair: tuple[Column, Column]) -> tuple[bool, bool, float]:
        one, other = pair
        is_other_number = numbers_in(one.name) != numbers_in(other.name)
        return is_other_number, _rest(one) != _rest(other), abs(other.place - one.place - 0.5)

    tasks = []
    for one, other in sorted(((a, b) for a in best for b in worst), key=distance):
        is_alike = _rest(one) == _rest(other) or (
            not distance((one, other))[0] and _are_worded_alike(one, other)
        )
        if other.place == one.place + 1 and not distance((one, other))[0]:  # But for a typo.
            ours, theirs = ("".join(_rest(column)) for column in (one, other))
            is_alike |= SequenceMatcher(None, ours, theirs).ratio() > 0.9
        is_free = is_alike and one in best and other in worst
        if is_free and (one.text == other.text).sum() <= max(3, 0.2 * len(one.text)):
            tasks.append(_Task(one, other))
            best.remove(one)
            worst.remove(other)
    left = [column for column in (*best, *worst) if numbers_in(column.name)]
    return sorted(tasks, key=lambda task: task.best.place), left


def _end(column: Column) -> int:
    words = set(words_of(column.name))
    return bool(words & _BEST) - bool(words & _WORST)


def _rest(column: Column) -> list[str]:
    return [word for word in words_of(column.name) if word not in _BEST | _WORST]


def _are_worded_alike(one: Column, other: Column) -> bool:
    """As "best_3" and "task3_worst" are."""
    ours, theirs = set(_rest(one)), set(_rest(other))
    return ours == theirs or (len(ours ^ theirs) == 1 and share_names([one], other, 0.01))


def groups_on_offer(columns: Sequence[Column]) -> list[list[Column]]:
    """Columns of one stem, with different items in every row."""

    def stem(column: Column) -> str:
        is_ranked = position_in(column.name) and not says(column.name, "choice")
        return "" if is_ranked or column.is_yes_no else column.name[:-1].rstrip("0123456789")

    groups = kin((column for column in columns if column.vocabulary), stem)
    return [
        group
        for group in groups
        if all(are_rivals(*pair, least=0, most_alike=0.1) for pair in pairwise(group))
    ]


def _on_offer(task: _Task, groups: list[list[Column]], others: Sequence[Column]) -> list[Column]:
    """The columns that hold its picks, or else those that its picks point at."""
    picks = pl.concat([task.best.text, task.worst.text])
    letters = lettered_columns(names_of(others), picks.drop_nulls().unique().head(30).to_list())
    lettered, found = [column for column in others if column.name in letters], []
    for group in [lettered] * (len(lettered) > 1) + groups:
        twice, first = (
            [(column.name, pl.concat([column.text, column.text])) for column in group],
            group[0],
        )
        holds_picks = np.mean(picked_places(picks, twice, "items") == UNREAD) < 0.1
        is_ranking = first.is_plain_number and len(first.vocabulary) <= len(group)
        # A number points at any columns, so those must look like items on offer.
        may_point = not first.is_plain_number or says(first.name, _ON_OFFER)
        is_read = np.mean(picked_places(picks, twice) == UNREAD) < 0.3
        if is_read and (may_point or (holds_picks and not is_ranking)):
            is_same_task = set(numbers_in(task.best.name)) & set(numbers_in(first.name[:-1]))
            found.append(((holds_picks, bool(is_same_task), group is lettered), group))
    return max(found, key=lambda pair: pair[0], default=(None, []))[1]


def _proposal(tasks: Sequence[_Task], shown: list[str]) -> Proposal:
    best, worst = names_of(task.best for task in tasks), names_of(task.worst for task in tasks)
    options: Options = {"best": best, "worst": worst} | ({"shown": shown} if shown else {})
    return Proposal(
        "the best and the worst of the items shown",
        names_of(end for task in tasks for end in (task.best, task.worst)),
        [Way("best-worst", options)],
        2 * len(best + worst + shown),
        " ".join(_rest(tasks[0].best)),
        shared=list(shown),
    )


def _of_tasks(tasks: Sequence[_Task], others: Sequence[Column]) -> Proposal:
    """A row per assessor. A `design` of `None` says that one is needed."""
    has_items = len({len(task.shown) for task in tasks}) == 1
    in_order = sorted(tasks, key=lambda task: numbers_in(task.best.name))
    found = _proposal(
        in_order, names_of(column for task in in_order for column in task.shown if has_items)
    )
    found.description += _MAXDIFF
    if not found.shared:
        versions = [column for column in others if column.is_called(VERSION) and not column.is_flag]
        # Of a survey's several exercises, each has its name in all its columns.
        versions.sort(
            key=lambda column: not set(_rest(tasks[0].best)) <= set(words_of(column.name))
        )
        found.ways[0].options |= {"design": None} | (
            {"version": versions[0].name} if versions else {}
        )
        found.shared = names_of(versions)
    return found


def _of_one_task(task: _Task, others: Sequence[Column]) -> Proposal:
    found = _proposal([task], names_of(task.shown))
    if not task.shown:
        # Less than the same two columns have among a second and a third choice.
        found.description, found.evidence = "the best and the worst of all items", 3
        found.assumptions.append(
            "The items are those that somebody picked. List any others in items=."
        )
        return found
    # Further columns for each letter describe the items on offer, not the person.
    rest = [name for name in names_of(others) if name not in found.shared]
    while lettered := lettered_columns(rest, ascii_lowercase[: len(task.shown)]):
        found.shared += lettered
        found.assumptions.append(f"{listing(lettered)} belong to the items, and are not used.")
        rest = [name for name in rest if name not in lettered]
    ids = likely_ids([column for column in others if column.name in rest], task.shown)
    ids = [column for column in ids if column.n_distinct < 0.7 * len(column.text)]
    name_the_assessor(found, ids, "Each row is another assessor.")
    found.description += _MAXDIFF * bool(ids)
    return found
