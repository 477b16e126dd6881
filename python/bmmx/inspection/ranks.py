"""Columns that hold each item's rank, or failing that its score."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bmmx.data.checks.levels import SortedRows
from bmmx.data.checks.rank_values import MOST_CODES, could_be_code
from bmmx.data.messages import listing, shown
from bmmx.data.vocabulary import means_no_answer, position_in
from bmmx.inspection.columns import Column, kin, names_of, runs
from bmmx.inspection.question import Options, Question
from bmmx.inspection.roles import is_bookkeeping, is_special

_ROWS_TRIED = 400
# Of the answers that must be rankings: among any columns, and among those of one question.
_LEAST_SHARE, _LEAST_SHARE_IF_ASKED = 0.85, 0.5
_MOST_TRIMMED = 24
# From this share of the partial answers on, skipped ranks are no slips.
_ABSOLUTE = 0.3
_DISPLAY_ORDER = re.compile(r"_DO(_|$)|Display Order")

TOP_OR_UNSEEN = (
    'Unranked items come after the ranked ones, as in "name your top three". If each person was '
    'shown only some items, write unranked="unseen" instead.'
)


@dataclass(frozen=True)
class _Ranks:
    """[row, column] of some columns, read as ranks."""

    given: NDArray[np.float64]

    @cached_property
    def codes(self) -> list[float]:
        is_stray = (self.given < 1) | (self.given > self.given.shape[1])
        codes: list[float] = np.unique(self.given[is_stray]).tolist()
        return codes

    @cached_property
    def rows(self) -> SortedRows:
        values = np.where(np.isin(self.given, self.codes), np.nan, self.given)
        return SortedRows(values[~np.isnan(values).all(axis=1)])

    @property
    def ties(self) -> NDArray[np.bool_]:
        return np.asarray(~self.rows.opens_run.all(axis=1))

    @property
    def skips(self) -> NDArray[np.bool_]:
        return np.asarray((self.rows.values > self.rows.run_bounds()[1]).any(axis=1))

    def has_sound_codes(self) -> bool:
        """A value that fills one column alone is a covariate's; one that fills gaps is a rank."""
        if len(self.codes) > MOST_CODES:
            return False
        shares = [(self.given == code).mean(axis=0) for code in self.codes]
        is_confined = any(own.max() > 0.2 and (own > 0).sum() == 1 for own in shares)
        return not is_confined and all(could_be_code(self.given, code) for code in self.codes)

    def share_of_rankings(self) -> float:
        """Ties count if each takes up as many ranks as it has items, or if only the last is one."""
        rows = self.rows
        if not len(rows.values) or (rows.values[:, 0] <= 1.5).mean() < 0.3:
            return 0
        first, last = rows.run_bounds()
        is_wrong = (last > first) & (rows.values != first) & (2 * rows.values != first + last)
        is_wrong |= (rows.values % 1 > 0) & (last == first)
        is_flat = (rows.level * rows.present).max(axis=1) == 1
        is_ranking = ~is_wrong.any(axis=1) & ~(self.ties & (self.skips | is_flat))
        return float(is_ranking.mean())


def find_ranks(columns: Sequence[Column]) -> Iterator[Question]:
    left = [own for own in columns if not _DISPLAY_ORDER.search(f"{own.field} {own.question}")]
    for group in kin(left, lambda column: column.question):
        group = [column for column in group if column.numbers is not None]
        is_asked = any(own.has_rank_labels or "rank" in str(own.question).lower() for own in group)
        if _are_ranks(group, 0.1 if is_asked else _LEAST_SHARE_IF_ASKED):
            yield _question(group)
    left = [own for own in left if own.question is None]
    for group in kin(left, _stem):
        if _are_ranks(group, _LEAST_SHARE):
            yield _question(group)
            left = [column for column in left if column not in group]
    for run in runs(columns, lambda own: own in left and _may_hold_ranks(own, len(columns))):
        yield from map(_question, _windows(run))


def _stem(column: Column) -> str:
    return stem if (stem := re.sub(r"[0-9]+(?=\D*$)", "#", column.name)) != column.name else ""


def _may_hold_ranks(column: Column, most: int) -> bool:
    if column.numbers is None or is_special(column):
        return False
    distinct = np.unique(column.numbers[~np.isnan(column.numbers)])
    return bool(((distinct < 1) | (distinct > most) | (distinct * 2 % 1 > 0)).sum() <= MOST_CODES)


def _matrix(group: Sequence[Column], step: int = 1) -> NDArray[np.float64]:
    return np.column_stack([own.numbers[::step] for own in group if own.numbers is not None])


