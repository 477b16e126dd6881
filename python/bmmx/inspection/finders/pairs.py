"""A row per comparison of two items."""

from collections.abc import Iterator, Sequence
from itertools import islice, pairwise

import numpy as np

from bmmx.data.messages import folded, shown
from bmmx.data.readers.pairs import TIE
from bmmx.data.readers.pointers import UNREAD, picked_places
from bmmx.data.vocabulary import words_of
from bmmx.inspection.blocks import Block
from bmmx.inspection.columns import Column, are_rivals, names_of, share_names
from bmmx.inspection.doubts import counts_rows
from bmmx.inspection.finders.best_worst import groups_on_offer
from bmmx.inspection.proposal import Options, Proposal, Way
from bmmx.inspection.roles import likely_ids, name_the_assessor

_WINNER = r"(.* )?(winner|winning|won|better|preferred|chosen|top item)( (id|item|name))?"
_LOSER = r"(.* )?(loser|losing|lost|worse|rejected|not chosen|bottom item)( (id|item|name))?"
_MOST_TRIED = 6
_OUTCOME = (
    r"(.* )?(outcome|result|winner|won|wins?|choice|chosen|preferred|preference|vote|"
    r"selected)( .*)?"
)


def find_pairs(columns: Sequence[Column], _: Sequence[Block]) -> Iterator[Proposal]:
    named = _winner_and_loser(columns)
    for found in [named] if named else islice(_two_and_outcome(columns), _MOST_TRIED):
        others = [column for column in columns if column.name not in found.columns]
        for column in others:
            if column.is_called(r"(.* )?(tie|tied|draw|drawn)") and column.is_flag:
                found.shared.append(column.name)
                for way in found.ways:
                    way.options["drawn"] = column.name
        sides = [column for column in columns if column.name in found.columns[:2]]
        alone = "Each comparison is by another person, so clusters need covariates."
        name_the_assessor(found, likely_ids(others, sides), alone)
        yield found


def _winner_and_loser(columns: Sequence[Column]) -> Proposal | None:
    pairs = [
        (winner, loser)
        for loser in columns
        if loser.is_called(_LOSER)
        for winner in columns
        if winner is not loser and winner.is_called(_WINNER) and are_rivals(winner, loser, least=0)
        # A league table counts the games won and lost.
        if not (winner.is_plain_number and winner.is_called("(.* )?won"))
    ]
    if not pairs:
        return None
    names = names_of(min(pairs, key=lambda pair: [column.is_plain_number for column in pair]))
    way = Way("pairs", {"winner": names[0], "loser": names[1]})
    return Proposal("a row per comparison: its winner and its loser", names, [way], 4)


def _two_and_outcome(columns: Sequence[Column]) -> Iterator[Proposal]:
    named = [column for column in columns if column.is_called(_OUTCOME) and column.n_distinct]
    texts = [column for column in columns if column.numbers is None and column not in named]
    for first, second in pairwise(columns if named or texts else ()):
        is_filled = 2 * min(first.text.count(), second.text.count()) > len(first.text)
        is_apart = first.question or first.is_flag or counts_rows(first) or counts_rows(second)
        if is_apart or not (is_filled and are_rivals(first, second)):
            continue
        sides = [(column.name, column.text) for column in (first, second)]
        likely = (
            column for column in texts if column.n_distinct <= 5 or share_names([first], column)
        )
        for outcome in (column for column in (*named, *likely) if column not in (first, second)):
            names = names_of([first, second, outcome])
            options: Options = dict(zip(("first", "second", "outcome"), names, strict=True))
            is_named = outcome in named
            description = "a row per comparison: two items and an outcome"
            # Sides that the outcome names are the likeliest, and names are likelier than numbers.
            is_pointed_at = {folded(first.name), folded(second.name)} <= {
                *map(folded, outcome.texts)
            }
            evidence = 3 + is_named + is_pointed_at - first.is_plain_number / 10
            found = Proposal(description, names, [Way("pairs", options)], evidence)
            decided = outcome.text.set(outcome.text.str.contains(TIE).fill_null(False), None)
            values = set(decided.drop_nulls().unique().head(5).str.to_lowercase())
            if not values or outcome.text.count() < 0.5 * len(decided):
                continue
            is_coded = values <= {"-1", "0", "1", "2", "0.5"} or values <= {"true", "false"}
            if is_named and is_coded and values != {"1", "2"}:
                _weigh_outcomes(found, (first, second), outcome, values)
                yield found
                continue
            may_point = is_named or min(map(len, values)) > 1
            if may_point and (picked_places(decided, sides) == UNREAD).mean() <= 0.1 * is_named:
                yield found


def find_winners(columns: Sequence[Column], _: Sequence[Block]) -> Iterator[Proposal]:
    """One winner among the three or more items that a row shows."""
    for winner in (
        column for column in columns if column.is_called(_OUTCOME) and column.vocabulary
    ):
        others = [column for column in columns if column is not winner]
        for group in (group for group in groups_on_offer(others) if len(group) > 2):
            places = picked_places(winner.text, [(c.name, c.text) for c in group], "items")
            if np.mean(places >= 0) > 0.9 and len(set(places[places >= 0])) > 1:
                way = Way("best-worst", {"best": [winner.name], "shown": names_of(group)})
                names = names_of([*group, winner])
                found = Proposal("the winner among the items shown", names, [way], len(names))
                ids = likely_ids([column for column in others if column not in group], group)
                name_the_assessor(found, ids, "Each row is another assessor.")
                yield found


def _weigh_outcomes(
    found: Proposal, sides: tuple[Column, Column], outcome: Column, values: set[str]
) -> None:
    """1 may say that the first item won, or be the index of the second."""
    yes, no = (
        ("true", "false") if values <= {"true", "false"} else ("1", "-1" if "-1" in values else "0")
    )
    ties = [text for text in outcome.texts if text.lower() not in (yes, no)]
    readings = [[yes, no, *ties], [no, yes, *ties]]
    own_words = [set(words_of(a.name)) - set(words_of(b.name)) for a, b in (sides, sides[::-1])]
    is_told = [bool(words & set(words_of(outcome.name))) for words in own_words]
    if "2" in values:  # A tie is the rarest outcome.
        readings = [["1", "2", "0"], ["0", "1", "2"]]
        zeros, twos = ((outcome.text == code).sum() for code in "02")
        is_told = [2 * zeros < twos, 2 * twos < zeros]
    found.ways = [
        Way(
            "pairs",
            found.ways[0].options | {"outcomes": reading},
            f"{reading[0]} says that {shown(sides[0].name)} won",
        )
        for reading in (readings[::-1] if is_told[1] else readings)
    ]
    if sum(is_told) != 1:
        found.doubt = f"The file does not say whose win each value of {shown(outcome.name)} is."
