"""The names of columns whose header is a question and an item, in one row or in several."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby, takewhile

from bmmx.data.checks.cells import as_number
from bmmx.data.checks.items import UNDER
from bmmx.data.messages import folded
from bmmx.data.vocabulary import position_in, rank_in

Row = Sequence[str | None]

_PLACEHOLDERS = ("response", "open-ended response")
_FIELD_OF_ITEM = re.compile(r"(.*?)[_#]?[0-9]+(_RANK)?")
_BARE_FIELD = re.compile(r"(Q|QID|V)[0-9][0-9_.]*")
_QUALTRICS = {"startdate", "enddate", "responseid", "recordeddate"}
_IN_BRACKETS = re.compile(r"(.*?\S)\s+\[((?:[^\[\]]|\[[^\[\]]*\])+)\]", re.DOTALL)
_AFTER_DASH = re.compile(r"(.*?(?:\?|\b[Rr]ank\b).*?) - (.+)", re.DOTALL)


@dataclass(frozen=True)
class Heading:
    """`field` is what the file itself calls the column, and `question` what its item is under.

    `text` is its label, where the file has one beside the field.
    """

    name: str | None
    field: str | None
    question: str | None = None
    text: str | None = None


def of_one_row(row: Row) -> list[Heading]:
    """Neighbours called "Question [Item]", as in Google Forms, are named by their items."""
    is_form = folded(row[0] or "") == "timestamp"

    def split(cell: str | None) -> tuple[str | None, str | None]:
        found = _IN_BRACKETS.fullmatch(cell or "") or _AFTER_DASH.fullmatch(cell or "")
        if found and (is_form or " " in found[1] or "?" in found[1]):
            return _tidy(found[1]), _tidy(found[2])
        return None, cell

    headings = []
    for question, group in groupby(row, lambda cell: split(cell)[0]):
        cells = list(group)
        has_items = not all(_is_value(split(cell)[1] or "") for cell in cells)
        is_shared = question is not None and len(cells) > 1 and has_items
        headings += [
            Heading(split(cell)[1], cell, question) if is_shared else Heading(cell, cell)
            for cell in cells
        ]
    return (
        _told_apart(headings)
        if is_form or any(heading.question for heading in headings)
        else headings
    )


def of_several_rows(rows: Sequence[Row]) -> tuple[int, list[Heading]] | None:
    """How many of the first `rows` are one header, and its headings; `None` if only one is."""
    if len(rows) < 3 or sum(cell is not None for cell in rows[0]) < 2:
        return None
    if len(rows) > 4 and rows[3][0] == "CvrNumber" and not rows[2][0]:
        # Dominion's cast vote record: the election, the contest, the candidate and the party.
        columns = zip(*rows[1:4], strict=True)
        return 4, _told_apart([Heading(b or c, None, a if b else None) for a, b, c in columns])
    top, under = rows[0], [None if b == a else b for a, b in zip(*rows[:2], strict=True)]
    if any(cell and re.match(r"\{\W*ImportId", cell) for cell in rows[2]):
        return 3, of_fields_and_texts(top, under, prefers_text=True)
    if any(cell and re.match(r"\{\W*ImportId", cell) for cell in rows[1]):
        return 2, of_one_row(top)
    used = [any(row[column] for row in rows[2:]) for column in range(len(top))]
    spans = any(b and not a for a, b in zip(top[1:], under[1:], strict=True))
    names = [cell for cell, is_used in zip(rows[1], used, strict=True) if is_used]
    if not any(under) or (spans and all(names) and len(set(names)) == len(names)):
        return None  # The first row is a title.
    is_export = {re.sub(r"\W", "", folded(cell or "")) for cell in under} & _QUALTRICS
    has_marks = sum(folded(cell or "") in _PLACEHOLDERS for cell in under) > (not spans)
    if not (is_export or has_marks or _names_its_columns(under, rows[2:], spans=spans)):
        return None
    return 2, _of_spans(top, under) if spans or has_marks else of_fields_and_texts(
        top, under, prefers_text=True
    )


def _names_its_columns(row: Row, body: Sequence[Row], *, spans: bool) -> bool:
    """Whether different words stand over several columns of numbers or of ranks, and no number
    does.
    """
    words = set()
    for column, cell in enumerate(row):
        below = [value for other in body if (value := other[column]) is not None]
        is_coded = sum(_is_value(cell) for cell in below) >= max(1, 0.8 * len(below))
        if cell is not None and _is_value(cell) and is_coded:
            return False
        is_few = spans and len(set(below)) <= len(below) / 3
        if cell is not None and cell not in below and (is_coded or is_few):
            words.add(folded(cell))
    return len(words - {"na", "n/a", "-"}) > 1


def _is_value(cell: str) -> bool:
    return as_number(cell.replace(",", ".")) is not None or rank_in(cell) is not None


def _of_spans(top: Row, under: Row) -> list[Heading]:
    """SurveyMonkey's: a question stands over the first of its columns only."""
    headings, starts = [], [i for i, cell in enumerate(top) if cell or i == 0]
    for start, end in zip(starts, [*starts[1:], len(top)], strict=True):
        question, is_alone = top[start] and _tidy(top[start] or ""), not any(under[start + 1 : end])
        for column, cell in enumerate(under[start:end], start):
            if column == start and (is_alone or folded(cell or "response") in _PLACEHOLDERS):
                headings.append(Heading(question or cell, None))
            else:
                headings.append(Heading(cell and _tidy(cell), None, cell and question))
    return _told_apart(headings)


