"""From the files and options on the command line to `Preferences`."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import polars as pl

from bmmx.cli.columns import find_columns, find_covariates, split_lists
from bmmx.cli.shell import command_line, users_shell
from bmmx.data.covariates.columns import Kinds
from bmmx.data.covariates.covariate import Covariate
from bmmx.data.covariates.join import absent_assessors
from bmmx.data.formats import FileOptions, Table, open_table
from bmmx.data.formats.frame import refuse_unheeded
from bmmx.data.formats.grid import ROW_NAMES
from bmmx.data.formats.naming import find_column
from bmmx.data.messages import listing
from bmmx.data.preferences import Preferences
from bmmx.data.readers.design import read_design
from bmmx.data.readers.layouts import (
    LAYOUTS,
    ONE_COLUMN,
    covariate_columns,
    errors_located,
    read_layout,
)
from bmmx.data.readers.preflib import is_preflib, read_preflib
from bmmx.data.readers.recording import as_words
from bmmx.errors import DataError
from bmmx.inspection.finding import find_questions
from bmmx.results.words import counted

READER_OPTIONS = sorted({option for layout in LAYOUTS.values() for option in layout.options})
_LISTS = ("items", "missing", "rank_labels", "outcomes", "codes", "overvote_marks")


def file_options(arguments: Namespace) -> FileOptions:
    return FileOptions(**{each.name: getattr(arguments, each.name) for each in fields(FileOptions)})


def load_preferences(
    arguments: Namespace, remark: Callable[[str], None], main: Table | None = None
) -> Preferences:
    """Read the data that `arguments` describe. `remark` is told what the files' readers skip.

    `main` is the file's table, if it is already open.
    """
    return load_with_profile(arguments, remark, main)[0]


def load_with_profile(
    arguments: Namespace, remark: Callable[[str], None], main: Table | None = None
) -> tuple[Preferences, list[Covariate]]:
    """Also the columns of --profile. They are read as covariates are, and then set aside."""
    given = {name: getattr(arguments, name) for name in READER_OPTIONS}
    given = {name: value for name, value in given.items() if value is not None}
    layout_name = None if is_preflib(arguments.file) else arguments.layout or "ranks"
    _check_options(arguments, layout_name, set(given))

    options, is_advised = file_options(arguments), main is None
    if main is None and layout_name is not None:
        main = open_table(arguments.file, options)
    second = arguments.covariate_file and open_table(
        arguments.covariate_file, replace(options, transpose=None, where=None, without=None)
    )
    tables = [table for table in (main, second) if table is not None]
    heeded = {"encoding"} if main is None else set()
    refuse_unheeded(options, heeded.union(*(table.heeded for table in tables)))
    for table in tables:
        for note in table.notes:
            remark(note)

    known = {alias: name for table in tables for alias, name in table.aliases.items()}
    kinds = find_covariates(arguments.covariates or (), known)
    labels = getattr(arguments, "labels", None)
    if labels := labels and find_column(labels, known, "labels"):
        kinds[labels] = "categorical"
    profiled = find_covariates(getattr(arguments, "profile", None) or (), known, "profile")
    unfitted = profiled.keys() - kinds.keys()
    kinds = {name: kinds.get(name) or profiled.get(name) for name in (*kinds, *profiled)}
    if main is None or layout_name is None:
        preferences = read_preflib(
            arguments.file,
            unranked=arguments.unranked,
            encoding=options.encoding,
            faulty=arguments.faulty,
            reverse=bool(arguments.reverse),
        )
    else:
        kinds_here = {name: kinds.pop(name) for name in list(kinds) if name in main.columns}
        try:
            keywords = _keywords(main, layout_name, given)
            unknown_items = getattr(arguments, "unknown_items", None)
            preferences = read_layout(main, layout_name, keywords, kinds_here, unknown_items)
        except DataError as error:
            is_bare = layout_name == "ranks" and not kinds_here and "items" not in given
            advice = _advice(arguments.file, main, given if is_bare else None) if is_advised else ""
            raise DataError(f"{error}{advice}") from error
    remembered = {name: getattr(arguments, name) for name in ("on", *sorted(options.given()))}
    words = {name: as_words(value) for name, value in remembered.items() if value is not None}
    preferences = replace(preferences, reading={**preferences.reading, **words})
    if second is not None:
        on = find_column(arguments.on or arguments.assessor or ROW_NAMES, second.aliases, "on")
        if arguments.covariates is None:
            rest = (name for name in second.columns if name not in (on, ROW_NAMES))
            kinds = dict.fromkeys(rest) | kinds
        elif not kinds:
            raise ValueError(f"covariates= names no column that only {second.name} has. Add one.")
        is_lenient = arguments.faulty is not None
        preferences = _joined(preferences, second, on, kinds, remark, is_lenient=is_lenient)
    read = {covariate.name: covariate for covariate in preferences.covariates}
    fitted = tuple(covariate for name, covariate in read.items() if name not in unfitted)
    preferences = replace(preferences, covariates=fitted)
    preferences = preferences.with_labels(labels) if labels else preferences
    return preferences, [read[name] for name in profiled]


def _joined(
    data: Preferences,
    table: Table,
    on: str,
    kinds: Kinds,
    remark: Callable[[str], None],
    *,
    is_lenient: bool,
) -> Preferences:
    frame = pl.DataFrame(covariate_columns(table, kinds) | {on: table.names(on)})
    with errors_located(table):
        absent = absent_assessors(data.assessors, frame, on)
        # If most are absent, the ids are probably written in two ways.
        if absent and 2 * len(absent) <= len(data):
            who, ids = f"no row for {counted(len(absent), 'assessor')}", listing(absent, 30)
            if not is_lenient:
                raise DataError(
                    f"It has {who}: {ids}. To leave their covariates empty, pass "
                    'faulty="unanswered".'
                )
            frame = pl.concat([frame, pl.DataFrame({on: absent})], how="diagonal_relaxed")
            # The notes go into the report, where no id belongs.
            remark(f"The covariate file has {who}: {ids}.")
            note = f"The covariate file has {who}, whose covariates are empty."
            data = replace(data, notes=(*data.notes, note))
        return data.with_covariates(frame, on=on, covariates=kinds)


def _check_options(arguments: Namespace, layout_name: str | None, given: set[str]) -> None:
    if arguments.covariate_file is None and arguments.on is not None:
        raise ValueError("on= names a column of --covariate-file, which is not given.")
    if arguments.covariate_file is not None and not (arguments.on or arguments.assessor):
        raise ValueError("--covariate-file needs its column of assessors' ids. Name it with on=.")
    if layout_name is None:
        is_wanted = arguments.covariates or getattr(arguments, "profile", None)
        if is_wanted and arguments.covariate_file is None:
            raise ValueError("A PrefLib file holds no covariates. Add them with --covariate-file.")
        if stray := (given - {"unranked", "faulty", "reverse"}) | (
            {"layout"} if arguments.layout else set()
        ):
            raise ValueError(f"--{min(stray)} does not apply to a PrefLib file. Leave it out.")
        return
    layout = LAYOUTS[layout_name]
    if stray := given - set(layout.options):
        fitting = [name for name, other in LAYOUTS.items() if min(stray) in other.options]
        raise ValueError(
            f"{min(stray)}= does not apply to --layout {layout_name}, only to "
            f"{' and '.join(fitting)}. Leave it out, or change --layout."
        )
    lacks = [[f"--{name}" for name in names if name not in given] for names in layout.required]
    if all(lacks):
        ways = ", or ".join(" and ".join(flags) for flags in lacks)
        raise ValueError(f"--layout {layout_name} needs {ways}.")


def _keywords(table: Table, layout: str, given: dict[str, Any]) -> dict[str, Any]:
    """The reader's keywords for the words that were typed."""
    keywords = dict(given)
    for option, words in given.items():
        if option in ONE_COLUMN:
            keywords[option] = find_column(words, table.aliases, option)
        elif LAYOUTS[layout].names_columns(option):
            keywords[option] = find_columns(words, table.aliases, option)
        elif option in _LISTS:
            keywords[option] = split_lists(words)
    if "codes" in keywords:
        keywords["codes"] = _codes(keywords["codes"])
    if "design" in keywords:
        keywords["design"] = read_design(keywords["design"], table.options.encoding)
    return keywords


