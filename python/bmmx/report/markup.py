"""Building HTML in which all text is escaped unless it was built here."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape


@dataclass(frozen=True)
class Html:
    """Markup that is safe to put in a page."""

    source: str


def tag(name: str, *children: str | Html, css: str = "") -> Html:
    inside = "".join(c.source if isinstance(c, Html) else escape(c) for c in children)
    attribute = f' class="{css}"' if css else ""
    return Html(f"<{name}{attribute}>{inside}</{name}>")


def bullets(texts: Iterable[str]) -> Html:
    return tag("ul", *(tag("li", text) for text in texts))


def table(header: Sequence[str], rows: Iterable[Sequence[str]], *, css: str = "") -> Html:
    head = tag("thead", tag("tr", *(tag("th", cell) for cell in header)))
    body = tag("tbody", *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows))
    return tag("div", tag("table", head, body, css=css), css="wide")


def folded(summary: str, *children: Html) -> Html:
    return tag("details", tag("summary", summary), *children)


def figure(svg: str, name: str, title: str, notes: Iterable[str]) -> Html:
    """A drawing by Vega, which escapes its own text.

    Vega numbers its gradients and clips anew in each drawing, so their ids get `name` as a prefix.
    """

    def prefixed(match: re.Match[str]) -> str:
        return match[0].replace(' id="', f' id="{name}-').replace('="url(#', f'="url(#{name}-')

    caption = tag("figcaption", tag("strong", title), tag("p", " ".join(notes), css="note"))
    return tag("figure", caption, tag("div", Html(re.sub("<[^>]*>", prefixed, svg)), css="wide"))