def of_fields_and_texts(fields: Row, texts: Row, *, prefers_text: bool) -> list[Heading]:
    """Qualtrics', SPSS's and Stata's: a short name, and a text such as "Question - Item"."""
    headings = [
        Heading(
            _tidy(text) if text and prefers_text and _BARE_FIELD.fullmatch(field or "") else field,
            field,
            text=text and _tidy(text),
        )
        for field, text in zip(fields, texts, strict=True)
    ]
    kin = defaultdict(list)
    for column, (field, text) in enumerate(zip(fields, texts, strict=True)):
        if text and (found := _FIELD_OF_ITEM.fullmatch(field or "")) and found[1] not in ("Q", "q"):
            # Old exports number all fields alike, so the text must agree too.
            kin[found[1], found[2], text[:8] if found[1] == "V" else ""].append(column)
    for (stem, *_), columns in kin.items():
        question, items = _split_alike([_tidy(texts[column] or "") for column in columns])
        if len(set(items)) == len(items) > 1 and (question or stem != "V"):
            is_position = all(map(position_in, items))
            for column, item in zip(columns, items, strict=True):
                name = f"{stem} {item}" if is_position else item
                headings[column] = replace(headings[column], name=name, question=question or stem)
    return _told_apart(headings)


def _split_alike(texts: list[str]) -> tuple[str, list[str]]:
    """The question that all `texts` share, at their start or end, and what is left of each."""
    start, end = common_start(texts), common_start([text[::-1] for text in texts])[::-1]
    before = next(
        filter(None, (re.match(rf".*{cut}", start) for cut in (r" [-\u2013] ", r"[?:]\W*", "-"))),
        None,
    )
    after = re.search(r" - .*|\].*", end)
    first, last = before.end() if before else 0, len(after[0]) if after else 0
    items = [text[first : len(text) - last].strip(" [") for text in texts]
    question = start[:first].strip(" -\u2013[") or (after[0].strip(" -]") if after else "")
    return (question, items) if all(items) else ("", texts)


def common_start(texts: list[str]) -> str:
    return "".join(
        letters[0]
        for letters in takewhile(lambda letters: len(set(letters)) == 1, zip(*texts, strict=False))
    )


def _told_apart(headings: list[Heading]) -> list[Heading]:
    """A question whose items are not all unique in the table keeps its own text before them."""
    times = Counter(heading.name for heading in headings)
    shared = {heading.question for heading in headings if times[heading.name] > 1}
    named, seen = [], Counter[str]()
    for heading in headings:
        name = heading.name
        if heading.question is not None and heading.question in shared:
            name = f"{heading.question}{UNDER}{name}"
        elif times[name] > 1 and heading.field is not None:
            name = heading.field
        if name is not None:
            seen[name] += 1
            name = name if seen[name] == 1 else f"({seen[name]}) {name}"
        named.append(replace(heading, name=name))
    return named


def _tidy(text: str) -> str:
    return " ".join(re.sub(r"</?[a-zA-Z][^<>]*>", " ", text).split()) or text
