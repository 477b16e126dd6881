"""`bmmx inspect`: what a file holds, and for each ranking question a command that fits it."""

import json
import re
import sys
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from bmmx.cli import terminal
from bmmx.cli.loading import file_options
from bmmx.cli.shell import command_line, is_safe, users_shell
from bmmx.data.cycles import count_with_cycles
from bmmx.data.formats.naming import BY_NUMBER
from bmmx.data.messages import listing
from bmmx.data.preferences import Preferences
from bmmx.data.readers.layouts import LAYOUTS, ONE_COLUMN
from bmmx.data.readers.recording import as_words
from bmmx.errors import DataError
from bmmx.inspection.doubts import RESHAPE
from bmmx.inspection.inspection import Inspection, inspect_file, wrapped
from bmmx.inspection.question import MESSAGES, Lines, Question, Reading
from bmmx.results.words import counted

_LONGEST_NAME = 40
_FEWEST_FOR_CLUSTERS = 30


def inspect(arguments: Namespace) -> None:
    path = arguments.file
    found = inspect_file(path, file_options(arguments), arguments.design)
    writer = _Writer(path, found)
    if arguments.json:
        document = found.to_dict()
        for entry, question in zip(document["questions"], found.questions, strict=True):
            entry["command"] = writer.command(question)[0]
            for other, reading in zip(
                entry["other_readings"], question.other_readings, strict=True
            ):
                other["arguments"] = writer.words(reading)
        terminal.show(json.dumps(document, indent=2))
    else:
        for line in found.page(writer.lines, _wrapped):
            terminal.show(line)
    if not found.questions:
        raise DataError(
            f"{path.name} holds no ranking question that could be recognised. Its columns are "
            f"{listing(found.columns, 20)}. Name the layout and its columns yourself: bmmx fit "
            f"--help lists them. {RESHAPE}"
        )
    if not any(question.reading for question in found.questions):
        raise DataError(
            f"No question of {path.name} can be read as it stands. See what is needed. {RESHAPE}"
        )


@dataclass(frozen=True)
class _Writer:
    """Writes readings as the command's words."""

    path: Path
    found: Inspection

    def lines(self, question: Question) -> Iterator[str]:
        command, reasons = self.command(question)
        shell = users_shell()
        lines = question.lines(lambda other: "fit " + command_line(self.words(other), shell))
        yield from _wrapped(chain(lines, (("Model", reason) for reason in reasons)))
        yield from filter(None, [command])

    def command(self, question: Question) -> tuple[str | None, list[str]]:
        if (reading := question.reading) is None:
            return None, []
        questions = self.found.questions
        number = next(at for at, other in enumerate(questions, start=1) if other is question)
        model, reasons = _model(reading.data, self.path, number if len(questions) > 1 else None)
        return command_line(["bmmx", "fit", *self.words(reading), *model], users_shell()), reasons

    def words(self, reading: Reading) -> list[str]:
        words = [f"./{self.path}" if str(self.path).startswith("-") else str(self.path)]
        words += ["--layout", reading.layout] * (reading.layout not in ("", "ranks"))
        for name, value in {**reading.file_options, **reading.options}.items():
            flag, values = "--" + name.replace("_", "-"), list(as_words(value))
            if name == "without":
                values = [f"{column}={cell}" for column, cells in value.items() for cell in cells]
            if name == "covariates" or (
                reading.layout and LAYOUTS[reading.layout].names_columns(name)
            ):
                values = _columns(
                    values, reading.columns, ranges=name not in ("covariates", *ONE_COLUMN)
                )
            elif name in ("missing", "overvote_marks") and len(values) == 1 and "," in values[0]:
                values *= 2  # A lone word would be split at its comma.
            if any(value.startswith("-") for value in values):  # It would be taken for an option.
                words += [f"{flag}={value}" for value in values]
            else:
                words += [flag, *values]
        return words


def _wrapped(lines: Lines) -> Iterator[str]:
    flagged = (*MESSAGES, "Note", "Model")
    return wrapped((k, terminal.as_flags(text) if k in flagged else text) for k, text in lines)


def _model(data: Preferences, path: Path, number: int | None) -> tuple[list[str], list[str]]:
    words, reasons = [], []
    if data.kind == "pairs" and data.tasks is None and (cyclic := count_with_cycles(data)):
        words += ["--error-model", "bernoulli"]
        reasons.append(
            f"A pair may be a mistake, as those of {counted(cyclic, 'assessor')} form a cycle."
        )
    has_one_pair_each = data.kind == "pairs" and len(data.pairs) <= len(data)
    if len(data) >= _FEWEST_FOR_CLUSTERS and not has_one_pair_each:
        words += ["--clusters", "auto"]
        reasons.append("The data choose the number of clusters. To set it, give it in clusters=.")
    stem = re.sub(r"[^\w.-]+", "-", path.stem, flags=re.ASCII).strip("-.") or "report"
    return [*words, "--report", f"{stem}{f'-{number}' if number else ''}.html"], reasons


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
