"""Columns of numbers, or of labels that stand for numbers, and what their headers say of them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bmmx.data.checks.cells import as_number
from bmmx.data.checks.items import item_of
from bmmx.data.readers.orderings import name_counts
from bmmx.data.vocabulary import NOT_PLACED, are_positions, means_no_answer, rank_in
from bmmx.data.wording import direction_in
from bmmx.inspection.blocks import Block, is_written_in
from bmmx.inspection.columns import Column


@dataclass(frozen=True)
class Scale:
    columns: Sequence[Column]
    title: str = ""

    @staticmethod
    def of(block: Block) -> "Scale":
        """A column is left out of its question only if it holds no numbers, or is no answer."""
        answers = (
            column
            for column in block.columns
            if not (column.is_display_order or is_written_in(column))
        )
        return Scale([column for column in answers if column.numbers is not None], block.title)

    @cached_property
    def values(self) -> NDArray[np.float64]:
        return np.column_stack(
            [column.numbers for column in self.columns if column.numbers is not None]
        )

    @cached_property
    def texts(self) -> dict[str, float]:
        """Each with its number, from the lowest up. Of two for one number, the rarer is a slip."""
        meanings = {
            text: number for column in self.columns for text, number in column.meanings.items()
        }
        if len(set(meanings.values())) < len(meanings):
            counts = name_counts([column.text for column in self.columns])
            meanings = dict(sorted(meanings.items(), key=lambda pair: counts[pair[0]]))
        texts = {number: text for text, number in meanings.items()}
        return {texts[number]: number for number in sorted(texts)}

    @property
    def labels(self) -> list[str]:
        return [text for text in self.texts if as_number(text) is None]

    @property
    def names_items(self) -> bool:
        """Whether the headers differ in more than a number or an ordinal."""
        names = [item_of(column.name) for column in self.columns]
        return len({re.sub(r"\d+", "", name) for name in names}) > 1 and not are_positions(names)

    @property
    def is_coded(self) -> bool:
        """Whether the readers get codes, as `read_table` gives for a question with value labels."""
        return bool(self.columns[0].question and self.columns[0].codes)

    @property
    def is_labelled_alike(self) -> bool:
        """Whether a code has one label. Otherwise the columns are several questions."""
        pairs = {(code, text) for column in self.columns for text, code in column.codes.items()}
        return len(pairs) == len(dict(pairs))

    @property
    def needs_labels(self) -> bool:
        """Whether the cells that the readers get are not all numbers."""
        is_partly_labelled = bool(self.columns[0].codes) and 2 * len(self.labels) <= len(self.texts)
        return bool(self.labels) and not (self.is_coded or is_partly_labelled)

    @cached_property
    def no_answers(self) -> list[str]:
        """The words among the numbers that mean none. Any other makes its row faulty."""
        marks: dict[str, None] = {}
        holders = {word: column for column in self.columns for word in column.words}
        for word, column in holders.items():
            times = [(column.text == word).sum() for column in self.columns if word in column.words]
            is_spread = len(times) > max(1, len(self.columns) / 2)
            is_common = sum(times) > max(3, len(column.text) / 10)
            if means_no_answer(word) or word.upper() in NOT_PLACED or (is_spread and is_common):
                marks |= dict.fromkeys([word, column.codes.get(word, word)])
        return list(marks)

    def direction(self, low: float, high: float) -> int | None:
        """As `direction_in`: by the labels of the numbers, or else by the question."""
        if any(rank_in(text) and re.match(r"\D|\d+(st|nd|rd|th)", text) for text in self.labels):
            return -1
        anchors = (
            f"{self.texts[text]:g} = {re.sub(r'[^A-Za-z ]', '', text)}" for text in self.labels
        )
        return direction_in("; ".join(anchors), low, high) or direction_in(self.title, low, high)
