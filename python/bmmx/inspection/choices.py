"""Columns that pick among items: pairs, and the best and the worst."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from string import ascii_lowercase

import numpy as np
import polars as pl

from bmmx.data.checks.misreadings import lettered_columns
from bmmx.data.messages import listing, shown
from bmmx.data.readers.pairs import TIE
from bmmx.data.readers.pointers import UNREAD, picked_places
from bmmx.data.vocabulary import position_in, words_of
from bmmx.inspection.columns import Column, kin, names_of
from bmmx.inspection.question import Options, Question
from bmmx.inspection.roles import grouping_id

_WINNER = r"(.* )?(winner|winning|won|better|preferred|chosen|top item)( (id|item|name))?"
_LOSER = r"(.* )?(loser|losing|lost|worse|rejected|not chosen|bottom item)( (id|item|name))?"
_OUTCOME = (
    r"(.* )?(outcome|result|winner|won|wins?|choice|chosen|preferred|preference|vote|"
    r"selected)( .*)?"
)
_ENDS = ({"best", "most", "pos"}, {"worst", "least", "neg"})
_TASK = r"(.* )?(task|block|set|screen|question|trial|round|card|page)( (id|no|number))?"


def find_pairs(columns: Sequence[Column]) -> Iterator[Question]:
    found = _winner_and_loser(columns) or next(_two_and_outcome(columns), None)
    if found is None:
        return
    others = [column for column in columns if column.name not in found.columns]
    if "outcome" not in found.options or "outcomes" in found.options:
        for column in others:
            if column.is_called(r"(.* )?(tie|tied|draw|drawn)") and column.n_distinct <= 2:
                found.options["drawn"] = column.name
                found.columns.append(column.name)
    if assessor := grouping_id(others):
        found.options["assessor"] = assessor.name
    else:
        found.assumptions.append(
            "No column names the assessor, so each comparison is by another. Clusters then need "
            "covariates. If a column does, name it in assessor=."
        )
    yield found


def _winner_and_loser(columns: Sequence[Column]) -> Question | None:
    loser = next((column for column in columns if column.is_called(_LOSER)), None)
    winners = (own for own in columns if own.is_called(_WINNER) and own is not loser)
    winner = next((own for own in winners if loser and _are_rivals(own, loser, least=0)), None)
    if not (winner and loser):
        return None
    options: Options = {"winner": winner.name, "loser": loser.name}
    return Question(
        "pairs",
        "a row per comparison: its winner and its loser",
        [winner.name, loser.name],
        options,
    )


def _are_rivals(one: Column, other: Column, least: float = 0.3) -> bool:
    smaller = min(len(one.vocabulary), len(other.vocabulary))
    shares_items = smaller > 0 and len(one.vocabulary & other.vocabulary) >= least * smaller
    return shares_items and (one.text == other.text).sum() <= 0.02 * len(one.text)


def _two_and_outcome(columns: Sequence[Column]) -> Iterator[Question]:
    for first, second in pairwise(columns):
        if not _are_rivals(first, second):
            continue
        sides = [(own.name, own.text) for own in (first, second)]
        for outcome in (own for own in columns if own not in (first, second) and own.n_distinct):
            names = names_of([first, second, outcome])
            options: Options = dict(zip(("first", "second", "outcome"), names, strict=True))
            found = Question(
                "pairs", "a row per comparison: two items and an outcome", names, options
            )
            is_named = outcome.is_called(_OUTCOME)
            decided = outcome.text.set(outcome.text.str.contains(TIE).fill_null(False), None)
            values = set(decided.drop_nulls().unique().head(4).str.to_lowercase())
            if is_named and (values <= {"0", "1"} or values <= {"true", "false"}):
                is_second = set(words_of(outcome.name)) & (
                    set(words_of(second.name)) - set(words_of(first.name))
                )
                yes, no = ("1", "0") if values <= {"0", "1"} else ("true", "false")
                options["outcomes"] = [no, yes] if is_second else [yes, no]
                winner = second if is_second else first
                found.assumptions.append(
                    f"{yes} means that {shown(winner.name)} won. If not, swap the outcomes=."
                )
                yield found
            elif is_named and values <= {"0", "1", "2"}:
                options["outcomes"] = ["1", "2", "0"]
                found.assumptions.append(
                    "1 is a win of the first item, 2 of the second, and 0 a tie."
                )
                yield found
            elif (
                values
                and (is_named or (outcome.numbers is None and min(map(len, values)) > 1))
                and UNREAD not in picked_places(decided, sides)
            ):
                yield found


def find_best_worst(columns: Sequence[Column]) -> Iterator[Question]:
    def rest(column: Column, end: set[str]) -> str | None:
        words = words_of(column.name)
        digits = "".join(filter(str.isdigit, column.name))
        return " ".join([w for w in words if w not in end] + [digits]) if end & set(words) else None

    for best in columns:
        key = rest(best, _ENDS[0])
        worst = next(
            (own for own in columns if key is not None and rest(own, _ENDS[1]) == key), None
        )
        if worst is None or worst is best or not best.vocabulary or position_in(best.name):
            continue
        if (best.text == worst.text).sum() <= 0.1 * len(best.text):
            yield _of_picks(best, worst, [own for own in columns if own not in (best, worst)])


def _of_picks(best: Column, worst: Column, others: Sequence[Column]) -> Question:
    options: Options = {"best": best.name, "worst": worst.name}
    names = [best.name, worst.name]
    if not (offered := _offered(pl.concat([best.text, worst.text]), others)):
        found = Question("best-worst", "the best and the worst of all items", names, options)
        found.assumptions.append(
            "The items are those that somebody picked. List any others in items=."
        )
        return found
    options["shown"] = names_of(offered)
    found = Question(
        "best-worst",
        "the best and the worst of the items shown",
        names + names_of(offered),
        options,
    )
    # Further columns for each letter describe the items on offer, not the person.
    rest = [name for name in names_of(others) if name not in found.columns]
    while lettered := lettered_columns(rest, ascii_lowercase[: len(offered)]):
        found.columns += lettered
        found.assumptions.append(f"{listing(lettered)} belong to the items, and are not used.")
        rest = [name for name in rest if name not in lettered]
    if (assessor := grouping_id(others)) and not assessor.is_unique:
        options["assessor"] = assessor.name
        found.description += ", in several tasks each (MaxDiff)"
    return found


def _offered(picks: pl.Series, columns: Sequence[Column]) -> Sequence[Column]:
    """The columns of the items on offer: of one stem, and with different items in every row."""
    groups = kin(
        columns, lambda column: column.name[:-1].rstrip("0123456789") if column.vocabulary else ""
    )
    letters = lettered_columns(names_of(columns), picks.drop_nulls().unique().head(30).to_list())
    for group in [[own for own in columns if own.name in letters], *groups]:
        if len(group) > 1 and all(_are_rivals(*pair, least=0) for pair in pairwise(group)):
            twice = [(own.name, pl.concat([own.text, own.text])) for own in group]
            if np.mean(picked_places(picks, twice) == UNREAD) < 0.3:
                return group
    return []


def find_long(columns: Sequence[Column]) -> Iterator[Question]:
    """A row per assessor and item; or per item of a task."""
    assessor = grouping_id(columns) or columns[0]
    if 1.5 * assessor.n_distinct > len(assessor.text):
        return

    def n_distinct(*keys: Column) -> int:
        return pl.DataFrame(
            {str(i): own.text for i, own in enumerate((assessor, *keys))}
        ).n_unique()

    rows = len(assessor.text)
    varying = [
        own for own in columns if own is not assessor and n_distinct(own) > assessor.n_distinct
    ]
    # Names are likelier to be the items than numbers are.
    items = sorted(
        (own for own in varying if len(own.vocabulary) > 1),
        key=lambda own: (
            not own.is_called(r"(.* )?(item|product|option|alternative)( .*)?"),
            own.numbers is not None,
        ),
    )
    choice = next((own for own in varying if _marks_ends(own)), None)
    tasks = sorted(
        (own for own in varying if own is not choice), key=lambda own: not own.is_called(_TASK)
    )
    for task, item in (
        (task, item) for task in tasks for item in items if choice and item not in (task, choice)
    ):
        if choice and n_distinct(task, item) == rows and n_distinct(task) < rows:
            roles = {"assessor": assessor, "task": task, "item": item, "choice": choice}
            description = (
                "a row per item of a best-worst task (MaxDiff), with 1 for the best and -1 for the "
                "worst"
            )
            yield Question(
                "best-worst",
                description,
                names_of(roles.values()),
                {k: v.name for k, v in roles.items()},
            )
            return
    is_rank = r"(.* )?(rank|ranking|position|place|order)( .*)?"
    values = sorted(
        (own for own in varying if own.numbers is not None),
        key=lambda own: (
            not own.is_called(is_rank + r"|(.* )?(score|rating|value|stars|points)( .*)?")
        ),
    )
    for value, item in ((value, item) for value in values for item in items if item is not value):
        if n_distinct(item) == rows:
            ranks = value.is_called(is_rank) or (
                n_distinct(value) == rows and not value.is_called(".*(score|rating).*")
            )
            role = "rank" if ranks else "score"
            options: Options = {"assessor": assessor.name, "item": item.name, role: value.name}
            found = Question(
                "long",
                f"a row per assessor and item, with its {role}",
                names_of([assessor, item, value]),
                options,
            )
            found.assumptions.append(
                "Rank 1 is the best." if ranks else "A higher score is better."
            )
            if ranks and n_distinct(value) < rows:
                options["ties"] = True
            if value.text.count() < assessor.n_distinct * item.n_distinct:
                options["unranked"] = "unseen"
                found.assumptions.append(
                    "Each person saw only the items that they have a row for. If the others come "
                    'after those, as in "name your top three", write unranked="below" instead.'
                )
            yield found
            return


def _marks_ends(column: Column) -> bool:
    values = set(column.text.drop_nulls().unique().head(4).str.to_lowercase())
    return values - {"0"} in ({"1", "-1"}, {"best", "worst"})