def _codes(words: list[str]) -> dict[str, str]:
    parts = [word.partition("=") for word in words]
    codes = {code.strip(): name for code, _, name in parts if code and name}
    if len(codes) < len(words):
        raise ValueError("--codes takes each code once with its item, as in 1=Plum 2=Fig.")
    return codes


def _advice(path: Path, table: Table, given: dict[str, Any] | None) -> str:
    """`given` are the options, if every other column was read as an item."""
    shell, words = users_shell(), []
    found = find_questions(table, may_turn=False) if given is not None else []
    if (
        given is not None
        and len(found) == 1
        and [way.layout for way in found[0].proposal.ways[:1]] == ["ranks"]
        and not found[0].proposal.doubt
    ):
        _, question, roles, _ = found[0]
        listed = {
            role: option if isinstance(option, list) else [str(option)]
            for role, option in roles.options.items()
        }
        if set(table.columns) == {
            *question.columns,
            *(name for names in listed.values() for name in names),
        }:
            words = [
                word
                for role, words in listed.items()
                if role not in given
                for word in (f"--{role}", *words)
            ]
    guess = f"\nSome columns do not look like ranks. Perhaps add: {command_line(words, shell)}"
    pointer = command_line(["bmmx", "inspect", str(path)], shell)
    return guess * bool(words) + f"\nTo see how the file can be read, run: {pointer}"
