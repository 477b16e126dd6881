"""What all lists of names in order need: which cells name nobody, and the rules for faults."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from bmmx.data.checks.cells import label_codes
from bmmx.data.checks.misreadings import joined_names
from bmmx.data.messages import listing
from bmmx.data.readers.ballots import EMPTY, OVERVOTE, BallotRules, faults_of
from bmmx.data.readers.orderings import name_counts
from bmmx.data.vocabulary import OVERVOTES, UNDERVOTES, are_positions, means_no_answer
from bmmx.inspection.columns import Column
from bmmx.inspection.proposal import Options, Way

BY_POSITION = "a column per position, holding an item"
_UNNAMED = "The items are those that somebody named. List any others in items=."
NAME_THE_CODES = "The numbers are items' codes. Name them with codes= 1=NAME 2=NAME and so on."

_RULES = BallotRules("close", "first", "end")
_SHORT_OVERVOTE = re.compile(r"(?i)\W*(over|ov|over[\W_]?votes?)\W*")
_SHORT_UNDERVOTE = re.compile(r"(?i)\W*(under|uv|under[\W_]?votes?)\W*")
_EITHER_WAY = re.compile(r"(?i)(rank|ranking|priority|pref|preference)[\W_]*[0-9]+$")


@dataclass(frozen=True)
class Ballots:
    """`positions` hold the text of the first choice, the second and so on.

    `n_items` is how many there are, if that is known and may be more than the cells name.
    """

    positions: Sequence[pl.Series]
    n_items: int = 0

    @cached_property
    def texts(self) -> list[str]:
        return list(name_counts(self.positions))

    @cached_property
    def _codes(self) -> NDArray[np.int32]:
        return np.column_stack([label_codes(text, self.texts) for text in self.positions])

    @cached_property
    def empty_marks(self) -> list[str]:
        """An item comes once in a row, and before other items. A mark fills the rest of a row."""
        codes, marks = self._codes, []
        twice = set(codes[faults_of(codes)["repeated"]].tolist())
        is_before_another = (codes[:, 1:] >= 0) & (codes[:, 1:] != codes[:, :-1])
        followed, counts = (
            np.bincount(counted + 1, minlength=len(self.texts) + 1)[1:].tolist()
            for counted in (codes[:, :-1][is_before_another], codes.ravel())
        )
        for code, text in enumerate(self.texts):
            is_trailing = followed[code] < 0.2 * counts[code]
            if text.lower() in UNDERVOTES or not any(map(str.isalnum, text)):
                is_mark = True
            elif not (means_no_answer(text) or _SHORT_UNDERVOTE.fullmatch(text)):
                # A voter may give one candidate every rank, but few do so from the second on.
                is_it = codes == code
                is_mark = (
                    not followed[code] and (is_it[:, 1:-1].any(axis=1) & ~is_it[:, 0]).sum() > 2
                )
                is_mark = is_mark and code in twice and not is_it[:, 0].any()
            elif len(text) == 1:  # "X" and "0" may well be items.
                is_mark = code in twice and is_trailing
            else:
                is_mark = code in twice or is_trailing
            if is_mark:
                marks.append(text)
        return marks

    @cached_property
    def overvote_marks(self) -> list[str]:
        """Those that the reader does not know. Beside an item called "under", "over" is one too."""
        unders = [text for text in self.texts if _SHORT_UNDERVOTE.fullmatch(text)]
        overs = [text for text in self.texts if _SHORT_OVERVOTE.fullmatch(text)]
        is_rare = [
            (self._codes == self.texts.index(text)).any(axis=1).mean() < 0.2 for text in overs
        ]
        are_marks = set(unders) <= set(self.empty_marks) and (unders or all(is_rare))
        return [text for text in overs if are_marks and text.lower() not in OVERVOTES]

    @cached_property
    def _overvotes(self) -> set[str]:
        known = [text for text in self.texts if text.lower() in OVERVOTES]
        return {*known, *self.overvote_marks, *joined_names(name_counts(self.positions))}

    @cached_property
    def names(self) -> list[str]:
        others = {*self.empty_marks, *self._overvotes}
        return [text for text in self.texts if text not in others]

    @cached_property
    def marks(self) -> NDArray[np.int32]:
        """[row, position] of those who marked anything: an item's index, or what stands instead."""
        places = {name: place for place, name in enumerate(self.names)}
        meant = [
            OVERVOTE if text in self._overvotes else places.get(text, EMPTY) for text in self.texts
        ]
        marks = np.array([*meant, EMPTY], dtype=np.int32)[self._codes]
        return np.asarray(marks[(marks != EMPTY).any(axis=1)])

    @property
    def items(self) -> NDArray[np.float64]:
        return np.where(self.marks >= 0, self.marks, np.nan)

    @property
    def share_repeating(self) -> float:
        return float(faults_of(self.marks)["repeated"].any(axis=1).mean())

    @cached_property
    def lengths(self) -> NDArray[np.intp]:
        return np.asarray((self.marks >= 0).sum(axis=1))

    @cached_property
    def _times(self) -> NDArray[np.intp]:
        return np.bincount(self.marks[self.marks >= 0], minlength=len(self.names))

    @property
    def are_complete(self) -> bool:
        """Whether most name every item. A few slips of the pen are no items."""
        is_item = 2 * self._times > len(self.marks)
        is_tidy = self._times[~is_item].sum() <= 0.05 * self._times.sum()
        return bool(is_tidy and (self.lengths >= max(2, is_item.sum())).mean() >= 0.75)

    @property
    def are_all_partial(self) -> bool:
        return bool(self.lengths.max() < len(self.names))

    @property
    def vary_in_order(self) -> bool:
        """Ticked boxes are often listed in the form's order."""
        steps = np.column_stack([self.marks[:, :-1].ravel(), self.marks[:, 1:].ravel()])
        pairs = {(a, b) for a, b in np.unique(steps[(steps >= 0).all(axis=1)], axis=0).tolist()}
        return any((b, a) in pairs for a, b in pairs if a != b)

    @property
    def are_names(self) -> bool:
        """Whether some name several of a set of items. In free text, many names come only once."""
        is_free = (self._times == 1).sum() > max(10, 0.15 * self._times.sum(), len(self.names) / 2)
        return len(self.names) > 1 and not is_free and bool((self.lengths > 1).any())

    @property
    def strangers(self) -> list[str]:
        """Names that some list together, but nobody beside the usual ones, as translations are."""
        rows = self.marks[self.lengths > 1][:5000]
        if len(rows) < 3 * len(self.names):
            return []
        is_usual = np.arange(len(self.names)) == self._times.argmax()
        for _ in range(4):
            is_linked = (is_usual[np.maximum(rows, 0)] & (rows >= 0)).any(axis=1)
            is_usual[rows[is_linked][rows[is_linked] >= 0]] = True
        return [self.names[at] for at in np.unique(rows[rows >= 0]) if not is_usual[at]]

    def remarks(self) -> list[str]:
        found = [_UNNAMED] * self.are_all_partial
        if strangers := self.strangers:
            found.append(
                f"{listing(strangers, 4)} are items of their own, though only one group of people "
                "names them. If they are translations, give every name its item with codes=, as in "
                "Thé=Tea Tea=Tea."
            )
        return found

    def way(self, options: Options, meaning: str = "") -> Way:
        """With the rules that these ballots need."""
        if codes := [mark for mark in self.empty_marks if mark.lower() not in UNDERVOTES]:
            options["missing"] = codes
        if self.overvote_marks:
            options["overvote_marks"] = self.overvote_marks
        faults = faults_of(self.marks)
        options |= {name: rule for name, rule in vars(_RULES).items() if faults[name].any()}
        named = ((self.marks >= 0) & ~faults["repeated"]).sum(axis=1)
        if (named < max(self.n_items, len(self.names))).any() or faults["overvote"].any():
            options["unranked"] = "below"
        return Way("orderings", options, meaning)


def odds_of_positions(group: Sequence[Column]) -> float:
    """By their headers, the log odds that columns of numbers are positions and not items.

    "Rank 2" is used for both. "2nd choice" and LimeSurvey's "Q[2]" are positions, and Qualtrics'
    "Q_2" is an item.
    """
    if not are_positions([column.name for column in group]):
        return -2
    return 0 if all(_EITHER_WAY.search(column.name) for column in group) else 3
