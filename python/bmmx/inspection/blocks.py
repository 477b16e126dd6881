"""The columns that belong together, by their headers and their place alone."""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from bmmx.data.checks.items import item_of
from bmmx.data.formats.headings import common_start
from bmmx.data.wording import WRITTEN_IN, says
from bmmx.inspection.columns import Column, kin

_CUT = r"[._:!?\[(|/#]| - "
_AGAIN = r"\]\.[0-9]+$"  # As pandas numbers a repeated header.
_STEMS = (
    rf"(.+(?:{_CUT})).+",  # What precedes the last cut, as in q1_tea.
    rf"(.+?(?:{_CUT})).+",  # What precedes the first, as in q1_green_tea.
    rf"(?!.*{_AGAIN}).+((?:{_CUT}| ).+)",  # What follows the last, as in tea_rank.
    r"(\W?[A-Za-z]+[0-9]+)\W.*",  # A question's code, as in [Q4-A] Tea.
    r"(.*?)[0-9]+\D?",
    r"(.{25}).+",
    r"(?i)(rank|pref|rat|score)\S*(?: \S+){0,2}",
)


@dataclass(frozen=True)
class Block:
    """`is_declared` if the file itself puts the columns under one question. Otherwise their names
    share a stem, which may be chance; and the more so if other columns stand between them.
    """

    columns: list[Column]
    title: str
    is_declared: bool
    is_scattered: bool = False


def blocks_of(columns: Sequence[Column]) -> list[Block]:
    def question(column: Column) -> Hashable:
        stem = re.sub(r"[0-9]+(_RANK)?$", "", column.field) if column.heading.text else ""
        return column.question and (column.question, stem)

    blocks = [Block(group, str(group[0].question), True) for group in kin(columns, question)]
    loose = [column for column in columns if column.question or not is_written_in(column)]
    # Qualtrics' fields may have any names, but their texts are "Question - Item".
    found = {
        tuple(run): Block(run, _before_dash(run[0]), False) for run in runs(loose, _before_dash)
    }
    for pattern in _STEMS:

        def stem(column: Column, pattern: str = pattern) -> str:
            found = not column.question and re.fullmatch(pattern, column.field, re.DOTALL)
            return found[1] if found else ""

        def key(column: Column) -> Hashable:
            return stem(column) and (stem(column), *re.findall(_AGAIN, column.field))

        # One question's columns may alternate with another's.
        neighbours = list(runs(loose, key))
        for group in (*neighbours, *kin(loose, key)):
            title = common_start([column.heading.text or column.field for column in group])
            title = max(title * (len(stem(group[0])) > 1), stem(group[0]), key=len)
            block = Block(group, title.strip(" ._:![(|-"), False, group not in neighbours)
            found.setdefault(tuple(group), block)
    return [*blocks, *found.values()]


def _before_dash(column: Column) -> str:
    text = None if column.question else column.heading.text
    return (text or "").rpartition("-")[0].strip()


def is_written_in(column: Column) -> bool:
    """A box such as "Other (please specify)", which belongs to a question but is no item."""
    if not says(item_of(column.name), WRITTEN_IN):
        return False
    is_varied = 2 * column.n_distinct > column.text.count()
    return not column.n_distinct or (is_varied and column.numbers is None)


def runs(columns: Iterable[Column], key: Callable[[Column], Hashable]) -> Iterator[list[Column]]:
    """Of two or more neighbours that share a key that is true."""
    for shared, group in groupby(columns, key):
        if shared and len(run := list(group)) > 1:
            yield run
