"""From the files and options on the command line to `Preferences`."""

import re
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import polars as pl

from bmmx.cli.columns import find_column, find_columns, find_covariates, split_lists
from bmmx.cli.shell import command_line, users_shell
from bmmx.data.covariates.columns import Kinds
from bmmx.data.formats import FileOptions, Table, open_table
from bmmx.data.formats.grid import ROW_NAMES
from bmmx.data.preferences import Preferences
from bmmx.data.readers.best_worst import from_best_worst
from bmmx.data.readers.long import from_long
from bmmx.data.readers.orderings import from_orderings
from bmmx.data.readers.pairs import from_pairs
from bmmx.data.readers.preflib import PREFLIB_TYPES, read_preflib
from bmmx.data.readers.ranks import from_ranks, from_scores
from bmmx.data.readers.recording import as_words
from bmmx.errors import DataError
from bmmx.inspection.finding import inspect


@dataclass(frozen=True)
class _Layout:
    """A reader and its options. `wide` is the one that lists the columns of preferences, which are
    by default all others. One of the sets in `required` must be given.
    """

    reader: Callable[..., Preferences]
    options: tuple[str, ...]
    wide: str | None = None
    required: tuple[tuple[str, ...], ...] = ((),)


_ALL = ("items", "assessor", "weight")
_WIDE = (*_ALL, "unranked", "count", "missing")
_LAYOUTS = {
    "ranks": _Layout(from_ranks, (*_WIDE, "ties", "rank_labels", "skipped"), wide="items"),
    "scores": _Layout(from_scores, _WIDE, wide="items"),
    "orderings": _Layout(
        from_orderings,
        (*_WIDE, "positions", "delimiter", "codes", "skipped", "repeated", "overvote"),
        wide="positions",
    ),
    "long": _Layout(
        from_long,
        (*_ALL, "item", "rank", "score", "unranked", "ties", "missing", "rank_labels"),
        required=(("assessor", "item"),),
    ),
    "pairs": _Layout(
        from_pairs,
        (*_ALL, "winner", "loser", "drawn", "first", "second", "outcome", "outcomes", "count"),
        required=(("winner", "loser"), ("first", "second", "outcome")),
    ),
    "best-worst": _Layout(
        from_best_worst,
        (*_ALL, "best", "worst", "shown", "task", "item", "choice", "missing"),
        required=(("best", "worst"), ("assessor", "task", "item", "choice")),
    ),
}
READER_OPTIONS = sorted({option for layout in _LAYOUTS.values() for option in layout.options})
_NAME_COLUMNS = (
    "assessor",
    "item",
    "winner",
    "loser",
    "first",
    "second",
    "outcome",
    "best",
    "worst",
    "task",
)
_VALUE_COLUMNS = ("count", "rank", "score", "drawn", "weight", "choice")
_LISTS = ("items", "missing", "rank_labels", "outcomes", "codes")


def is_preflib(path: Path) -> bool:
    return path.suffix[1:].lower() in PREFLIB_TYPES


def file_options(arguments: Namespace) -> FileOptions:
    return FileOptions(**{each.name: getattr(arguments, each.name) for each in fields(FileOptions)})


def load_preferences(
    arguments: Namespace, remark: Callable[[str], None], main: Table | None = None
) -> Preferences:
    """Read the data that `arguments` describe. `remark` is told what the files' readers skip.

    `main` is the file's table, if it is already open.
    """
    given = {name: getattr(arguments, name) for name in READER_OPTIONS}
    given = {name: value for name, value in given.items() if value is not None}
    layout_name = None if is_preflib(arguments.file) else arguments.layout or "ranks"
    _check_options(arguments, layout_name, set(given))

    options, is_advised = file_options(arguments), main is None
    if main is None and layout_name is not None:
        main = open_table(arguments.file, options)
    second = arguments.covariate_file and open_table(
        arguments.covariate_file, replace(options, transpose=None)
    )
    tables = [table for table in (main, second) if table is not None]
    heeded = {"encoding"} if main is None else set()
    if unheeded := options.given() - heeded.union(*(table.heeded for table in tables)):
        raise ValueError(f"{min(unheeded)}= does not apply to this kind of file. Leave it out.")
    for table in tables:
        for note in table.notes:
            remark(note)

    known = {alias: name for table in tables for alias, name in table.aliases.items()}
    kinds = find_covariates(arguments.covariates or (), known)
    if main is None or layout_name is None:
        preferences = read_preflib(
            arguments.file, unranked=arguments.unranked, encoding=options.encoding
        )
    else:
        own = {name: kinds.pop(name) for name in list(kinds) if name in main.columns}
        try:
            preferences = _read(main, _LAYOUTS[layout_name], given, own)
        except DataError as error:
            is_bare = layout_name == "ranks" and not own and "items" not in given
            advice = _advice(arguments.file, main, given if is_bare else None) if is_advised else ""
            raise DataError(f"{error}{advice}") from error
    remembered = {name: getattr(arguments, name) for name in ("on", *sorted(options.given()))}
    words = {name: as_words(value) for name, value in remembered.items() if value is not None}
    preferences = replace(preferences, reading={**preferences.reading, **words})
    if second is None:
        return preferences
    on = find_column(arguments.on or arguments.assessor or ROW_NAMES, second.aliases, "on")
    if arguments.covariates is None:
        kinds = dict.fromkeys(name for name in second.columns if name not in (on, ROW_NAMES))
    elif not kinds:
        raise ValueError(f"covariates= names no column that only {second.name} has. Add one.")
    columns = covariate_columns(second, kinds) | {on: second.names(on)}
    with errors_located(second):
        return preferences.with_covariates(pl.DataFrame(columns), on=on, covariates=kinds)


