"""How the answers were read, so that a reading that is upside down shows at a glance."""

from collections.abc import Sequence

import numpy as np

from bmmx.data.glance import assumptions, examples
from bmmx.data.preferences import Preferences
from bmmx.report.blocks import Blocks
from bmmx.report.markup import Html, table
from bmmx.report.terms import Terms
from bmmx.results.said import ranks_among_all
from bmmx.results.words import listed

_NAMED = 3
_MOST_CELLS = 10**7


def overall_sentence(data: Preferences, terms: Terms) -> str | None:
    if not (liked := liking(data)):
        return None
    top, bottom = (listed([f"“{name}”" for name in names]) for names in liked)
    most, least = terms.extremes
    return f"{most.capitalize()} on average: {top}. {least.capitalize()}: {bottom}."


def reading_section(
    data: Preferences, full_names: Sequence[str], blocks: Blocks, *, shows_cells: bool
) -> Html:
    parts = []
    if overall := overall_sentence(data, blocks.terms):
        doubt = "If that seems upside down, the answers were misread, and nothing here holds."
        parts.append(blocks.text(overall, doubt))
    if assumed := [sentence for sentence, _ in assumptions(data.reading)]:
        parts += [blocks.text("The reading assumed this:"), blocks.bullets(assumed)]
    if shows_cells and (rows := examples(data)):
        parts.append(table(["Where", "The cells as given", "Read as, from the top"], rows))
    if renamed := [
        names for names in zip(data.items, full_names, strict=True) if names[0] != names[1]
    ]:
        parts.append(blocks.folded("The items' full names", table(["Here", "In full"], renamed)))
    return blocks.section("How the answers were read", *parts) if parts else Html("")


def liking(data: Preferences) -> tuple[list[str], list[str]] | None:
    """The most and the least liked items by mean rank, each from the extreme inwards."""
    if (step := len(data) * data.n_items // _MOST_CELLS + 1) > 1:
        data = data.take(np.arange(0, len(data), step))
    ranks, middle = ranks_among_all(data), (data.n_items + 1) / 2
    weights = np.ones(len(data)) if data.weights is None else data.weights
    seen = weights @ ~np.isnan(ranks)
    # One more answer at the middle keeps an item that was seen once from either end.
    means = (weights @ np.nan_to_num(ranks) + weights.mean() * middle) / (seen + weights.mean())
    order = [data.items[item] for item in np.argsort(means, kind="stable") if seen[item]]
    if len(order) < 2 or np.ptp(means) < 1e-9:
        return None
    count = min(_NAMED, len(order) // 2)
    return order[:count], order[::-1][:count]
