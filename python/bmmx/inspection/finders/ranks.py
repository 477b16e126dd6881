"""Columns that hold each item's rank."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from bmmx.data.checks.rank_values import MOST_CODES
from bmmx.data.messages import listing, shown
from bmmx.data.vocabulary import rank_in
from bmmx.data.wording import RANKING, says
from bmmx.inspection.blocks import Block, is_written_in, runs
from bmmx.inspection.columns import Column, names_of
from bmmx.inspection.evidence import Ranks, odds_of_ranking, some_rows
from bmmx.inspection.finders.ballots import BY_POSITION, NAME_THE_CODES, Ballots, odds_of_positions
from bmmx.inspection.proposal import Options, Proposal, Way
from bmmx.inspection.roles import is_bookkeeping, is_special
from bmmx.inspection.scale import Scale

# The log odds that the cells must give: under one header, and among any neighbours.
_ODDS_IN_BLOCK, _ODDS_IN_RUN = 1.5, 6
_LONGEST_INNER, _MOST_TRIMMED = 24, 8
_MOST_FAULTY = 0.2
# From this share of the partial answers on, skipped ranks are no slips.
_ABSOLUTE = 0.3
_NOT_SEEN = r"opinion|know|(un)?seen?|shown|(un)?sure|unfamiliar|appl\w+|used?|n a"
_POINTS = r"points?|pts|borda|scores?|stars?"


def find_ranks(columns: Sequence[Column], blocks: Sequence[Block]) -> Iterator[Proposal]:
    for block in blocks:
        scale = Scale.of(block)
        if len(scale.columns) > 1 and (found := _of_block(scale, is_declared=block.is_declared)):
            if texts := [
                column.name
                for column in block.columns
                if column.numbers is None and not is_written_in(column)
            ]:
                found.assumptions.append(f"Left out, as they hold no ranks: {listing(texts)}.")
            yield found
    free = (column for column in columns if column.question or not is_written_in(column))
    for run in runs(free, lambda column: column.question is None and _may_hold_ranks(column)):
        for group in _stretches(run, is_all=len(run) >= len(columns) - 2):
            if (scale := Scale(group)).is_labelled_alike:
                yield _proposal(scale, 1)


def _of_block(scale: Scale, *, is_declared: bool) -> Proposal | None:
    ranks, is_asked = Ranks(some_rows(scale.values)), says(scale.title, RANKING)
    if not is_declared:
        fits = all(map(_may_hold_ranks, scale.columns)) and scale.is_labelled_alike
        fits = fits and ranks.are_rankings(0 if is_asked else _ODDS_IN_RUN)
        # A shared stem settles only a draw with the neighbours' own evidence.
        return _proposal(scale, 1.05) if fits else None
    if not len(ranks.values) or all(column.is_yes_no for column in scale.columns):
        return None
    # "First choice" and "1 is the best" make ranks however people tie or skip. Where the cells say
    # little either way, so does the word "rank".
    direction = _direction(scale, ranks)
    is_open = direction is None and odds_of_ranking(ranks.values) > -_ODDS_IN_RUN
    is_labelled = sum(column.has_rank_labels for column in scale.columns) > len(scale.columns) / 2
    is_said = (direction == -1 and (is_asked or is_labelled)) or (is_asked and is_open)
    fits = is_said and ranks.is_faulty.mean() < _MOST_FAULTY
    if fits or ranks.are_rankings(0 if is_asked else _ODDS_IN_BLOCK):
        return _proposal(scale, 2)
    return None


def _may_hold_ranks(column: Column) -> bool:
    if column.numbers is None or column.is_display_order:
        return False
    # An item may be called "Start" or "Weight", but is then neither constant nor unique.
    if (is_special(column) or is_bookkeeping(column)) and (column.is_flag or column.is_unique):
        return False
    given, most = column.numbers[~np.isnan(column.numbers)], len(column.table.columns)
    strays = given[(given < 1) | (given > most) | (given % 0.5 > 0)]
    return len(np.unique(strays)) <= MOST_CODES or len(strays) <= 0.1 * len(given)


def _stretches(run: Sequence[Column], *, is_all: bool) -> Iterator[Sequence[Column]]:
    """Without headers to go by: the neighbours with the most cells that are explained as ranks, and
    then those beside them. `is_all` if the table has little else.
    """
    shortest, is_labelled = 2 if is_all else 3, any(column.has_rank_labels for column in run)
    least = 0 if is_labelled else _ODDS_IN_BLOCK if is_all else _ODDS_IN_RUN
    if len(run) < shortest or not len(values := some_rows(Scale(run).values, 200)):
        return
    ones = np.pad((values == 1).sum(axis=0).cumsum(), (1, 0))
    spans = [
        (start, stop)
        for start in range(len(run))
        for stop in range(start + shortest, len(run) + 1)
        if stop - start <= _LONGEST_INNER or max(start, len(run) - stop) <= _MOST_TRIMMED
        if 0 < ones[stop] - ones[start] <= 2 * len(values)
        if run[start].n_distinct and run[stop - 1].n_distinct
    ]
    scores = {(a, b): (Ranks(values[:, a:b]).cells_explained, b - a) for a, b in spans}
    for start, stop in sorted(spans, key=scores.__getitem__, reverse=True)[: 2 * len(run)]:
        if not Ranks(values[:, start:stop]).are_rankings(least):
            continue
        # Faulty rows may all lie in a neighbour, which still completes the other rows.
        while start and _completes(values[:, start - 1 : stop], 0, is_all=is_all):
            start -= 1
        while stop < len(run) and _completes(values[:, start : stop + 1], -1, is_all=is_all):
            stop += 1
        yield from _stretches(run[:start], is_all=False)
        yield run[start:stop]
        yield from _stretches(run[stop:], is_all=False)
        return


def _completes(values: NDArray[np.float64], end: int, *, is_all: bool) -> bool:
    ranks = Ranks(values)
    is_given = ~np.isnan(ranks.values[:, end])
    if not is_given.any():  # Where people rank only their favourites, an item may be nobody's.
        is_used = ~np.isnan(ranks.values).all(axis=0)
        return is_all and bool(np.isnan(ranks.values[:, is_used]).any(axis=1).mean() > 0.9)
    return bool((ranks.fits[is_given] == 1).mean() >= 0.7)


def _direction(scale: Scale, ranks: Ranks) -> int | None:
    return scale.direction(1, float(np.nanmax(ranks.values[~ranks.is_faulty], initial=2)))


def _proposal(scale: Scale, weight: float) -> Proposal:
    ranks, names = Ranks(scale.values), names_of(scale.columns)
    missing = [shown(code) for code in ranks.codes] + scale.no_answers
    given = {"items": names} | ({"missing": missing} if missing else {})
    as_ranks = Way("ranks", given | rank_options(ranks, scale.no_answers), "1 is the best")
    as_scores = Way("scores", dict(given), "a higher number is better")
    if unranked := as_ranks.options.get("unranked"):
        as_scores.options["unranked"] = "below" if unranked == "below" else "unseen"
    if scale.needs_labels:
        as_scores.options["rank_labels"] = list(scale.texts)[::-1]
        if not all(map(rank_in, scale.labels)):
            as_ranks.options["rank_labels"] = list(scale.texts)
    evidence = weight * len(names) * max(ranks.fits.mean(), weight > 1.5)
    found = Proposal(
        "a column per item, holding its rank", names, [as_ranks], evidence, scale.title
    )
    direction = _direction(scale, ranks)
    may_be_points = says(scale.title, _POINTS) and not says(scale.title, RANKING)
    # Ranks that everyone skips are a table of points, unless the last few were asked for too.
    used = np.unique(ranks.values[ranks.values > 0])
    may_be_points |= bool(ranks.skips.mean() > 0.9 and len(used) < used[-1] < len(names))
    if direction == 1:
        found.ways = [as_scores]
        found.assumptions.append("The question or its labels say that a higher number is better.")
    elif direction == 0 or (direction is None and may_be_points):
        found.ways.append(as_scores)
        found.doubt = "The file leaves open whether 1 is the best or the worst."
    elif not scale.names_items and not scale.labels:
        _weigh_codes(found, scale.columns, ranks)
    return found


def rank_options(ranks: Ranks, no_answers: Sequence[str]) -> Options:
    options: Options = {"ties": True} if ranks.ties.any() else {}
    is_partial = ~ranks.rows.present.all(axis=1) & ~ranks.is_faulty
    if is_partial.any():
        skips = ranks.skips[is_partial]
        if any(says(word, _NOT_SEEN) for word in no_answers):
            return options | {"unranked": "unseen"}
        if skips.all() or skips.sum() > max(1, _ABSOLUTE * len(skips)):
            return options | {"unranked": "unseen" if ranks.ties[is_partial].any() else "gaps"}
        options["unranked"] = "below"
    return options | ({"skipped": "close"} if ranks.skips.any() else {})


def _weigh_codes(found: Proposal, group: Sequence[Column], ranks: Ranks) -> None:
    """Numbered columns may be positions that hold items' codes, which is the inverse reading.

    Only the headers and the partial answers tell: ranks run from 1, but positions fill up from the
    left.
    """
    is_given = ~np.isnan(ranks.values)
    has_holes, is_partial = (~is_given[:, :-1] & is_given[:, 1:]).any(axis=1), ~is_given.all(axis=1)
    odds = odds_of_positions(group) + int((is_partial & ~has_holes & ranks.skips).sum())
    odds -= int((has_holes & ~ranks.skips).sum()) + int((has_holes & ranks.skips).sum()) / 2
    found.ways[0].meaning = "each column is an item and holds its rank"
    meaning = "each column is a position and holds an item's code"
    as_codes = Ballots([column.text for column in group]).way(
        {"positions": names_of(group)}, meaning
    )
    found.ways.insert(0 if odds > 0 else 1, as_codes)
    if abs(odds) < 1:
        found.doubt = (
            "The columns may be items or positions, and the wrong one inverts every ranking."
        )
        return
    found.assumptions.append(
        "The headers name no items, and the other reading inverts every ranking."
    )
    if odds > 0:
        found.description = BY_POSITION
        found.assumptions.append(NAME_THE_CODES)
