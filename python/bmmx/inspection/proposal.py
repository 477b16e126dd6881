"""A question that a finder proposes, and the ways in which it could be read."""

from dataclasses import dataclass, field
from typing import Any

Options = dict[str, Any]
"""By the readers' keywords. `items` are columns for ranks and scores, and otherwise names."""


@dataclass
class Way:
    """A reader and its options. `meaning` tells it from the question's other ways."""

    layout: str
    options: Options
    meaning: str = ""


@dataclass
class Proposal:
    """Of proposals that claim a column, the one with the most `evidence` is the question.

    - `evidence`: how many columns it explains, by the share of rows that fit; doubled if the
      headers say so too.
    - `ways`: the first is the one that the file supports, unless there is a `doubt`, which says
      what is needed.
    - `shared`: columns that belong to it, but may serve other questions too.
    - `split_by`: a column with a question for each of its values.
    - `rivals`: the proposals for the same columns that had nearly as much evidence.
    """

    description: str
    columns: list[str]
    ways: list[Way]
    evidence: float
    title: str | None = None
    doubt: str | None = None
    assumptions: list[str] = field(default_factory=list)
    shared: list[str] = field(default_factory=list)
    split_by: str | None = None
    is_rating: bool = False
    rivals: list["Proposal"] = field(default_factory=list)
