"""Grids of ratings: columns on one scale, of which only the order within a row is used."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from bmmx.data.checks.items import item_of
from bmmx.data.messages import listing, shown
from bmmx.data.wording import RANKING, RATING, best_first, level_of, says
from bmmx.inspection.blocks import Block, is_written_in, runs
from bmmx.inspection.columns import Column, may_be_mark, names_of, share_names
from bmmx.inspection.evidence import odds_of_ranking
from bmmx.inspection.proposal import Options, Proposal, Way
from bmmx.inspection.roles import is_bookkeeping
from bmmx.inspection.scale import Scale

_LONGEST_SCALE = 11
_COUNTS = r"(\bnumber|#) of\b|\bhow many\b|^counts?$"
_OPENING = 300  # Of a question, whose text may run on into instructions and style sheets.
_CODES = (-999, -99, -98, -88, -77, -66, -9, -8, 77, 88, 97, 98, 99, 998, 999)
# Any reading as a ranking outweighs one as ratings.
_WEIGHT = 0.2


def find_ratings(columns: Sequence[Column], blocks: Sequence[Block]) -> Iterator[Proposal]:
    # Columns such as tea_rating may alternate with others.
    whole = [
        block
        for block in blocks
        if not block.is_scattered or says(block.columns[0].field, "ratings?|scores?")
    ]
    # Microsoft Forms writes a grid's statements without their question.
    unheaded = [
        Block(run, "", False)
        for run in runs(columns, _scale_of_statement)
        if not any(set(run) < set(block.columns) for block in whole)
    ]
    for block in (*whole, *unheaded):
        group = [
            column
            for column in block.columns
            if not (is_written_in(column) or column.is_display_order)
        ]
        is_apart = any(is_bookkeeping(column) or column.name.endswith("?") for column in group)
        if len(group) > 2 and (block.is_declared or not is_apart):
            is_numbered = len(Scale.of(block).columns) > max(2, len(group) / 2)
            if found := _of_numbers(block) if is_numbered else _of_labels(group, block):
                yield found


def _scale_of_statement(column: Column) -> tuple[str, ...] | None:
    """If it holds the labels of a scale, any code such as "Q4" or "TRUST_" that begins its name."""
    names = column.vocabulary
    is_statement = not (
        column.question or column.is_flag or re.search(r"(\?|\]\.[0-9]+)$", column.header)
    )
    if not (is_statement and 1 < len(names) <= _LONGEST_SCALE) or None in map(level_of, names):
        return None
    return "", *re.findall(r"^[A-Za-z]+[0-9]+(?=[a-z]?[\[_])|^[A-Za-z]+(?=_\S+$)", column.field)


def _of_labels(group: Sequence[Column], block: Block) -> Proposal | None:
    if block.is_declared:  # A box for text, whatever it is called, shares no label.
        group = [column for column in group if _is_on_the_scale(column, group)]
    if len(group) < 3:
        return None
    texts = list(dict.fromkeys(text for column in group for text in column.texts))
    # "None" is the foot of a scale, and "unfamiliar" is if others are "familiar".
    foot = "no|none|nil" + "|unfamiliar" * any(says(text, "familiar") for text in texts)
    labels = [text for text in texts if not may_be_mark(text) or re.fullmatch(foot, text.lower())]
    usage = np.mean([len(column.vocabulary) for column in group])
    if all(column.is_yes_no for column in group):
        return None
    if not 2 < len(labels) <= _LONGEST_SCALE or usage < max(1.5, 0.4 * len(labels)):
        return None
    marks = [text for text in texts if text not in labels]
    options: Options = {"missing": marks} if marks else {}
    if (ordered := best_first(labels)) and not Scale(group).is_coded:
        return as_ratings(group, block, options | {"rank_labels": ordered}, 1)
    found = as_ratings(group, block, options, 1)
    found.ways = []
    found.doubt = (
        f"The order of the labels {listing(labels, _LONGEST_SCALE)} is not known. If they have "
        "one, use from_scores, and list them in rank_labels=, the best first."
    )
    return found if block.is_declared else None


def _is_on_the_scale(column: Column, group: Sequence[Column]) -> bool:
    others = [other for other in group if other is not column]
    return not column.vocabulary or share_names(others, column, 0.01)


def _of_numbers(block: Block) -> Proposal | None:
    scale = Scale.of(block)
    n_flags = sum(column.is_flag for column in scale.columns)
    if n_flags >= len(scale.columns) * (1 if block.is_declared else 0.5):
        return None
    distinct = np.unique(scale.values[~np.isnan(scale.values)])
    points = distinct[~np.isin(distinct, _CODES)]
    is_short = not (points % 1).any() and np.ptp(points) < _LONGEST_SCALE if len(points) else False
    texts = [block.title, *(item_of(column.name) for column in scale.columns)]
    is_counted = [bool(re.search(_COUNTS, text, re.IGNORECASE)) for text in texts]
    if (is_counted[0] and not says(block.title[:_OPENING], RATING)) or np.mean(is_counted) > 0.4:
        return None
    is_rated, is_asked = says(block.title, RATING), says(block.title, RANKING)
    if (
        len(points) < 3
        or distinct[0] > 10
        or not (is_short or is_asked or (is_rated and distinct[-1] <= 100))
    ):
        return None
    tops = np.fmax.reduce(np.where(np.isin(scale.values, _CODES), np.nan, scale.values))
    if not block.is_declared and np.nanmin(tops) < 0.5 * np.nanmax(tops) and not is_short:
        return None  # Totals of different scales.
    odds = odds_of_ranking(scale.values)
    # Columns of one scale meet in their values, unless they are ranks.
    if not (block.is_declared or (len(block.title) > 1 and (odds < 0 or is_asked))):
        return None
    direction = scale.direction(points[0], points[-1])
    if len(scale.labels) == len(points) and scale.columns[0].codes:
        ordered = best_first(scale.labels)
        direction = -1 if ordered == scale.labels else int(ordered == scale.labels[::-1])
    elif direction is None and is_asked:
        # Ranks may run past the columns, if an item was taken out.
        direction = -int(points[0] == 1 and odds > 6 and scale.names_items)
    elif direction is None:
        # A tool's own codes for the labels of a scale run either way, and -1 may be no answer.
        may_be_codes = scale.columns[0].heading.text and points[0] >= 1 and len(points) <= 11
        direction = int(is_rated and not may_be_codes and not (points[0] == -1 and points[-1] > 1))
    missing = [shown(value) for value in distinct.tolist() if is_short and value not in points]
    options: Options = (
        {"missing": missing + scale.no_answers} if missing or scale.no_answers else {}
    )
    if scale.needs_labels:
        options["rank_labels"] = [text for text in scale.texts if text not in missing][::-1]
    return as_ratings(scale.columns, block, options, direction)


def as_ratings(group: Sequence[Column], block: Block, options: Options, direction: int) -> Proposal:
    """`direction` is 1 if `options` put the best first, -1 if the worst, and 0 if that is open."""
    names = names_of(group)
    if "missing" in options or any(column.has_gaps for column in group):
        options["unranked"] = "unseen"
    higher = Way("scores", {"items": names} | options, "a higher number is better")
    labels = options.get("rank_labels")
    turned: Options = {"rank_labels": labels[::-1]} if labels else {"reverse": True}
    lower = Way("scores", higher.options | turned, "a lower number is better")
    return Proposal(
        "a grid of ratings, of which only the order within a row is used",
        names,
        {1: [higher], -1: [lower], 0: [higher, lower]}[direction],
        _WEIGHT * len(group) * (1 + block.is_declared),
        block.title,
        None if direction else "The file does not say which end of the scale is the best.",
        is_rating=True,
    )
