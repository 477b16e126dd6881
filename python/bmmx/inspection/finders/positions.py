"""A column for each position, holding an item."""

import re
from collections.abc import Iterator, Sequence

from bmmx import limits
from bmmx.data.checks.items import item_of
from bmmx.data.messages import shown
from bmmx.data.vocabulary import numbers_in, position_in, rank_in, speaks_of_best, speaks_of_worst
from bmmx.data.wording import LIKING, SELECT_ALL, says
from bmmx.inspection.blocks import Block, is_written_in
from bmmx.inspection.columns import Column, names_of, share_names
from bmmx.inspection.evidence import odds_of_ranking
from bmmx.inspection.finders.ballots import (
    BY_POSITION,
    NAME_THE_CODES,
    Ballots,
    odds_of_positions,
)
from bmmx.inspection.proposal import Proposal

_LEAST_ODDS = 3
_MOST_CODES = 200
# Of the rows: with more that name something twice, the columns are not positions.
_MOST_REPEATS, _MOST_REPEATS_ON_BALLOTS = 0.1, 0.35
# A reading that the headers do not number yields to one that they do.
_IF_UNNUMBERED = 0.4


def find_positions(columns: Sequence[Column], blocks: Sequence[Block]) -> Iterator[Proposal]:
    usable = [
        column for column in columns if not (column.is_display_order or is_written_in(column))
    ]
    for chain in _numbered(usable):
        numbers, group = _with_ends(chain, usable)
        if found := _proposal(group, is_said=all(map(_is_position, chain.values()))):
            after = [column for column in usable if column.place > group[-1].place][:1]
            if after and speaks_of_worst(after[0].name) and share_names(group, after[0]):
                found.shared = names_of(after)
                found.assumptions.append(
                    f"{shown(after[0].name)} is not used, as positions are missing before it."
                )
            if numbers[0] > 1 or numbers[-1] - numbers[0] >= len(numbers):
                found.ways = []
                found.doubt = (
                    f"Only the positions {', '.join(map(str, numbers))} were found. Use "
                    "from_orderings, and list the columns of all, the best first, in positions=."
                )
            yield found
    for block in (
        block for block in blocks if not (block.is_declared and block.columns[0].is_plain_number)
    ):
        group = [column for column in block.columns if column in usable]
        numbers = [(numbers_in(column.field) or [-1])[-1] for column in group]
        is_said = says(block.title, LIKING) and not says(block.title, SELECT_ALL)
        is_counted = len(group) > 2 and numbers in (
            [*range(len(group))],
            [*range(1, len(group) + 1)],
        )
        if is_counted and (found := _proposal(group, is_said=is_said and not block.is_declared)):
            found.evidence *= _IF_UNNUMBERED
            yield found
    for run in _alike(usable):
        if found := _proposal(run, is_said=False):
            has_ends = speaks_of_best(run[0].name) or speaks_of_worst(run[-1].name)
            found.evidence *= 2 if has_ends and not found.doubt else _IF_UNNUMBERED**2
            if not has_ends:
                found.doubt = found.doubt or "The headers do not say which column holds the best."
                turned = Ballots([column.text for column in run[::-1]])
                meaning = f"{shown(run[-1].name)} holds the best"
                found.ways.append(turned.way({"positions": names_of(run[::-1])}, meaning))
            yield found


def _is_position(column: Column) -> bool:
    """Unlike "first language" or "2nd dose"."""
    own_part = re.sub(r"(?s).*\[(.+)\]$", r"\1", item_of(column.name))
    return rank_in(own_part) is not None or says(column.header, LIKING)


def _numbered(columns: Sequence[Column]) -> list[dict[int, Column]]:
    """By their positions, the columns of each contest. Its headers need not be worded alike."""
    chains: list[tuple[str, dict[int, Column]]] = []
    for column in columns:
        texts = filter(None, (column.name, column.heading.text))
        if not (
            found := next(filter(None, (position_in(text, last=True) for text in texts)), None)
        ):
            continue
        stem, number = found
        for known, chain in reversed(chains):
            is_next = number == max(chain) + 1 and share_names(list(chain.values()), column)
            if number not in chain and (stem == known or is_next):
                chain[number] = column
                break
        else:
            chains.append((stem, {number: column}))
    return [chain for _, chain in chains]


def _with_ends(
    chain: dict[int, Column], columns: Sequence[Column]
) -> tuple[list[int], list[Column]]:
    """Of "most", "second most" and "least", the first and the last have no number."""
    chain, group = dict(chain), list(chain.values())
    before = [column for column in columns if column.place < group[0].place][-3:]
    if min(chain) == 2 and (first := [column for column in before if share_names(group, column)]):
        chain[1] = first[-1]
    for after in [column for column in columns if column.place > group[-1].place][:1]:
        if says(after.name, "last|least|worst|final") and share_names(group, after):
            ballots = Ballots([column.text for column in (*chain.values(), after)])
            if len(ballots.names) == len(chain) + 1 and ballots.share_repeating <= _MOST_REPEATS:
                chain[max(chain) + 1] = after
    return sorted(chain), [chain[number] for number in sorted(chain)]


def _alike(columns: Sequence[Column]) -> Iterator[list[Column]]:
    """Three or more neighbours, however they are called, that draw on one set of names."""
    runs: list[list[Column]] = [[]]
    for column in columns:
        run, is_text = runs[-1], column.numbers is None
        if is_text and share_names(run, column) and column.question == run[0].question:
            run.append(column)
        else:
            runs.append([column] * is_text)
    return (run for run in runs if len(run) > 2)


def _proposal(group: Sequence[Column], *, is_said: bool) -> Proposal | None:
    """`is_said` if the headers speak of choices in order."""
    if len(group) < 2 or not group[0].texts or any(column.has_rank_labels for column in group):
        return None
    ballots, names = Ballots([column.text for column in group]), names_of(group)
    names_found = frozenset().union(*(column.vocabulary for column in group))
    are_codes = all(map(str.isdigit, names_found))
    if not share_names(group[:1], group[1], 0.01) and group[0].is_plain_number and not are_codes:
        return None
    if (
        len(names_found) > (_MOST_CODES if group[0].is_plain_number else limits.MAX_ITEMS)
        or not ballots.are_names
    ):
        return None
    # Numbers that could be ranks as well are weighed as such by `find_ranks`.
    may_be_ranks = are_codes and max(map(int, names_found), default=0) <= sum(
        column.n_distinct > 0 for column in group
    )
    if may_be_ranks and odds_of_positions(group) <= 0:
        return None
    odds, repeats = odds_of_ranking(ballots.items), ballots.share_repeating
    if is_said:
        is_ballot = (
            len(group) > 2 and not are_codes and says(group[1].header, "choice|rank|preference")
        )
        fits = odds > 0 or repeats <= (_MOST_REPEATS_ON_BALLOTS if is_ballot else _MOST_REPEATS)
    else:
        fits = odds >= _LEAST_ODDS and repeats <= _MOST_REPEATS and len(group) > 2
        fits = fits and ballots.vary_in_order
    if not fits:
        return None
    way = ballots.way({"positions": names}, f"{shown(names[0])} holds the best")
    evidence = len(group) * (1 + is_said) * (1 - repeats / 2) / (4 if may_be_ranks else 1)
    found = Proposal(
        BY_POSITION, names, [way], evidence, group[0].question or group[0].heading.text
    )
    if not (is_said or (ballots.are_complete and not are_codes)):
        found.doubt = "The columns hold different items, but no header says that they are ranked."
    found.assumptions = [NAME_THE_CODES] * are_codes + ballots.remarks()
    return found