def _are_ranks(group: Sequence[Column], least_share: float) -> bool:
    if len(group) < 2 or any(column.numbers is None for column in group):
        return False
    ranks = _Ranks(_matrix(group, max(1, len(group[0].text) // _ROWS_TRIED)))
    if not len(ranks.rows.values):  # Few may have answered.
        ranks = _Ranks(_matrix(group))
    return ranks.has_sound_codes() and ranks.share_of_rankings() >= least_share


def _windows(run: Sequence[Column]) -> Iterator[Sequence[Column]]:
    """The longest stretch that holds rankings, then those beside it."""
    ends = range(min(len(run), _MOST_TRIMMED if len(run) < 100 else 4))
    cuts = sorted(((a, b) for a in ends for b in ends if a + b < len(run) - 1), key=sum)
    for first, last in cuts:
        window = run[first : len(run) - last]
        has_ends = window[0].n_distinct and window[-1].n_distinct
        if has_ends and _are_ranks(window, _LEAST_SHARE) and not _has_stranger(window):
            yield from _windows(run[:first])
            yield window
            yield from _windows(run[len(run) - last :])
            return


def _has_stranger(window: Sequence[Column]) -> bool:
    """Whether an end column makes most of the ties, as a covariate with small codes would."""
    ties = _Ranks(_matrix(window)).ties.mean()
    shorter = (_Ranks(_matrix(part)) for part in (window[1:], window[:-1]) if len(part) > 1)
    return any(len(own.rows.values) and own.ties.mean() < ties / 3 for own in shorter)


def _question(group: Sequence[Column]) -> Question:
    ranks, names = _Ranks(_matrix(group)), names_of(group)
    options: Options = {"items": names}
    question = Question(
        "ranks", "a column per item, holding its rank", names, options, group[0].question
    )
    _note_codes(question, [shown(code) for code in ranks.codes], group)
    is_partial, skips = ~ranks.rows.present.all(axis=1), ranks.skips
    if ranks.ties.any():
        options["ties"] = True
        question.assumptions.append(
            f"Items that share a rank are tied ({ranks.ties.sum():,} rows)."
        )
    if skips[is_partial].sum() > _ABSOLUTE * is_partial.sum():
        options["unranked"] = "gaps"
        question.assumptions.append(
            "Where ranks are missing, the given ones are absolute and the other items fill the "
            'gaps. If only their order counts, write unranked="unseen" instead.'
        )
    else:
        if is_partial.any() or len(ranks.rows.values) < len(ranks.given):
            options["unranked"] = "below"
        question.assumptions += [TOP_OR_UNSEEN] * bool(is_partial.any())
        if skips.any():
            options["skipped"] = "close"
            question.assumptions.append(
                f"Ranks that pass one over are closed up ({skips.sum():,} rows)."
            )
    if group[0].has_rank_labels:
        return question
    if (len({_stem(column) for column in group}) == 1 and _stem(group[0])) or position_in(names[0]):
        question.assumptions.append(
            "Each column is an item and holds its rank. If instead each is a position and holds an "
            "item's code, this inverts every ranking: use from_orderings, with positions= for "
            "items=."
        )
    else:
        question.assumptions.append("1 is the best. If higher is better, use from_scores.")
    return question


def _note_codes(question: Question, codes: list[str], group: Sequence[Column]) -> None:
    words = list(dict.fromkeys(word for column in group for word in column.words))
    is_shared = len(words) == 1 and sum(bool(column.words) for column in group) > 1
    if codes := codes + [word for word in words if is_shared or means_no_answer(word)]:
        question.options["missing"] = codes
        question.assumptions.append(f'{listing(codes)} means "not ranked".')


def find_scores(columns: Sequence[Column]) -> Iterator[Question]:
    """Neighbours with numbers on one scale."""

    def is_score(column: Column) -> bool:
        has_numbers = column.numbers is not None and column.n_distinct > 1
        return has_numbers and not (is_special(column) or is_bookkeeping(column))

    for run in runs(columns, lambda column: is_score(column) and (column.question or True)):
        spans = np.array([np.nanpercentile(_matrix([column]), [5, 95]) for column in run])
        low, high = np.median(spans, axis=0)
        reach = 3 * (high - low) if len(run) > 20 else high - low
        is_alike = (spans[:, 0] >= low - reach) & (spans[:, 1] <= high + reach)
        if len(group := [column for column, alike in zip(run, is_alike, strict=True) if alike]) > 2:
            names = names_of(group)
            found = Question(
                "scores", "a column per item, holding a score", names, {"items": names}
            )
            found.title = group[0].question
            found.assumptions.append(
                "These are no ranks, but ratings or measures: higher is better."
            )
            _note_codes(found, [], group)
            if np.isnan(_matrix(group)).any():
                found.options["unranked"] = "unseen"
                found.assumptions.append(
                    'An item without a score was unseen. If it is worse, write unranked="below".'
                )
            yield found
