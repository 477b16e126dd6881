"""Building HTML in which all text is escaped unless it was built here."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape

from bmmx.results.words import in_plain_order

_LEAST_SCALE = 0.65
# In pixels, less the margins.
_PHONE_WIDTH = 350


@dataclass(frozen=True)
class Html:
    """Markup that is safe to put in a page."""

    source: str


def tag(name: str, *children: str | Html, css: str = "") -> Html:
    inside = "".join(
        c.source if isinstance(c, Html) else escape(in_plain_order(c)) for c in children
    )
    attribute = f' class="{css}"' if css else ""
    return Html(f"<{name}{attribute}>{inside}</{name}>")


def bullets(texts: Iterable[str]) -> Html:
    return tag("ul", *(tag("li", text) for text in texts))


def table(header: Sequence[str], rows: Iterable[Sequence[str]], *, css: str = "") -> Html:
    """A row of one cell is a heading across the table."""

    def line(row: Sequence[str]) -> Html:
        if len(row) == 1 < len(header):
            return Html(f'<tr><th colspan="{len(header)}">{tag("span", row[0]).source}</th></tr>')
        return tag("tr", *(tag("td", cell) for cell in row))

    head = tag("thead", tag("tr", *(tag("th", cell) for cell in header)))
    body = tag("tbody", *map(line, rows))
    return tag("div", tag("table", head, body, css=css), css="wide")


def folded(summary: str, *children: Html, css: str = "") -> Html:
    return tag("details", tag("summary", summary), *children, css=css)


def figure(svg: str, width: int, title: str, notes: Iterable[str]) -> Html:
    """The text of the `svg` must be escaped already."""
    caption = tag("figcaption", tag("strong", title), tag("p", " ".join(notes), css="note"))
    # On a narrow screen a drawing shrinks while its text stays legible, and past that it scrolls.
    least = round(_LEAST_SCALE * width)
    hint = [tag("p", "Scroll sideways for the rest.", css="note hint")] * (least > _PHONE_WIDTH)
    parts = "".join(part.source for part in (caption, tag("div", Html(svg), css="wide"), *hint))
    return Html(f'<figure style="--width:{width}px;--least:{least}px">{parts}</figure>')