def _check_options(arguments: Namespace, layout_name: str | None, given: set[str]) -> None:
    if arguments.covariate_file is None and arguments.on is not None:
        raise ValueError("on= names a column of --covariate-file, which is not given.")
    if arguments.covariate_file is not None and not (arguments.on or arguments.assessor):
        raise ValueError("--covariate-file needs its column of assessors' ids. Name it with on=.")
    if layout_name is None:
        if arguments.covariates and arguments.covariate_file is None:
            raise ValueError("A PrefLib file holds no covariates. Add them with --covariate-file.")
        if stray := (given - {"unranked"}) | ({"layout"} if arguments.layout else set()):
            raise ValueError(f"--{min(stray)} does not apply to a PrefLib file. Leave it out.")
        return
    layout = _LAYOUTS[layout_name]
    if stray := given - set(layout.options):
        fitting = [name for name, other in _LAYOUTS.items() if min(stray) in other.options]
        raise ValueError(
            f"--{min(stray)} does not apply to --layout {layout_name}, only to "
            f"{' and '.join(fitting)}. Leave it out, or change --layout."
        )
    lacks = [[f"--{name}" for name in names if name not in given] for names in layout.required]
    if all(lacks):
        ways = ", or ".join(" and ".join(flags) for flags in lacks)
        raise ValueError(f"--layout {layout_name} needs {ways}.")


def _read(table: Table, layout: _Layout, given: dict[str, Any], kinds: Kinds) -> Preferences:
    keywords = dict(given)
    if layout.wide and ROW_NAMES in table.columns:
        keywords.setdefault("assessor", ROW_NAMES)
    for option in keywords.keys() & set(_LISTS) - {layout.wide}:
        keywords[option] = split_lists(keywords[option])
    if "codes" in keywords:
        keywords["codes"] = _codes(keywords["codes"])
    missing = keywords.get("missing", ())
    columns = covariate_columns(table, kinds)
    for option in keywords.keys() & {*_NAME_COLUMNS, *_VALUE_COLUMNS}:
        name = keywords[option] = find_column(keywords[option], table.aliases, option)
        read = table.names if option in _NAME_COLUMNS else table.values
        columns[name] = read(name, missing if option in ("rank", "score") else ())
    if wide := layout.wide or ("shown" if "shown" in keywords else None):
        if wide in keywords:
            names = keywords[wide] = find_columns(keywords[wide], table.aliases, wide)
        else:
            names = [name for name in table.columns if name not in (*columns, ROW_NAMES)]
        is_text = wide != "items" or "rank_labels" in keywords
        columns |= {
            name: (table.names if is_text else table.values)(name, missing) for name in names
        }
    # The readers look at the other columns for signs of a mistaken layout.
    if layout.wide is None or layout.wide in keywords:
        columns = {name: table.cells.get_column(name) for name in table.columns} | columns
    with errors_located(table):
        return layout.reader(pl.DataFrame(columns), covariates=kinds, **keywords)


def _codes(words: list[str]) -> dict[str, str]:
    parts = [word.partition("=") for word in words]
    codes = {code.strip(): name for code, _, name in parts if code and name}
    if len(codes) < len(words):
        raise ValueError("--codes takes each code once with its item, as in 1=Plum 2=Fig.")
    return codes


def covariate_columns(table: Table, kinds: Kinds) -> dict[str, pl.Series]:
    read: dict[str | None, Callable[[str], pl.Series]] = {
        None: table.covariate,
        "categorical": table.names,
    }
    return {name: read.get(kind, table.values)(name) for name, kind in kinds.items()}


def _advice(path: Path, table: Table, given: dict[str, Any] | None) -> str:
    """`given` are the options, if every other column was read as an item."""
    shell, words = users_shell(), []
    found = inspect(table).questions if given is not None else []
    if given is not None and len(found) == 1 and found[0][0].layout == "ranks":
        question, roles = found[0]
        listed = {
            role: own if isinstance(own, list) else [str(own)]
            for role, own in roles.options.items()
        }
        if set(table.columns) == {
            *question.columns,
            *(name for own in listed.values() for name in own),
        }:
            words = [
                word
                for role, own in listed.items()
                if role not in given
                for word in (f"--{role}", *own)
            ]
    guess = f"\nSome columns do not look like ranks. Perhaps add: {command_line(words, shell)}"
    pointer = command_line(["bmmx", "inspect", str(path)], shell)
    return guess * bool(words) + f"\nTo see how the file can be read, run: {pointer}"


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
