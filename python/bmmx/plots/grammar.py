"""What a chart shows, apart from how it is drawn: by Altair, or as the report's own SVG.

Users' names enter a chart only as data values, never as field names or expressions.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import polars as pl

INK = "#2b6cb0"

LONG_NAME = r"^(.{20}).{2,}(.{19})$"
"""Such a name on an axis loses its middle, as a survey's names often differ only at the end."""

_CONTROL = re.compile("[\x00-\x1f\x7f\u2028-\u202e\u2066-\u2069\ufffe\uffff]")


def label(name: object) -> str:
    """`name` with escapes for the characters that SVG cannot hold, or that reorder a text."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), str(name))


@dataclass(frozen=True)
class Numbers:
    """An axis `length` pixels long, of which `padding` at each end lies beyond its `domain`.

    By default the domain spans the marks. `ticks` are the values to label, or about how many.
    Dates are milliseconds since 1970.
    """

    length: int
    title: str = ""
    unit: Literal["number", "whole", "share", "date"] = "number"
    domain: tuple[float, float] | None = None
    from_zero: bool = False
    padding: int = 6
    ticks: int | Sequence[float] = 4


@dataclass(frozen=True)
class Names:
    """An axis with `step` pixels for each value of the `column`.

    They stand as in the table, or by the column `order`. A name's second line begins with the
    word `break_at`.
    """

    column: str
    step: int
    title: str = ""
    is_labelled: bool = True
    break_at: str = ""
    order: str = ""


@dataclass(frozen=True)
class Colours:
    """One of the `palette` for each value of the `column`, or a blend between those at the `stops`.

    `legend` is the heading of a key, and `None` for no key.
    """

    column: str
    palette: Sequence[str]
    stops: Sequence[float] = ()
    legend: str | None = None


@dataclass(frozen=True)
class Mark:
    """A shape for each row of a panel's table, or for those `where` a column is true.

    `at` has the columns along the panel's axis of numbers, or along x if it has two: one for a
    place, and two for a stretch. `size` is a thickness, diameter or font size in pixels. Without a
    `colour` of its own, a mark takes the panel's. A text is that of the column `text`.
    """

    shape: Literal["cell", "rule", "tick", "dot", "ring", "cross", "line", "text"]
    at: Sequence[str] = ()
    size: float = 1
    colour: str = ""
    opacity: float = 1
    where: str = ""
    text: str = "text"


@dataclass(frozen=True, eq=False)
class Panel:
    """If both axes are of numbers, the column `height` is along y.

    With `dodge`, each colour has its own lane within a name's step. `guide` is a value to rule off.
    """

    table: pl.DataFrame
    x: Numbers | Names
    y: Numbers | Names
    marks: Sequence[Mark]
    colours: Colours | None = None
    title: Sequence[str] = ()
    tooltip: Sequence[str] = ()
    height: str = ""
    dodge: bool = False
    guide: float | None = None

    def distinct(self, column: str, order: str = "") -> list[Any]:
        return list(dict.fromkeys((self.table.sort(order) if order else self.table)[column]))

    @property
    def measured(self) -> Literal["x", "y"]:
        """The axis that the marks' `at` is along."""
        return "x" if isinstance(self.x, Numbers) else "y"

    def columns(self, mark: Mark, side: str) -> Sequence[str]:
        """Those that place the `mark` along an axis of numbers."""
        return mark.at if side == self.measured else [self.height]

    def scale(self, side: str) -> Scale:
        axis: Numbers = getattr(self, side)
        columns = {column for mark in self.marks for column in self.columns(mark, side)}
        values = [value for column in columns for value in self.table[column].drop_nulls()]
        values += [0] * axis.from_zero + [self.guide] * (self.guide is not None)
        finite = [value for value in values if math.isfinite(value)] or [0]
        return Scale.of(axis, *(axis.domain or (min(finite), max(finite))))


@dataclass(frozen=True)
class Scale:
    """An axis of numbers as it is drawn. `format` means the same to Python and to D3."""

    low: float
    high: float
    ticks: Sequence[float]
    format: str

    @classmethod
    def of(cls, axis: Numbers, low: float, high: float) -> Scale:
        if high - low <= 1e-12 * abs(high):
            margin = max(1e-3 * abs(high), 0.5)
            low, high = low - margin * (not axis.from_zero), high + margin
        if not isinstance(axis.ticks, int):
            return cls(low, high, axis.ticks, ",.0f")
        least = {"whole": 1, "share": 0.01, "date": 86_400_000}.get(axis.unit, 0)
        rough = max(high / axis.ticks - low / axis.ticks, least, 1e-300)
        power = math.floor(math.log10(rough))
        factor = min((1, 2, 5, 10), key=lambda factor: abs(math.log(factor * 10.0**power / rough)))
        step, decimals = factor * 10.0**power, max(0, -power - (factor == 10))
        counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
        reach = max(-low, high)
        digits = 1 + math.ceil(math.log10(reach / step + 1))
        plain = f",.{decimals}f" if decimals < 7 and reach < 1e12 else f".{digits}g"
        style = {"share": ".0%", "date": "%Y-%m-%d"}.get(axis.unit, plain)
        return cls(low, high, [count * step for count in counts] or [low], style)


@dataclass(frozen=True, eq=False)
class Figure:
    """`parts` in a grid of so many `columns`, in one row or in one column; or a single panel."""

    title: str
    notes: Sequence[str]
    parts: Sequence[Panel | Figure]
    layout: Literal["single", "grid", "row", "column"] = "single"
    columns: int = 3

    @property
    def lines(self) -> list[str]:
        """The notes that are not empty."""
        return [label(note) for note in self.notes if note]
