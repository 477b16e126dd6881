"""`bmmx inspect`: what a file holds, and for each ranking question a command that fits it."""

import re
import sys
import textwrap
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from bmmx.cli import terminal
from bmmx.cli.arguments import build_parser
from bmmx.cli.columns import BY_NUMBER
from bmmx.cli.loading import file_options, is_preflib, load_preferences
from bmmx.cli.shell import command_line, is_safe, users_shell
from bmmx.data.cycles import count_with_cycles
from bmmx.data.formats import FileOptions, Table, open_table
from bmmx.data.formats.text_file import NotUnicode, read_text
from bmmx.data.links import missing_links
from bmmx.data.messages import listing, shown
from bmmx.data.preferences import Preferences
from bmmx.data.silence import is_silent, unheard_categories
from bmmx.errors import DataError
from bmmx.inspection.finding import inspect as inspect_table
from bmmx.inspection.question import Options, Question
from bmmx.inspection.ranks import TOP_OR_UNSEEN
from bmmx.inspection.roles import Roles
from bmmx.results.words import counted, shortened

_NOT_COLUMNS = ("unranked", "missing", "delimiter", "skipped", "repeated", "overvote", "outcomes")
_LONGEST_NAME = 40
_FEWEST_FOR_CLUSTERS = 30


