"""The parts that the report's sections are made of, in the reader's terms."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import polars as pl

from bmmx.plots.grammar import Figure, label
from bmmx.plots.svg import as_svg
from bmmx.report import markup
from bmmx.report.markup import Html, tag
from bmmx.report.terms import Terms


@dataclass(frozen=True)
class Blocks:
    terms: Terms

    def section(self, heading: str, *parts: Html) -> Html:
        return tag("section", tag("h2", self.terms.say(heading)), *parts)

    def text(self, *sentences: str | None, css: str = "") -> Html:
        said = self.terms.say(" ".join(filter(None, sentences)))
        return tag("p", said, css=css) if said else Html("")

    def bullets(self, texts: Iterable[str]) -> Html:
        return markup.bullets(map(self.terms.say, texts))

    def table(self, header: Sequence[str], rows: Iterable[Sequence[str]]) -> Html:
        return markup.table([self.terms.say(heading) for heading in header], rows, css="numbers")

    def folded(self, summary: str, *parts: Html, css: str = "") -> Html:
        return markup.folded(self.terms.say(summary), *parts, css=css)

    def figure(self, chart: Figure) -> Html:
        heading, *notes = map(self.terms.say, [label(chart.title), *chart.lines])
        return markup.figure(*as_svg(chart), heading, notes)

    def figures(self, *charts: Figure) -> Html:
        """Side by side, as far as the page allows."""
        return tag("div", *map(self.figure, charts), css="row")


def numbers(frame: pl.DataFrame) -> Html:
    def cell(column: str, value: object) -> str:
        if isinstance(value, float):
            return f"{value:,.0f}" if column.startswith("ess") else f"{value:,.3f}"
        return "" if value is None else str(value)

    rows = (list(map(cell, frame.columns, row)) for row in frame.iter_rows())
    return markup.table(frame.columns, rows, css="numbers")
