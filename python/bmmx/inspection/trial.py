"""Reading each proposal with the reader itself, so that only what works is offered."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bmmx.data.checks.cells import labels
from bmmx.data.formats import FileOptions, Table
from bmmx.data.formats.grid import totals_in
from bmmx.data.formats.opening import condition_in, rows_where, rows_without
from bmmx.data.formats.table import MANY_COLUMNS
from bmmx.data.glance import faulty_places
from bmmx.data.messages import folded, listing
from bmmx.data.readers.design import read_design
from bmmx.data.readers.layouts import LAYOUTS, read_layout
from bmmx.data.readers.preflib import read_preflib
from bmmx.data.silence import unheard_categories
from bmmx.data.wording import direction_of
from bmmx.inspection.columns import Column
from bmmx.inspection.doubts import RESHAPE, misreadings, possible_counts, weakness
from bmmx.inspection.finding import Found
from bmmx.inspection.proposal import Options, Proposal, Way
from bmmx.inspection.question import Question, Reading, assumed_by, oddities_of, with_warnings
from bmmx.inspection.roles import Roles

_LENIENT: Options = {"faulty": "unanswered"}
_BELOW: Options = {"unranked": "below"}
_PICKS = ("items", "positions")
_TURNED = "Each row is an item or a position, and each column an assessor."
# Qualtrics marks the answers of those who only tried the survey out.
_TRIALS = {"distributionchannel": ("preview", "test"), "status": ("survey preview", "survey test")}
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

    def questions(self, found: Found) -> Iterator[Question]:
        table, proposal = found.columns[0].table, found.proposal
        if (name := proposal.split_by) is None:
            yield self._doubted(self._question(table, proposal, found.roles, proposal.title), found)
            return
        for value, rows in _by_value(table, name):
            yield self._doubted(self._question(rows, proposal, found.roles, value), found)

    def _doubted(self, question: Question, found: Found) -> Question:
        """Without its line, if the reading worked but should not be trusted."""
        (columns, proposal, roles, taken), table = found, found.columns[0].table
        readings = [*filter(None, [question.reading]), *question.other_readings]
        if not readings:
            return question
        data, open_question = readings[0].data, replace(question, reading=None, assumptions=[])
        if reason := next(misreadings(data, columns), None):
            return replace(open_question, other_readings=[], needed=f"{reason} {RESHAPE}")
        if question.reading is None:
            return question
        others, reason = list[Reading](), weakness(readings[0], table.cells.height)
        if roles.repeats is not None:
            ids, waves = roles.repeats
            reason = f"{roles.repeats} Keep one row for each person, with where=."
            for value, rows in _by_value(table, waves[0]) if waves else ():
                its = Roles.beside(proposal, Column.all_of(rows), taken)
                its.options["assessor"] = ids
                its.leave_out([ids], "it is the id")
                way = replace(proposal.ways[0], meaning=f"you want {waves[0]} {value}")
                others += self._those_that_work(rows, [way], its)
            readings = [] if others else readings
        elif counts := possible_counts(readings[0], columns):
            reason = f"No answer comes twice, so {listing(counts)} may say how many gave each."
            readings, others = [], [replace(readings[0], meaning="each row is one person")]
            for name in counts:
                way = replace(proposal.ways[0], meaning=f"{name} counts the people")
                others += self._those_that_work(table, [way], Roles({"count": name}))
        elif faulty_places(data):
            ways = [replace(rival.ways[0], meaning=rival.description) for rival in proposal.rivals]
            tried = self._those_that_work(table, ways, Roles())
            if others := [other for other in tried if not faulty_places(other.data)]:
                reason = "Another reading explains the rows that the first one calls faulty."
        if reason is None:
            return question
        first = [replace(reading, meaning="it is right all the same") for reading in readings[:1]]
        return replace(open_question, other_readings=first + others, needed=reason)

    def _those_that_work(self, table: Table, ways: list[Way], roles: Roles) -> Iterator[Reading]:
        for way in ways:
            with suppress(ValueError):
                yield self._read(table, way, roles)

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
            *[_TURNED] * bool(table.options.transpose),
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
            for name, values in file_options.get("without", {}).items():
                frame += f".filter(~pl.col({name!r}).cast(str).fill_null('').is_in({values!r}))"
        call = f"bmmx.{LAYOUTS[way.layout].reader.__name__}({', '.join([frame, *words.values()])})"
        return Reading(
            way.meaning, way.layout, options, file_options, call, data, warned, table.columns
        )

    def of_preflib(self, path: Path, options: FileOptions) -> Question:
        about = None, "an order on each line, with its count", list[str](), False
        file_options: Options = {"encoding": options.encoding} if options.encoding else {}
        failure = ""
        for given in ({}, _LENIENT, _BELOW, _BELOW | _LENIENT):
            try:
                data, _ = with_warnings(partial(read_preflib, path, **given, **file_options))
                break
            except ValueError as error:
                failure = str(error)
        else:
            return Question(*about, None, needed=failure)

        def read(options: Options, meaning: str) -> Reading:
            words = [repr(str(path)), *_in_python(options | file_options).values()]
            result = with_warnings(partial(read_preflib, path, **options, **file_options))
            call = f"bmmx.read_preflib({', '.join(words)})"
            return Reading(meaning, "", options, file_options, call, *result)

        categories, turned = data.reading.get("categories", ()), given | {"reverse": True}
        if (direction := direction_of(categories)) == 0:
            both = [read(given, "the first is the best"), read(turned, "the last is the best")]
            return Question(*about, None, both, f"{listing(categories)} may run either way.")
        reading = read(turned if direction == 1 else given, "")
        assumed = self.assumed + assumed_by(reading, has_others=False)
        return Question(*about, reading, [], None, assumed, list(oddities_of(reading)))


def _keywords_of(options: FileOptions, table: Table) -> dict[str, Any]:
    keywords = {name: getattr(options, name) for name in sorted(options.given())}
    if options.where:
        keywords["where"] = dict(condition_in(condition, table) for condition in options.where)
    if options.without:
        pairs = [condition_in(condition, table) for condition in options.without]
        keywords["without"] = {name: [v for k, v in pairs if k == name] for name, _ in pairs}
    return keywords


def without_false_rows(table: Table) -> Table:
    """Previews and a row of totals are no people. A file of nothing but previews is left whole."""
    found = [f"{table.columns[0]}={total}" for total in totals_in(table.cells)]
    for name in table.aliases:
        if (marks := _TRIALS.get(folded(name).replace(" ", ""))) and not found:
            text = labels(table.names(table.aliases[name]), name).fill_null("").str.to_lowercase()
            is_mixed = not text.is_in(marks).all()
            found += [f"{name}={mark}" for mark in marks if is_mixed and mark in text]
    return rows_without(table, found)


def _by_value(table: Table, name: str) -> Iterator[tuple[str, Table]]:
    values = labels(table.names(name), name).drop_nulls().unique(maintain_order=True)
    for value in {folded(value): value for value in values}.values():
        yield value, rows_where(table, [*(table.options.where or ()), f"{name}={value}"])


def _in_python(options: Options) -> dict[str, str]:
    return {name: f"{name}={value!r}" for name, value in options.items()}
