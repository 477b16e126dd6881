"""The readers by the names of their layouts, and a file's table as each of them wants it."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from bmmx.data.checks.faults import note_on_faults
from bmmx.data.covariates.columns import Kinds
from bmmx.data.formats import Table
from bmmx.data.formats.grid import ROW_NAMES
from bmmx.data.formats.naming import as_written, twins_error
from bmmx.data.glance import faulty_places, with_examples
from bmmx.data.preferences import Preferences, Unknown
from bmmx.data.readers.best_worst import from_best_worst
from bmmx.data.readers.long import from_long
from bmmx.data.readers.orderings import from_orderings
from bmmx.data.readers.other_items import read_with_other_items
from bmmx.data.readers.pairs import from_pairs
from bmmx.data.readers.ranks import from_ranks, from_scores
from bmmx.data.readers.recording import as_words
from bmmx.errors import DataError


@dataclass(frozen=True)
class Layout:
    """A reader and its options. `wide` is the one that lists the columns of preferences, which are
    by default all others. One of the sets in `required` must be given.
    """

    reader: Callable[..., Preferences]
    options: tuple[str, ...]
    wide: str | None = None
    required: tuple[tuple[str, ...], ...] = ((),)

    def names_columns(self, option: str) -> bool:
        return option in (*ONE_COLUMN, "positions", "marks", "shown", "best", "worst", self.wide)


_ALL = ("items", "assessor", "weight", "faulty")
_WIDE = (*_ALL, "unranked", "count", "missing")
LAYOUTS = {
    "ranks": Layout(from_ranks, (*_WIDE, "ties", "rank_labels", "skipped"), wide="items"),
    "scores": Layout(
        from_scores, (*_WIDE, "rank_labels", "reverse", "most_variable"), wide="items"
    ),
    "orderings": Layout(
        from_orderings,
        (
            *(*_WIDE, "positions", "marks", "delimiter", "codes", "ties", "reverse"),
            *("skipped", "repeated", "overvote", "overvote_marks"),
        ),
        wide="positions",
    ),
    "long": Layout(
        from_long,
        (
            *_ALL,
            "item",
            "rank",
            "score",
            "unranked",
            "ties",
            "missing",
            "rank_labels",
            "reverse",
            "skipped",
        ),
        required=(("assessor", "item"),),
    ),
    "pairs": Layout(
        from_pairs,
        (*_ALL, "winner", "loser", "drawn", "first", "second", "outcome", "outcomes", "count"),
        required=(("winner", "loser"), ("first", "second", "outcome")),
    ),
    "best-worst": Layout(
        from_best_worst,
        (
            *(*_ALL, "best", "worst", "shown", "task", "item", "choice", "missing", "codes"),
            *("design", "version", "picks", "marks", "tasks", "outcomes"),
        ),
        required=(("best",), ("assessor", "task", "item", "choice"), ("marks",)),
    ),
}
_OF_VALUES = ("count", "rank", "score", "drawn", "weight", "choice")
ONE_COLUMN = (
    *(*_OF_VALUES, "assessor", "item", "winner", "loser", "first", "second", "outcome", "task"),
    "version",
)


def read_layout(
    table: Table,
    name: str,
    options: Mapping[str, Any],
    kinds: Kinds,
    unknown_items: Unknown | None = None,
) -> Preferences:
    """`options` are the reader's keywords, with columns by their names in the table.

    `unknown_items` is given if the items among them are those of a fit.
    """
    layout, keywords = LAYOUTS[name], dict(options)
    if layout.wide and ROW_NAMES in table.columns:
        keywords.setdefault("assessor", ROW_NAMES)
    missing, columns = keywords.get("missing", ()), covariate_columns(table, kinds)
    named = {
        option: [value] if isinstance(value, str) else value
        for option, value in keywords.items()
        if layout.names_columns(option)
    }
    is_by_default = layout.wide is not None and not {layout.wide, "marks"} & named.keys()
    if layout.wide and is_by_default:
        taken = {ROW_NAMES, *columns, *(name for names in named.values() for name in names)}
        named[layout.wide] = [name for name in table.columns if name not in taken]
    for option, names in named.items():
        written = [as_written(name) for name in names]
        if option == "items" and len(set(written)) < len(set(names)):
            raise twins_error(max(written, key=written.count), table.columns)
        is_value = option in (*_OF_VALUES, "items")
        is_labelled = option in ("items", "rank") and "rank_labels" in keywords
        read = table.values if is_value and not is_labelled else table.names
        has_codes = option not in ONE_COLUMN or option in ("rank", "score")
        codes = missing if has_codes else ()
        known = table.numbers_in_bulk(names, codes) if is_value and not is_labelled else {}
        columns |= {name: known[name] if name in known else read(name, codes) for name in names}
    # The readers look at the other columns for signs of a mistaken layout.
    if not is_by_default:
        columns = {name: table.cells.get_column(name) for name in table.columns} | columns
    frame, keywords["covariates"] = pl.DataFrame(columns), kinds
    with errors_located(table):
        if unknown_items is None:
            data = layout.reader(frame, **keywords)
        else:
            data = read_with_other_items(layout.reader, name, frame, keywords, unknown_items)
    return _as_in_the_file(data, table, columns)


def _as_in_the_file(data: Preferences, table: Table, columns: dict[str, pl.Series]) -> Preferences:
    """The reader knew neither the file's lines, nor the cells that were emptied for it."""
    used = {name: as_words(getattr(table.options, name)) for name in sorted(table.options.given())}
    data = replace(data, reading={**data.reading, **used})
    if table.lines is None or not table.lines.all():
        return data
    if rows := faulty_places(data):
        lines = table.lines[[row - 1 for row in rows]].tolist()
        notes = (*data.notes[:-1], note_on_faults(lines, "line"))
        data = replace(
            data, notes=notes, reading={**data.reading, "faulty_places": as_words(lines)}
        )
    typed = (*data.reading.get("assessor", ()), *data.reading.get("count", ()))
    cells = table.cells.with_columns(columns[name].alias(name) for name in typed)
    return with_examples(data, cells, table.lines)


def covariate_columns(table: Table, kinds: Kinds) -> dict[str, pl.Series]:
    read: dict[str | None, Callable[[str], pl.Series]] = {
        None: table.covariate,
        "categorical": table.names,
    }
    return {name: read.get(kind, table.values)(name) for name, kind in kinds.items()}


@contextmanager
def errors_located(table: Table) -> Iterator[None]:
    """Begin a reader's error with the file and, as titles and empty rows shift it, the line."""
    try:
        yield
    except DataError as error:
        row = re.match(r"Rows? (?:\d+ and )?(\d+)", str(error))
        raise DataError(
            f"{table.place(int(row[1]) - 1) if row else table.name}: {error}"
        ) from error
