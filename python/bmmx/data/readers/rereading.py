"""Reading a new table as the fitted data were read."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from bmmx.checks import one_of
from bmmx.data.checks.frames import Frame, as_polars
from bmmx.data.glance import faulty_places
from bmmx.data.messages import listing, warn, without_doubts
from bmmx.data.preferences import Preferences, Unknown
from bmmx.data.readers.layouts import LAYOUTS, ONE_COLUMN, Layout
from bmmx.data.readers.other_items import read_with_other_items
from bmmx.data.readers.recording import with_item_names
from bmmx.errors import DataError

_FLAGS = ("ties", "reverse")
_ONE_WORD = (*ONE_COLUMN, "unranked", "skipped", "repeated", "overvote", "delimiter", "picks")
# A table may do without these columns, as they say nothing about a person's answer.
_OPTIONAL = ("weight", "count")


def read_like(
    fitted: Preferences,
    used: list[str],
    frame: Frame,
    unknown_items: Unknown,
    changes: Mapping[str, Any],
) -> Preferences:
    """`used` are the covariates that the fit used, and `changes` replace the reader's options."""
    one_of("unknown_items", unknown_items, ("error", "drop"))
    name = "".join(fitted.reading.get("layout", ()))
    if name not in LAYOUTS:
        raise DataError(
            "This fit does not record how a table was read. Read the new one with from_ranks or "
            "another reader."
        )
    table, layout = as_polars(frame), LAYOUTS[name]
    if stray := changes.keys() - {*layout.options, "covariates"}:
        raise TypeError(f"{layout.reader.__name__} read the fitted data, and has no {min(stray)}=.")
    if isinstance(frame, np.ndarray) and layout.wide == "items":
        table = with_item_names(table, changes.get("items", fitted.reading.get("items")))
    options = _options_of(fitted, layout, table) | dict(changes)
    if used and not options["covariates"]:
        warn(
            f"The table has none of the covariates {listing(used)}, so only the answers place its "
            "people. Add the columns, or use with_covariates on the result."
        )
    with without_doubts():
        if "items" in changes:
            data = layout.reader(table, **options)
        else:
            data = read_with_other_items(layout.reader, name, table, options, unknown_items)
    if faulty_places(data):
        warn(data.notes[-1])
    if fitted.labels and fitted.labels.name in options["covariates"]:
        data = data.with_labels(fitted.labels.name)
    return data.over_items(fitted.items, unknown_items=unknown_items)


def _options_of(fitted: Preferences, layout: Layout, table: pl.DataFrame) -> dict[str, Any]:
    """The reader's keywords, from the words that it recorded."""
    options: dict[str, Any] = {} if layout.wide == "items" else {"items": list(fitted.items)}
    for option, words in fitted.reading.items():
        # No saved fit may choose a file to be opened.
        if option not in layout.options or option in ("design", "most_variable"):
            continue
        if option in _FLAGS:
            options[option] = True
        elif option == "codes":
            options[option] = dict(word.partition("=")[::2] for word in words)
        elif option == "tasks":
            options[option] = int("".join(words))
        else:
            options[option] = "".join(words) if option in (*_ONE_WORD, "faulty") else list(words)
    for option in (*_OPTIONAL, *["assessor"] * bool(layout.wide)):
        if options.get(option) not in table.columns:
            options.pop(option, None)
    about = (*fitted.covariates, *filter(None, [fitted.labels]))
    options["covariates"] = {each.name: each.kind for each in about if each.name in table.columns}
    return options
