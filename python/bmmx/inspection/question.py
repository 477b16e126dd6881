"""A question as it was read, with all that is needed to check the reading."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from bmmx.data.glance import assumptions, examples, faulty_places
from bmmx.data.links import missing_links
from bmmx.data.messages import listing, shown
from bmmx.data.preferences import Preferences
from bmmx.data.silence import is_silent
from bmmx.inspection.proposal import Options
from bmmx.report.reading import liking
from bmmx.results.words import counted

Lines = Iterator[tuple[str, str]]
"""Labels and their texts."""

MESSAGES = ("Assumed", "Odd", "Needed")
"""The labels of texts that speak of the readers' keywords."""


@dataclass(frozen=True, repr=False)
class Reading:
    """One way to read a question.

    - `meaning`: what tells it from the other ways, if there are any.
    - `layout`, `options`: the reader, as `bmmx fit --layout` calls it, and its keywords.
    - `file_options`: those of `read_table`.
    - `call`: Python code that gives `data`.
    - `columns`: all those of the table that it reads.
    """

    meaning: str
    layout: str
    options: Options
    file_options: Mapping[str, Any]
    call: str
    data: Preferences
    warnings: tuple[str, ...] = ()
    columns: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        return self.call

    def glance(self) -> Lines:
        for example in examples(self.data):
            yield example.place, example.cells
            yield "  read as", example.order
        yield from zip(
            ("Most liked", "Least liked"), map(listing, liking(self.data) or ()), strict=False
        )

    def to_dict(self) -> dict[str, Any]:
        most, least = liking(self.data) or ([], [])
        names = ("meaning", "layout", "options", "file_options", "call")
        return {name: getattr(self, name) for name in names} | {
            "n_assessors": len(self.data),
            "items": list(self.data.items),
            "most_liked": most,
            "least_liked": least,
            "examples": [example._asdict() for example in examples(self.data)],
            "faulty": faulty_places(self.data),
        }


@dataclass(frozen=True, repr=False)
class Question:
    """A ranking question, or a grid of ratings, that `inspect` found.

    - `reading`: the one that the file supports. It is `None` if there is none, and `needed` then
      says what is missing.
    - `other_readings`: those that would change who is preferred to whom.
    """

    title: str | None
    description: str
    columns: list[str]
    is_rating: bool
    reading: Reading | None
    other_readings: list[Reading] = field(default_factory=list)
    needed: str | None = None
    assumptions: list[str] = field(default_factory=list)
    oddities: list[str] = field(default_factory=list)

    @property
    def call(self) -> str | None:
        """Python code that reads the question."""
        return None if self.reading is None else self.reading.call

    @property
    def data(self) -> Preferences | None:
        """What that code gives."""
        return None if self.reading is None else self.reading.data

    def __repr__(self) -> str:
        return f"Question({self.title or listing(self.columns, 3)!r}: {self.description})"

    def lines(self, spelled: Callable[[Reading], str]) -> Lines:
        """`spelled` writes another reading as the user would ask for it."""
        yield "Layout", self.description
        if self.reading is None:
            yield "Columns", listing(self.columns)
            yield "Needed", str(self.needed)
        else:
            data, options = self.reading.data, self.reading.options
            yield "Items", listing(data.items, 20)
            yield "Answers", str(data).splitlines()[0].removeprefix("Preferences: ")
            yield from self.reading.glance()
            for label, role in (
                ("Id", "assessor"),
                ("Weight", "weight"),
                ("Covariates", "covariates"),
            ):
                if names := options.get(role):
                    yield label, listing(names, 20) if isinstance(names, list) else shown(names)
            yield from (("Assumed", sentence) for sentence in self.assumptions)
            yield from (("Odd", sentence) for sentence in self.oddities)
        for other in self.other_readings:
            yield "If" if self.reading is None else "If instead", other.meaning
            glance = list(other.glance())
            yield from glance[:2] * (self.reading is None) + glance[2 * len(examples(other.data)) :]
            yield "  then use", spelled(other)

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {
            "reading": self.reading and self.reading.to_dict(),
            "other_readings": [reading.to_dict() for reading in self.other_readings],
        }


def assumed_by(reading: Reading, *, has_others: bool) -> list[str]:
    """With other readings on show, the first sentence's way to the other one would be wrong."""
    found = list(assumptions(reading.data.reading))
    return [
        " ".join(example[: 1 if has_others and not at else 2]).strip()
        for at, example in enumerate(found)
    ]


def oddities_of(reading: Reading) -> Iterator[str]:
    data = reading.data
    yield from data.notes
    if silent := int(is_silent(data).sum()):
        yield (
            f"No order was given by {counted(silent, 'assessor')}. Such people are kept, and only "
            "their covariates place them."
        )
    yield from missing_links(data)
    yield from reading.warnings


def with_warnings(read: Callable[[], Preferences]) -> tuple[Preferences, tuple[str, ...]]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        data = read()
    return data, tuple(dict.fromkeys(str(warning.message) for warning in caught))
