"""Reading each proposal with the reader itself, so that only what works is offered."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bmmx.data.checks.cells import labels
from bmmx.data.formats import FileOptions, Table
from bmmx.data.formats.opening import condition_in, rows_where
from bmmx.data.formats.table import MANY_COLUMNS
from bmmx.data.glance import faulty_places
from bmmx.data.messages import folded
from bmmx.data.readers.design import read_design
from bmmx.data.readers.layouts import LAYOUTS, read_layout
from bmmx.data.readers.preflib import read_preflib
from bmmx.data.silence import unheard_categories
from bmmx.inspection.proposal import Options, Proposal, Way
from bmmx.inspection.question import Question, Reading, assumed_by, oddities_of, with_warnings
from bmmx.inspection.roles import Roles

_LENIENT: Options = {"faulty": "unanswered"}
_BELOW: Options = {"unranked": "below"}
_PICKS = ("items", "positions")
_NO_DESIGN = (
    "The picks point into a design, which says what each task showed and is not in this file. "
    "Export it as a table with a row per task (Version, Set, Item1, Item2 and so on), and inspect "
    "again with design=FILE."
)


@dataclass(frozen=True)
class Trial:
    """`path` is `None` for a frame. `assumed` holds for every question."""

    path: Path | None
    design: Path | None
    assumed: list[str]

    def questions(self, table: Table, proposal: Proposal, roles: Roles) -> Iterator[Question]:
        if (name := proposal.split_by) is None:
            yield self._question(table, proposal, roles, proposal.title)
            return
        values = labels(table.names(name), name).drop_nulls().unique(maintain_order=True)
        for value in {folded(value): value for value in values}.values():
            rows = rows_where(table, [*(table.options.where or ()), f"{name}={value}"])
            yield self._question(rows, proposal, roles, value)

    def _question(
        self, table: Table, proposal: Proposal, roles: Roles, title: str | None
    ) -> Question:
        about = title or None, proposal.description, proposal.columns, proposal.is_rating
        ways, doubt = proposal.ways, proposal.doubt
        if ways and "design" in ways[0].options:
            if self.design is None:
                return Question(*about, None, needed=_NO_DESIGN)
            given = ways[0].options | {"design": str(self.design)}
            ways = [
                Way("best-worst", given | {"picks": picks}, f"the picks are {picks}")
                for picks in _PICKS
            ]
        readings, errors = [], {}
        for at, way in enumerate(ways):
            try:
                readings.append(self._read(table, way, roles))
            except ValueError as error:
                errors[at] = str(error)
        if ways and "picks" in ways[0].options and readings:
            # The cells decide, by which way leaves fewer faulty rows.
            counts = [len(faulty_places(reading.data)) for reading in readings]
            readings = [
                reading
                for reading, count in zip(readings, counts, strict=True)
                if count == min(counts)
            ]
            if not np.array_equal(readings[0].data.pairs, readings[-1].data.pairs):
                doubt = "The picks fit the design in two ways."
        elif 0 in errors and not (doubt and readings):
            return Question(*about, None, needed=errors[0])
        if doubt:
            return Question(*about, None, readings, doubt)
        reading, *others = readings
        assumed = [
            *self.assumed,
            *proposal.assumptions,
            *assumed_by(reading, has_others=bool(others)),
        ]
        odd = [*oddities_of(reading), *roles.oddities]
        return Question(*about, reading, others, None, assumed + roles.assumptions, odd)

    def _read(self, table: Table, way: Way, roles: Roles) -> Reading:
        try:
            reading = self._reading(table, way, way.options | roles.options)
        except ValueError as error:
            if 'faulty="unanswered"' not in str(error):
                raise
            way = Way(way.layout, way.options | _LENIENT, way.meaning)
            reading = self._reading(table, way, way.options | roles.options)
        if unheard := list(unheard_categories(reading.data)):
            roles.leave_out(
                unheard, "some of their categories are only those of people who gave no order"
            )
            return self._reading(table, way, way.options | roles.options)
        return reading

    def _reading(self, table: Table, way: Way, options: Options) -> Reading:
        keywords = {name: value for name, value in options.items() if name != "covariates"}
        words = _in_python(options)
        if len(items := options.get("items", ())) > MANY_COLUMNS and items[0] in table.columns:
            start = table.columns.index(items[0])
            if table.columns[start : start + len(items)] == items:
                words["items"] = f"items=pl.nth(range({start}, {start + len(items)}))"
        if "design" in options:
            keywords["design"] = read_design(options["design"], table.options.encoding)
            header = ", header_line=0" * ("column_1" in keywords["design"].columns)
            words["design"] = f"design=bmmx.read_table({options['design']!r}{header})"
        kinds = dict.fromkeys(options.get("covariates", ()))
        data, warned = with_warnings(lambda: read_layout(table, way.layout, keywords, kinds))
        file_options = _keywords_of(table.options, table)
        arguments = [repr(str(self.path)), *_in_python(file_options).values()]
        frame = f"bmmx.read_table({', '.join(arguments)})"
        if self.path is None:
            where = file_options.get("where", {}).items()
            frame = "frame" + "".join(
                f".filter(pl.col({k!r}).cast(str) == {v!r})" for k, v in where
            )
        call = f"bmmx.{LAYOUTS[way.layout].reader.__name__}({', '.join([frame, *words.values()])})"
        return Reading(way.meaning, way.layout, options, file_options, call, data, warned)

    def of_preflib(self, path: Path, options: FileOptions) -> Question:
        about = None, "an order on each line, with its count", list[str](), False
        file_options: Options = {"encoding": options.encoding} if options.encoding else {}
        failure = ""
        for given in ({}, _LENIENT, _BELOW, _BELOW | _LENIENT):
            try:
                data, warned = with_warnings(partial(read_preflib, path, **given, **file_options))
                break
            except ValueError as error:
                failure = str(error)
        else:
            return Question(*about, None, needed=failure)
        words = [repr(str(path)), *_in_python(given | file_options).values()]
        reading = Reading(
            "", "", given, file_options, f"bmmx.read_preflib({', '.join(words)})", data, warned
        )
        assumed = self.assumed + assumed_by(reading, has_others=False)
        return Question(*about, reading, [], None, assumed, list(oddities_of(reading)))


def _keywords_of(options: FileOptions, table: Table) -> dict[str, Any]:
    keywords = {name: getattr(options, name) for name in sorted(options.given())}
    if options.where:
        keywords["where"] = dict(condition_in(condition, table) for condition in options.where)
    return keywords


def _in_python(options: Options) -> dict[str, str]:
    return {name: f"{name}={value!r}" for name, value in options.items()}