def inspect(arguments: Namespace) -> None:
    path, options = arguments.file, file_options(arguments)
    assumed: list[str] = []
    if is_preflib(path):
        options = _with_encoding(path, options, assumed)
        terminal.show(f"{path.name}: a PrefLib file")
        return _show(path, None, options, [(_of_preflib(path, options), Roles())], assumed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            table = open_table(path, options)
        except NotUnicode:
            options = _with_encoding(path, options, assumed)
            table = open_table(path, options)
        found = inspect_table(table)
    size = f"{counted(table.cells.height, 'row')} and {counted(table.cells.width, 'column')}"
    terminal.show(f"{path.name}: {size}")
    for note in dict.fromkeys([*table.notes, *(str(own.message) for own in caught)]):
        _print("Note", note)
    if not found.questions:
        raise DataError(
            f"{path.name} holds no ranking question that could be recognised. Its columns are "
            f"{listing(table.columns, 20)}. Name the layout and its columns yourself: bmmx fit "
            "--help lists them."
        )
    if found.is_transposed:
        options = replace(options, transpose=True)
        assumed.append("Each row is an item or a position, and each column an assessor.")
    _show(path, found.table, options, found.questions, assumed)


def _with_encoding(path: Path, options: FileOptions, assumed: list[str]) -> FileOptions:
    try:
        read_text(path, options.encoding)
    except NotUnicode:
        if options.encoding is not None:
            raise
        is_windows = not re.search(rb"[\x81\x8d\x8f\x90\x9d]", path.read_bytes())
        assumed.append(
            "The text is not Unicode, and is read as Western European. If names look garbled, give "
            "another encoding=."
        )
        return replace(options, encoding="cp1252" if is_windows else "latin-1")
    return options


def _of_preflib(path: Path, options: FileOptions) -> Question:
    question = Question("", "an order on each line, with its count", [], {})
    try:
        _load(_words(path, None, options, question.layout, {}), None)
    except DataError:
        question.options["unranked"] = "below"
        question.assumptions.append(TOP_OR_UNSEEN)
    return question


def _show(
    path: Path,
    table: Table | None,
    options: FileOptions,
    questions: Sequence[tuple[Question, Roles]],
    assumed: list[str],
) -> None:
    shell, failures = users_shell(), 0
    for number, (question, roles) in enumerate(questions, start=1):
        terminal.show(
            f"\nQuestion {number}"
            + (f": {shortened(question.title, 88)}" if question.title else "")
        )
        _print("Layout", question.description)
        words = _words(path, table, options, question.layout, question.options | roles.options)
        try:
            data, doubts = _load(words, table)
            if unheard := list(unheard_categories(data)):
                roles.leave_out(
                    unheard, "some of their categories are only those of people who gave no order"
                )
                words = _words(
                    path, table, options, question.layout, question.options | roles.options
                )
                data, doubts = _load(words, table)
        except ValueError as error:
            _print("Columns", listing(question.columns))
            _print("Cannot read", str(error))
            failures += 1
            continue
        _print("Items", listing(data.items, 20), as_flags=False)
        _print("Answers", str(data).splitlines()[0].removeprefix("Preferences: "))
        for label, role in (("Id", "assessor"), ("Weight", "weight"), ("Covariates", "covariates")):
            if names := (question.options | roles.options).get(role):
                _print(
                    label,
                    listing(names, 20) if isinstance(names, list) else shown(names),
                    as_flags=False,
                )
        model, reasons = _model(data, path, number if len(questions) > 1 else None)
        for sentence in (*assumed, *question.assumptions, *roles.assumptions, *reasons):
            _print("Assumed", sentence)
        for sentence in (*data.notes, *_oddities(data), *doubts, *roles.oddities):
            _print("Odd", sentence)
        terminal.show(command_line(["bmmx", *words, *model], shell))
    if failures == len(questions):
        raise DataError(f"No question of {path.name} can be read as it stands. See above.")


def _load(words: list[str], table: Table | None) -> tuple[Preferences, list[str]]:
    """Read the file as the command would, so that only a command that works is printed."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        data = load_preferences(build_parser().parse_args(words), lambda _: None, table)
    return data, [str(own.message) for own in caught]


def _oddities(data: Preferences) -> Iterator[str]:
    if silent := int(is_silent(data).sum()):
        yield (
            f"No order was given by {counted(silent, 'assessor')}. Such people are kept, and only "
            "their covariates place them."
        )
    yield from missing_links(data)


def _model(data: Preferences, path: Path, number: int | None) -> tuple[list[str], list[str]]:
    words, reasons = [], []
    if data.kind == "pairs" and data.tasks is None and (cyclic := count_with_cycles(data)):
        words += ["--error-model", "bernoulli"]
        reasons.append(
            f"A pair may be a mistake, as those of {counted(cyclic, 'assessor')} form a cycle."
        )
    has_one_pair_each = data.kind == "pairs" and len(data.pairs) <= len(data)
    if len(data) >= _FEWEST_FOR_CLUSTERS and not has_one_pair_each:
        words += ["--clusters", "2"]
        reasons.append(
            "There are two clusters. To let the data choose, write compare for fit and leave out "
            "clusters=."
        )
    if find_spec("altair") and find_spec("vl_convert"):
        stem = re.sub(r"[^\w.-]+", "-", path.stem, flags=re.ASCII).strip("-.") or "report"
        words += ["--report", f"{stem}{f'-{number}' if number else ''}.html"]
    else:
        reasons.append(
            'No report is wanted. For one, pip install ".[plots]" and add --report FILE.'
        )
    return words, reasons


def _words(
    path: Path, table: Table | None, options: FileOptions, layout: str, given: Options
) -> list[str]:
    words = ["fit", f"./{path}" if str(path).startswith("-") else str(path)]
    words += ["--layout", layout] * (layout not in ("", "ranks"))
    for name, value in (
        {key: getattr(options, key) for key in sorted(options.given())} | given
    ).items():
        flag, values = (
            "--" + name.replace("_", "-"),
            value if isinstance(value, list) else [str(value)],
        )
        if table is not None and name in given and name not in _NOT_COLUMNS and value is not True:
            values = _columns(values, table.columns, ranges=name != "covariates")
        if value is True:
            words.append(flag)
        elif any(own.startswith("-") for own in values):  # It would be taken for an option.
            words += [f"{flag}={own}" for own in values]
        else:
            words += [flag, *values]
    return words


def _columns(names: list[str], columns: list[str], *, ranges: bool) -> list[str]:
    """By name where that is short and safe, else by number; and neighbours as a range."""

    def word(name: str, *, ends_range: bool = False) -> str:
        encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
        is_plain = is_safe(name) and name.encode(encoding, "replace").decode(encoding) == name
        is_plain &= not name.startswith("-") and not (ends_range and re.search(r"[,.]", name))
        return (
            name
            if is_plain and len(name) <= _LONGEST_NAME
            else f"{BY_NUMBER}{columns.index(name) + 1}"
        )

    first = columns.index(names[0])
    if ranges and len(names) > 3 and columns[first : first + len(names)] == names:
        return ["..".join(word(name, ends_range=True) for name in (names[0], names[-1]))]
    return [word(name) for name in names]


def _print(label: str, text: str, *, as_flags: bool = True) -> None:
    text = terminal.as_flags(text) if as_flags else text
    head = f"  {label + ':':<13}"
    terminal.show(
        textwrap.fill(
            text,
            100,
            initial_indent=head,
            subsequent_indent=" " * len(head),
            break_on_hyphens=False,
        )
    )
