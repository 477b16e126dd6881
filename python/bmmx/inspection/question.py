"""A ranking question, as the options that would read it."""

from dataclasses import dataclass, field

Options = dict[str, str | list[str] | bool]
"""By the readers' keywords. `items` are columns for ranks and scores, and otherwise names."""


@dataclass
class Question:
    """`assumptions` are what the file does not settle. `columns` are all that hold the answers."""

    layout: str
    description: str
    columns: list[str]
    options: Options
    title: str | None = None
    assumptions: list[str] = field(default_factory=list)

    @property
    def has_row_per_assessor(self) -> bool:
        return "assessor" not in self.options and self.layout != "pairs"
