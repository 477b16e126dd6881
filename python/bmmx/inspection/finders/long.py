"""A row per assessor and item, or per item of a best-worst task."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.data.messages import shown
from bmmx.data.vocabulary import OVERVOTES, UNDERVOTES, end_of, speaks_of_best, speaks_of_worst
from bmmx.data.wording import says
from bmmx.inspection.blocks import Block
from bmmx.inspection.columns import Column, names_of
from bmmx.inspection.evidence import Ranks
from bmmx.inspection.finders.ranks import rank_options
from bmmx.inspection.proposal import Options, Proposal, Way
from bmmx.inspection.roles import TASK, grouping_id, is_bookkeeping
from bmmx.inspection.scale import Scale

_ITEM = r"(.* )?(item|product|option|alternative|candidate|movie|film|variety|name|label)( .*)?"
_QUESTION = r"(.* )?(trait|question|attribute|criteri\w+|contest|dimension|category|wave)( .*)?"
_RANK = (
    r"(.* )?(rank|ranked|ranking|rang|position|pos|place|placing|preference|priority)( .*)?|order"
)
_SCORE = r"(.* )?(score|rating|stars|points|liking)( .*)?"
_MARKS = (*OVERVOTES, *UNDERVOTES)
_MOST_QUESTIONS = 30
_MOST_TRIED = 12


@dataclass(frozen=True)
class _Rows:
    """A table with several rows for each `assessor`."""

    assessor: Column
    columns: Sequence[Column]

    def n_distinct(self, *keys: Column) -> int:
        texts = {str(i): column.text for i, column in enumerate((self.assessor, *keys))}
        return pl.DataFrame(texts).n_unique()

    def are_told_apart(self, *keys: Column) -> bool:
        """But for a few faulty rows."""
        n_rows = len(self.assessor.text)
        return n_rows - self.n_distinct(*keys) <= max(2 * (n_rows > 30), 0.01 * n_rows)

    def matrix(self, item: Column, value: Column, question: list[Column]) -> NDArray[np.float64]:
        """[answer, item] of enough answers to judge by, as the table may be large and sparse."""
        keys = pl.DataFrame(
            {str(i): column.text for i, column in enumerate((self.assessor, *question))}
        )
        answers = keys.select(pl.struct(pl.all()).rank("dense")).to_series().to_numpy() - 1
        items = item.text.fill_null("").rank("dense").to_numpy() - 1
        kept = answers < 5 * 10**6 // (item.n_distinct + 1)
        matrix = np.full((answers[kept].max() + 1, items.max() + 1), np.nan)
        matrix[answers[kept], items[kept]] = np.asarray(value.numbers)[kept]
        return matrix

    @cached_property
    def varying(self) -> list[Column]:
        least = self.assessor.n_distinct * 1.3
        return [
            column
            for column in self.columns
            if not column.question and self.n_distinct(column) > least
        ]

    @cached_property
    def items(self) -> list[Column]:
        """Names are likelier to be the items than numbers are, and items come again."""
        found = (
            column
            for column in self.varying
            if 1 < len(column.vocabulary) <= 0.8 * len(column.text)
            and not column.is_called(f"{_RANK}|{_SCORE}")
            if not column.values.dtype.is_float() and not column.values.dtype.is_temporal()
        )
        return sorted(
            found,
            key=lambda column: (
                column.is_called(f"{_QUESTION}|{TASK}"),
                column.is_plain_number,
                not column.is_called(_ITEM),
            ),
        )[:_MOST_TRIED]


def find_long(columns: Sequence[Column], _: Sequence[Block]) -> Iterator[Proposal]:
    named = grouping_id(columns)
    for assessor in dict.fromkeys([named, *columns[:3]]):
        if (
            assessor
            and 0 < 1.5 * assessor.n_distinct <= len(assessor.text)
            and not assessor.question
        ):
            rows = _Rows(assessor, columns)
            if found := [*_of_tasks(rows)] or [*_of_values(rows, is_named=assessor is named)]:
                yield from found
                return


def _of_tasks(rows: _Rows) -> Iterator[Proposal]:
    flags = [column for column in rows.varying if column.is_flag]
    best, worst = (
        [column for column in flags if speaks(column.name)]
        for speaks in (speaks_of_best, speaks_of_worst)
    )
    picks = {"best": best[0], "worst": worst[0]} if best and worst else {}
    if choice := next(filter(_marks_ends, rows.varying), None):
        picks = {"choice": choice}
    tasks = sorted(rows.varying, key=lambda column: not column.is_called(TASK))[:_MOST_TRIED]
    for task, item in ((task, item) for task in tasks for item in rows.items if picks):
        roles = {"assessor": rows.assessor, "task": task, "item": item} | picks
        if len(set(roles.values())) < len(roles) or not rows.are_told_apart(task, item):
            continue
        pick = next(iter(picks.values()))
        is_best = pick.text.str.contains("(?i)^(1|true|yes|x|best|most)").fill_null(False)
        keys = pl.DataFrame({"assessor": rows.assessor.text, "task": task.text}).filter(is_best)
        has_one_best = keys.n_unique() >= 0.9 * keys.height >= 0.6 * rows.n_distinct(task)
        if has_one_best and not _is_place(item, rows, task):
            options: Options = {
                k: [v.name] if k in ("best", "worst") else v.name for k, v in roles.items()
            }
            description = "a row per item of a best-worst task (MaxDiff)"
            yield Proposal(description, names_of(roles.values()), [Way("best-worst", options)], 20)
            return


def _is_place(item: Column, rows: _Rows, task: Column) -> bool:
    """Numbers that are the same in every task are places in it, and no items."""
    return item.is_plain_number and item.n_distinct * rows.n_distinct(task) <= len(item.text)


def _marks_ends(column: Column) -> bool:
    values = set(column.texts[:5]) - {"0"}
    return values == {"1", "-1"} or (
        sorted(filter(None, map(end_of, values))) == [-1, 1] and len(values) <= 3
    )


def _of_values(rows: _Rows, *, is_named: bool) -> Iterator[Proposal]:
    values = [column for column in rows.varying if column.numbers is not None]
    values = [
        column for column in values if not (column.is_display_order or is_bookkeeping(column))
    ]
    ranks = [column for column in values if column.is_called(_RANK)]
    scores = [column for column in values if column.is_called(_SCORE) and column not in ranks]
    is_small = len(rows.columns) == 3
    for value in ranks or scores or [column for column in values[-1:] if is_small and column.place]:
        others = [column for column in rows.items if column is not value]
        keys: list[tuple[Column, ...]] = [(item,) for item in others]
        keys += [
            (item, question)
            for item in others
            for question in rows.varying[:_MOST_TRIED]
            if question not in (item, value) and question.n_distinct <= _MOST_QUESTIONS
            if question.is_called(_QUESTION) or not question.is_plain_number
        ]
        for item, *question in keys:
            if not rows.are_told_apart(item, *question):
                continue
            found = _proposal(rows, item, value, question)
            if found and (value in ranks or is_named or is_small):
                yield found
                break


def _proposal(rows: _Rows, item: Column, value: Column, question: list[Column]) -> Proposal | None:
    matrix, marks = rows.matrix(item, value, question), Scale([value]).no_answers
    ranks, options = Ranks(matrix), {"assessor": rows.assessor.name, "item": item.name}
    is_ranked = not value.is_called(_SCORE) and ranks.are_rankings(0)
    if value.is_called(_RANK) and not is_ranked:
        return None
    missing = [shown(code) for code in ranks.codes if is_ranked] + marks
    given: Options = options | ({"missing": missing} if missing else {})
    has_all_rows = len(item.text) >= rows.n_distinct(*question) * item.n_distinct
    is_full = has_all_rows and not (missing or value.text.has_nulls())
    as_scores = given | {"score": value.name} | ({} if is_full else {"unranked": "unseen"})
    ways = [Way("long", as_scores, "a higher number is better")]
    if is_ranked:
        rules = rank_options(ranks, marks)
        is_ballot = says(f"{rows.assessor.name} {item.name}", "ballot|voter|candidate")
        if not is_full and (is_ballot or any(text.lower() in _MARKS for text in item.texts)):
            rules |= {"unranked": "below", "skipped": "close"}
        elif not has_all_rows:  # Who has no row for an item has probably not seen it.
            rules = {name: rules[name] for name in rules.keys() & {"ties"}} | {"unranked": "unseen"}
        ways.insert(0, Way("long", given | {"rank": value.name} | rules, "1 is the best"))
    else:
        ways.append(Way("long", as_scores | {"reverse": True}, "a lower number is better"))
    description = f"a row per assessor and item, with its {'rank' if is_ranked else 'score'}"
    found = Proposal(description, [value.name], ways[:1], 10, value.name, is_rating=not is_ranked)
    found.shared = names_of([rows.assessor, item, *question])
    found.split_by = question[0].name if question else None
    if not value.is_called(f"{_RANK}|{_SCORE}"):
        found.ways, found.evidence = ways, 1
        found.doubt = (
            f"The file does not say whether a high or a low {shown(value.name)} is better."
        )
    return found
