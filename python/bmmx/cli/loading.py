"""From the files and options on the command line to `Preferences`."""

import re
import shlex
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from typing import Any

import polars as pl

from bmmx import data
from bmmx.cli.columns import find_column, find_columns, find_covariates, split_lists
from bmmx.data import Preferences
from bmmx.data.covariates.columns import Kinds
from bmmx.data.formats import FileOptions, Table, read_table
from bmmx.data.formats.grid import ROW_NAMES
from bmmx.data.readers.preflib import PREFLIB_TYPES
from bmmx.errors import DataError


@dataclass(frozen=True)
class _Layout:
    """A reader and its options. `wide` is the one that lists the columns of preferences."""

    reader: Callable[..., Preferences]
    options: tuple[str, ...]
    wide: str | None = None
    required: tuple[str, ...] = ()


_WIDE = ("items", "assessor", "unranked", "count", "missing")
_LAYOUTS = {
    "ranks": _Layout(data.from_ranks, (*_WIDE, "ties"), wide="items"),
    "scores": _Layout(data.from_scores, _WIDE, wide="items"),
    "orderings": _Layout(data.from_orderings, (*_WIDE, "positions"), wide="positions"),
    "long": _Layout(
        data.from_long,
        ("items", "assessor", "item", "rank", "score", "unranked", "ties", "missing"),
        required=("assessor", "item"),
    ),
    "pairs": _Layout(
        data.from_pairs,
        ("items", "assessor", "winner", "loser", "drawn"),
        required=("assessor", "winner", "loser"),
    ),
}
_READER_OPTIONS = sorted({option for layout in _LAYOUTS.values() for option in layout.options})
_NAME_COLUMNS = ("assessor", "item", "winner", "loser")
_VALUE_COLUMNS = ("count", "rank", "score", "drawn")


def load_preferences(arguments: Namespace, remark: Callable[[str], None]) -> Preferences:
    """Read the data that `arguments` describe. `remark` is told what the files' readers skip."""
    given = {name: getattr(arguments, name) for name in _READER_OPTIONS}
    given = {name: value for name, value in given.items() if value is not None}
    is_preflib = arguments.file.suffix[1:].lower() in PREFLIB_TYPES
    layout_name = None if is_preflib else arguments.layout or "ranks"
    _check_options(arguments, layout_name, set(given))

    options = FileOptions(
        **{each.name: getattr(arguments, each.name) for each in fields(FileOptions)}
    )
    main = None if is_preflib else read_table(arguments.file, options)
    second = arguments.covariate_file and read_table(arguments.covariate_file, options)
    tables = [table for table in (main, second) if table is not None]
    heeded = {"encoding"} if is_preflib else set()
    if unheeded := options.given() - heeded.union(*(table.heeded for table in tables)):
        raise ValueError(f"{min(unheeded)}= does not apply to this kind of file. Leave it out.")
    for table in tables:
        for note in table.notes:
            remark(note)

    known = list(dict.fromkeys(name for table in tables for name in table.columns))
    kinds = find_covariates(arguments.covariates or (), known)
    if main is None or layout_name is None:
        preferences = data.read_preflib(
            arguments.file, unranked=arguments.unranked, encoding=options.encoding
        )
    else:
        own = {name: kinds.pop(name) for name in list(kinds) if name in main.columns}
        preferences = _read(main, _LAYOUTS[layout_name], given, own)
    if second is None:
        return preferences
    on = find_column(arguments.on or arguments.assessor or ROW_NAMES, second.columns, "on")
    if arguments.covariates is None:
        kinds = dict.fromkeys(name for name in second.columns if name not in (on, ROW_NAMES))
    elif not kinds:
        raise ValueError(f"covariates= names no column that only {second.name} has. Add one.")
    columns = _covariate_columns(second, kinds) | {on: second.names(on)}
    with _errors_located(second):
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
    if absent := [f"--{name}" for name in layout.required if name not in given]:
        raise ValueError(f"--layout {layout_name} needs {' and '.join(absent)}.")


def _read(table: Table, layout: _Layout, given: dict[str, Any], kinds: Kinds) -> Preferences:
    keywords = dict(given)
    if layout.wide and ROW_NAMES in table.columns:
        keywords.setdefault("assessor", ROW_NAMES)
    for option in keywords.keys() & {"items", "missing"} - {layout.wide}:
        keywords[option] = split_lists(keywords[option])
    missing = keywords.get("missing", ())
    columns = _covariate_columns(table, kinds)
    for option in keywords.keys() & {*_NAME_COLUMNS, *_VALUE_COLUMNS}:
        name = keywords[option] = find_column(keywords[option], table.columns, option)
        read = table.names if option in _NAME_COLUMNS else table.values
        columns[name] = read(name, missing if option in ("rank", "score") else ())
    if layout.wide:
        if layout.wide in keywords:
            names = find_columns(keywords[layout.wide], table.columns, layout.wide)
            keywords[layout.wide] = names
        else:
            names = [name for name in table.columns if name not in (*columns, ROW_NAMES)]
        read = table.names if layout.wide == "positions" else table.values
        columns |= {name: read(name, missing) for name in names}
    frame = pl.DataFrame(columns)
    bare = layout.reader is data.from_ranks and not kinds and "items" not in keywords
    with _errors_located(table, lambda: _guess(frame, keywords) if bare else ""):
        return layout.reader(frame, covariates=kinds, **keywords)


def _covariate_columns(table: Table, kinds: Kinds) -> dict[str, pl.Series]:
    read: dict[str | None, Callable[[str], pl.Series]] = {
        None: table.covariate,
        "categorical": table.names,
    }
    return {name: read.get(kind, table.values)(name) for name, kind in kinds.items()}


def _guess(frame: pl.DataFrame, keywords: dict[str, Any]) -> str:
    """Options to try when a table was read with every column as an item."""
    named = (keywords.get("assessor"), keywords.get("count"))
    others = {
        column.name: column.alias("")
        for column in frame.get_columns()
        if column.name not in named and not _could_be_ranks(column.alias(""), frame.width)
    }
    if not others or len(others) > frame.width - 2:
        return ""
    words = []
    first, cells = next(iter(others.items()))
    if "assessor" not in keywords and cells.is_unique().all() and not cells.dtype.is_float():
        words += ["--assessor", first]
        del others[first]
    if others:
        words += ["--covariates", *others]
    return f"\nSome columns do not look like ranks. Perhaps add: {shlex.join(words)}"


def _could_be_ranks(column: pl.Series, most: int) -> bool:
    if not column.dtype.is_numeric():
        return False
    distinct = column.drop_nulls().unique().cast(pl.Float64)
    strays = int((~distinct.is_between(1, most) | (distinct * 2 % 1 > 0)).sum())
    return strays <= 1  # It may be the code for "not ranked".


@contextmanager
def _errors_located(table: Table, advice: Callable[[], str] = str) -> Iterator[None]:
    """Begin a reader's error with the file and, as titles and empty rows shift it, the line."""
    try:
        yield
    except DataError as error:
        row = re.match(r"Rows? (?:\d+ and )?(\d+)", str(error))
        line = f", line {table.lines[int(row[1]) - 1]}" if row and table.lines is not None else ""
        raise DataError(f"{table.name}{line}: {error}{advice()}") from error
